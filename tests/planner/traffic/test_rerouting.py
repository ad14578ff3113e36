from dataclasses import replace
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linprog

from planner.errors import InputError
from planner.network.model import Link, Network
from planner.solving.deadline import Deadline, OutOfTimeError
from planner.traffic.matrices import generate
from planner.traffic.path_sets import KINDS, path_sets
from planner.traffic.rerouting import Rerouter
from planner.traffic.routing import Routing, flows_per_switch
from tests.planner.solving.networks import built_in, random_network, zoo

RING = Network("ring", tuple("abcd"), tuple(Link(a, b, 1) for a, b in ("ab", "bc", "cd", "da")))


@pytest.mark.parametrize(
    ("name", "total", "largest"),
    [("Abilene", 386, 62), ("AttMpls", 2104, 182), ("Geant2012", 6202, 664)],
)
def test_reference_flows_per_switch(data_dir, name, total, largest):
    counts = flows_per_switch(zoo(data_dir, name)).values()
    assert (sum(counts), max(counts)) == (total, largest)


@pytest.mark.parametrize("weights", ["hops", "latency"])
@pytest.mark.parametrize("seed", range(3))
def test_ecmp_splits_evenly_at_every_hop(seed, weights):
    routing, graph = Routing.of(random_network(seed, 9), weights), nx.DiGraph()
    graph.add_weighted_edges_from((*arc, routing.weights[k]) for arc, k in routing.arcs.items())
    for flow in routing.flows:
        paths = list(nx.all_shortest_paths(graph, *routing.ends(flow), weight="weight"))
        arcs, expected = {x for path in paths for x in pairwise(path)}, np.zeros(len(routing.arcs))
        for path in paths:
            ways = [sum(tail == node for tail, _ in arcs) for node in path[:-1]]
            expected[routing.links_of(path)] += 1 / np.prod(ways)
        assert routing.ecmp[flow].toarray()[0] == pytest.approx(expected)


def test_a_weight_holds_both_ways_unless_the_other_is_given():
    given = {("a", "b"): 1, ("b", "a"): 9, ("b", "c"): 2, ("c", "d"): 3, ("a", "d"): 4}
    assert Routing.of(RING, given).weights.tolist() == [1, 9, 2, 2, 3, 3, 4, 4]


@pytest.mark.parametrize(
    ("weights", "words"),
    [
        ("miles", "link weights are"),
        ({("a", "c"): 1}, "no link from a to c"),
        ({("a", "b"): 1.5}, "whole number"),
        ({("a", "b"): 1}, "from b to c has no weight"),
    ],
)
def test_bad_weights_are_explained(weights, words):
    with pytest.raises(InputError, match=words):
        Routing.of(RING, weights)


@pytest.mark.parametrize("kind", KINDS)
def test_paths_are_simple_and_distinct_and_the_shortest_is_first(kind):
    routing = Routing.of(network := built_in("Sprint"))
    sets = path_sets(routing, kind, 3, generate(routing, "gravity", 1, 0)[0], Deadline(60))
    graph = nx.Graph((x.a, x.b) for x in network.links)
    for flow in routing.flows.tolist():
        every = {*map(tuple, nx.all_simple_paths(graph, *routing.ends(flow)))}
        assert len(sets(flow)) == len(every & {*sets(flow)}) == min(3, len(every))
        ms = sum(network.neighbours[a][b] for a, b in pairwise(sets(flow)[0]))
        assert ms == pytest.approx(network.latency_ms(*routing.ends(flow)))


def test_diverse_paths_leave_links_emptier_than_the_shortest():
    routing = Routing.of(built_in("AttMpls"))
    (matrix,) = generate(routing, "uniform", 1, 0)
    diverse, shortest = (
        Rerouter(routing, path_sets(routing, kind, 2, matrix, Deadline(60)))
        .solve(matrix, routing.flows)
        .after
        for kind in KINDS
    )
    assert diverse < 0.9 * shortest


def ways(routing, sets, matrix, flow):
    """Return the utilisation that a flow adds on each of its paths, and last on ECMP."""
    links = [np.bincount(routing.links_of(path), None, len(routing.arcs)) for path in sets(flow)]
    return np.vstack([*links, routing.ecmp[flow].toarray()]) * matrix[flow] / routing.capacities


def least_utilisation(routing, sets, matrix, flows):
    fixed = routing.utilisation(np.where(np.isin(np.arange(len(matrix)), flows), 0, matrix))
    blocks = [ways(routing, sets, matrix, flow) for flow in flows]
    owners = np.repeat([-1, *range(len(flows))], [1, *map(len, blocks)])
    loads = np.vstack([-np.ones(len(fixed)), *blocks]).T
    whole = owners == np.arange(len(flows))[:, None]
    return linprog(owners == -1, loads, -fixed, whole, np.ones(len(flows))).fun


@pytest.mark.parametrize("seed", range(4))
def test_a_series_of_questions_against_a_program_built_for_each(seed):
    network, random = random_network(seed, 8), np.random.default_rng(seed)
    links = (replace(x, capacity_mbps=float(random.choice([100, 400]))) for x in network.links)
    routing = Routing.of(replace(network, links=tuple(links)), "hops")
    matrices = generate(routing, "exponential", 6, seed) * (random.random((6, 64)) > 0.2)
    sets = path_sets(routing, "diverse", 3, matrices[0], Deadline(60))
    rerouter = Rerouter(routing, sets)
    for matrix in matrices:
        flows = random.choice(routing.flows, 20, replace=False).tolist()
        outcome, used = rerouter.solve(matrix, flows), routing.utilisation(matrix)
        assert outcome.before == used.max()
        assert outcome.after == pytest.approx(least_utilisation(routing, sets, matrix, flows), 1e-4)
        for flow, shares in outcome.shares.items():
            assert flow in flows and shares.min() >= 0 and shares.sum() <= 1 + 1e-9
            used += np.append(shares, -shares.sum()) @ ways(routing, sets, matrix, flow)
        assert used.max() == pytest.approx(outcome.after, 1e-5)
    assert rerouter.solve(matrices[0] * 0, routing.flows).after == 0
    with pytest.raises(OutOfTimeError):
        rerouter.solve(matrices[0], routing.flows, Deadline(0))

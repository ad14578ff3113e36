"""Site constraints, disjoint paths and the clique heuristics, against brute force."""

from dataclasses import replace
from itertools import combinations, pairwise, product

import networkx as nx
import numpy as np
import pytest

from planner.check import check_plan
from planner.errors import InfeasibleError, InputError, NoneFoundError
from planner.problems.expand.planning import expand
from planner.problems.rebalance.planning import rebalance
from planner.problems.resilient import PROBLEM
from planner.problems.resilient.cliques import maximal_cliques
from planner.problems.resilient.planning import place_resilient
from planner.solving.counting import packing_bound
from planner.solving.request import Request
from tests.planner.solving.networks import built_in, random_network


def fewest(network, load, capacity, near, apart, forbidden, existing, disjoint):
    """The least number of sites for two replicas, or None."""
    graph = nx.Graph()
    graph.add_weighted_edges_from((x.a, x.b, x.latency_ms + 1e-9) for x in network.links)
    paths = dict(nx.all_pairs_dijkstra_path(graph))
    ms = network.latency_ms

    def allowed(switch, a, b):
        shared = set(pairwise(paths[switch][a])) & set(pairwise(paths[switch][b]))
        return max(ms(switch, a), ms(switch, b)) <= near and not (disjoint and shared)

    for size in range(2, len(network.nodes) + 1):
        for sites in combinations([node for node in network.nodes if node not in forbidden], size):
            pairs = list(combinations(sites, 2))
            if not set(existing) <= set(sites) or any(ms(*pair) > apart for pair in pairs):
                continue
            for choice in product(*([p for p in pairs if allowed(s, *p)] for s in network.nodes)):
                held = list(zip(load.values(), choice, strict=True))
                if all(sum(x for x, pair in held if s in pair) <= capacity[s] for s in sites):
                    return size
    return None


def test_every_method_against_brute_force():
    answers = set()
    for seed in range(150):
        random, network = np.random.default_rng(seed), random_network(seed, 5)
        sizes = random.integers(1, 8, 5) if seed % 3 else np.full(5, 4)
        load = dict(zip(network.nodes, sizes.tolist(), strict=True))
        capacity = dict(zip(network.nodes, random.integers(8, 30, 5).tolist(), strict=True))
        near, apart = random.uniform([0.6, 0.7], 1.4) * network.diameter_ms
        constraints = {
            "forbidden": ["0"] * (seed % 5 == 0),
            "existing": ["3"] * (seed % 7 < 2),
            "disjoint": seed % 2 == 0,
        }
        best = fewest(network, load, capacity, near, apart, **constraints)
        answers.add((best, constraints["disjoint"]))
        limits = {"max_switch_latency_ms": near, "max_controller_latency_ms": apart, **constraints}
        for method in PROBLEM.methods:
            try:
                plan = place_resilient(
                    network, load=load, capacity=capacity, method=method, **limits
                )
            except InfeasibleError:
                assert best is None, seed
            except NoneFoundError:
                assert method in ("amc", "smc"), seed
            else:
                assert plan.bound <= best <= plan.objective, seed
                assert plan.optimal or method in ("amc", "smc"), seed
    assert answers >= set(product([None, 2, 3, 4], [False, True]))


@pytest.mark.parametrize("method", ["amc", "smc"])
def test_the_dissertations_case_study(method):
    network = built_in("Sprint")
    near, apart = 0.4 * network.diameter_ms, 0.8 * network.diameter_ms
    request = Request.of(network, 2, 200, 2000, near, apart)
    sizes = [len(clique) for clique in maximal_cliques(request)]
    assert (len(sizes), max(sizes)) == (3, 8)
    assert packing_bound(replace(request, max_switch_latency_ms=None)) == 3  # its (2.16)
    limits = {"max_switch_latency_ms": near, "max_controller_latency_ms": apart}
    assert place_resilient(network, capacity=2000, method=method, **limits).objective == 5


def test_rules_are_checked_and_outlive_a_change_of_plan():
    network = built_in("Abilene")
    plan = place_resilient(network, capacity=2000, forbidden=["Denver"], disjoint=True)
    loads = {node: 100 + 30 * int(node) for node in network.nodes}
    for after in (rebalance(plan, load=loads, capacity=5000), expand(plan, load=400)):
        assert after.details["disjoint"] and after.details["forbidden"] == ["6"]
    with pytest.raises(InputError, match="cannot keep control paths disjoint"):
        rebalance(plan, method="srbg")
    loose = place_resilient(network, allowed=["0", "1"])
    for details, fault in [
        ({"disjoint": True}, "share"),
        ({"forbidden": ["0"]}, "may not have"),
        ({"allowed": ["0"]}, "may not have"),
        ({"existing": ["5"]}, "has no controller"),
    ]:
        assert fault in check_plan(replace(loose, details=details))[0]


def test_a_leaf_without_its_own_site_cannot_have_disjoint_paths():
    with pytest.raises(InfeasibleError, match=r"Boulder .* has 1 link-disjoint path"):
        place_resilient(built_in("Sprint"), forbidden=["Boulder"], disjoint=True)

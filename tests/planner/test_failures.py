"""The search over failures agrees with a plain one that shares nothing between them."""

import random
from dataclasses import replace
from itertools import combinations

import networkx as nx
import pytest

from planner.check.damage import Damage
from planner.check.failures import KINDS, check_failures
from planner.errors import InputError
from planner.network.model import Link, Network
from planner.plan import Plan
from tests.planner.solving.networks import built_in


def random_plan(seed):
    """Has ties, links of no length, overloads, and switches with few or no controllers."""
    draw = random.Random(seed)
    nodes = [str(k) for k in range(draw.randint(1, 7 if seed % 3 == 2 else 12))]
    pairs = {(draw.choice(nodes[:k]), nodes[k]) for k in range(1, len(nodes))}
    pairs |= {pair for pair in combinations(nodes, 2) if draw.random() < 1.2 / len(nodes)}
    links = tuple(Link(a, b, draw.randint(0, 4)) for a, b in sorted(pairs))
    sites = draw.sample(nodes, draw.randint(1, min(3, len(nodes))))
    switches = [node for node in nodes if draw.random() < 0.85]
    held = {s: tuple(draw.sample(sites, draw.randint(1, len(sites)))) for s in switches}
    load = {s: draw.randint(0, 9) for s in switches}
    capacity = draw.choice([None, 12, {site: draw.randint(5, 20) for site in sites}])
    network = Network("random", tuple(nodes), links)
    return Plan(network, "assign", "auto", tuple(sites), held, 2, load, capacity)


def plain_effect(plan, failure):
    graph = nx.Graph()
    graph.add_nodes_from(plan.network.nodes)
    graph.add_weighted_edges_from((k.a, k.b, k.latency_ms) for k in plan.network.links)
    graph.remove_edges_from(ids for kind, ids in failure if kind == "link")
    graph.remove_nodes_from(ids[0] for kind, ids in failure if kind == "node")
    alive = [c for c in plan.controllers if c in graph and ("controller", (c,)) not in failure]
    reach = {site: nx.single_source_dijkstra_path_length(graph, site) for site in alive}
    latency, stranded, loads = 0, 0, dict.fromkeys(plan.controllers, 0)
    for switch, sites in plan.assignment.items():
        if usable := [site for site in sites if switch in reach.get(site, ())]:
            latency = max(latency, reach[usable[0]][switch])
            loads[usable[0]] += plan.load[switch]
        elif switch in graph:
            stranded += 1
    overload = max(0, *(load - plan.capacity_of(site) for site, load in loads.items()))
    most = max(loads.values())
    return {"latency_ms": latency, "load": most, "overload": overload, "stranded": stranded}


@pytest.mark.parametrize("seed", range(90))
def test_against_brute_force(seed):
    plan, most = random_plan(seed), seed % 3 + 1
    parts = [
        *(("controller", (site,)) for site in plan.controllers),
        *(("link", (link.a, link.b)) for link in plan.network.links),
        *(("node", (node,)) for node in plan.network.nodes),
    ]
    every = [failure for size in range(most + 1) for failure in combinations(parts, size)]
    effects = {failure: plain_effect(plan, failure) for failure in every}
    damage = Damage(plan)
    for failure, effect in effects.items():
        assert damage.effect(tuple(map(damage.parts.index, failure)))._asdict() == effect
    report = check_failures(plan, failures=most)
    assert report.complete and report.examined == len(every) - 1
    for kinds, cases in [(KINDS, report.worst), *(([k], c) for k, c in report.by_kind.items())]:
        among = [f for f in every if all(f"{kind}s" in kinds for kind, _ in f)]
        for name, worst in vars(cases).items():
            smallest = max(among, key=lambda failure, name=name: effects[failure][name])
            assert worst.value == effects[smallest][name] == effects[worst.failure][name]
            assert worst.failure in among and len(worst.failure) == len(smallest)
    assert check_failures(plan, failures=most, kinds=["links"]).worst == report.by_kind["links"]


def test_running_out_of_time_is_reported():
    report = check_failures(random_plan(0), failures=10**9, time_limit_s=1e-9)
    assert (report.examined, report.complete, report.interrupted) == (0, False, False)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"failures": 0}, "at least 1"),
        ({"failures": 1.5}, "whole number"),
        ({"kinds": "links"}, "list one or more"),
        ({"kinds": []}, "list one or more"),
        ({"kinds": ["cables"]}, '"cables"'),
        ({"time_limit_s": float("nan")}, "time limit"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        check_failures(random_plan(0), **arguments)


def test_a_site_with_no_controller():
    with pytest.raises(InputError, match="no node or controller"):
        check_failures(replace(random_plan(0), controllers=()))


@pytest.mark.parametrize(("name", "replicas"), [("Geant2012", 2), ("Agis", 3), ("Aarnet", 1)])
def test_screening_misses_no_worst_case_of_a_real_network(name, replicas):
    network, draw = built_in(name), random.Random(name)
    sites = draw.sample(network.nodes, 6)
    held = {node: tuple(draw.sample(sites, replicas)) for node in network.nodes}
    load = {node: draw.randint(1, 99) for node in network.nodes}
    plan = Plan(network, "assign", "auto", tuple(sites), held, replicas, load, capacity=400)
    damage, report = Damage(plan), check_failures(plan, failures=2, time_limit_s=600)
    every = [x for size in range(3) for x in combinations(range(len(damage.parts)), size)]
    effects = {failure: damage.effect(failure) for failure in every}
    for kinds, cases in [(KINDS, report.worst), *(([k], c) for k, c in report.by_kind.items())]:
        among = [effects[x] for x in every if all(f"{damage.parts[p].kind}s" in kinds for p in x)]
        found = [worst.value for worst in vars(cases).values()]
        assert found == pytest.approx(list(map(max, zip(*among, strict=True))))

import random
from dataclasses import replace
from itertools import product

import pytest

from planner.check import check_plan
from planner.errors import InfeasibleError, InputError, NoneFoundError
from planner.network.load import load_network
from planner.network.model import Link, Network
from planner.problems.hybrid import PROBLEM
from planner.problems.hybrid.planning import plan_hybrid

KNOWN = [
    ("AttMpls", 10, 19, 2, 2, 0.0),
    ("AttMpls", 25, 47, 6, 1, 37.038065),
    ("AttMpls", 50, 75, 12, 2, 37.491447),
    ("Cernet", 10, 28, 3, 2, 4.181717),
    ("Cernet", 25, 56, 8, 5, 6.783964),
    ("Cernet", 50, 77, 18, 2, 45.848696),
    ("GtsCe", 10, 66, 12, 4, 7.0244),
    ("GtsCe", 25, 134, 32, 3, 38.347301),
    ("GtsCe", 50, 215, 64, 6, 64.597379),
    ("Colt", 10, 96, 14, 2, 28.595726),
    ("Colt", 25, 162, 35, 6, 42.060131),
    ("Colt", 50, 236, 71, 8, 59.736373),
    ("Cogentco", 10, 80, 17, 4, 39.459083),
    ("Cogentco", 25, 161, 44, 4, 117.442449),
    ("Cogentco", 50, 266, 88, 8, 198.428765),
]


def score(plan):
    return plan.objective, plan.metrics["total_latency_ms"]


@pytest.mark.parametrize(("name", "percent", "flows", "switches", "controllers", "ms"), KNOWN)
def test_known_optima(data_dir, name, percent, flows, switches, controllers, ms):
    plan = plan_hybrid(load_network(data_dir / "zoo" / f"{name}.graphml"), budget=f"{percent}%")
    assert plan.optimal
    assert score(plan) == pytest.approx((flows, ms), abs=1e-5)
    assert (len(plan.assignment), len(plan.controllers)) == (switches, controllers)


def brute_force(network, budget, flows, capacity, switch_cost):
    found = []
    for sites in product((None, *network.nodes), repeat=len(flows)):
        pairs = [(a, b) for a, b in zip(network.nodes, sites, strict=True) if b]
        loads = {site: sum(flows[a] for a, b in pairs if b == site) for _, site in pairs}
        spent = switch_cost * len(pairs) + len(loads)
        if pairs and spent <= budget and max(loads.values()) <= capacity:
            ms = sum(network.latency_ms(a, b) for a, b in pairs)
            found.append((-round(sum(loads.values()), 9), ms))
    most, least = min(found)
    return -most, least


@pytest.mark.parametrize("seed", range(18))
def test_against_brute_force(seed):
    rng, nodes = random.Random(seed), tuple("abcde")
    links = tuple(Link(nodes[k], rng.choice(nodes[:k]), rng.randint(0, 9)) for k in range(1, 5))
    network, draw = Network("tree", nodes, links), rng.randint if seed % 3 else rng.uniform
    cost = rng.choice([0.5, 1, 4])
    given = {
        "budget": cost * rng.randint(2, 5) + rng.randint(1, 2),
        "flows": {node: draw(0, 9) for node in nodes} | {"a": 3},
        "capacity": rng.randint(7, 16),
        "switch_cost": cost,
    }
    flows, ms = brute_force(network, **given)
    for method in PROBLEM.methods:
        plan = plan_hybrid(network, method=method, **given)
        assert plan.objective - 1e-7 <= flows <= plan.bound + 1e-7
        assert plan.optimal or method not in ("auto", "exact")
        if plan.optimal:
            assert score(plan) == pytest.approx((flows, ms))
        if method == "flowonly":
            assert plan.objective == pytest.approx(flows)


@pytest.mark.parametrize(
    ("given", "error", "message"),
    [
        ({"budget": 4.9}, InfeasibleError, "at least 5"),
        ({"flows": 60}, InfeasibleError, "capacity to at least 60"),
        ({"flows": 0}, InputError, "no router has any flows"),
        ({"budget": "lots"}, InputError, "not a budget"),
        ({"budget": "-5%"}, InputError, "at least 0"),
        ({"switch_cost": 0}, InputError, "above 0"),
        ({"method": "exact", "time_limit_s": 1e-9}, NoneFoundError, "more time"),
    ],
)
def test_refusals(given, error, message):
    with pytest.raises(error, match=message):
        plan_hybrid(load_network("Sprint"), **{"budget": 20, **given})


def test_auto_has_a_plan_without_time():
    plan = plan_hybrid(load_network("AttMpls"), budget="50%", time_limit_s=1e-9)
    assert 0 < plan.objective <= plan.bound == 75
    assert not plan.optimal


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"budget": 24}, "over its budget"),
        ({"spent": 3}, "and says 3"),
        ({"latency_bound_ms": 1}, "called optimal"),
        ({"latency_bound_ms": 99}, "beats its own bound"),
    ],
)
def test_checker_finds_false_details(change, fault):
    plan = plan_hybrid(load_network("AttMpls"), budget="25%")
    assert fault in check_plan(replace(plan, details={**plan.details, **change}))[0]

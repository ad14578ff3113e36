"""Fronts against brute force, which fails links as well as nodes."""

from dataclasses import replace
from functools import cache
from itertools import combinations
from types import SimpleNamespace

import numpy as np
import pytest

from planner.check import check_plan
from planner.errors import InfeasibleError, InputError, NoneFoundError
from planner.network.load import load_network
from planner.network.model import Link, Network
from planner.problems.median.planning import place_median
from planner.problems.pareto import search
from planner.problems.pareto.planning import pareto
from planner.problems.pareto.stranding import Stranding
from planner.solving.deadline import WATCH, Deadline, Watch
from tests.planner.solving.networks import built_in, random_network


def stranding(network, failures):
    outcomes = set()
    for size in range(failures + 1):
        for down in combinations([*network.nodes, *network.links], size):
            part = {node: frozenset([node]) for node in network.nodes if node not in down}
            for link in network.links:
                if link not in down and link.a in part and link.b in part:
                    joined = part[link.a] | part[link.b]
                    part.update(dict.fromkeys(joined, joined))
            outcomes.add(frozenset(part.values()))
    return lambda sites: max(sum(len(p) for p in ps if p.isdisjoint(sites)) for ps in outcomes)


def brute_force(network, controllers, failures=2, weights=None, load=None, capacity=None):
    ms, stranded, found = network.latency_ms, stranding(network, failures), {}
    weights = weights or dict.fromkeys(network.nodes, 1)
    for sites in combinations([n for n in network.nodes if n in (capacity or [n])], controllers):
        master = {
            s: min((round(ms(s, c), 9), c != s, int(c), c) for c in sites)[3] for s in weights
        }
        served = {c: [s for s in master if master[s] == c] for c in sites}
        if capacity and any(sum(load[s] for s in served[c]) > capacity[c] for c in sites):
            continue
        between = [ms(a, b) for a, b in combinations(sites, 2)] or [0]
        sizes = [*map(len, served.values())]
        found[sites] = point(
            sum(weights[s] * ms(s, c) for s, c in master.items()) / sum(weights.values()),
            max(ms(s, c) for s, c in master.items()),
            sum(between) / len(between),
            max(between),
            max(sizes) - min(sizes),
            stranded(sites),
        )
    return found


def point(*values):
    return tuple(round(value, 9) for value in values)


def points(plans):
    return [point(*plan.details["measures"].values()) for plan in plans]


def covers(a, b):
    return all(x <= y for x, y in zip(a, b, strict=True))


def best(found):
    return sorted(b for b in set(found) if not any(a != b and covers(a, b) for a in found))


@cache
def sprint_plan():
    return pareto(built_in("Sprint"), controllers=3)[0]


@pytest.mark.parametrize("seed", range(24))
def test_the_exact_front_is_that_of_brute_force(seed):
    network, controllers, failures = random_network(seed, 6 + seed % 5), 1 + seed % 4, seed % 3
    plans = pareto(network, controllers=controllers, failures=failures)
    found = brute_force(network, controllers, failures)
    assert points(plans) == best(found.values()) == [found[plan.controllers] for plan in plans]
    assert {(p.details["front"], p.bound, p.optimal) for p in plans} == {("exact", None, False)}


@pytest.mark.parametrize("seed", range(16))
def test_weights_loads_and_capacities(seed):
    network, random = random_network(seed, 9), np.random.default_rng(seed)
    given = {
        "weights": {node: int(random.integers(5)) for node in network.nodes},
        "load": {node: int(random.integers(1, 9)) for node in network.nodes},
        "capacity": {node: int(random.integers(12, 24)) for node in network.nodes[2:]},
    }
    if found := brute_force(network, 3, **given):
        assert points(pareto(network, controllers=3, **given)) == best(found.values())
    else:
        with pytest.raises(InfeasibleError):
            pareto(network, controllers=3, **given)


@pytest.mark.parametrize(("seed", "size", "failures"), [(0, 16, 2), (1, 10, 3), (2, 11, 3)])
def test_the_stranded_switches_of_every_placement(seed, size, failures):
    network = random_network(seed, size)
    sites = np.array([*combinations(range(size), failures + 1)])
    expected = stranding(network, failures)
    table = Stranding(network, failures + 1, failures, Deadline(60))
    assert table.worst(sites).tolist() == [expected([*map(str, row)]) for row in sites]


def test_local_search_repeats_and_ends_where_no_move_helps():
    network = random_network(3, 15)
    plans = pareto(network, controllers=3, failures=1, method="local", seed=4)
    again = pareto(network, controllers=3, failures=1, method="local", seed=4)
    assert [plan.controllers for plan in plans] == [plan.controllers for plan in again]
    assert {plan.details["front"] for plan in plans} == {"approximate"}
    front = points(plans)
    assert front == best(front)
    for sites, values in brute_force(network, 3, 1).items():
        if any(len({*sites} - {*plan.controllers}) == 1 for plan in plans):
            assert any(covers(kept, values) for kept in front)


@pytest.mark.parametrize("method", ["auto", "exact"])
def test_a_front_that_is_cut_short_is_not_called_exact(method, monkeypatch):
    network = random_network(0, 20)
    hurried = pareto(network, controllers=4, failures=0, method=method, time_limit_s=1e-9)
    monkeypatch.setattr(search, "_MOST_PLANS", 3)
    crowded = pareto(network, controllers=4, method=method)
    assert {plan.details["front"] for plan in hurried + crowded} == {"approximate"}


@pytest.mark.parametrize("size", [1, 2, 5])
def test_a_controller_at_every_node(size):
    (plan,) = pareto(random_network(0, size), controllers=size)
    assert plan.objective == plan.details["measures"]["stranded"] == 0


def test_only_a_proof_is_called_infeasible_and_its_remedy_works():
    star = Network("star", tuple("abcdef"), tuple(Link("a", leaf, 1) for leaf in "bcdef"))
    given = {"controllers": 2, "load": 1}
    with pytest.raises(InfeasibleError, match="raise the capacity by 2,"):
        pareto(star, capacity=3, **given)
    with pytest.raises(NoneFoundError, match="may exist"):
        pareto(star, capacity=3, method="local", **given)
    assert pareto(star, capacity=5, **given)


@pytest.mark.parametrize(
    ("given", "error", "message"),
    [
        ({"controllers": 0}, InputError, "at least 1"),
        ({"controllers": 61}, InputError, "at most 60"),
        ({"failures": -1}, InputError, "failures"),
        ({"weights": 0}, InputError, "weights"),
        ({"method": "best"}, InputError, "auto, exact, local"),
        ({"controllers": 20, "failures": 9}, InputError, "fewer failures"),
        ({"time_limit_s": 1e-9}, NoneFoundError, "more time, or fewer failures"),
        ({"capacity": 100}, InfeasibleError, "more than any site"),
        ({"capacity": 1000}, InfeasibleError, "12000 in all"),
    ],
)
def test_refusals(given, error, message):
    with pytest.raises(error, match=message):
        pareto(random_network(0, 60), **{"controllers": 3, **given})


@pytest.mark.parametrize("place", range(6))
def test_the_checker_finds_a_false_measure(place):
    plan = sprint_plan()
    name, value = [*plan.details["measures"].items()][place]
    for false in (value + 1, value - 1, None):
        details = {**plan.details, "measures": {**plan.details["measures"], name: false}}
        (fault,) = check_plan(replace(plan, details=details))
        assert name in fault


def test_the_checker_finds_a_far_master_and_missing_details():
    plan = sprint_plan()
    a, b, _ = plan.controllers
    assert "nearest" in str(check_plan(replace(plan, assignment={**plan.assignment, a: (b,)})))
    assert 'has no "measures"' in str(check_plan(replace(plan, details={})))


@pytest.mark.parametrize("method", ["exact", "local"])
@pytest.mark.parametrize("existing", [["Seattle"], [3, 0], [3, 0, 7]])
def test_existing_sites_are_in_every_plan_and_the_best_mean_is_the_medians(existing, method):
    network = load_network("Abilene")
    front = pareto(network, controllers=3, existing=existing, method=method)
    kept = {network.resolve(site) for site in existing}
    for plan in front:
        assert len(plan.controllers) == 3 and kept == {*plan.details["existing"]} <= {
            *plan.controllers
        }
    best = place_median(network, controllers=3, existing=existing)
    assert front[0].objective == pytest.approx(best.objective)
    with pytest.raises(InputError, match="count among"):
        pareto(network, controllers=3, existing=range(4))


def test_a_front_leaves_time_to_print_its_plans(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(
        "planner.solving.deadline.time", SimpleNamespace(perf_counter=lambda: now[0])
    )
    network = load_network("Sprint")
    whole = pareto(network, controllers=3, time_limit_s=20)
    token = WATCH.set(Watch(prints=lambda _: now.append(now.pop() + 1)))  # a second a plan
    try:
        front = pareto(network, controllers=3, time_limit_s=20)
    finally:
        WATCH.reset(token)
    assert now[0] + len(front) <= 20 < now[0] + len(whole)
    assert front[0].details["front"] == "approximate"

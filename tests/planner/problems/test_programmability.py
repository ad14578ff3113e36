from copy import deepcopy
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from planner.check import check_plan
from planner.errors import InfeasibleError, InputError, NoneFoundError
from planner.network.model import Link, Network
from planner.plan_file import load_plan, save_plan
from planner.problems.programmability import PROBLEM, rounding
from planner.problems.programmability.planning import CHOICES, plan_programmability
from planner.problems.programmability.replay import Replay
from planner.solving.deadline import Deadline
from planner.solving.siting.programs import Limits
from tests.planner.solving.networks import built_in, random_network

LINKS = (("ab", 1), ("bc", 2), ("ac", 4), ("cd", 8))
KITE = Network("kite", tuple("abcd"), tuple(Link(a, b, ms, 100) for (a, b), ms in LINKS))
ASKED = {"controllers": 1, "traffic": {("a", "b"): 80}, "critical": [("a", "b")]}


@pytest.fixture(scope="module")
def plan():
    return plan_programmability(KITE, **ASKED)


def test_the_three_latencies_of_a_small_case(plan):
    assert plan.details["programmability"] == {"a": 2, "b": 2, "c": 1, "d": 0}
    assert plan.load == {"a": 6, "b": 10, "c": 10, "d": 6}
    assert (plan.controllers, plan.objective, plan.optimal) == (("b",), 4, True)
    assert plan.details["critical_flows"] == [
        {"source": "a", "target": "b", "paths": [["a", "b"], ["a", "c", "b"]], "latency_ms": 4}
    ]
    (replayed,) = plan.details["replayed"]
    assert (replayed["ecmp_utilisation"], replayed["utilisation"]) == pytest.approx((0.8, 0.4))
    assert (replayed["rules"], replayed["installation_ms"]) == ({"a": 1, "c": 1, "b": 1}, 3)


@pytest.mark.parametrize("seed", range(12))
def test_every_method_against_brute_force(seed):
    network, count = random_network(seed, 6), 2 + seed % 2
    given = {"controllers": count, "critical": "largest", "traffic": "uniform", "seed": seed}
    free = plan_programmability(network, **given)
    loads, crossings = (
        np.array([*x.values()]) for x in (free.load, free.details["programmability"])
    )
    capacity = max(loads.max(), loads.sum() / count * 1.08) if seed % 4 else None
    assignment = np.array([x for x in product(range(6), repeat=6) if len(set(x)) <= count])
    carried = (assignment[:, None] == np.arange(6)[:, None]) @ loads
    waits = network.latencies[assignment[carried.max(axis=1) <= (capacity or np.inf)], np.arange(6)]
    for method in PROBLEM.methods:
        if not len(waits):
            with pytest.raises(
                (InfeasibleError, NoneFoundError) if method == "pe" else InfeasibleError
            ):
                plan_programmability(network, **given, capacity=capacity, method=method)
            continue
        plan = plan_programmability(network, **given, capacity=capacity, method=method)
        assert len(plan.controllers) == count
        assert plan.bound - 1e-6 <= (waits @ crossings).min() <= plan.objective + 1e-6
        assert plan.optimal or method not in ("auto", "exact")
        if method in ("location", "flows"):
            weights = loads if method == "flows" else np.ones(6)
            ours = [network.latency_ms(node, plan.master(node)) for node in network.nodes]
            assert ours @ weights == pytest.approx((waits @ weights).min())


def test_pe_repairs_a_stranded_switch():
    # Each of the two small switches takes its own site, which leaves no room for the large one.
    latencies, weights = np.array([[0.0, 1, 5], [1, 0, 5]]), np.array([9.0, 8, 1])
    limits = Limits(np.array([2.0, 2, 4]), np.array([4.0, 4]))
    found = rounding.explore(latencies, weights, 2, limits, Deadline(60), 0)
    assert found.assignment.tolist() == [0, 0, 1] and found.bound == pytest.approx(5)


@pytest.mark.parametrize("choice", CHOICES)
def test_every_choice_takes_a_tenth_of_the_flows_and_relieves_the_links(choice, monkeypatch):
    monkeypatch.setattr("planner.problems.programmability.planning.STEPS", 20)
    details = plan_programmability(
        built_in("sndlib/abilene"), controllers=3, critical=choice
    ).details
    (replayed,) = details["replayed"]
    assert len(details["critical_flows"]) == 13
    assert replayed["utilisation"] < 0.95 * replayed["ecmp_utilisation"]


def test_site_rules_and_capacities_by_site_hold():
    assert plan_programmability(KITE, **ASKED, forbidden=["b"]).controllers == ("a",)
    assert plan_programmability(KITE, **ASKED, allowed=["c", "d"]).controllers == ("c",)
    assert plan_programmability(KITE, **ASKED, capacity={"b": 31, "d": 32}).controllers == ("d",)


@pytest.mark.parametrize(
    ("given", "error", "words"),
    [
        ({"capacity": 9}, InfeasibleError, "at least 10"),
        ({"capacity": 20}, InfeasibleError, "cannot hold the load of 32"),
        ({"controllers": 3, "capacity": 11}, InfeasibleError, "raise the capacity"),
        ({"controllers": 5}, InfeasibleError, "only 4 sites"),
        ({"controllers": 0}, InputError, "at least 1"),
        ({"critical": "biggest"}, InputError, "no choice"),
        ({"critical": []}, InputError, "at least one"),
        ({"critical": [("a", "a")]}, InputError, "goes nowhere"),
        ({"critical": [("a", "b")] * 2}, InputError, "listed twice"),
        ({"policy": "policy.json"}, InputError, "chooses the critical flows itself"),
        ({"critical": None, "policy": 3}, InputError, "expected a policy"),
        ({"share": 10}, InputError, "at most 1"),
        ({"paths": 1000}, InputError, "up to 64"),
        ({"path_set": "smore"}, InputError, "choose from"),
        ({"time_limit_s": 1e-9}, NoneFoundError, "more time"),
    ],
)
def test_refusals(given, error, words):
    with pytest.raises(error, match=words):
        plan_programmability(KITE, **{**ASKED, **given})


@pytest.mark.parametrize(
    ("keys", "value", "words"),
    [
        (("programmability", "c"), 2, "is on 1 critical paths"),
        (("critical_flows",), [], "are missing"),
        (("critical_flows", 0, "paths", 1), list("adb"), "not a simple path"),
        (("critical_flows", 0, "paths", 1), list("ac"), "not a simple path"),
        (("critical_flows", 0, "paths", 1), list("ab"), "one twice"),
        (("critical_flows", 0, "latency_ms"), 1, "latency of 4 ms"),
        (("settings", "paths"), 1, "too many"),
        (("links",), [], "each direction"),
        (("links", 0, "weight"), 0, "no weight"),
        (("links", 1, "capacity_mbps"), 500, "another capacity"),
        (("replayed", 0, "installation_ms"), 1, "take 3 ms"),
        (("replayed", 0, "rules", "b"), 2, "no critical flow can need"),
        (("replayed", 0, "utilisation"), 0.9, "worse"),
        (("replayed",), None, "replayed must be a list"),
    ],
)
def test_the_checker_finds_false_details(plan, keys, value, words):
    place = details = deepcopy(plan.details)
    for key in keys[:-1]:
        place = place[key]
    place[keys[-1]] = value
    assert words in " ".join(check_plan(replace(plan, details=details)))


def test_the_checker_finds_false_loads_and_objectives(plan):
    assert "carries 6 flows" in check_plan(replace(plan, load={**plan.load, "a": 1}))[0]
    assert "over its capacity" in check_plan(replace(plan, capacity=31))[0]
    assert "objective" in check_plan(replace(plan, objective=3, bound=3))[0]


def test_a_saved_plan_reroutes_one_matrix_after_another(plan, tmp_path):
    save_plan(plan, tmp_path / "plan.json")
    replay = Replay(load_plan(tmp_path / "plan.json"))
    busy = replay.reroute({("a", "b"): 80, ("c", "b"): 40})
    (flow,) = busy.flows
    assert (busy.ecmp_utilisation, busy.utilisation) == pytest.approx((0.8, 0.6))
    assert (*flow.shares, flow.ecmp_share) == pytest.approx((0, 0.25, 0.75))
    assert (flow.switches, busy.installation_ms, busy.slowest_ms) == (
        {"a": 1, "b": 0, "c": 2},
        3,
        2,
    )
    for matrix in ({("a", "b"): 10, ("c", "d"): 90}, np.zeros((4, 4))):
        calm = replay.reroute(matrix)
        assert calm.utilisation == pytest.approx(calm.ecmp_utilisation)
        assert (calm.flows[0].ecmp_share, calm.installation_ms) == (1, 0)
    with pytest.raises(InputError, match="one traffic matrix, not 2"):
        replay.reroute(np.ones((2, 4, 4)))
    with pytest.raises(InputError, match="programmability, not median"):
        Replay(replace(plan, problem="median"))

import copy
from dataclasses import replace
from itertools import product

import networkx as nx
import numpy as np
import pytest

from planner.check import check_plan
from planner.errors import InfeasibleError, InputError, NoneFoundError
from planner.network.load import load_network
from planner.network.model import Link, Network
from planner.problems.inband import PROBLEM
from planner.problems.inband.planning import plan_inband
from planner.problems.inband.replanning import replan_inband
from planner.problems.inband.routes import PathFinder
from planner.solving.deadline import Deadline
from tests.planner.solving.networks import built_in, random_network, zoo

RING = Network("ring", tuple("abcd"), tuple(Link(a, b, 1) for a, b in ("ab", "bc", "cd", "da")))
PAIR = Network("pair", ("a", "b"), (Link("a", "b", 2, capacity_mbps=10),))
BUSY = {"load": 20, "capacity": 1000, "link_rate": 500, "data_rate": 300}


@pytest.mark.parametrize(
    ("name", "capacity", "fewest"),
    [("AttMpls", 101, 3), ("AttMpls", 1001, 1), ("Geant2012", 101, 4), ("Geant2012", 1001, 2)],
)
def test_reference_cases(data_dir, name, capacity, fewest):
    for method in PROBLEM.methods:
        plan = plan_inband(zoo(data_dir, name), hops=3, load=10, capacity=capacity, method=method)
        assert plan.bound <= fewest <= plan.objective
        assert method == "rounding" or (plan.objective == fewest and plan.optimal)


@pytest.mark.parametrize("seed", range(25))
def test_against_brute_force(seed):
    network, random = random_network(seed, 5), np.random.default_rng(seed)
    loads, capacities = random.integers(0, 6, 5), random.integers(3, 12, 5)
    hops, graph = int(random.integers(3)), nx.Graph((int(x.a), int(x.b)) for x in network.links)
    near = (nx.single_source_shortest_path_length(graph, node, hops) for node in range(5))
    sizes = [len(set(x)) for x in product(*near) if (np.bincount(x, loads, 5) < capacities).all()]
    load, capacity = (dict(zip(network.nodes, x, strict=True)) for x in (loads, capacities))
    given = {"hops": hops, "load": load, "capacity": capacity}
    if not sizes:
        with pytest.raises(InfeasibleError, match="capacity"):
            plan_inband(network, **given)
        return
    plan, drawn = plan_inband(network, **given), plan_inband(network, **given, method="rounding")
    assert plan.optimal and drawn.bound <= plan.objective == min(sizes) <= drawn.objective


def test_a_controller_is_never_full():
    assert plan_inband(RING, load=10, capacity=40).objective == 2
    assert plan_inband(RING, load=10, capacity=40.01).objective == 1


def test_a_seed_repeats_the_rounding():
    given = {"load": 10, "capacity": 41, "method": "rounding", "seed": 3}
    first, second = (plan_inband(built_in("Sprint"), **given) for _ in range(2))
    assert (first.assignment, first.details) == (second.assignment, second.details)


def test_a_ring_splits_evenly_and_has_the_delays_of_its_queues():
    plan = plan_inband(RING, load=20, capacity={"a": 100}, link_rate=100, data_rate=50)
    assert [path["share"] for path in plan.details["paths"]["c"]] == pytest.approx([0.5] * 2, 0.01)
    balanced, shortest = plan.details["delays"].values()
    assert balanced["mean_ms"] == pytest.approx(1000 * (2 * 4 + 2 * 1.5 + 4) / 460, rel=1e-4)
    assert shortest["greatest_ms"] == pytest.approx(100)
    assert shortest["switch_ms"]["c"] == pytest.approx(1000 / 30 + 100 + 2)


def test_rates_come_from_speeds_and_hold_both_ways_but_data_does_not():
    def links(**given):
        return [(x["rate"], x["data"]) for x in plan_inband(PAIR, **given).details["links"]]

    assert links() == [(1000, 0), (1000, 0)]
    assert links(link_rate={("b", "a"): 700}, data_rate={("b", "a"): 5}) == [(700, 0), (700, 5)]


@pytest.mark.parametrize("delay", ["mean", "greatest", "control"])
def test_nothing_to_send(delay):
    assert plan_inband(Network("one", ("a",), ()), delay=delay).details["links"] == []
    assert plan_inband(RING, load=0, delay=delay).objective == 1


def test_full_links_bring_more_controllers_and_no_claim_of_optimality():
    plan = plan_inband(RING, load=20, link_rate=30)
    assert (plan.objective, plan.bound, plan.optimal) == (2, 1, False)


@pytest.mark.parametrize(
    ("delay", "bound_ms", "most"),
    [("mean", 20, 500), ("greatest", 40, 500), ("control", 40, 500)],
)
def test_the_feedback_loop_finds_the_traffic_that_one_queue_allows(delay, bound_ms, most):
    given = {"load": 10, "capacity": 5000, "delay_bound_ms": bound_ms, "probability": 0.1}
    plan = plan_inband(PAIR, **given, delay=delay, max_controllers=1, most_traffic=True)
    assert most / 1.002 <= plan.load["a"] == 10 * plan.details["factor"] <= most
    headroom = plan_inband(PAIR, **given, delay=delay).details["guarantee"]["headroom"]
    assert most / 1.002 <= 10 * headroom <= most


def test_balancing_admits_more_traffic_than_shortest_paths():
    given = {**BUSY, "capacity": {"a": 5000}, "delay_bound_ms": 100, "probability": 0.1}
    ours, theirs = (
        plan_inband(RING, **given, most_traffic=True, method=method).details["factor"]
        for method in ("auto", "shortest")
    )
    assert ours > 1.1 * theirs


@pytest.mark.parametrize(
    ("given", "error", "words"),
    [
        ({"load": 10, "capacity": 10}, InfeasibleError, "at least 10.01"),
        ({"hops": 1, "capacity": {"a": 900}}, InfeasibleError, "allow 2 hops"),
        ({"hops": 1, "max_controllers": 1}, InfeasibleError, "allow more controllers"),
        ({"link_rate": 5, "data_rate": 5}, InfeasibleError, "data alone fills"),
        ({**BUSY, "delay_bound_ms": 10, "probability": 0.1}, InfeasibleError, "to 50.01 ms"),
        ({"link_rate": 250, "max_controllers": 1}, NoneFoundError, "gets 300 .* rate of 250"),
        (
            {**BUSY, "delay_bound_ms": 51, "probability": 0.1, "max_controllers": 1},
            NoneFoundError,
            "over the guarantee; raise the delay bound",
        ),
        ({"probability": 0.1}, InputError, "both"),
        ({"delay_bound_ms": 5, "probability": 16}, InputError, "under 1"),
        ({"most_traffic": True}, InputError, "capacity"),
        ({"link_rate": {("a", "c"): 5}}, InputError, "no link from a to c"),
        ({"link_rate": {"ab": 5}}, InputError, "pair of nodes"),
        ({"link_rate": 0}, InputError, "above 0"),
        ({"delay": "least"}, InputError, "choose from"),
        ({"paths": 10**6}, InputError, "too many"),
        ({"hops": -1}, InputError, "hop limit"),
    ],
)
def test_refusals(given, error, words):
    with pytest.raises(error, match=words):
        plan_inband(RING, **given)


def test_replanning_changes_shares_first_and_then_adds_sites():
    plan = plan_inband(RING, **BUSY, delay_bound_ms=100, probability=0.1)
    (site,) = plan.controllers
    near = next(iter(RING.neighbours[site]))
    shifted = replan_inband(plan, data_rate={(near, site): 440})
    assert shifted.assignment == plan.assignment and shifted.details["guarantee"]["risk"] <= 0.1
    assert sorted(x["data"] for x in shifted.details["links"]) == [300] * 7 + [440]
    assert shifted.details["paths"] != plan.details["paths"]
    grown = replan_inband(plan, load=150)
    assert set(grown.controllers) > {site}
    assert replan_inband(grown, load=20).controllers == grown.controllers
    assert replan_inband(grown, load=20, keep=False).objective == 1
    assert replan_inband(plan, load=600).objective == 4
    admitted = replan_inband(plan, load=2000, most_traffic=True).details["factor"]
    assert admitted == pytest.approx(0.5, rel=1e-3)
    with pytest.raises(InputError, match="inband plan"):
        replan_inband(replace(plan, problem="median"))


@pytest.mark.parametrize(
    ("keys", "value", "words"),
    [
        (("hops",), 1, "2 hops from"),
        (("paths", "c", 0, "share"), 0.1, "shares of c"),
        (("paths", "c", 0, "nodes"), ["c", "a"], "simple path"),
        (("shortest_paths", "b"), list("bcda"), "fewest hops"),
        (("links", 1, "rate"), 310, "is full"),
        (("links", 1, "control"), 0, "not as stated"),
        (("links",), [], "each direction"),
        (("delays", "balanced", "mean_ms"), 1, "balanced delays"),
        (("delays", "shortest"), None, "shortest delays"),
        (("least_delay_ms",), 99, "own bound"),
        (("guarantee", "probability"), 0.01, "over the guarantee"),
        (("guarantee", "risk"), 0.01, "not as stated"),
        (("max_controllers",), 0, "more than"),
    ],
)
def test_the_checker_finds_false_details(keys, value, words):
    given = {**BUSY, "capacity": {"a": 100}, "delay_bound_ms": 100, "probability": 0.1}
    plan = plan_inband(RING, **given)
    place = details = copy.deepcopy(plan.details)
    for key in keys[:-1]:
        place = place[key]
    place[keys[-1]] = value
    assert words in " ".join(check_plan(replace(plan, details=details)))


def test_the_checker_refuses_a_full_controller():
    assert "not under" in check_plan(replace(plan_inband(RING, load=10), capacity=40))[0]


@pytest.mark.parametrize("hops", [0, 2, 10**9])
def test_searches_within_a_hop_limit_agree_with_the_whole_matrix(hops):
    network = load_network("gabriel/300/0")
    finder, hurried, site = PathFinder(network, 1), PathFinder(network, 1), network.nodes[0]
    assert (finder.within(hops) == (finder.hops <= hops)).all()
    for switch in network.nodes:
        paths = finder.between(switch, site, Deadline(60))
        assert hurried.between(switch, site, Deadline(0)) == paths

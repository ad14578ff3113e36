import numpy as np
import pytest

from planner.errors import InfeasibleError, InputError, NoneFoundError
from planner.problems.assign.planning import assign
from planner.problems.expand import PROBLEM
from planner.problems.expand.planning import expand
from planner.problems.resilient.planning import place_resilient
from tests.planner.solving.brute import fewest_sites
from tests.planner.solving.networks import built_in, random_network, zoo
from tests.planner.solving.reference import EXPAND


@pytest.fixture(scope="module")
def plan():
    return assign(built_in("Sprint"), sites=["0", "6", "8"], load=400, capacity=4000)


@pytest.mark.parametrize(("name", "sites", "near", "load", "added", "greatest"), EXPAND)
def test_known_results(data_dir, name, sites, near, load, added, greatest):
    before = assign(zoo(data_dir, name), sites=sites.split())
    limits = {"load": load, "capacity": 5000, "max_switch_latency_ms": near, "max_new": 6}
    after = expand(before, method="icp", **limits)
    assert (len(after.details["added"]), after.objective) == (added, greatest)
    assert set(after.controllers) == {*before.controllers, *after.details["added"]}
    assert len(expand(before, **limits).details["added"]) <= added


def test_auto_may_add_nothing_but_icp_adds_one(plan):
    assert expand(plan).assignment == plan.assignment
    assert len(expand(plan, method="icp").details["added"]) == 1


def test_a_new_site_takes_only_the_moves_needed_and_becomes_a_master(plan):
    after = expand(plan, load=560)
    (added,) = after.details["added"]
    assert after.objective == 6 * 560 and after.details["moves"] == 4
    assert added in {sites[0] for sites in after.assignment.values()}


def test_auto_goes_straight_to_the_remote_switch():
    before = assign(built_in("AttMpls"), sites=["1", "4", "6", "15", "19"])
    assert len(expand(before, max_switch_latency_ms=12).details["added"]) == 1
    with pytest.raises(NoneFoundError, match="try the method auto"):
        expand(before, max_switch_latency_ms=12, max_new=3, method="icp")


@pytest.mark.parametrize("method", PROBLEM.methods)
def test_new_sites_keep_the_bound_between_controllers(method):
    network = built_in("Geant2012")
    before = assign(network, sites=["0", "4"], load=1, max_controller_latency_ms=5)
    after = expand(before, capacity=15, method=method)
    places = [network.index[site] for site in after.controllers]
    assert len(places) == 5 and network.latencies[np.ix_(places, places)].max() <= 5


def test_agrees_with_brute_force():
    answers = set()
    for seed in range(60):
        random, network = np.random.default_rng(seed), random_network(seed, 5)
        replicas, capacity = 1 + seed % 2, int(random.integers(9, 25))
        load = dict(zip(network.nodes, random.integers(1, 10, 5).tolist(), strict=True))
        near = random.uniform(0.3, 1.1) * network.diameter_ms
        before = assign(network, sites=network.nodes[:2], replicas=replicas)
        fewest = fewest_sites(network, load, replicas, capacity, near, np.inf, existing=(0, 1))
        expected = fewest if fewest and fewest <= 4 else None
        answers.add(expected)
        try:
            after = expand(
                before, load=load, capacity=capacity, max_switch_latency_ms=near, max_new=2
            )
        except InfeasibleError:
            assert expected is None, seed
        else:
            assert len(after.controllers) == expected, seed
    assert answers == {None, 2, 3, 4}


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"load": 1000, "max_new": 1}, InfeasibleError, "1 new site cannot fit.* allow 3 new"),
        ({"load": 3000}, InfeasibleError, "load of 66000.* raise the capacity"),
        ({"load": 5000}, InfeasibleError, "alone has a load of 5000"),
        ({"max_switch_latency_ms": 1}, InfeasibleError, "within 1 ms and needs 2"),
        ({"max_new": 0, "method": "icp"}, InputError, "at least 1"),
        ({"max_new": 1.5}, InputError, "whole number"),
    ],
)
def test_errors(plan, arguments, error, message):
    with pytest.raises(error, match=message):
        expand(plan, **arguments)


def test_with_no_bound_auto_takes_no_controller_farther_from_its_switch():
    def worst_ms(plan):
        latency_ms = plan.network.latency_ms
        return max(latency_ms(s, site) for s, sites in plan.assignment.items() for site in sites)

    before = place_resilient(built_in("Geant2012"), replicas=2, load=1, capacity=15)
    for seed in range(3):
        sizes = np.random.default_rng(seed).uniform(3, 5, len(before.load))
        limits = {"load": dict(zip(before.load, sizes.tolist(), strict=True)), "capacity": 48}
        after = expand(before, target_load=48, **limits)
        assert after.details["added"]
        assert (
            worst_ms(after) <= worst_ms(before) < worst_ms(expand(before, method="icp", **limits))
        )


def test_auto_adds_its_site_near_the_load():
    before = assign(built_in("Abilene"), sites=["7"], replicas=1, load=1, capacity=100)
    for coast in (["0", "2", "9"], ["3", "4", "5"]):
        load = {**dict.fromkeys(before.load, 5), **dict.fromkeys(coast, 30)}
        (added,) = expand(before, load=load, target_load=100).details["added"]
        assert added in coast

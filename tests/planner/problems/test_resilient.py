import re

import numpy as np
import pytest

from planner.errors import InfeasibleError, InputError, NoneFoundError
from planner.problems.resilient.planning import place_resilient
from planner.units import parse_latency
from tests.planner.solving.brute import fewest_sites
from tests.planner.solving.networks import built_in, random_network, zoo
from tests.planner.solving.reference import RESILIENT


def check_reference(network, switch_bound, controller_bound, replicas, load, expected):
    for capacity, controllers in expected.items():
        limits = {
            "replicas": replicas,
            "load": load,
            "capacity": capacity,
            "max_switch_latency_ms": parse_latency(switch_bound, network),
            "max_controller_latency_ms": parse_latency(controller_bound, network),
        }
        if controllers is None:
            with pytest.raises(InfeasibleError):
                place_resilient(network, **limits)
        else:
            plan = place_resilient(network, **limits)
            assert len(plan.controllers) == plan.objective == plan.bound == controllers
            assert plan.optimal


@pytest.mark.parametrize("case", RESILIENT, ids=str)
def test_known_optima(case, data_dir):
    check_reference(zoo(data_dir, case[0]), *case[1:])


@pytest.mark.parametrize("case", [case for case in RESILIENT if case[0] == "Sprint"], ids=str)
def test_known_optima_on_the_built_in_sprint(case):
    check_reference(built_in("Sprint"), *case[1:])


def test_agrees_with_brute_force():
    answers = set()
    for seed in range(120):
        random, network = np.random.default_rng(seed), random_network(seed, 5)
        sizes = random.integers(0, 10, 5) if seed % 2 else np.full(5, 4)
        load = dict(zip(network.nodes, sizes.tolist(), strict=True))
        replicas, capacity = 1 + seed % 3, int(random.integers(8, 25))
        near, apart = random.uniform([0.3, 0.4], 1.2) * network.diameter_ms
        expected = fewest_sites(network, load, replicas, capacity, near, apart)
        try:
            plan = place_resilient(
                network,
                replicas=replicas,
                load=load,
                capacity=capacity,
                max_switch_latency_ms=near,
                max_controller_latency_ms=apart,
                method="exact",
            )
        except InfeasibleError:
            assert expected is None, seed
        else:
            assert plan.objective == expected and plan.optimal, seed
        answers.add(expected)
    assert answers >= {None, 1, 2, 3, 4}


def test_a_lone_controller_goes_to_the_median():
    network = built_in("Abilene")
    plan = place_resilient(network, replicas=1)
    assert plan.controllers == (network.nodes[network.latencies.sum(axis=0).argmin()],)


def test_load_is_even_and_sites_master_their_own_switch():
    plan = place_resilient(built_in("Sprint"), load=1, capacity=6)
    assert max(plan.reserved_load().values()) == 6 and len(plan.controllers) == 4
    assert all(plan.assignment[site][0] == site for site in plan.controllers)


def test_capacities_by_site_name_the_possible_sites():
    capacity = {"0": 2200, "1": 600, "2": 1600, "3": 400}
    assert place_resilient(built_in("Sprint"), capacity=capacity).controllers == ("0", "1", "2")


@pytest.mark.parametrize(
    ("limits", "message", "remedy"),
    [
        (
            {"max_switch_latency_ms": 3},
            r"has 1 site within 3 ms and needs 2.*; ([\d.]+) ms reaches",
            "max_switch_latency_ms",
        ),
        (
            {"max_switch_latency_ms": 9.5, "max_controller_latency_ms": 12},
            r"no sites within 12 ms of each other .* allow ([\d.]+) ms between",
            "max_controller_latency_ms",
        ),
        ({"capacity": 300}, r"reserve 4400 in all .* raise the capacity to (\d+)", "capacity"),
        (
            {"capacity": 600, "max_controller_latency_ms": 6},
            r"too few sites lie within 6 ms .* raise the capacity to (\d+)",
            "capacity",
        ),
        ({"capacity": 150, "replicas": 1}, r"alone has a load of 200.* at least (200)", "capacity"),
    ],
)
def test_infeasibility_names_its_cause_and_a_remedy_that_works(limits, message, remedy):
    with pytest.raises(InfeasibleError, match=message) as caught:
        place_resilient(built_in("Sprint"), **limits)
    value = float(re.search(message, str(caught.value))[1])
    assert place_resilient(built_in("Sprint"), **{**limits, remedy: value}).optimal


def test_a_seed_repeats_a_plan():
    network = built_in("Dfn")
    load = {node: 20 + int(node) * 37 % 380 for node in network.nodes}
    first, second = (place_resilient(network, capacity=2000, load=load, seed=3) for _ in range(2))
    assert first.assignment == second.assignment


def test_more_replicas_than_nodes():
    with pytest.raises(InfeasibleError, match="needs 12 controllers, but only 11 sites"):
        place_resilient(built_in("Sprint"), replicas=12)


def test_running_out_of_time_is_not_infeasibility():
    with pytest.raises(NoneFoundError, match="allow more time"):
        place_resilient(built_in("Sprint"), capacity=2000, time_limit_s=1e-9)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"replicas": 0}, "replicas must be"),
        ({"replicas": 1.5}, "replicas must be"),
        ({"capacity": 0}, "capacity must be"),
        ({"capacity": "big"}, "capacity must be"),
        ({"capacity": {"0": -1}}, "capacity of .* must be"),
        ({"max_switch_latency_ms": float("nan")}, "switch latency bound"),
        ({"max_controller_latency_ms": -1}, "controller latency bound"),
        ({"method": "icp"}, "choose from auto, exact"),
        ({"time_limit_s": 0}, "time limit"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        place_resilient(built_in("Sprint"), **arguments)

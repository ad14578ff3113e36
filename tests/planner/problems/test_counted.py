"""`median` and `center`."""

from itertools import combinations, product

import numpy as np
import pytest

from benchmarks import data
from planner.errors import InfeasibleError, InputError
from planner.problems.center.planning import place_center
from planner.problems.median.planning import place_median
from planner.solving.deadline import Deadline
from planner.solving.siting.capacitated import CapacitatedSearch
from tests.planner.solving.networks import built_in, random_network, zoo

# The optima for one to five controllers.
KNOWN = [
    (place_median, "AttMpls", [199.942479, 115.525021, 81.230255, 65.853639, 54.289873]),
    (place_center, "AttMpls", [14.625537, 7.827169, 6.501229, 5.666919, 4.664186]),
    (place_median, "Geant2012", [225.0894, 183.455216, 160.497408, 145.179483, 129.816988]),
    (place_center, "Geant2012", [14.936982, 13.041556, 12.957866, 11.220383, 9.43573]),
    (place_median, "TataNld", [719.45794, 466.882755, 355.931399, 290.197206, 259.856502]),
    (place_center, "TataNld", [9.118055, 6.389548, 5.090998, 4.304299, 3.992775]),
    (place_median, "Cogentco", [3744.916307, 1297.773567, 1074.634914, 894.887583, 795.069686]),
    (place_center, "Cogentco", [40.74609, 26.980458, 16.97855, 13.464853, 12.817785]),
]
both = pytest.mark.parametrize(
    ("place", "sum_up"), [(place_median, np.sum), (place_center, np.max)]
)


@pytest.mark.parametrize(("place", "name", "optima"), KNOWN)
def test_known_optima(data_dir, place, name, optima):
    for count, optimum in enumerate(optima, 1):
        plan = place(zoo(data_dir, name), controllers=count)
        assert plan.objective == pytest.approx(optimum, abs=1e-5)
        assert plan.optimal and len(plan.controllers) == count


@pytest.mark.parametrize("number", range(1, 11))
def test_published_medians(data_dir, number):
    network, count, optimum = data.pmed(number)
    plan = place_median(network, controllers=count)
    assert (plan.objective, plan.optimal) == (optimum, True)


def test_a_published_capacitated_median(data_dir):
    distances, count, limits, best = data.pmedcap(1)
    search = CapacitatedSearch(distances, count, limits, Deadline(600))
    search.run()
    assert search.value == search.bound == best


@both
def test_agrees_with_brute_force(place, sum_up):
    for seed in range(120):
        random, network = np.random.default_rng(seed), random_network(seed, 6 + seed % 8)
        size, count = len(network.nodes), 1 + seed % 5
        weights = random.integers(0, 6, size) if seed % 2 else np.ones(size)
        costs = network.latencies * weights
        best = min(sum_up(costs[list(s)].min(axis=0)) for s in combinations(range(1, size), count))
        named = dict(zip(network.nodes, weights.tolist(), strict=True))
        plan = place(network, controllers=count, weights=named, forbidden=["0"])
        assert plan.optimal and plan.objective == pytest.approx(best), seed
        assert len(plan.controllers) == count
        hurried = place(network, controllers=count, weights=named, time_limit_s=1e-9, forbidden=[0])
        assert hurried.bound <= best + 1e-9, seed


@pytest.mark.parametrize("place", [place_median, place_center])
@pytest.mark.parametrize("capacity", [None, 800])
def test_existing_sites_stay_and_count(place, capacity):
    network = built_in("Sprint")
    free = place(network, controllers=3, capacity=capacity)
    unused = [node for node in network.nodes if node not in free.controllers]
    for existing in (unused[-1:], unused[:2], unused[:3]):
        plan = place(network, controllers=3, capacity=capacity, existing=existing)
        others = combinations(set(network.nodes) - set(existing), 3 - len(existing))
        best = min(
            place(network, controllers=3, capacity=capacity, allowed=[*existing, *added]).objective
            for added in others
        )
        assert plan.optimal and plan.objective == pytest.approx(best)
        assert len(plan.controllers) == 3 and set(existing) <= set(plan.controllers)


@both
def test_agrees_with_brute_force_under_capacities(place, sum_up):
    verdicts = set()
    for seed in range(60):
        random, network = np.random.default_rng(seed), random_network(seed, 6)
        count, loads = 2 + seed % 2, random.uniform(0, 9, 6).round(seed % 3)
        capacities = loads.sum() / count * random.uniform(0.95, 1.3, 6 if seed % 4 else 1)
        capacities = np.broadcast_to(capacities, 6)
        assignment = np.array(
            [h for s in combinations(range(6), count) for h in product(s, repeat=6)]
        )
        fitting = assignment[
            (loads @ (assignment[..., None] == np.arange(6)) <= capacities).all(axis=1)
        ]
        load, capacity = (dict(zip(network.nodes, x, strict=True)) for x in (loads, capacities))
        verdicts.add(bool(len(fitting)))
        if len(fitting):
            plan = place(network, controllers=count, load=load, capacity=capacity)
            best = sum_up(network.latencies[fitting, np.arange(6)], axis=1).min()
            assert plan.optimal and plan.objective == pytest.approx(best), seed
            assert len(plan.controllers) == count
        else:
            with pytest.raises(InfeasibleError):
                place(network, controllers=count, load=load, capacity=capacity)
    assert verdicts == {True, False}


def test_backups_are_the_next_nearest():
    plan = place_median(built_in("Sprint"), controllers=3, replicas=3)
    for switch, sites in plan.assignment.items():
        latencies = [plan.network.latency_ms(switch, site) for site in sites]
        assert latencies == sorted(latencies)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"controllers": 0}, InputError, "at least 1"),
        ({"controllers": 12}, InfeasibleError, "only 11 sites"),
        ({"controllers": 2, "capacity": 1100}, InfeasibleError, "raise the capacity to 1300"),
        ({"controllers": 2, "capacity": 9000, "replicas": 2}, InputError, "masters alone"),
        ({"controllers": 1, "existing": ["0", "1"]}, InputError, "ask for 2 or more"),
        ({"controllers": 2, "weights": {"0": 1}}, InputError, "no weight is given"),
    ],
)
def test_errors(arguments, error, message):
    with pytest.raises(error, match=message):
        place_median(built_in("Sprint"), **arguments)

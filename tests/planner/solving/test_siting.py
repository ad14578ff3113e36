"""The median and center searches on plain cost matrices, against trying every choice."""

from itertools import combinations, product

import numpy as np
import pytest

from planner.solving.deadline import Deadline
from planner.solving.siting.capacitated import CapacitatedSearch
from planner.solving.siting.lagrange import MedianSearch
from planner.solving.siting.programs import Limits
from planner.solving.siting.radius import RadiusSearch


def choices(sites, count, existing):
    return np.array([s for s in combinations(range(sites), count) if set(existing) <= set(s)])


@pytest.mark.parametrize(("engine", "sum_up"), [(MedianSearch, np.sum), (RadiusSearch, np.max)])
def test_existing_sites_stay_and_count(engine, sum_up):
    for seed in range(80):
        random, count = np.random.default_rng(seed), 1 + seed % 5
        costs = random.uniform(0, 50, (12, 20)).round(seed % 2 * 6)
        existing = random.permutation(12)[: random.integers(1, count + 1)]
        search = engine(costs, count, Deadline(600), existing=existing)
        search.run()
        best = sum_up(costs[choices(12, count, existing)].min(axis=1), axis=1).min()
        assert search.bound == search.value == pytest.approx(best), seed
        assert len(set(search.sites)) == count and set(existing) <= set(search.sites), seed


def test_existing_sites_stay_under_capacities():
    for seed in range(20):
        random = np.random.default_rng(seed)
        costs, loads = random.uniform(0, 50, (7, 6)), random.integers(1, 9, 6).astype(float)
        existing, capacity = random.permutation(7)[: 1 + seed % 3], loads.sum() / 3 + 4
        limits = Limits(loads, np.full(7, capacity))
        search = CapacitatedSearch(costs, 3, limits, Deadline(600), existing=existing)
        search.run()
        every = np.array([a for s in choices(7, 3, existing) for a in product(s, repeat=6)])
        fitting = every[(loads @ (every[..., None] == np.arange(7)) <= capacity).all(axis=1)]
        best = costs[fitting, np.arange(6)].sum(axis=1).min()
        assert (search.bound, search.value) == pytest.approx((best, best)), seed
        assert set(existing) <= set(search.best.sites), seed

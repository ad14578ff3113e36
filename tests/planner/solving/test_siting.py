"""The median and center searches on plain cost matrices, against trying every choice."""

from itertools import combinations, product

import numpy as np
import pytest

from planner.solving.deadline import Deadline
from planner.solving.siting import benders, lagrange, median, radius, swaps
from planner.solving.siting.capacitated import CapacitatedSearch
from planner.solving.siting.covering import Covering
from planner.solving.siting.median import MedianSearch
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


AS_IF_LARGE = {
    "small": {},
    "pairs and cuts": {
        (median, "_SMALL"): 0,
        (lagrange, "_FEW_PAIRS"): 0,
        (lagrange, "_DENSE"): 1,
        (swaps, "_FEW_SITES"): 0,
    },
    "too large for cuts": {(median, "_SMALL"): 0, (benders, "_MOST_PAIRS"): 0},
}


@pytest.mark.parametrize("size", AS_IF_LARGE)
def test_no_bound_passes_the_median_where_the_relaxation_has_a_gap(monkeypatch, size):
    for (module, name), value in AS_IF_LARGE[size].items():
        monkeypatch.setattr(module, name, value)
    # Without swaps, a bound or a fixed site that is wrong loses the optimum.
    monkeypatch.setattr(MedianSearch, "improve", lambda *_: None)
    every = choices(16, 4, [])
    for seed in range(20):
        costs = np.random.default_rng(seed).uniform(0, 50, (16, 30)).round(seed % 2 * 6)
        costs *= [1, 1, 1e-6, 1e6, np.arange(30) % 3][seed % 5]
        search = MedianSearch(costs, 4, Deadline(600), seed)
        search.run()
        best = costs[every].min(axis=1).sum(axis=1).min()
        assert search.bound == search.value == pytest.approx(best, rel=1e-9), seed


@pytest.mark.parametrize("swapping", [True, False])
def test_no_bound_passes_the_radius(monkeypatch, swapping):
    monkeypatch.setattr(radius, "_FEW_SWITCHES", 0)
    if not swapping:  # so that a wrong proof loses the optimum
        monkeypatch.setattr(Covering, "search", lambda *_: None)
    every = choices(16, 4, [])
    for seed in range(15):
        costs = np.random.default_rng(seed).uniform(0, 50, (16, 30)).round(seed % 2 * 6)
        search = RadiusSearch(costs, 4, Deadline(600), seed)
        search.run()
        assert search.bound == search.value == costs[every].min(axis=1).max(axis=1).min(), seed


def test_a_tie_in_the_radius_goes_to_a_low_total():
    costs = np.array([[5.0, 5, 5, 9], [5, 1, 1, 9], [6, 0, 0, 9], [9, 9, 9, 0]])
    search = RadiusSearch(costs, 2, Deadline(600))
    assert (search.sites.tolist(), search.value) == ([0, 3], 5)
    assert search.with_low_total(Deadline(600)).tolist() == [1, 3]


def test_weighted_swaps_find_a_hidden_cover():
    random = np.random.default_rng(0)
    reach = random.random((150, 120)) < 0.07
    reach[-12:] = np.arange(120) % 12 == np.arange(12)[:, None]
    found = Covering(reach, 12, Deadline(600)).search(np.arange(12), 20_000, random)
    assert sorted(found) == list(range(138, 150))


@pytest.mark.parametrize("engine", [MedianSearch, RadiusSearch])
def test_progress_closes_from_both_sides(monkeypatch, engine):
    reports = []
    monkeypatch.setattr(Deadline, "report", lambda _, *pair: reports.append(pair))
    x, y = np.random.default_rng(0).random((2, 120))
    engine(np.hypot(x[:, None] - x, y[:, None] - y), 9, Deadline(600)).run()
    values, bounds = map(list, zip(*reports, strict=True))
    assert values == sorted(values, reverse=True) and len(set(values)) > 1
    assert bounds == sorted(bounds) and len(set(bounds)) > 2
    assert values[-1] == bounds[-1]


@pytest.mark.parametrize("few_sites", [0, 99], ids=["pairs", "rows"])
def test_swaps_end_where_no_swap_gains(monkeypatch, few_sites):
    monkeypatch.setattr(swaps, "_FEW_SITES", few_sites)
    for seed in range(20):
        costs = np.random.default_rng(seed).uniform(0, 50, (25, 40)).round(seed % 2 * 6)
        sites = swaps.swap(costs, np.arange(6), Deadline(600), existing=np.array([2]))
        assert len(set(sites)) == 6 and sites[2] == 2
        for place, site in product([0, 1, 3, 4, 5], range(25)):
            other = np.append(np.delete(sites, place), site)
            assert swaps.total(costs, other) >= swaps.total(costs, sites) - 1e-9, seed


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

"""Local search for sites that have capacities, a few neighbouring ones at a time."""

from functools import partial

import numpy as np

from planner.solving.arrays import ROUNDING, Floats, Ints
from planner.solving.deadline import Deadline
from planner.solving.siting.programs import Limits
from planner.solving.siting.swaps import blocks
from planner.solving.siting.transport import transport

_ROUNDS = 5
_USUAL_SWITCHES = 250
_MOST_SITES = 8
_GUIDED = 0.5
_HOPE = 1.5  # how many times its last gain a region may still lack, and go on
_FAR_MOVES = 0.4
_NEAR_SITES = 8
_MOST_PAIRS = 300_000


def recentre(costs: Floats, limits: Limits, sites: Ints, places: Ints, existing: Ints) -> Ints:
    """Move each site to the one that serves its switches for least, and can hold them."""
    order, moved = places.argsort(kind="stable"), sites.copy()
    used, starts = np.unique(places[order], return_index=True)
    totals = np.empty((len(costs), len(used)))
    for rows in blocks(costs):
        np.add.reduceat(costs[rows].take(order, axis=1), starts, axis=1, out=totals[rows])
    carried = np.bincount(places, limits.loads)[used]
    totals[limits.capacities[:, None] * (1 + ROUNDING / 2) < carried] = np.inf
    present = totals[sites[used], np.arange(len(used))]
    totals[sites] = np.inf
    for column in np.flatnonzero(totals.min(axis=0) < present):
        best, place = totals[:, column].argmin(), used[column]
        if totals[best, column] < present[column] and sites[place] not in existing:
            moved[place], totals[best] = best, np.inf
    return moved


class Regions:
    """Sites, and each switch's place among them, which fit and change by regions."""

    def __init__(
        self,
        costs: Floats,
        limits: Limits,
        sites: Ints,
        assignment: Ints,
        existing: Ints,
        random: np.random.Generator,
    ) -> None:
        self.costs, self._limits, self._existing, self._random = costs, limits, existing, random
        self.sites = np.sort(sites)
        self._places = np.searchsorted(self.sites, assignment)
        self._homes = np.full(costs.shape[1], -1)  # each switch's cheapest site, once it is needed

    @property
    def assignment(self) -> Ints:
        """Each switch's site."""
        return self.sites[self._places]

    def rebuild(self, shares: Floats | None, allowance: float, deadline: Deadline) -> bool:
        """Bring a site somewhere, and let those around it settle; tell if that was kept.

        The site comes from close by, or from a second region. Half the time, `shares` say where
        sites are wanted and where not. The change is kept if it costs less than `allowance`.
        """
        random, limits = self._random, self._limits
        switch, other, wanted = self._draw(shares)
        region = donors = near = self._around(switch)
        if random.random() < _FAR_MOVES:
            donors = self._around(other)[: 1 + len(near) // 2]
            region, donors = np.union1d(near[: 1 + len(near) * 2 // 3], donors), donors[:1]
        region = np.sort(region)
        inside = np.zeros(len(self.sites), dtype=bool)
        inside[region] = True
        if not len(switches := np.flatnonzero(inside[self._places])):
            return False
        free = np.zeros(len(self.costs), dtype=bool)
        closest = np.argpartition(self.costs[:, switch], min(_NEAR_SITES, len(free) - 1))[
            :_NEAR_SITES
        ]
        new = switches[self._homes[switches] < 0]
        self._homes[new] = self.costs.take(new, axis=1).argmin(axis=0)
        free[self._homes[switches]] = free[closest] = True
        free[wanted] |= wanted >= 0
        free[self.sites] = False
        pool = np.append(self.sites[region], np.flatnonzero(free))
        if (most := len(region) + _NEAR_SITES + _MOST_PAIRS // len(switches)) < len(pool):
            pool = np.append(pool[: len(region)], random.permutation(pool[len(region) :]))[:most]
        costs, loads = self.costs[pool[:, None], switches], limits.loads[switches]
        own, sites = Limits(loads, limits.capacities[pool]), np.arange(len(region))
        fixed = np.flatnonzero(np.isin(pool, self._existing)) if len(self._existing) else sites[:0]
        leaving = np.searchsorted(region, donors[random.integers(len(donors))])
        if len(pool) > len(region) and leaving not in fixed:
            ranked = self.costs[pool[len(region) :], switch].argsort(kind="stable")
            sites[leaving] = len(region) + ranked[min(random.geometric(0.4), len(ranked)) - 1]
            if wanted in pool:
                sites[leaving] = np.argmax(pool == wanted)
        places = None
        present, columns = np.searchsorted(region, self._places[switches]), np.arange(len(switches))
        goal, total = costs[present, columns].sum() + allowance, np.inf
        for _ in range(_ROUNDS):
            assign = partial(transport, costs[sites], loads, own.capacities[sites], deadline)
            if (places := assign(places)) is None:
                # Where room is too tight to assign afresh, the present packing is the start.
                if (own.capacities[sites] < own.capacities[: len(region)]).any():
                    return False
                if (places := assign(present)) is None:
                    return False
            before, sites = sites, recentre(costs, own, sites, places, fixed)
            last, total = total, costs[sites[places], columns].sum()
            if (sites == before).all() or total - goal > _HOPE * (last - total):
                break
        if places is None or total >= goal:
            return False
        self.sites[region], self._places[switches] = pool[sites], region[places]
        return True

    def _draw(self, shares: Floats | None) -> tuple[np.intp, np.intp, int]:
        """Return a switch to bring a site to, one to take it from, and the site wanted, or -1."""
        random = self._random
        switch, other = random.integers(len(self._places), size=2)
        if shares is None or random.random() > _GUIDED:
            return switch, other, -1
        keys = shares / random.exponential(size=len(shares))
        keys[self.sites] = -1
        spare = np.argmax((1 - shares[self.sites]) / random.exponential(size=len(self.sites)))
        switch, other = self.costs[[keys.argmax(), self.sites[spare]]].argmin(axis=1)
        return switch, other, int(keys.argmax()) if keys.max() > 0 else -1

    def _around(self, switch: np.intp) -> Ints:
        """Return the places of some sites, the nearest to this switch first."""
        usual = _USUAL_SWITCHES * len(self.sites) // len(self._places)
        size = self._random.integers(3, max(3, min(_MOST_SITES, usual)) + 1)
        return np.argsort(self.costs[self.sites, switch], kind="stable")[:size]

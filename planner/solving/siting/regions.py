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

    @property
    def paid(self) -> Floats:
        """Each switch's cost."""
        return self.costs[self.assignment, np.arange(len(self._places))]

    def rebuild(self, switch: int, allowance: float, deadline: Deadline) -> bool:
        """Bring a site near this switch, and let those around settle; tell if that was kept.

        The site comes from close by, or from a second region anywhere. The change is kept if it
        costs less than `allowance`.
        """
        random, limits = self._random, self._limits
        region = donors = near = self._around(switch)
        if random.random() < _FAR_MOVES:
            donors = self._around(int(random.integers(len(self._places))))[: 1 + len(near) // 2]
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
        places = None
        present = np.searchsorted(region, self._places[switches])
        for _ in range(_ROUNDS):
            assign = partial(transport, costs[sites], loads, own.capacities[sites], deadline)
            if (places := assign(places)) is None:
                # Where room is too tight to assign afresh, the present packing is the start.
                if (own.capacities[sites] < own.capacities[: len(region)]).any():
                    return False
                if (places := assign(present)) is None:
                    return False
            before, sites = sites, recentre(costs, own, sites, places, fixed)
            if (sites == before).all():
                break
        now = self.costs[self.sites[self._places[switches]], switches].sum()
        if kept := costs[sites[places], np.arange(len(switches))].sum() < now + allowance:
            self.sites[region], self._places[switches] = pool[sites], region[places]
        return bool(kept)

    def _around(self, switch: int) -> Ints:
        """Return the places of some sites, the nearest to this switch first."""
        usual = _USUAL_SWITCHES * len(self.sites) // len(self._places)
        size = self._random.integers(3, max(3, min(_MOST_SITES, usual)) + 1)
        return np.argsort(self.costs[self.sites, switch], kind="stable")[:size]

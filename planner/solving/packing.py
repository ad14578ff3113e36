"""Bin packing by local search: controllers may be overloaded, and exchanges wear that down.

An overloaded controller trades one or two of its switches for up to two of another's. Where no
trade lowers the weighted overload, its weight rises, so that the overload moves on until it meets
spare room. A controller may also move, with its switches, to another site.
"""

from dataclasses import dataclass

import numpy as np

from planner.solving.arrays import ROUNDING, Floats, Ints, Mask
from planner.solving.deadline import Deadline

_NOBODY = -1
_MOST_LEAVING = 10
_MOST_COMING = 1500


@dataclass(frozen=True, eq=False)
class Bins:
    """The possible sites, as columns. Without `compatible`, no controller changes its site."""

    reach: Mask
    loads: Floats
    capacities: Floats
    branches: Ints | None = None
    compatible: Mask | None = None
    fixed: tuple[int, ...] = ()


class Packer:
    """An assignment as pairs of a switch and a controller, which keeps all limits but capacity."""

    def __init__(self, bins: Bins, sites: Ints, held: Mask, random: np.random.Generator) -> None:
        self._bins, self._random = bins, random
        self.sites = sites.copy()
        self._switch, self._place = np.nonzero(held)
        pairs, replicas = np.arange(len(self._switch)), int(held[0].sum())
        self._siblings = [
            self._switch * replicas + (pairs + step) % replicas for step in range(1, replicas)
        ]
        self._sizes = np.append(bins.loads[self._switch], 0)  # the last is nobody's
        self._limits = np.minimum(bins.capacities, bins.loads.sum()) * (1 + ROUNDING / 2)
        self._least_gain = 1e-9 * bins.loads.max()
        self._clashes = np.zeros(len(bins.capacities), dtype=np.intp)
        if bins.compatible is not None:
            self._clashes += len(sites) - bins.compatible[sites].sum(axis=0)

    @property
    def held(self) -> Mask:
        """The sites that each switch holds, in the order of `sites`."""
        held = np.zeros((len(self._bins.loads), len(self.sites)), dtype=bool)
        held[self._switch, self._place] = True
        return held

    def repair(self, patience: float, deadline: Deadline) -> bool:
        """Tell whether all overload went before `patience` steps in a row brought no new low."""
        weights, least, idle = np.ones(len(self.sites)), np.inf, 0
        while len(over := np.flatnonzero((excess := self._excess()) > 0)):
            total = excess[over].sum()
            least, idle = (total, 0) if total < least - self._least_gain else (least, idle + 1)
            if idle > patience or deadline.passed:
                return False
            place = int(over[self._random.integers(len(over))])
            if not self._exchange(place, excess, weights):
                weights[place] += 1
                self._relocate(place, excess)
        return True

    def close_one(self, *, at_random: bool = False) -> bool:
        """Close the emptiest controller whose switches can all go elsewhere, if there is one."""
        excess, places = self._excess(), np.arange(len(self.sites))
        merits = (
            self._random.random(len(places)) if at_random else excess + self._limits[self.sites]
        )
        for place in merits.argsort(kind="stable"):
            pairs = np.flatnonzero(self._place == place)
            allowed = self._may_move(pairs[:, None], places)
            if self.sites[place] in self._bins.fixed or not allowed.any(axis=1).all():
                continue
            for row in np.argsort(-self._sizes[pairs], kind="stable"):
                self._place[pairs[row]] = target = np.where(allowed[row], excess, np.inf).argmin()
                excess[target] += self._sizes[pairs[row]]
            if self._bins.compatible is not None:
                self._clashes -= ~self._bins.compatible[self.sites[place]]
            self.sites = np.delete(self.sites, place)
            self._place -= self._place > place
            return True
        return False

    def _excess(self) -> Floats:
        reserved = np.bincount(self._place, self._sizes[:-1], len(self.sites))
        excess: Floats = reserved - self._limits[self.sites]
        return excess

    def _may_move(self, pairs: Ints, places: Ints | int) -> Mask:
        allowed: Mask = self._may_stand(pairs, self.sites[places]) & (self._place[pairs] != places)
        return allowed

    def _may_stand(self, pairs: Ints, sites: Ints) -> Mask:
        """Tell whether these pairs could be at these sites, beside their switches' other pairs."""
        switches, branches = self._switch[pairs], self._bins.branches
        allowed: Mask = self._bins.reach[switches, sites]
        for sibling in self._siblings:
            other = self.sites[self._place[sibling[pairs]]]
            if branches is None:
                allowed &= other != sites
            else:
                allowed &= branches[switches, other] != branches[switches, sites]
        return allowed

    def _exchange(self, place: int, excess: Floats, weights: Floats) -> bool:
        """Make the trade that lowers the weighted overload most, if any does."""
        random, sizes, places = self._random, self._sizes, np.arange(len(excess))
        own = random.permutation(np.flatnonzero(self._place == place))[:_MOST_LEAVING]
        may = self._may_move(own[:, None], places)
        partners = may.sum(axis=0) > 0
        if len(sizes) > _MOST_COMING:
            partners &= random.random(len(places)) < _MOST_COMING / len(sizes)
            partners[np.where(may.any(axis=0), excess, np.inf).argmin()] = True
        visitors = np.flatnonzero(partners[self._place])
        visitors = visitors[self._may_move(visitors, place)]
        visitors = visitors[(self._place[visitors] + random.random(len(visitors))).argsort()]
        origins, empty = self._place[visitors], np.flatnonzero(partners)
        twos = np.flatnonzero(origins[1:] == origins[:-1])
        targets = np.concatenate([empty, origins, origins[twos]])
        if not len(targets):
            return False
        coming = np.full((2, len(targets)), _NOBODY)
        coming[0, len(empty) :] = np.concatenate([visitors, visitors[twos]])
        coming[1, len(targets) - len(twos) :] = visitors[twos + 1]
        leaving = np.stack([np.append(own, own[1:]), np.append(own * 0 + _NOBODY, own[:-1])])
        shift = sizes[leaving].sum(axis=0)[:, None] - sizes[coming].sum(axis=0)
        there = excess[targets]
        change = np.maximum(shift + np.minimum(there, 0), 0) * weights[targets]
        change -= np.minimum(shift, excess[place]) * weights[place]
        change *= np.vstack([may, may[1:] & may[:-1]])[:, targets] & (shift > 0)
        if (best := change.min()) > -self._least_gain:
            return False
        ties = np.flatnonzero(change <= best + self._least_gain)
        row, column = divmod(int(ties[random.integers(len(ties))]), len(targets))
        for pairs, target in ((leaving[:, row], targets[column]), (coming[:, column], place)):
            self._place[pairs[pairs != _NOBODY]] = target
        return True

    def _relocate(self, overloaded: int, excess: Floats) -> None:
        """Move some controller, likelier an empty one, to a larger site or nearer the overload."""
        bins, random = self._bins, self._random
        drawn = random.integers(len(excess), size=3)
        place = overloaded if random.random() < 0.25 else drawn[excess[drawn].argmin()]
        if bins.compatible is None or (site := self.sites[place]) in bins.fixed:
            return
        pairs = np.flatnonzero(self._place == place)
        clashes = self._clashes - ~bins.compatible[site]
        able = (clashes == 0) & (bins.capacities > 0) & bins.reach[self._switch[pairs]].all(axis=0)
        able &= self._limits >= self._limits[site] + min(excess[place], 0)
        able[self.sites] = False
        free = np.flatnonzero(able)
        if bins.branches is not None:
            free = free[self._may_stand(pairs[:, None], free).all(axis=0)]
        if len(free):
            free = free[self._limits[free] >= min(self._limits[free].max(), self._limits[site])]
            wanted = bins.reach[self._switch[self._place == overloaded]][:, free].mean(axis=0)
            merits = wanted + random.random(len(free)) + self._limits[free] / self._limits[site]
            self.sites[place] = free[merits.argmax()]
            self._clashes = clashes + ~bins.compatible[self.sites[place]]

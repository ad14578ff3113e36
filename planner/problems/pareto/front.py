"""The placements that nothing seen so far beats."""

import math

import numpy as np

from planner.problems.pareto.measures import MEASURES, Instance
from planner.solving.arrays import Floats, Ints, Mask

_FIRST_RIVALS = 32
_CELLS = 2**19
_GROUP = 256


class Front:
    """One placement for each non-dominated point. Arrays are replaced, so a shallow copy is safe.

    Attributes
    ----------
    explored
        How many of each placement's neighbourhoods the local search has taken.
    least_overload
        The least overload of any placement that was offered.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.sites: Ints = np.zeros((0, instance.controllers), dtype=np.intp)
        self.values: Floats = np.zeros((0, len(MEASURES)))
        self.explored: Ints = np.zeros(0, dtype=np.intp)
        self.least_overload = math.inf
        self._wins: Floats = np.zeros(0)

    def __len__(self) -> int:
        return len(self.sites)

    def offer(self, sites: Ints) -> tuple[Floats, Floats]:
        """Keep the placements that belong to the front. Return all their measures and overloads."""
        values, overload = self.instance.measure(sites)
        self.least_overload = min(self.least_overload, overload.min(initial=math.inf))
        rows = np.flatnonzero(overload == 0)
        if (rows := rows[self._unbeaten(values[rows])]).size:
            rows = rows[_best(values[rows])]
            kept = np.ones(len(self), dtype=bool)
            for start in range(0, len(rows), _GROUP):
                kept &= ~_covers(values[rows[start : start + _GROUP]], self.values).any(axis=0)
            self.sites = np.concatenate([self.sites[kept], sites[rows]])
            self.values = np.concatenate([self.values[kept], values[rows]])
            self.explored = np.concatenate([self.explored[kept], np.zeros_like(rows)])
            self._wins = np.concatenate([self._wins[kept], np.ones(len(rows))])
        return values, overload

    def _unbeaten(self, values: Floats) -> Ints:
        """Try the members that won lately first, since a few of them beat most newcomers."""
        order, wins = np.argsort(-self._wins, kind="stable"), self._wins * 0.9
        rows, start, length = np.arange(len(values)), 0, _FIRST_RIVALS
        while rows.size and start < len(order):
            rivals = order[start : start + length]
            covers = _covers(self.values[rivals], values[rows])
            beaten = covers.any(axis=0)
            wins[rivals] += np.bincount(covers[:, beaten].argmax(axis=0), minlength=len(rivals))
            rows, start = rows[~beaten], start + length
            length = min(2 * length, max(_FIRST_RIVALS, _CELLS // max(len(rows), 1)))
        self._wins = wins
        return rows


def spread(values: Floats, count: int) -> list[int]:
    """Pick rows: the best in each measure, then each time the furthest from those picked."""
    scaled = values / np.maximum(np.ptp(values, axis=0), 1e-12)
    extremes = [int(np.lexsort((scaled.sum(axis=1), column))[0]) for column in values.T]
    extremes = list(dict.fromkeys(extremes))
    picked: list[int] = []
    distance = np.full(len(values), np.inf)
    while len(picked) < min(count, len(values)):
        row = extremes[len(picked)] if len(picked) < len(extremes) else int(distance.argmax())
        distance = np.minimum(distance, np.square(scaled - scaled[row]).sum(axis=1))
        distance[row] = -1
        picked.append(row)
    return picked


def _covers(rivals: Floats, values: Floats) -> Mask:
    """Tell, with a row for each rival, whether it is as good in every measure."""
    ours, theirs = np.ascontiguousarray(rivals.T), np.ascontiguousarray(values.T)
    covers: Mask = ours[0, :, None] <= theirs[0]
    for a, b in zip(ours[1:], theirs[1:], strict=True):
        covers &= a[:, None] <= b
    return covers


def _best(values: Floats) -> Ints:
    """Return the rows that no other beats, and of equal rows the first."""
    # In lexical order, only an earlier row can beat a later one.
    rows, kept = np.lexsort(values.T), []
    while rows.size:
        head, rows = rows[:_GROUP], rows[_GROUP:]
        head = head[~np.triu(_covers(values[head], values[head]), 1).any(axis=0)]
        rows = rows[~_covers(values[head], values[rows]).any(axis=0)]
        kept.append(head)
    return np.concatenate(kept)

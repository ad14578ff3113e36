"""The best sites so far for the least total cost, which every step of a search shares."""

import numpy as np

from planner.solving.arrays import Floats, Ints
from planner.solving.deadline import Deadline
from planner.solving.siting.swaps import blocks, swap, total

_PRECISION = 1e-10  # a total that is lower by less than this share counts as equal


class Incumbent:
    """`sites` is the best answer so far, of the total `value`; `bound` is true."""

    def __init__(self, costs: Floats, sites: Ints, deadline: Deadline, existing: Ints) -> None:
        self.costs, self.count, self.deadline, self.existing = costs, len(sites), deadline, existing
        self.sites, self.value, self.bound = sites, total(costs, sites), 0.0
        self._whole = all(
            not deadline.passed and (costs[rows] == np.rint(costs[rows])).all()
            for rows in blocks(costs)
        )
        self._tried: set[bytes] = set()

    @property
    def cutoff(self) -> float:
        """The bound above which nothing better can lie."""
        rounding = _PRECISION * self.value + 1e-12
        return self.value - (max(1 - 1e-6 - rounding, rounding) if self._whole else rounding)

    @property
    def finished(self) -> bool:
        """Whether there is a proof, or the time is up."""
        return self.bound >= self.value or self.deadline.passed

    def raise_bound(self, bound: float) -> None:
        """Record that no answer better than this one costs less than `bound`."""
        if max(bound, self.bound) > self.cutoff:
            self.bound = self.value
        elif self._whole:
            self.bound = max(self.bound, float(np.ceil(bound * (1 - _PRECISION) - 1e-6)))
        else:
            self.bound = max(self.bound, float(bound))
        self.deadline.report(self.value, self.bound)

    def offer(self, sites: Ints) -> None:
        """Keep these sites unless they are worse. Equal ones let a search cross a plateau."""
        if (value := total(self.costs, sites)) <= self.value:
            self.sites, self.value = sites, value
            self.raise_bound(self.bound)

    def improve(self, start: Ints, among: Ints | None = None) -> None:
        """Run swaps from some sites, unless that has been done."""
        if (key := np.sort(start).tobytes()) not in self._tried:
            self._tried.add(key)
            self.offer(swap(self.costs, start, self.deadline, self.existing, among))

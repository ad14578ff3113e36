"""The least greatest cost of `count` sites, by bisection over covering problems.

Few switches decide the answer. The covering problems hold only those, and gain the worst-served
ones whenever their solution fails the rest.
"""

import numpy as np

from planner.solving.arrays import Floats, Ints, Mask, essential_rows
from planner.solving.deadline import Deadline
from planner.solving.program import Program
from planner.solving.siting.swaps import NO_SITES


class RadiusSearch:
    """`sites` is the best answer so far, of the radius `value`; `bound` is true."""

    def __init__(
        self,
        costs: Floats,
        count: int,
        deadline: Deadline,
        seed: int = 0,
        existing: Ints = NO_SITES,
    ) -> None:
        self._existing, self._caps = existing, costs[existing].min(axis=0, initial=np.inf)
        self._costs, self._count, self._deadline, self._seed = costs, count, deadline, seed
        self.sites, self.value = np.zeros(0, dtype=np.intp), np.inf
        self._deciding = np.zeros(costs.shape[1], dtype=bool)
        self._offer(existing if len(existing) else costs.max(axis=1).argmin(keepdims=True))
        settled = count in (1, len(existing))
        self.bound = self.value if settled else float(costs.min(axis=0).max())

    def run(self) -> None:
        """Search until there is a proof or the time is up."""
        self._deciding[self._worst_served(self.sites)] = True
        while self.bound < self.value and not self._deadline.passed:
            self._deadline.report(self.value, self.bound)
            costs = self._costs[:, self._deciding]
            radii = costs[(costs >= self.bound) & (costs < self.value)]
            if not len(radii):
                # Below the best, every radius covers as one that is ruled out, or as this one.
                radii = np.array([np.nextafter(self.value, 0)])
            radius = np.partition(radii, len(radii) // 2)[len(radii) // 2]
            sites, proved = self._cover((costs <= radius).T[self._caps[self._deciding] > radius])
            if proved:
                self.bound = float(costs[costs > radius].min(initial=self.value))
            elif sites is not None:
                sites = np.append(self._existing, sites)
                self._deciding[self._worst_served(sites, beyond=radius)] = True
                self._offer(sites)

    def _offer(self, start: Ints) -> None:
        """Fill up with sites for the worst served, then move each to the centre of its switches."""
        costs, sites, before = self._costs, start.tolist(), np.inf
        paid = costs[sites].min(axis=0)
        while len(sites) < self._count:
            wanted = costs[:, paid.argmax()].copy()
            wanted[sites] = np.inf
            sites.append(int(wanted.argmin()))
            paid = np.minimum(paid, costs[sites[-1]])
        while (radius := float(costs[sites].min(axis=0).max())) < before:
            if radius < self.value:
                self.sites, self.value = np.array(sites), radius
            if self._deadline.passed:
                return
            assignment, before = costs[sites].argmin(axis=0), radius
            for place in np.unique(assignment[assignment >= len(self._existing)]):
                centre = int(costs[:, assignment == place].max(axis=1).argmin())
                sites[place] = sites[place] if centre in sites else centre

    def _worst_served(self, sites: Ints, beyond: float = -1.0) -> Ints:
        """Return each site's dearest switch, if that costs more than `beyond`."""
        assignment, paid = self._costs[sites].argmin(axis=0), self._costs[sites].min(axis=0)
        dearest_first = np.argsort(-paid, kind="stable")
        worst = dearest_first[np.unique(assignment[dearest_first], return_index=True)[1]]
        failed: Ints = worst[paid[worst] > beyond]
        return failed

    def _cover(self, reach: Mask) -> tuple[Ints | None, bool]:
        """Return few enough sites that reach every row, or whether it is proved that none do."""
        sites, count = np.arange(reach.shape[1]), self._count - len(self._existing)
        if not len(reach):
            return NO_SITES, False
        if not reach.any(axis=1).all():
            return None, True
        while True:
            widest = essential_rows(~reach.T)
            reach, sites = reach[:, widest], sites[widest]
            hardest = essential_rows(reach)
            if len(hardest) == len(reach):
                break
            reach = reach[hardest]
        greedy, apart = _greedy_cover(reach), _packing(reach)
        if len(greedy) <= count or apart > count:
            return (None, True) if apart > count else (sites[greedy], False)
        program = Program()
        opened = program.variables(len(sites), integer=True)
        rows, columns = np.nonzero(reach)
        program.constrain(len(reach), (rows, opened[columns], 1), lower=1)
        program.constrain(1, (0, opened, 1), upper=count)
        solution = program.solve(self._deadline, seed=self._seed)
        return None if solution.values is None else sites[
            solution.values > 0.5
        ], solution.infeasible


def _greedy_cover(reach: Mask) -> list[int]:
    """Take the site that reaches most rows, counting a row more the fewer sites it has."""
    chosen, weights = [], 1 / reach.sum(axis=1) ** 2
    while weights.any():
        chosen.append(int((weights @ reach).argmax()))
        weights[reach[:, chosen[-1]]] = 0
    return chosen


def _packing(reach: Mask) -> int:
    """Count some rows that share no site, each of which needs its own."""
    taken, apart = np.zeros(reach.shape[1], dtype=bool), 0
    for row in reach[reach.sum(axis=1).argsort(kind="stable")]:
        if not (row & taken).any():
            taken, apart = taken | row, apart + 1
    return apart

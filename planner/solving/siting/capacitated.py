"""The least total cost of `count` sites that have capacities.

Prices turn each site into a knapsack, which gives a bound and points to good sites. Local search
assigns the switches to those; HiGHS then searches a few neighbouring sites at a time, then the
sites that won often, and at last all that the bound cannot rule out.
"""

from itertools import product

import numpy as np

from planner.solving.arrays import Floats, Ints, Mask
from planner.solving.balance.descent import approach, lower_cost
from planner.solving.balance.methods import fit_quickly
from planner.solving.balance.problem import Balancing
from planner.solving.balance.starts import favourite
from planner.solving.deadline import Deadline, OutOfTimeError
from planner.solving.siting.knapsacks import Knapsacks
from planner.solving.siting.median import MedianSearch
from planner.solving.siting.programs import Choice, Limits, choose_exactly
from planner.solving.siting.swaps import NO_SITES

_MOST_PAIRS = 100_000
_PATIENCE = 10
_KERNEL_NODES = 300
_REGION_SITES = (3, 4, 5)
_REGION_SWITCHES = 80


class CapacitatedSearch:
    """`best` is the best answer so far, of the total `value`. An infinite `bound` means none."""

    def __init__(
        self,
        costs: Floats,
        count: int,
        limits: Limits,
        deadline: Deadline,
        seed: int = 0,
        existing: Ints = NO_SITES,
    ) -> None:
        self._existing = existing
        self._costs, self._count, self._limits = costs, count, limits
        self._deadline, self._seed = deadline, seed
        self._whole = bool((costs % 1 == 0).all())
        self._tried: set[frozenset[int]] = set()
        self.best: Choice | None = None
        self.value, self.bound = np.inf, 0.0

    @property
    def _cutoff(self) -> float:
        return self.value - 1 + 1e-6 if self._whole else self.value * (1 - 1e-10) - 1e-12

    @property
    def _open(self) -> bool:
        return self.bound < self.value and not self._deadline.passed

    def run(self) -> None:
        """Search until there is a proof or the time is up."""
        free = MedianSearch(
            self._costs, self._count, self._deadline.share(0.2), self._seed, self._existing
        )
        free.run()
        self._settle(free.sites)
        if self.best is None:
            self._settle(self._leading(self._limits.capacities))
        self._raise_bound(free.bound)
        usable = np.ones(self._costs.shape, dtype=bool)
        if self._open and self.best and (knapsacks := Knapsacks(self._limits)).useful:
            usable, shares = self._ascend(knapsacks, self._costs[free.sites].min(axis=0))
            self._rebuild_regions(usable, self._deadline.share(0.5))
            self._search(usable & (shares > 0.01)[:, None], self._deadline.share(0.6), proves=False)
        elif self.best:
            self._rebuild_regions(usable, self._deadline.share(0.5))
        self._search(usable, self._deadline, proves=True)

    def _leading(self, merits: Floats) -> Ints:
        """Return the existing sites, and after them the best of the others."""
        merits = merits.copy()
        merits[self._existing] = np.inf
        return np.argsort(-merits, kind="stable")[: self._count]

    def _raise_bound(self, bound: float) -> None:
        bound = np.ceil(bound - 1e-6) if self._whole else bound
        self.bound = self.value if bound > self._cutoff else max(self.bound, float(bound))
        self._deadline.report(self.value, self.bound)

    def _offer(self, sites: Ints, assignment: Ints) -> None:
        value = float(self._costs[assignment, np.arange(len(assignment))].sum())
        carried = np.bincount(assignment, self._limits.loads, len(self._costs))
        if value < self.value and (carried <= self._limits.capacities * (1 + 1e-9)).all():
            self.best, self.value = Choice(sites, assignment, 0), value

    def _settle(self, sites: Ints) -> None:
        """Assign the switches to some sites, move each site to its switches' middle, and repeat."""
        held = None
        while frozenset(sites.tolist()) not in self._tried:
            self._tried.add(frozenset(sites.tolist()))
            if (held := self._assign(sites, held)) is None:
                return
            self._offer(sites, sites[held.argmax(axis=1)])
            sites = self._recentre(sites, held)

    def _assign(self, sites: Ints, known: Mask | None) -> Mask | None:
        costs, limits, deadline = self._costs[sites].T, self._limits, self._deadline
        anywhere, scaled = np.ones(costs.shape, dtype=bool), costs / (costs.mean() or 1) * 10
        problem = Balancing(anywhere, limits.loads, 1, limits.capacities[sites], scaled)
        held = known
        if held is None:
            held = approach(problem, favourite(problem), np.inf, deadline.share(0.5))
        if held is None and self.best is None:
            try:
                held = fit_quickly(problem, deadline)
            except OutOfTimeError:
                return None
        return None if held is None else lower_cost(problem, held, np.inf, deadline)

    def _recentre(self, sites: Ints, held: Mask) -> Ints:
        totals = self._costs @ held
        totals[self._limits.capacities[:, None] * (1 + 1e-9) < self._limits.loads @ held] = np.inf
        moved = sites.copy()
        for place, column in enumerate(totals.T):
            column[np.delete(moved, place)] = np.inf
            if column.min() < column[moved[place]] and moved[place] not in self._existing:
                moved[place] = column.argmin()
        return moved

    def _ascend(self, knapsacks: Knapsacks, prices: Floats) -> tuple[Mask, Floats]:
        """Raise the bound; return the pairs that it leaves, and how often each site won."""
        costs, deadline = self._costs, self._deadline.share(0.5)
        shares, direction = np.zeros(len(costs)), np.zeros(len(prices))
        usable = np.ones(costs.shape, dtype=bool)
        step, idle, best = 1.0, 0, -np.inf
        while step > 0.01 and self._open and not deadline.passed:
            profits = np.where(usable, prices - costs, 0)
            earned = knapsacks.earnings(profits)
            chosen = self._leading(earned)
            bound = prices.sum() - earned[chosen].sum()
            shares *= 0.98
            shares[chosen] += 0.02
            idle = 0 if bound - best > 1e-3 * (self.value - bound) else idle + 1
            if bound > best:
                best = bound
                self._raise_bound(bound)
                opening = np.maximum(earned[chosen[-1]] - earned, 0)[:, None]
                opening[self._existing] = 0
                usable &= bound + opening + np.maximum(-profits, 0) <= self._cutoff
            if step < 1:
                self._settle(chosen)
            if idle >= _PATIENCE:
                step, idle = step / 2, 0
            direction = 1.0 - knapsacks.packed(profits, chosen).sum(axis=0) + 0.6 * direction
            length = direction @ direction or 1.0
            prices = prices + step * (self.value - bound) / length * direction
        return usable, shares

    def _rebuild_regions(self, usable: Mask, deadline: Deadline) -> None:
        """Place each site anew with its nearest few, for the switches that they hold."""
        solved = set()
        for size, place in product(_REGION_SITES, range(self._count)):
            if not self._open or deadline.passed or 2 * size > self._count:
                return
            assert self.best and self.best.sites is not None and self.best.assignment is not None
            sites, assignment = np.sort(self.best.sites), self.best.assignment.copy()
            nearness = self._costs[sites][:, assignment == sites[place]].sum(axis=1)
            region, others = np.split(sites[nearness.argsort(kind="stable")], [size])
            switches = np.flatnonzero(np.isin(assignment, region))
            if switches.tobytes() in solved or not 0 < len(switches) <= _REGION_SWITCHES:
                continue
            solved.add(switches.tobytes())
            reach = self._costs[:, switches].min(axis=1)
            reach[region], reach[others] = -1, np.inf
            pool = reach.argsort(kind="stable")[
                : min(size + len(switches), len(reach) - len(others))
            ]
            pairs = np.ix_(pool, switches)
            now = pool[:, None] == assignment[switches]
            found = choose_exactly(
                self._costs[pairs],
                usable[pairs] | now,
                size,
                deadline,
                self._seed,
                limits=Limits(self._limits.loads[switches], self._limits.capacities[pool]),
                start=Choice(np.arange(size), now.argmax(axis=0), 0),
                max_nodes=_KERNEL_NODES,
                existing=np.flatnonzero(np.isin(pool, self._existing)),
            )
            if found.sites is not None:
                assignment[switches] = pool[found.assignment]
                self._offer(np.append(others, pool[found.sites]), assignment)

    def _search(self, usable: Mask, deadline: Deadline, *, proves: bool) -> None:
        usable = usable.copy()
        if self.best and self.best.assignment is not None:
            usable[self.best.assignment, np.arange(usable.shape[1])] = True
        if not self._open or usable.sum() > _MOST_PAIRS:
            return
        found = choose_exactly(
            self._costs,
            usable,
            self._count,
            deadline,
            self._seed,
            limits=self._limits,
            start=self.best,
            max_nodes=None if proves else _KERNEL_NODES,
            existing=self._existing,
        )
        if found.sites is not None and found.assignment is not None:
            self._offer(found.sites, found.assignment)
        self._raise_bound(found.bound * (1 + 1e-9 * found.optimal) if proves else self.bound)

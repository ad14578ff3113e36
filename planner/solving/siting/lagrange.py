"""The least total cost of `count` sites, proved by Lagrangian bounds and branching.

A price for each switch replaces the rule that it has one site. The sites that then earn most give
a lower bound. It closes the sites that cannot be in a better answer and opens those that must be,
so that branching works on a small matrix.
"""

import heapq
from dataclasses import dataclass, field
from itertools import count as counter

import numpy as np

from planner.solving.arrays import Floats, Ints
from planner.solving.deadline import Deadline
from planner.solving.siting.programs import choose_exactly
from planner.solving.siting.swaps import NO_SITES, add_greedily, capped_sums, swap, total

_MOST_NODES = 1500  # after which HiGHS, with its exact linear programs, does better
_MOST_PAIRS = 300_000


@dataclass(frozen=True)
class _Pace:
    """A subgradient run: its first step, the idle steps after which that halves, and its end."""

    step: float
    patience: int
    least_step: float
    most_steps: int


_ROOT = _Pace(step=1.5, patience=12, least_step=0.01, most_steps=1500)
_BRANCH = _Pace(step=1.5, patience=4, least_step=0.2, most_steps=60)


@dataclass
class _Node:
    """The answers that have the sites `opened`, and no others but from `free`."""

    opened: Ints
    free: Ints
    prices: Floats
    bound: float = 0.0
    shares: Floats = field(default_factory=lambda: np.zeros(0))  # how often each free site won


class MedianSearch:
    """`sites` is the best answer so far, of the total `value`; `bound` is true."""

    def __init__(
        self,
        costs: Floats,
        count: int,
        deadline: Deadline,
        seed: int = 0,
        existing: Ints = NO_SITES,
    ) -> None:
        self._existing = existing
        self._costs, self._count, self._deadline, self._seed = costs, count, deadline, seed
        self._whole = bool((costs[0] == np.rint(costs[0])).all() and (costs % 1 == 0).all())
        self.sites = swap(
            costs, add_greedily(costs, count, existing), deadline.share(0.3), existing
        )
        self.value = total(costs, self.sites)
        self.bound = self.value if count in (1, len(existing)) else 0.0

    @property
    def _cutoff(self) -> float:
        """The bound above which nothing better can lie."""
        return self.value - (1 - 1e-6 if self._whole else 1e-11 * self.value + 1e-12)

    def run(self) -> None:
        """Search until there is a proof or the time is up."""
        if self.bound >= self.value:
            return
        nearest = np.partition(self._costs[self.sites], 1, axis=0)[:2]
        free = np.delete(np.arange(len(self._costs)), self._existing)
        root = _Node(self._existing, free, 0.8 * nearest[0])
        left = self._branch(root) if self._tighten(root, _ROOT) else []
        if left and not self._deadline.passed:
            self._finish(root, min(left))
        else:
            self._raise_bound(min(left, default=np.inf))

    def _raise_bound(self, bound: float) -> None:
        bound = np.ceil(bound - 1e-6) if self._whole else bound
        self.bound = self.value if bound > self._cutoff else max(self.bound, float(bound))
        self._deadline.report(self.value, self.bound)

    def _offer(self, sites: Ints) -> None:
        if (value := total(self._costs, sites)) < self.value:
            self.sites, self.value = sites, value

    def _branch(self, root: _Node) -> list[float]:
        """Branch on the least bound first, and return the bounds of the nodes that are left."""
        numbers = counter()
        queue = [(root.bound, next(numbers), root)]
        large = len(root.free) * len(root.prices) > _MOST_PAIRS
        while queue and queue[0][0] <= self._cutoff and not self._deadline.passed:
            if next(numbers) > _MOST_NODES and not large:
                break
            self._raise_bound(queue[0][0])
            *_, node = heapq.heappop(queue)
            place = np.abs(node.shares - 0.5).argmin()
            free = np.delete(node.free, place)
            for opened in (np.append(node.opened, node.free[place]), node.opened):
                child = _Node(opened, free, node.prices, node.bound)
                if self._tighten(child, _BRANCH):
                    heapq.heappush(queue, (child.bound, next(numbers), child))
        return [bound for bound, *_ in queue if bound <= self._cutoff]

    def _tighten(self, node: _Node, pace: _Pace) -> bool:
        """Raise a node's bound and fix its sites. Return whether it may hold a better answer."""
        costs = self._costs if len(node.free) == len(self._costs) else self._costs[node.free]
        caps, prices = self._caps(node), node.prices
        direction, step, idle, best = np.zeros(len(prices)), pace.step, 0, -np.inf
        node.shares = np.zeros(len(node.free))
        for _ in range(pace.most_steps):
            wanted = self._count - len(node.opened)
            if wanted <= 1 or wanted >= len(node.free):
                self._close(node, costs, caps, wanted)
                return False
            prices = np.minimum(prices, caps)
            earned = capped_sums(costs, prices) - (income := prices.sum())
            order = earned.argpartition((wanted - 1, wanted))
            chosen = costs[order[:wanted]]
            bound = income + earned[order[:wanted]].sum()
            self._try(node, node.free[order[:wanted]], np.minimum(chosen.min(axis=0), caps))
            node.shares *= 0.9
            node.shares[order[:wanted]] += 0.1
            gradient = 1.0 - (chosen < prices).sum(axis=0)
            idle += 1
            if bound > best:
                idle = 0 if bound - best > 1e-3 * (self.value - bound) else idle
                best, node.prices, node.bound = bound, prices, max(node.bound, bound)
                if node.bound > self._cutoff:
                    return False
                if (kept := self._fix(node, earned, order, bound)) is not None:
                    costs, caps = costs[kept], self._caps(node)
            if idle >= pace.patience:
                step, idle = step / 2, 0
                if pace is _ROOT:
                    self._improve(node, costs, caps)
            if step < pace.least_step or self._deadline.passed:
                break
            direction = gradient + 0.6 * direction
            direction[(prices >= caps) & (direction > 0)] = 0
            length = direction @ direction or 1.0
            prices = prices + step * (self.value - bound) / length * direction
        if not 1 < self._count - len(node.opened) < len(node.free):
            self._close(node, costs, caps, self._count - len(node.opened))
            return False
        return node.bound <= self._cutoff

    def _caps(self, node: _Node) -> Floats:
        """Return what each switch would pay at the open sites, which no price should pass."""
        caps: Floats = self._costs[node.opened].min(axis=0, initial=np.inf)
        return caps

    def _try(self, node: _Node, chosen: Ints, paid: Floats) -> None:
        if paid.sum() < self.value:
            self._offer(np.append(node.opened, chosen))

    def _close(self, node: _Node, costs: Floats, caps: Floats, wanted: int) -> None:
        """Settle a node that leaves no real choice, or that of one site."""
        if wanted == len(node.free) or wanted == 0:
            self._offer(np.append(node.opened, node.free[:wanted]))
        elif wanted == 1 and len(node.free):
            self._offer(np.append(node.opened, node.free[capped_sums(costs, caps).argmin()]))

    def _fix(self, node: _Node, earned: Floats, order: Ints, bound: float) -> Ints | None:
        """Open and close sites by what the other choice would add; return the rows kept."""
        wanted, slack = self._count - len(node.opened), self._cutoff - bound
        needed = earned[order[wanted]] - earned > slack
        useless = earned - earned[order[wanted - 1]] > slack
        fixed = needed | useless
        if np.count_nonzero(fixed) * 16 < len(fixed):
            return None  # not worth copying the matrix
        kept = np.flatnonzero(~fixed)
        node.opened = np.append(node.opened, node.free[needed])
        node.free, node.shares = node.free[kept], node.shares[kept]
        return kept

    def _improve(self, node: _Node, costs: Floats, caps: Floats) -> None:
        """Run swaps from the sites that win most often."""
        self._raise_bound(node.bound)
        if 0 < (wanted := self._count - len(node.opened)) <= len(node.free):
            start = np.argsort(-node.shares, kind="stable")[:wanted]
            capped = np.minimum(costs, caps) if len(node.opened) else costs
            found = swap(capped, start, self._deadline.share(0.1))
            self._offer(np.append(node.opened, node.free[found]))

    def _finish(self, root: _Node, bound: float) -> None:
        """Hand HiGHS the pairs that the root's prices cannot rule out."""
        caps, wanted = self._caps(root), self._count - len(root.opened)
        costs, prices = self._costs[root.free], np.minimum(root.prices, caps)
        earned = capped_sums(costs, prices) - prices.sum()
        ranked = np.sort(earned)
        slack = self._cutoff - prices.sum() - ranked[:wanted].sum()
        penalty = (
            np.maximum(costs - prices, 0) + np.maximum(earned - ranked[wanted - 1], 0)[:, None]
        )
        usable = (penalty <= slack) & (costs < caps)
        found = choose_exactly(costs, usable, wanted, self._deadline, self._seed, caps=caps)
        if found.sites is not None:
            self._offer(np.append(root.opened, root.free[found.sites]))
        self._raise_bound(max(bound, found.bound * (1 + 1e-9 * found.optimal)))

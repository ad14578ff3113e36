"""The least total cost of `count` sites: swaps first, then bounds, then branching."""

import heapq
from itertools import count as counter

import numpy as np

from planner.solving.arrays import Floats, Ints
from planner.solving.deadline import Deadline
from planner.solving.siting.benders import tighten_exactly
from planner.solving.siting.incumbent import Incumbent
from planner.solving.siting.lagrange import Node, Pace, Relaxation
from planner.solving.siting.swaps import NO_SITES, scatter

_ROOT = Pace(step=1.0, patience=20, least_step=0.01, most_steps=1000, swaps=True)
_SMALL_ROOT = Pace(step=1.0, patience=8, least_step=0.03, most_steps=300, swaps=True)
_BRANCH = Pace(step=1.5, patience=5, least_step=0.3, most_steps=60)
_SMALL = 200_000  # pairs, up to which a search is mostly the cost of its calls
_QUICK_NODES = 60
_DRAWS = 6


class MedianSearch(Incumbent):
    """Has an answer once it is made. The `existing` sites stay, and count among the `count`."""

    def __init__(
        self,
        costs: Floats,
        count: int,
        deadline: Deadline,
        seed: int = 0,
        existing: Ints = NO_SITES,
    ) -> None:
        self._random = np.random.default_rng(seed)
        super().__init__(costs, scatter(costs, count, existing, self._random), deadline, existing)
        if count == 1 and not len(existing):
            self.offer(costs.sum(axis=1).argmin(keepdims=True))
        if count in (1, len(existing), len(costs)):
            self.raise_bound(np.inf)
            return
        self.raise_bound(0)
        if costs.size > _SMALL and (sample := len(costs) // 6) > 4 * count:
            self.improve(self.sites, self._random.permutation(len(costs))[:sample])
        else:
            self.improve(self.sites)

    def run(self) -> None:
        """Search until there is a proof or the time is up."""
        if self.finished:
            return
        relaxation, small = Relaxation(self), self.costs.size <= _SMALL
        root = relaxation.root
        undecided = relaxation.tighten(root, _SMALL_ROOT if small else _ROOT)
        if undecided and not small:
            self._draw(root, _DRAWS)
        if undecided and not (small and self.count <= 10):
            undecided = tighten_exactly(self, relaxation, root)
        if undecided:
            self.improve(root.favourites(self.count), root.free)
            self._branch(relaxation, _QUICK_NODES if small and self.count <= 10 else 0)
        else:
            self.raise_bound(np.inf)

    def _draw(self, node: Node, times: int) -> None:
        """Run swaps among the sites that have a share, from draws that favour the large shares."""
        wanted = self.count - len(node.opened)
        for _ in range(times):
            if node.bound > self.cutoff or self.deadline.passed:
                return
            keys = self._random.exponential(size=len(node.free)) / (node.shares + 1e-9)
            start = np.append(node.opened, node.free[keys.argsort()[:wanted]])
            self.improve(start, node.free[np.argsort(-node.shares)[: 3 * wanted + 50]])

    def _branch(self, relaxation: Relaxation, quick_nodes: int) -> None:
        """Branch on the least bound first. The first nodes get subgradient bounds alone."""
        numbers = counter()
        queue = [(relaxation.root.bound, next(numbers), relaxation.root)]
        for visited in counter():
            self.raise_bound(queue[0][0] if queue else np.inf)
            if self.finished:
                return
            *_, node = heapq.heappop(queue)
            if visited % 4 == 3:
                self._draw(node, 1)
            place = np.abs(node.shares - 0.5).argmin()
            free, shares = np.delete(node.free, place), np.delete(node.shares, place)
            for opened in (np.append(node.opened, node.free[place]), node.opened):
                child = Node(opened, free, node.prices, shares, node.bound)
                if (
                    relaxation.tighten(child, _BRANCH)
                    if visited < quick_nodes
                    else tighten_exactly(self, relaxation, child)
                ):
                    heapq.heappush(queue, (child.bound, next(numbers), child))

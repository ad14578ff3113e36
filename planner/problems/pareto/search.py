"""Two ways to fill a front: Pareto local search, and trying every placement."""

import copy
import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, combinations, islice

import numpy as np

from planner.problems.pareto.front import Front
from planner.problems.pareto.measures import MEASURES
from planner.solving.arrays import Floats, Ints
from planner.solving.deadline import Deadline

_NEAR = 8
_HUDDLES = 32
_MOST_ROUNDS = 10
_SITES_A_ROUND = 15
_RESTARTS = 40
_TRIAL_BATCHES = 16
_MOST_PLACEMENTS = 10**12
_MOST_PLANS = 100_000
_MOST_ASSIGNMENTS = 15_000_000


@dataclass(frozen=True)
class Budget:
    """The time and memory that are left once the front's plans are built and checked."""

    deadline: Deadline
    seconds_a_plan: float

    def remaining(self, front: Front) -> float:
        """Return the seconds left for searching."""
        return self.deadline.remaining - (len(front) + 1) * self.seconds_a_plan

    def spent(self, front: Front) -> bool:
        """Tell whether the search must stop."""
        most = min(_MOST_PLANS, _MOST_ASSIGNMENTS // len(front.instance.loads))
        return self.deadline.passed or self.remaining(front) <= 0 or len(front) > most


def enumerated(front: Front, budget: Budget, *, persist: bool) -> Front | None:
    """Return the exact front, or None if the budget does not allow it.

    With `persist` the work goes on to the end of the budget and improves `front`. Without, it stops
    once its pace is too slow and leaves `front` alone, so that the clock cannot change a result.
    """
    instance = front.instance
    total = math.comb(len(instance.free), instance.added)
    if not persist:
        if total > _MOST_PLACEMENTS:
            return None
        front = copy.copy(front)
    places = chain.from_iterable(combinations(instance.free.tolist(), instance.added))
    began = budget.deadline.elapsed
    for done in range(0, total, instance.batch):
        if budget.spent(front):
            return None
        if not persist and done >= _TRIAL_BATCHES * instance.batch:
            needed = (budget.deadline.elapsed - began) * (total - done) / done
            # The first placements share sites, so their pace is only a rough guide.
            if needed > budget.remaining(front) * (2 if done < total / 20 else 1):
                return None
        batch = np.fromiter(islice(places, instance.batch * instance.added), dtype=np.intp)
        rows = min(instance.batch, total - done)
        front.offer(instance.completed(batch.reshape(rows, instance.added)))
    return front


class LocalSearch:
    """Moves one controller at a time, from each placement of the front."""

    def __init__(self, front: Front, budget: Budget, seed: int) -> None:
        self._front, self._budget, self._instance = front, budget, front.instance
        self._random = np.random.default_rng(seed)
        self._nearby: dict[int, Ints] = {}

    def start(self) -> None:
        """Descend on each measure in turn, and then on blends while no placement fits."""
        instance = self._instance
        scale = np.array([instance.latencies.max() or 1] * 4 + [len(instance.loads)] * 2)
        planned = len(MEASURES) * min(_MOST_ROUNDS, 1 + len(instance.candidates) // _SITES_A_ROUND)
        for turn in range(planned + _RESTARTS):
            if turn < planned:
                blend = np.eye(len(MEASURES))[turn % len(MEASURES)] + 0.01
            elif len(self._front):
                return
            else:
                blend = self._random.random(len(MEASURES))
            self._descend(blend / scale, self._budget.deadline.share(0.1))
            if self._budget.spent(self._front):
                return
            if turn == 0 and instance.added:
                self._front.offer(self._huddles())

    def explore(self, *, far: bool) -> None:
        """Go on until no move to a nearby site, or with `far` to any site, adds to the front."""
        front, instance = self._front, self._instance
        while len(front) and (level := int(front.explored.min())) <= far:
            moves = instance.controllers * (len(instance.candidates) if level else _NEAR)
            waiting = self._random.permutation(np.flatnonzero(front.explored == level))
            rows = waiting[: max(1, instance.batch // moves)]
            front.explored[rows] += 1
            for batch in self._neighbours(front.sites[rows], far=level > 0):
                if self._budget.spent(front):
                    return
                front.offer(batch)

    def _huddles(self) -> Ints:
        """Return the tightest groups of sites, which single moves seldom reach from afar."""
        instance, last = self._instance, self._instance.added - 1
        groups, widths = [], []
        for site in instance.candidates:
            latency = instance.latencies[site, instance.free]
            nearest = np.argpartition(latency, last)[: last + 1]
            groups.append(np.sort(instance.free[nearest]))
            widths.append(latency[nearest].sum())
        tightest = np.argsort(widths, kind="stable")[: min(_HUDDLES, instance.batch)]
        return instance.completed(np.array([groups[row] for row in tightest]))

    def _descend(self, blend: Floats, deadline: Deadline) -> None:
        instance = self._instance
        sites = instance.drawn(self._random)
        best, sites = self._offer(sites[None], blend)
        stale = 0
        # One step tries every other site for one controller.
        while stale < instance.added:
            for site in self._random.permutation(np.setdiff1d(sites, instance.existing)):
                stale += 1
                column = np.flatnonzero(sites == site)
                targets = np.setdiff1d(instance.candidates, sites)
                origin = sites
                for start in range(0, len(targets), instance.batch):
                    if deadline.passed or self._budget.spent(self._front):
                        return
                    some = targets[start : start + instance.batch]
                    batch = np.tile(origin, (len(some), 1))
                    batch[:, column] = some[:, None]
                    score, found = self._offer(np.sort(batch), blend)
                    if score < best:
                        best, sites, stale = score, found, 0

    def _offer(self, batch: Ints, blend: Floats) -> tuple[tuple[float, float], Ints]:
        """Return the batch's best placement after its score, in which overload comes first."""
        values, overload = self._front.offer(batch)
        scores = (values * blend).sum(axis=1)
        row = np.lexsort((scores, overload))[0]
        return (overload[row], scores[row]), batch[row]

    def _neighbours(self, parents: Ints, *, far: bool) -> Iterator[Ints]:
        candidates, size = self._instance.candidates, self._instance.batch
        if far:
            targets = np.tile(candidates, (parents.size, 1))
        else:
            targets = np.array([self._near(site) for site in parents.ravel().tolist()])
        for start in range(0, targets.size, size):
            moves = np.arange(start, min(start + size, targets.size))
            parent, column, _ = np.unravel_index(moves, (*parents.shape, targets.shape[1]))
            batch = parents[parent]
            movable = ~np.isin(parents[parent, column], self._instance.existing)
            batch[np.arange(len(batch)), column] = targets.ravel()[moves]
            batch.sort(axis=1)
            yield batch[movable & np.diff(batch, axis=1).all(axis=1)]

    def _near(self, site: int) -> Ints:
        if site not in self._nearby:
            others = self._instance.candidates[self._instance.candidates != site]
            order = np.argsort(self._instance.latencies[site, others], kind="stable")
            self._nearby[site] = others[order[:_NEAR]]
        return self._nearby[site]

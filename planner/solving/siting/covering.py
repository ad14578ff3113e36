"""Whether a few sites can reach some switches: a local search for yes, and programs for no."""

import numpy as np

from planner.solving.arrays import Floats, Ints, Mask, essential_rows, widest_rows
from planner.solving.deadline import Deadline
from planner.solving.program import Program

_MOST_NEWCOMERS = 40
_BARRED = 1e12


class Covering:
    """A matrix of reach, a row for each site, cut down to the rows and columns that matter."""

    def __init__(self, reach: Mask, count: int, deadline: Deadline) -> None:
        self._whole, self._count, self._deadline = reach, count, deadline
        self._sites, self._switches = np.arange(len(reach)), np.arange(reach.shape[1])
        while not deadline.passed:
            widest = widest_rows(reach)
            reach, self._sites = reach[widest], self._sites[widest]
            hardest = essential_rows(reach.T)
            if len(hardest) == len(self._switches):
                break
            reach, self._switches = reach.take(hardest, axis=1), self._switches[hardest]
        self._reach, self._reached_by = reach, np.ascontiguousarray(reach.T)
        self._weights = np.ones(len(self._switches))
        self._chosen = self._sites[:0]

    @property
    def size(self) -> int:
        """How many switches matter."""
        return len(self._switches)

    def plainly_impossible(self) -> bool:
        """Tell whether a switch has no site, or too many switches share none."""
        taken, apart = np.zeros(len(self._sites), dtype=bool), 0
        sizes = self._reached_by.sum(axis=1)
        for row in self._reached_by[sizes.argsort(kind="stable")]:
            if not (row & taken).any():
                taken, apart = taken | row, apart + 1
        return apart > self._count or not sizes.all()

    def search(self, start: Ints, steps: int, random: np.random.Generator) -> Ints | None:
        """Swap sites until they reach every switch. A second call goes on from the first.

        This is the vertex weighting of Zhang, Lü, Su, Li, Fang and Ma (IJCAI 2020). Each step makes
        the best swap that reaches one missed switch, and the switches still missed gain weight.
        Unlike there, gains are worked out afresh at each step, for a sample of the newcomers.
        """
        reach, count = self._reach, self._count
        if len(self._sites) <= count:
            return self._sites
        if not len(self._chosen):
            own = self._whole[start].take(self._switches, axis=1)
            self._chosen = np.array([self._reached_by[row].sum(axis=0).argmax() for row in own])
        chosen, moved = self._chosen, np.full(len(reach), -1)
        # One sum tells whether no site, one or several reach a switch, and which the one is.
        marks = count + 1 + np.arange(count)
        sums = (reach[chosen] * marks[:, None].astype(np.int32)).sum(axis=0)
        for step in range(2, steps + 2):
            if not len(missed := (sums == 0).nonzero()[0]):
                return np.unique(self._sites[chosen])
            if self._deadline.passed:
                break
            self._weights[missed] += 1
            newcomers = self._reached_by[missed[int(random.random() * len(missed))]].nonzero()[0]
            if len(newcomers) > _MOST_NEWCOMERS:
                newcomers = random.permutation(newcomers)[:_MOST_NEWCOMERS]
            # A site that has just moved stays; of equal swaps, that of the longest rested is made.
            unrest = moved / (3 * step) + _BARRED * (moved >= step - 1 - step % 2)
            gains = self._gains(newcomers, sums) - unrest[newcomers][:, None] - unrest[chosen]
            row, place = divmod(int(gains.argmax()), count)
            leaving, coming = chosen[place], newcomers[row]
            sums[reach[leaving]] -= marks[place]
            sums[reach[coming]] += marks[place]
            chosen[place], moved[leaving], moved[coming] = coming, step, step
        return None

    def _gains(self, newcomers: Ints, sums: Ints) -> Floats:
        """Return the weight that is gained if each newcomer replaces each chosen site."""
        width = self._count + 1
        exposed = (sums <= 2 * self._count).nonzero()[0]
        owners, weights = np.maximum(sums[exposed] - self._count, 0), self._weights[exposed]
        reached = self._reach[newcomers].take(exposed, axis=1).ravel().nonzero()[0]
        rows, columns = np.divmod(reached, len(exposed))
        won = np.bincount(rows * width + owners[columns], weights[columns], len(newcomers) * width)
        table = won.reshape(-1, width).astype(float, copy=False)
        gains: Floats = table[:, :1] + table[:, 1:] - np.bincount(owners, weights, width)[1:]
        return gains

    def solve(self, deadline: Deadline, seed: int, *, integer: bool) -> tuple[Ints | None, bool]:
        """Return few enough sites, or else whether it is proved that there are none."""
        program = Program()
        opened = program.variables(len(self._sites), cost=1, integer=integer)
        switches, sites = np.nonzero(self._reached_by)
        program.constrain(self.size, (switches, opened[sites], 1), lower=1)
        if integer:
            program.constrain(1, (0, opened, 1), upper=self._count)
        solution = program.solve(deadline, seed=seed, any_will_do=integer)
        if solution.values is None or solution.bound > self._count + 1e-3:
            return None, solution.bound > self._count + 1e-3
        taken = solution.values > 0.5
        found = taken.sum() <= self._count and self._reach[taken].any(axis=0).all()
        return self._sites[taken] if found else None, False

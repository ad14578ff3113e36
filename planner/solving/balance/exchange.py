"""An assignment that changes by moving one switch to another site, or swapping two."""

from dataclasses import dataclass

import numpy as np

from planner.solving.arrays import Floats, Ints, Mask
from planner.solving.balance.problem import Balancing

_NOBODY = -1
_MOST_OPTIONS = 200_000


@dataclass(frozen=True)
class Options:
    """Ways to change one site: a row for each pair that leaves, a column for each partner.

    A partner is a site to go to, with the pair that comes back from there or nobody. An exchange
    that is not allowed has an infinite cost.
    """

    site: int
    leaving: Ints
    coming: Ints
    target: Ints
    shift: Floats
    cost: Floats


class Exchanger:
    """Holds an assignment as pairs, so that a step costs little even with many sites."""

    def __init__(self, problem: Balancing, start: Mask) -> None:
        self.problem = problem
        self.held = start.copy()
        self.reserved = problem.reserved(start)
        self._switch, self._site = np.nonzero(start)
        self._free = problem.eligible & ~start
        self._spare_moves = problem.spare_moves(start)
        self._sites = np.arange(start.shape[1])
        self._nobody = np.full(start.shape[1], _NOBODY)
        self._random = np.random.default_rng(0)

    def options(self, site: int) -> Options:
        """List the exchanges in which a switch leaves a site."""
        problem = self.problem
        leaving = np.flatnonzero(self._site == site)
        visiting = np.flatnonzero(self._free[:, site][self._switch])
        target = np.concatenate([self._sites, self._site[visiting]])
        if len(leaving) * len(target) > _MOST_OPTIONS:
            leaving = self._random.permutation(leaving)[: _MOST_OPTIONS // len(target) + 1]
        goers, comers, origins = (
            self._switch[leaving],
            self._switch[visiting],
            self._site[visiting],
        )
        plain = len(self._sites)

        def change(values: Floats) -> Floats:
            rows = values[goers]
            total: Floats = (rows - rows[:, site, None])[:, target]
            total[:, plain:] += values[comers, site] - values[comers, origins]
            return total

        allowed = self._free[goers][:, target]
        if problem.max_moves is not None:
            allowed &= change(problem.is_move) <= self._spare_moves
        if problem.branches is not None:
            allowed &= self._stays_disjoint(leaving[:, None], self._sites)[:, target]
            allowed[:, plain:] &= self._stays_disjoint(visiting, site)
        shift = problem.loads[goers, None] - np.append(np.zeros(plain), problem.loads[comers])
        cost = np.where(allowed, change(problem.costs), np.inf)
        return Options(site, leaving, np.append(self._nobody, visiting), target, shift, cost)

    def apply(self, options: Options, choice: int | np.intp) -> None:
        """Make the exchange at this place in the flattened matrices."""
        row, column = divmod(int(choice), len(options.target))
        self._move(options.leaving[row], options.target[column])
        if options.coming[column] != _NOBODY:
            self._move(options.coming[column], options.site)

    def _move(self, pair: int, target: int) -> None:
        switch, site, problem = self._switch[pair], self._site[pair], self.problem
        self._site[pair] = target
        self.held[switch, site], self.held[switch, target] = False, True
        self._free[switch, site], self._free[switch, target] = True, False
        self.reserved[site] -= problem.loads[switch]
        self.reserved[target] += problem.loads[switch]
        if problem.max_moves is not None:
            self._spare_moves -= problem.is_move[switch, target] - problem.is_move[switch, site]

    def _stays_disjoint(self, pairs: Ints, targets: Ints | int) -> Mask:
        branches, replicas = self.problem.branches, self.problem.replicas
        assert branches is not None
        switches = self._switch[pairs]
        wanted = branches[switches, targets]
        clear = np.ones(wanted.shape, dtype=bool)
        for step in range(1, replicas):
            sibling = switches * replicas + (pairs + step) % replicas
            clear &= branches[switches, self._site[sibling]] != wanted
        return clear

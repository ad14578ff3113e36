"""An assignment that changes by moving one switch to another site, or swapping two."""

from typing import NamedTuple

import numpy as np

from planner.solving.arrays import Floats, Ints, Mask
from planner.solving.balance.problem import Balancing

_NOBODY = -1
_MOST_OPTIONS = 200_000


class Options(NamedTuple):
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
        self._nothing = np.zeros(start.shape[1])
        self._random = np.random.default_rng(0)

    def options(self, site: int) -> Options:
        """List the exchanges in which a switch leaves a site."""
        problem = self.problem
        leaving = (self._site == site).nonzero()[0]
        visiting = self._free[:, site].take(self._switch).nonzero()[0]
        comers, origins = self._switch[visiting], self._site[visiting]
        target = np.concatenate([self._sites, origins])
        if len(leaving) * len(target) > _MOST_OPTIONS:
            leaving = self._random.permutation(leaving)[: _MOST_OPTIONS // len(target) + 1]
        goers, plain = self._switch[leaving], len(self._sites)

        def change(values: Floats) -> Floats:
            rows = values.take(goers, axis=0)
            rows = np.where(self._free.take(goers, axis=0), rows - rows[:, site, None], np.inf)
            back = values[:, site].take(comers) - values[comers, origins]
            total: Floats = rows.take(target, axis=1)
            total += np.concatenate([self._nothing, back])
            return total

        cost = change(problem.costs)
        if problem.max_moves is not None:
            cost[change(problem.is_move) > self._spare_moves] = np.inf
        if problem.branches is not None:
            allowed = self._stays_disjoint(leaving[:, None], self._sites)[:, target]
            allowed[:, plain:] &= self._stays_disjoint(visiting, site)
            cost[~allowed] = np.inf
        shift = problem.loads[goers, None] - np.concatenate([self._nothing, problem.loads[comers]])
        return Options(site, leaving, np.concatenate([self._nobody, visiting]), target, shift, cost)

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

"""The choice of a period for each router, as arrays."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from planner.network.alternatives import Detour
from planner.network.model import Network
from planner.solving.arrays import ROUNDING, Floats, Ints

_HALVINGS = 40


@dataclass(frozen=True, eq=False)
class Staging:
    """Prices by node and period, and the distinct sets of key nodes with their numbers of paths.

    A schedule gives each node its period, from 0, or `periods` for never. The sets lie end to end
    in `members`, and `sets` says which one each entry belongs to.
    """

    prices: Floats
    budget: float
    members: Ints
    sets: Ints
    paths: Ints

    @classmethod
    def of(
        cls, network: Network, groups: Iterable[Detour], prices: Floats, budget: float
    ) -> "Staging":
        """Merge the paths that have the same key nodes."""
        tally = Counter[tuple[str, ...]]()
        for group in groups:
            tally[tuple(sorted(group.turns))] += len(group.sources)
        members = np.array([network.index[node] for keys in tally for node in keys])
        sets = np.repeat(np.arange(len(tally)), [len(keys) for keys in tally])
        return cls(prices, budget * (1 + ROUNDING), members, sets, np.array([*tally.values()]))

    @property
    def periods(self) -> int:
        """How many there are."""
        return int(self.prices.shape[1])

    @cached_property
    def starts(self) -> Ints:
        """Where each set begins in `members`."""
        return np.flatnonzero(np.diff(self.sets, prepend=-1))

    @cached_property
    def incidence(self) -> sparse.csr_array:
        """A row for each set, with a one for each of its nodes."""
        entries = np.ones(len(self.sets)), (self.sets, self.members)
        return sparse.csr_array(entries, shape=(len(self.paths), len(self.prices)))

    @cached_property
    def by_node(self) -> sparse.csr_array:
        """The same with a row for each node."""
        return sparse.csr_array(self.incidence.T)

    @cached_property
    def key_counts(self) -> Floats:
        """The number of paths that have each node as a key node."""
        counts: Floats = self.incidence.T @ self.paths
        return counts

    def never(self) -> Ints:
        """Return the schedule that upgrades nothing."""
        return np.full(len(self.prices), self.periods)

    def opening(self, schedules: Ints) -> Ints:
        """Return the period in which each set is complete, for one schedule or a row of each."""
        return np.maximum.reduceat(schedules[..., self.members], self.starts, axis=-1)

    def values(self, schedules: Ints) -> Ints:
        """Count the path-periods of each row."""
        counts: Ints = (self.periods - self.opening(schedules)) @ self.paths
        return counts

    def value(self, schedule: Ints) -> int:
        """Count a schedule's path-periods."""
        return int(self.values(schedule))

    def cost(self, schedule: Ints) -> float:
        """Return what a schedule spends."""
        nodes = np.flatnonzero(schedule < self.periods)
        return float(self.prices[nodes, schedule[nodes]].sum())

    @cached_property
    def even_shares(self) -> Floats:
        """The paths of each node, if a path is shared evenly among its key nodes."""
        shares: Floats = self.incidence.T @ (self.paths / np.bincount(self.sets))
        return shares

    def bound(self, shares: Floats) -> int:
        """Bound the value by pricing the budget, given any sharing of paths among key nodes."""
        gains = shares[:, None] * np.arange(self.periods, 0, -1)

        def priced(rate: float) -> float:
            return rate * self.budget + float(
                (gains - rate * self.prices).max(axis=1).clip(0).sum()
            )

        low, high = 0.0, float((gains / self.prices).max())
        for _ in range(_HALVINGS):  # the bound is convex in the price of the budget
            profits = gains - (rate := (low + high) / 2) * self.prices
            bought = np.flatnonzero(profits.max(axis=1) > 0)
            spent = self.prices[bought, profits[bought].argmax(axis=1)].sum()
            low, high = (rate, high) if spent > self.budget else (low, rate)
        return int(min(priced(low), priced(high)) + 1e-6)

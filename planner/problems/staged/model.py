"""The choice of a period for each router, as arrays."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from planner.network.model import Network
from planner.problems.staged.paths import Alternative
from planner.solving.arrays import ROUNDING, Floats, Ints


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
        cls, network: Network, paths: Iterable[Alternative], prices: Floats, budget: float
    ) -> "Staging":
        """Merge the paths that have the same key nodes."""
        tally = Counter(tuple(sorted(path.key_nodes)) for path in paths)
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

    def bound(self) -> int:
        """Bound the value by sharing each path among its key nodes and pricing the budget."""
        shares = self.incidence.T @ (self.paths / np.bincount(self.sets))
        gains = shares[:, None] * np.arange(self.periods, 0, -1)
        ratios = (gains / self.prices).ravel()
        rates = np.append(0, np.quantile(ratios, np.linspace(0, 1, 200), method="nearest"))
        least = min(
            rate * self.budget + (gains - rate * self.prices).max(axis=1).clip(0).sum()
            for rate in rates
        )
        return int(least + 1e-6)

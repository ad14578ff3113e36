"""Good schedules quickly: upgrade the densest core of routers first, then vary the best."""

import numpy as np

from planner.problems.staged.model import Staging
from planner.solving.arrays import Floats, Ints
from planner.solving.deadline import Deadline

_LEVELLING_ROUNDS = 150
_MOST_CHANGED = 4


def level_shares(staging: Staging, deadline: Deadline) -> Floats:
    """Share each path among its key nodes so that their paths for their price are most even.

    That sharing makes `Staging.bound` as tight as the linear program, and ranks highest the
    routers that enable most paths together.
    """
    parts, shares = np.ones(len(staging.sets)), staging.even_shares
    for _ in range(_LEVELLING_ROUNDS):
        if deadline.passed:
            break
        parts *= (staging.prices[:, 0] / np.maximum(shares, 1e-12))[staging.members]
        parts *= (staging.paths / np.bincount(staging.sets, parts))[staging.sets]
        shares = np.bincount(staging.members, parts, len(shares)).astype(float)
    return shares


def by_density(staging: Staging, shares: Floats) -> Ints:
    """Buy each period of each router in the order of its shares for its price, then fill up."""
    schedule, left = staging.never(), staging.budget
    premiums = -np.diff(staging.prices, append=0, axis=1)
    # A period can be bought only with all later ones, so it is worth at most what they average.
    gains = shares[:, None] * np.arange(staging.periods, 0, -1)
    worth = np.minimum(
        shares[:, None] / np.maximum(premiums, 1e-300),
        (gains / staging.prices).max(axis=1, keepdims=True),
    )
    for cell in np.argsort(-worth, axis=None, kind="stable").tolist():
        node, period = divmod(cell, staging.periods)
        extra = premiums[node, period : schedule[node]].sum()
        if shares[node] and period < schedule[node] and extra <= left:
            schedule[node], left = period, left - extra
    return schedule


def vary(
    staging: Staging, start: Ints, bound: int, patience: float, seed: int, deadline: Deadline
) -> Ints:
    """Advance a few upgrades at random, pay by putting off others, and spend what is left."""
    random, keys = np.random.default_rng(seed), np.flatnonzero(staging.key_counts)
    best = now = _Schedule(staging, start).rebalanced([], deadline)
    idle, odds = 0, staging.key_counts[keys] / staging.key_counts.sum()
    while best.value < bound and idle < patience and not deadline.passed:
        trial = _Schedule(staging, now.periods)
        chosen = random.choice(keys, random.integers(1, _MOST_CHANGED + 1), p=odds).tolist()
        if random.random() < 0.5:  # routers that are of use only together
            chosen = staging.members[staging.sets == random.choice(trial.nearly_open())].tolist()
        period = int(random.integers(staging.periods))
        for node in chosen:
            trial.move(node, min(period, trial.periods[node]))
        trial.rebalanced(chosen, deadline)
        idle += 1
        if trial.left >= 0 and trial.value >= now.value - 3e-4 * best.value * random.exponential():
            now = trial
            if now.value > best.value:
                best, idle = now, 0
                deadline.report(best.value, bound)
    return best.periods


class _Schedule:
    """A schedule, and how many key nodes each set lacks in each period."""

    def __init__(self, staging: Staging, periods: Ints) -> None:
        self._staging, self.periods = staging, periods.copy()
        self._prices = np.pad(staging.prices, ((0, 0), (0, 1)))
        self._times = np.arange(staging.periods)
        self._lacking = staging.incidence @ (periods[:, None] > self._times).astype(float)
        self._by_node = staging.by_node
        # The paths that depend on each node alone, as a switch or as the one router lacking.
        self._complete = self._by_node @ ((self._lacking == 0) * staging.paths[:, None])
        self._one_short = self._by_node @ ((self._lacking == 1) * staging.paths[:, None])

    @property
    def value(self) -> int:
        """Its path-periods."""
        return int((self._staging.paths @ (self._lacking == 0)).sum())

    @property
    def left(self) -> float:
        """What it leaves of the budget."""
        return self._staging.budget - self._staging.cost(self.periods)

    def nearly_open(self) -> Ints:
        """Return the sets that lack one or two nodes in some period, or else all."""
        near = np.flatnonzero(((self._lacking > 0) & (self._lacking < 3)).any(axis=1))
        return near if len(near) else np.arange(len(self._lacking))

    def move(self, node: int, period: int) -> None:
        """Give a node another period."""
        staging, rows = self._staging, self._by_node
        sets = rows.indices[rows.indptr[node] : rows.indptr[node + 1]]
        before = self._lacking[sets]
        after = before + (period > self._times) - (self.periods[node] > self._times)
        self._lacking[sets], self.periods[node] = after, period
        members, paths = staging.incidence[sets].T, staging.paths[sets, None]
        self._complete += members @ (paths * (after == 0) - paths * (before == 0))
        self._one_short += members @ (paths * (after == 1) - paths * (before == 1))

    def rebalanced(self, kept: list[int], deadline: Deadline) -> "_Schedule":
        """Put off what is worth least until the budget holds, then advance what is worth most."""
        nodes = np.arange(len(self.periods))
        while not deadline.passed:
            done, left = self.periods[:, None] <= self._times, self.left
            totals = np.pad(np.where(done, self._complete, self._one_short), ((0, 0), (1, 0)))
            totals = totals.cumsum(axis=1)
            gains = totals[nodes, self.periods, None] - totals
            extras = self._prices - self._prices[nodes, self.periods, None]
            if left < 0:
                allowed = extras < 0
                allowed[kept] = False
            else:
                allowed = (gains > 0) & (extras <= left)
            if not allowed.any():
                break
            sums = np.minimum(np.abs(extras), abs(left)) + 1e-12 * self._staging.budget
            self.move(
                *divmod(int(np.where(allowed, gains / sums, -np.inf).argmax()), len(totals[0]))
            )
        return self

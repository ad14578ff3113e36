"""Tanha's rank function (A.6), the greedy method (Algorithm 8) and the degree baseline."""

import numpy as np

from planner.problems.staged.model import Staging
from planner.solving.arrays import Floats, Ints
from planner.solving.deadline import Deadline


def ranks(staging: Staging, schedule: Ints) -> Floats:
    """Rank each upgrade that could join a schedule. Those that could not get 0."""
    open_ = (schedule == staging.periods) & (staging.key_counts > 0)
    possible = open_[:, None] & (staging.prices <= staging.budget - staging.cost(schedule))
    periods = np.arange(staging.periods)
    lacking = staging.incidence @ (schedule[:, None] > periods).astype(float)
    enables = staging.incidence.T @ (lacking == 1).astype(float) > 0
    # One scale throughout: scaled anew, the best router left would always win in the last period.
    worth = (staging.prices <= staging.budget) * staging.key_counts[:, None] / staging.prices
    rank: Floats = possible * (enables / (periods + 1) + worth / (worth.max() or 1))
    return rank


def greedy(staging: Staging, deadline: Deadline) -> Ints:
    """Take the upgrade of highest rank until none can be paid for."""
    schedule = staging.never()
    while (rank := ranks(staging, schedule)).any():
        node, period = divmod(int(rank.argmax()), staging.periods)
        schedule[node] = period
        if deadline.passed:
            break
    return schedule


def by_degree(staging: Staging, degrees: Ints) -> Ints:
    """Upgrade the key nodes with the most links, in the first period that can pay for any."""
    schedule, left = staging.never(), staging.budget
    keys = staging.key_counts > 0
    period = int((staging.prices[keys] <= left).any(axis=0).argmax())
    for node in np.argsort(-degrees, kind="stable"):
        if keys[node] and staging.prices[node, period] <= left:
            schedule[node] = period
            left -= staging.prices[node, period]
    return schedule

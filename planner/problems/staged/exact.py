"""Tanha's program (A.1) to (A.5), with one variable for the paths that share their key nodes."""

import numpy as np

from planner.problems.staged.model import Staging
from planner.solving.arrays import Ints
from planner.solving.deadline import Deadline
from planner.solving.program import Program


def solve(
    staging: Staging, start: Ints, bound: int, seed: int, deadline: Deadline
) -> tuple[Ints, int]:
    """Return a schedule no worse than `start`, and a bound no worse than `bound`."""
    (size, periods), program = staging.prices.shape, Program()
    # An upgrade that alone passes the budget is barred, which also keeps the row well scaled.
    allowed = (staging.prices <= staging.budget) & (staging.key_counts > 0)[:, None]
    done = program.variables(size * periods, upper=allowed.ravel(), integer=True)
    gains = np.repeat(staging.paths, periods)
    usable = program.variables(len(gains), cost=-gains).reshape(-1, periods)
    done = done.reshape(size, periods)
    for lesser, greater in (
        (done[:, :-1], done[:, 1:]),
        (usable[staging.sets], done[staging.members]),
    ):
        rows = np.arange(lesser.size).reshape(lesser.shape)
        program.constrain(lesser.size, (rows, lesser, 1), (rows, greater, -1), upper=0)
    premiums = -np.diff(staging.prices, append=0, axis=1) * allowed
    program.constrain(1, (0, done, premiums * (1000 / staging.budget)), upper=1000)
    known = np.append(start, staging.opening(start))[:, None] <= np.arange(periods)
    solution = program.solve(deadline, start=known.ravel().astype(float), seed=seed)
    if solution.values is not None:
        found = (solution.values[done] < 0.5).sum(axis=1)
        if staging.cost(found) <= staging.budget:
            start = max(start, found, key=staging.value)
    return start, int(min(bound, -solution.bound + 1e-3))

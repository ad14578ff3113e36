"""ACO-R, ant colony optimisation (Tanha, Algorithm 9), with the parameters of Table A.3."""

import numpy as np

from planner.problems.staged.model import Staging
from planner.problems.staged.ranking import ranks
from planner.solving.arrays import Floats, Ints
from planner.solving.deadline import Deadline

RUNS = 30
_EVAPORATION = 0.1
_ALPHA = 0.2
_BETA = 2
_FIRST_TRAIL = 1e-4
_EXPLOITATION = 0.5
_ITERATIONS = 500
_PATIENCE = 100
_ANTS = 10


def best_of_runs(staging: Staging, seed: int, deadline: Deadline) -> Ints:
    """Advance the independent runs side by side, and return the best schedule of any."""
    random = np.random.default_rng(seed)
    rank = ranks(staging, staging.never()).ravel()
    choices = np.flatnonzero(rank)
    nodes, periods = np.divmod(choices, staging.periods)
    trails = np.full((RUNS, len(choices)), _FIRST_TRAIL)
    best, values = np.tile(staging.never(), (RUNS, 1)), np.full(RUNS, -1)
    idle, most = np.zeros(RUNS, dtype=int), staging.paths.sum() * staging.periods
    for _ in range(_ITERATIONS):
        live = np.flatnonzero(idle < _PATIENCE)
        appeal = trails[live] ** _ALPHA * rank[choices] ** _BETA
        built = _build(staging, choices, appeal, random)
        scores = staging.values(built).reshape(len(live), _ANTS)
        top, leaders = scores.max(axis=1), scores.argmax(axis=1) + _ANTS * np.arange(len(live))
        better = top > values[live]
        best[live[better]], values[live[better]] = built[leaders[better]], top[better]
        idle[live] = np.where(better, 0, idle[live] + 1)
        laid = (best[:, nodes] == periods) * (values / most)[:, None]
        trails += _EVAPORATION * (laid - trails)
        if deadline.passed or idle.min() >= _PATIENCE:
            break
    schedule: Ints = best[values.argmax()]
    return schedule


def _build(staging: Staging, choices: Ints, appeal: Floats, random: np.random.Generator) -> Ints:
    """Let the ants of every run build a schedule each.

    An upgrade that has become impossible stays so. Drawing by (A.9) among those left is therefore
    the same as taking the first left in one race of exponential clocks.
    """
    nodes, periods = np.divmod(choices, staging.periods)
    prices = staging.prices.ravel()[choices]
    appeal = np.repeat(appeal, _ANTS, axis=0).astype(np.float32)
    clocks = random.standard_exponential(appeal.shape, dtype=np.float32) + np.float32(1e-20)
    scores = np.stack([appeal / clocks, appeal]) + np.float32(1e-30)
    ants = np.arange(len(appeal))
    schedules, left = np.tile(staging.never(), (len(ants), 1)), np.full(len(ants), staging.budget)
    # Each node's choices lie together, and a row is padded by repeating its last.
    first, after = np.searchsorted(nodes, nodes), np.searchsorted(nodes, nodes, side="right")
    siblings = np.minimum(first[:, None] + np.arange(staging.periods), after[:, None] - 1)
    while len(ants):
        modes = (random.random(len(ants)) < _EXPLOITATION).astype(int)
        picks = scores[modes, ants].argmax(axis=1)
        if (dear := prices[picks] > left[ants]).any():
            scores[:, ants[dear]] *= prices <= left[ants[dear], None]
            picks[dear] = scores[modes[dear], ants[dear]].argmax(axis=1)
        going = scores[modes, ants, picks] > 0
        ants, picks = ants[going], picks[going]
        schedules[ants, nodes[picks]] = periods[picks]
        left[ants] -= prices[picks]
        scores[:, ants[:, None], siblings[picks]] = 0
    return schedules

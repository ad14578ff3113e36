"""SDRBG: SRBG under a move budget (Tanha, Algorithms 5 and 6)."""

from dataclasses import replace

import numpy as np

from planner.solving.arrays import Mask, within
from planner.solving.balance.problem import Balancing
from planner.solving.balance.programs import relax
from planner.solving.balance.srbg import round_shares
from planner.solving.deadline import Deadline

EPSILON = 0.01


def sdrbg(problem: Balancing, deadline: Deadline, seed: int) -> Mask:
    """Release as many pairs as the budget allows, then place them again. It may not fit."""
    kept = dissociate(problem, seed)
    # The budget is spent in releasing; as a row it would spoil the forest that rounding needs.
    return _reassign(replace(problem, max_moves=None), kept, deadline)


def dissociate(problem: Balancing, seed: int) -> Mask:
    """Release the pairs out of reach, then the largest switch of the fullest site, in turn."""
    assert problem.present is not None and problem.max_moves is not None
    kept = problem.present & problem.eligible
    has_choice = problem.eligible.sum(axis=1) > problem.replicas
    random = np.random.default_rng(seed)
    for _ in range(problem.max_moves - problem.forced_moves):
        loose = kept & has_choice[:, None]
        if not loose.any():
            break
        strain = problem.strain(problem.reserved(kept), problem.capacities)
        site = np.where(loose.any(axis=0), strain, -np.inf).argmax()
        sizes = np.where(loose[:, site], problem.loads, -np.inf)
        kept[random.choice(np.flatnonzero(sizes == sizes.max())), site] = False
    return kept


def _reassign(problem: Balancing, kept: Mask, deadline: Deadline) -> Mask:
    """Bisect on the greatest load, barring at each guess the pairs that alone would pass it."""
    relaxation = relax(problem, deadline, kept)
    if relaxation is None:
        return _reassign(problem.without_capacities(), kept, deadline)
    best = round_shares(problem, relaxation.shares)
    alone = problem.reserved(kept) + problem.loads[:, None]
    low, high = relaxation.greatest, problem.greatest(best)
    while high > low + EPSILON * max(low, problem.scale) and not deadline.passed:
        guess = (low + high) / 2
        pruned = replace(problem, eligible=kept | (problem.eligible & within(alone, guess)))
        relaxation = relax(pruned, deadline, kept)
        if relaxation is None or relaxation.greatest > guess:
            low = guess
        else:
            high = guess
            best = min(best, round_shares(problem, relaxation.shares), key=problem.worst_strain)
    return best

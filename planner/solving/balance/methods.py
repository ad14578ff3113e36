"""The methods for the balancing problem, put together from rounding, exchanges and search."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from planner.solving.arrays import Mask, cheapest, common_load, usable
from planner.solving.balance.exchange import lower_cost, lower_greatest
from planner.solving.balance.problem import Balancing
from planner.solving.balance.programs import relax, relax_cheaply, search
from planner.solving.balance.sdrbg import sdrbg
from planner.solving.balance.srbg import round_shares
from planner.solving.deadline import Deadline, OutOfTimeError
from planner.solving.flows import fill_slots

# `auto` branches only this far, so that it answers quickly and the same way each time.
AUTO_NODES = 500
_SEARCH_SHARE = 0.9


@dataclass(frozen=True)
class Outcome:
    """An answer that fits, if one was found, and a true bound: infinite when none can fit."""

    held: Mask | None
    bound: float

    @property
    def infeasible(self) -> bool:
        """Whether it is proved that nothing fits."""
        return self.bound == np.inf


def balance(
    problem: Balancing, method: str, deadline: Deadline, seed: int = 0, known: Mask | None = None
) -> Outcome:
    """Solve by `srbg`, `sdrbg`, `auto` or `exact`. The last two do no worse than `known`.

    Examples
    --------
    >>> eligible = np.ones((3, 2), dtype=bool)
    >>> problem = Balancing(eligible, np.array([3.0, 2, 1]), 1, np.full(2, 9.0), np.zeros((3, 2)))
    >>> problem.greatest(balance(problem, "auto", Deadline(10)).held)
    3.0
    """
    relaxation = relax(problem, deadline)
    if relaxation is None:
        return Outcome(None, np.inf)
    bound = problem.sharpen(relaxation.greatest)
    if problem.max_moves is None:
        held = round_shares(problem, relaxation.shares)
    else:
        held = sdrbg(problem, deadline, seed)
    if method in ("auto", "exact"):
        starts = [held, _favourite(problem)] + ([] if known is None else [known])
        held, bound = _improve(problem, starts, bound, method, deadline.share(_SEARCH_SHARE), seed)
        if problem.fits(held):
            held = _least_cost(problem, held, deadline)
    if not problem.fits(held):
        return Outcome(None, bound if bound <= problem.capacities.max() * (1 + 1e-9) else np.inf)
    greatest = problem.greatest(held)
    return Outcome(held, greatest if greatest <= bound + 1e-7 * problem.scale else bound)


def fit_quickly(problem: Balancing, deadline: Deadline) -> Mask | None:
    """Look for any answer that fits, without search. With equal loads none is missed."""
    unit = common_load(problem.loads)
    if unit is not None or problem.loads.sum() <= problem.capacities.min():
        slots = usable(problem.capacities, problem.loads) / unit if unit else len(problem.loads)
        return fill_slots(problem.eligible, problem.replicas, slots)
    relaxation = relax(problem, deadline)
    if relaxation is None:
        return None
    rounded = round_shares(problem, relaxation.shares)
    any_fit = min(problem.capacities.max(), problem.loads.sum())
    held = lower_greatest(problem, rounded, any_fit, deadline)
    return held if problem.fits(held) else None


def _improve(
    problem: Balancing, starts: list[Mask], bound: float, method: str, deadline: Deadline, seed: int
) -> tuple[Mask, float]:
    """Lower the greatest load by exchanges, and by branching where the method calls for it."""
    ends = [lower_greatest(problem, start, bound, deadline) for start in starts]
    held = min(ends, key=problem.worst_strain)
    if problem.fits(held) and (method == "auto" or problem.greatest(held) <= bound):
        return held, bound
    held, proved = search(problem, held, deadline, seed, AUTO_NODES if method == "auto" else None)
    return held, max(bound, problem.sharpen(proved))


def _favourite(problem: Balancing) -> Mask:
    """Return the answer of least cost if load did not matter: for a running plan, its own."""
    return cheapest(problem.costs, problem.eligible, problem.replicas)


def _least_cost(problem: Balancing, held: Mask, deadline: Deadline) -> Mask:
    """Look for the cheapest answer that is as well balanced as `held`."""
    ceiling = problem.greatest(held)
    starts = [held, _favourite(problem)]
    with suppress(OutOfTimeError):
        relaxation = relax_cheaply(replace(problem, max_moves=None), ceiling, deadline)
        if relaxation is not None:
            starts.append(round_shares(problem, relaxation.shares))
    ends = [
        lower_greatest(problem, start, ceiling, deadline)
        for start in starts
        if problem.spare_moves(start) >= 0
    ]
    as_good = [end for end in ends if problem.worst_strain(end) <= ceiling * (1 + 1e-10)]
    cheaper = [lower_cost(problem, end, ceiling, deadline) for end in as_good]
    return min(cheaper, key=lambda end: problem.costs[end].sum())

"""Algorithm 1 of Lin et al.: randomised rounding of the placement's linear relaxation."""

from math import ceil

import numpy as np

from planner.solving.arrays import Floats, Ints
from planner.solving.deadline import Deadline
from planner.solving.program import Program
from planner.solving.request import Request

ATTEMPTS = 200


def round_randomly(request: Request, seed: int, deadline: Deadline) -> tuple[Ints | None, float]:
    """Return each switch's site in the best draw, if any fits, and the relaxation's bound."""
    shares, bound = _relax(request, deadline)
    if shares is None:
        return None, bound
    random, best, fewest = np.random.default_rng(seed), None, np.inf
    steps = shares.cumsum(axis=1)
    for _ in range(ATTEMPTS):
        draws = random.random((len(steps), 1)) * steps[:, -1:]
        assignment = _repair(request, (steps > draws).argmax(axis=1), random)
        if assignment is not None and len(set(assignment)) < fewest:
            best, fewest = assignment, len(set(assignment))
        if fewest <= bound or deadline.passed:
            break
    return best, bound


def _relax(request: Request, deadline: Deadline) -> tuple[Floats | None, float]:
    size, scale = len(request.loads), request.loads.max() or 1
    switches, sites = np.nonzero(request.reach & (request.capacities > 0))
    program, rows = Program(), np.arange(len(sites))
    opened, pairs = program.variables(size, cost=1), program.variables(len(sites))
    program.constrain(size, (switches, pairs, 1), lower=1, upper=1)
    program.constrain(len(rows), (rows, pairs, 1), (rows, opened[sites], -1), upper=0)
    carried = sites, pairs, request.loads[switches] / scale
    program.constrain(size, carried, (np.arange(size), opened, -request.room / scale), upper=0)
    solution = program.solve(deadline)
    if solution.values is None:
        return None, max(solution.bound, 1)
    shares = np.zeros((size, size))
    shares[switches, sites] = np.maximum(solution.values[pairs], 0)
    return shares, ceil(solution.bound - 1e-6)


def _repair(request: Request, assignment: Ints, random: np.random.Generator) -> Ints | None:
    """Move switches off overloaded sites: to open sites first, and then to the nearest new one."""
    loads, capacities = request.loads, request.capacities
    left = capacities - np.bincount(assignment, loads, len(loads))
    for may_open in (False, True):
        for switch in random.permutation(np.flatnonzero((left[assignment] < 0) & (loads > 0))):
            if left[assignment[switch]] >= 0:
                continue
            fits = request.reach[switch] & (left >= loads[switch])
            opened = fits & (np.bincount(assignment, minlength=len(loads)) > 0)
            choices = fits if may_open and not opened.any() else opened
            if choices.any():
                site = np.where(choices, request.network.latencies[switch], np.inf).argmin()
                left[assignment[switch]] += loads[switch]
                left[site] -= loads[switch]
                assignment[switch] = site
    return assignment if (left >= 0).all() else None

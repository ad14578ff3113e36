"""The balancing problem as a linear and as an integer program."""

from dataclasses import dataclass

import numpy as np

from planner.solving.arrays import ROUNDING, Floats, Ints, Mask, branch_groups, usable
from planner.solving.balance.problem import Balancing
from planner.solving.deadline import Deadline, OutOfTimeError
from planner.solving.program import Program, Solution


@dataclass(frozen=True)
class Relaxation:
    """A vertex of the linear program: each switch's share of each site, and the greatest load."""

    shares: Floats
    greatest: float


def relax(problem: Balancing, deadline: Deadline, kept: Mask | None = None) -> Relaxation | None:
    """Find the least greatest load if switches could be split, or None if even that cannot fit.

    The pairs in `kept` stay whole.
    """
    program, _ = _formulate(problem, kept=kept)
    # With every pair open there is nothing to reduce, and trying takes a third of the time.
    reducible = kept is not None or not problem.eligible.all()
    return _vertex(problem, program.solve(deadline, presolve=reducible))


def relax_cheaply(problem: Balancing, ceiling: float, deadline: Deadline) -> Relaxation | None:
    """Find the split assignment of least cost that puts at most `ceiling` on any site."""
    program, _ = _formulate(problem, ceiling=ceiling)
    return _vertex(problem, program.solve(deadline, presolve=False))


def search(
    problem: Balancing, start: Mask, deadline: Deadline, seed: int, max_nodes: int | None = None
) -> tuple[Mask, float]:
    """Branch and bound from `start`; return the best answer and a bound, infinite if none fits."""
    program, pairs = _formulate(problem, integer=True)
    values = None
    if problem.fits(start):
        values = np.append(start[problem.eligible], problem.greatest(start) / problem.scale)
    solution = program.solve(deadline, start=values, seed=seed, max_nodes=max_nodes)
    best = start
    if solution.values is not None:
        held = np.zeros_like(start)
        held[problem.eligible] = solution.values[pairs] > 0.5
        best = min(start, held, key=problem.worst_strain)
    return best, solution.bound * problem.scale


def search_cheaply(
    problem: Balancing, start: Mask, ceiling: float, deadline: Deadline, seed: int
) -> Mask:
    """Branch and bound from `start` for the least cost under a ceiling that it keeps."""
    program, pairs = _formulate(problem, ceiling=ceiling, integer=True)
    values = np.append(start[problem.eligible], problem.greatest(start) / problem.scale)
    solution = program.solve(deadline, start=values, seed=seed)
    if solution.values is None:
        return start
    held = np.zeros_like(start)
    held[problem.eligible] = solution.values[pairs] > 0.5
    return held if problem.worst_strain(held) <= ceiling * (1 + ROUNDING) else start


def _formulate(
    problem: Balancing,
    *,
    kept: Mask | None = None,
    ceiling: float | None = None,
    integer: bool = False,
) -> tuple[Program, Ints]:
    """Minimise the greatest load or, under a ceiling, the cost. The last variable is that load."""
    switches, sites = problem.eligible.shape
    rows, columns = np.nonzero(problem.eligible)
    weights = problem.loads[rows] / problem.scale
    program = Program()
    pairs = program.variables(
        len(rows),
        cost=0 if ceiling is None else problem.costs[rows, columns],
        lower=0 if kept is None else kept[rows, columns],
        integer=integer,
    )
    if ceiling is None:
        greatest = program.variables(1, cost=1, upper=np.inf)
    else:
        whole = usable(np.array([ceiling]), problem.loads)
        greatest = program.variables(1, upper=whole / problem.scale)
    program.constrain(switches, (rows, pairs, 1), lower=problem.replicas, upper=problem.replicas)
    program.constrain(sites, (columns, pairs, weights), (np.arange(sites), greatest, -1), upper=0)
    if np.isfinite(problem.capacities).any():
        room = usable(problem.capacities, problem.loads) / problem.scale
        program.constrain(sites, (columns, pairs, weights), upper=room)
    if problem.max_moves is not None:
        program.constrain(1, (0, pairs, problem.is_move[rows, columns]), upper=problem.max_moves)
    if problem.branches is not None:
        groups, owners = branch_groups(rows, columns, problem.branches)
        program.constrain(len(owners), (groups, pairs, 1), upper=1)
    return program, pairs


def _vertex(problem: Balancing, solution: Solution) -> Relaxation | None:
    if solution.infeasible:
        return None
    if solution.values is None:
        raise OutOfTimeError
    shares = np.zeros(problem.eligible.shape)
    shares[problem.eligible] = solution.values[:-1]
    return Relaxation(shares, float(solution.values[-1]) * problem.scale)

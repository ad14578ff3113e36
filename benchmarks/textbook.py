"""The textbook integer programs on HiGHS, as the yardstick for the planner's speed."""

import time
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from planner.solving.arrays import Floats, Ints, Mask
from planner.solving.deadline import Deadline
from planner.solving.program import Program

LIMIT_S = 120.0

T = TypeVar("T")


class Run(NamedTuple):
    """Seconds, of which a run that reaches the limit has `LIMIT_S`, and whether it had a proof."""

    seconds: float
    proved: bool

    def __str__(self) -> str:
        return f"{self.seconds:.2f}" if self.proved else f"{LIMIT_S:.0f} (no proof)"


def timed(work: Callable[[], T]) -> tuple[T, float]:
    """Return a result, and the median time of up to five runs within a second."""
    times: list[float] = []
    while len(times) < 5 and sum(times) < 1:
        started = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - started)
    return result, float(np.median(times))


def solve(program: Program) -> Run:
    """Time a program at gap 0."""
    deadline = Deadline(LIMIT_S)
    optimal = program.solve(deadline).optimal
    return Run(min(deadline.elapsed, LIMIT_S) if optimal else LIMIT_S, optimal)


def resilient(reach: Mask, close: Mask, loads: Floats, capacity: float, replicas: int) -> Run:
    """Equations 2.1 to 2.7, with capacities multiplied by y and the products as conflicts."""
    program = Program()
    opened = program.variables(len(loads), cost=1, integer=True)
    switches, sites, pairs = _assign(program, opened, reach, 0, replicas)
    room = (np.arange(len(loads)), opened, -capacity)
    program.constrain(len(loads), (sites, pairs, loads[switches]), room, upper=0)
    first, second = np.nonzero(np.triu(~close))
    rows = np.arange(len(first))
    program.constrain(len(rows), (rows, opened[first], 1), (rows, opened[second], 1), upper=1)
    return solve(program)


def median(distances: Floats, count: int) -> Run:
    """The program of ReVelle and Swain."""
    program = Program()
    opened = program.variables(len(distances), integer=True)
    _assign(program, opened, distances >= 0, distances.ravel(), 1)
    program.constrain(1, (0, opened, 1), lower=count, upper=count)
    return solve(program)


def center(distances: Floats, count: int) -> Run:
    """The same assignment, with one variable above every switch's distance."""
    program = Program()
    opened = program.variables(len(distances), integer=True)
    switches, _, pairs = _assign(program, opened, distances >= 0, 0, 1)
    radius = (np.arange(len(distances)), program.variables(1, cost=1, upper=np.inf), -1)
    program.constrain(len(distances), (switches, pairs, distances.ravel()), radius, upper=0)
    program.constrain(1, (0, opened, 1), lower=count, upper=count)
    return solve(program)


def _assign(
    program: Program, opened: Ints, reach: Mask, cost: Floats | float, replicas: int
) -> tuple[Ints, Ints, Ints]:
    switches, sites = np.nonzero(reach)
    pairs = program.variables(len(sites), cost=cost, integer=True)
    rows = np.arange(len(pairs))
    program.constrain(len(reach), (switches, pairs, 1), lower=replicas, upper=replicas)
    program.constrain(len(rows), (rows, pairs, 1), (rows, opened[sites], -1), upper=0)
    return switches, sites, pairs

"""The cheapest layout within a limit on response time. The limit makes the problem linear."""

import math
from enum import Enum

import numpy as np

from planner.problems.cost.instance import CostInstance, Layout
from planner.solving.arrays import Floats, Ints
from planner.solving.deadline import Deadline
from planner.solving.program import Program

# Beyond these numbers of pairs HiGHS overruns its time limit, and finds nothing.
_MOST_PAIRS = 60_000
_MOST_COVERED = 600_000


class Depth(Enum):
    """How much of the problem a program keeps."""

    COVER = "each switch has a controller in reach, and the total capacity is enough"
    LINEAR = "all but whole numbers"
    WHOLE = "all"


def cheapest_within(
    instance: CostInstance,
    limit_ms: float,
    most: float,
    depth: Depth,
    deadline: Deadline,
    seed: int,
) -> tuple[float, Layout | None]:
    """Return a bound on the weighted price of layouts within the limit, and one such layout.

    Only weighted prices up to `most` are of interest, so the bound is at most that.
    """
    if not deadline.allows(5 * instance.trips.size):
        return 0.0, None
    needs = instance.headroom(limit_ms)
    switches, sites = np.nonzero(needs + instance.loads[:, None] <= instance.capacities[-1])
    if len(np.unique(switches)) < instance.size:
        return most, None
    if len(sites) > (_MOST_COVERED if depth is Depth.COVER else _MOST_PAIRS):
        return 0.0, None
    order = np.lexsort((needs[switches, sites], sites))
    switches, sites, whole = switches[order], sites[order], depth is Depth.WHOLE

    # A power of ten keeps decimal prices decimal, which lets HiGHS round its bounds up.
    scale = 10.0 ** -math.floor(math.log10(instance.prices.max() or 1))
    prices, unit = (
        instance.prices * scale * bool(instance.cost_weight),
        instance.cost_weight / scale,
    )
    program, kinds = Program(), len(instance.types)
    z = program.variables(instance.size * kinds, cost=np.tile(prices, instance.size), integer=whole)
    z = z.reshape(instance.size, kinds)
    program.constrain(instance.size, (instance.switches[:, None], z, 1), upper=1)
    program.constrain(kinds, (np.arange(kinds), z, 1), upper=instance.stocks)
    if unit and most < instance.spends.max() * instance.most:
        program.constrain(1, (0, z, prices), upper=most / unit)
    if depth is Depth.COVER:
        _cover(program, instance, z, switches, sites, needs[switches, sites])
    else:
        y = program.variables(len(sites), integer=whole)
        _serve(program, instance, z, y, switches, sites, needs[switches, sites])

    solution = program.solve(deadline, seed=seed)
    bound = most if solution.infeasible else min(max(solution.bound, 0) * unit, most)
    if solution.values is None or not whole:
        return bound, None
    used = solution.values[y] > 0.5
    assignment = sites[used][np.argsort(switches[used])]
    return bound, Layout(
        instance.switches, solution.values[z].argmax(axis=1), assignment
    ).without_idle()


def _cover(
    program: Program, instance: CostInstance, z: Ints, switches: Ints, sites: Ints, need: Floats
) -> None:
    at_least, each = program.variables(z.size).reshape(z.shape), np.arange(z.size).reshape(z.shape)
    terms = (each, at_least, 1), (each, z, -1), (each[:, :-1], at_least[:, 1:], -1)
    program.constrain(z.size, *terms, lower=0, upper=0)
    smallest = np.searchsorted(instance.capacities, need + instance.loads[switches])
    program.constrain(instance.size, (switches, at_least[sites, smallest], 1), lower=1)
    if total := instance.loads.sum():
        reached = np.bincount(sites, instance.loads[switches], instance.size)[:, None]
        program.constrain(
            1, (0, z, 100 * np.minimum(instance.capacities, reached) / total), lower=100
        )


def _serve(
    program: Program,
    instance: CostInstance,
    z: Ints,
    y: Ints,
    switches: Ints,
    sites: Ints,
    need: Floats,
) -> None:
    """Add the assignment y, over pairs in the order of their sites and then of their needs."""
    each, later = np.arange(len(sites)), np.flatnonzero(sites[1:] == sites[:-1]) + 1
    program.constrain(instance.size, (switches, y, 1), lower=1, upper=1)
    # u is 1 when the site keeps enough spare for this switch, and so for all that need less.
    u, steps = program.variables(len(sites)), np.arange(len(later))
    program.constrain(len(y), (each, y, 1), (each, u, -1), upper=0)
    program.constrain(len(later), (steps, u[later], 1), (steps, u[later - 1], -1), upper=0)
    # Since u falls, only the first need that rules out a type takes a row.
    smallest = np.searchsorted(instance.capacities, need)
    first = np.setdiff1d(each, later[smallest[later] == smallest[later - 1]])
    rows, suits = np.arange(len(first)), np.arange(len(instance.types)) >= smallest[first, None]
    enough = (rows[:, None], z[sites[first]], -1.0 * suits)
    program.constrain(len(first), (rows, u[first], 1), enough, upper=0)

    load, rise = instance.loads[switches], need.copy()
    rise[later] -= need[later - 1]
    rooms = np.minimum(instance.capacities, np.bincount(sites, load + rise, instance.size)[:, None])
    size = (instance.loads.max() or need.max() or 1) / 100
    capacity = (instance.switches[:, None], z, -rooms / size)
    program.constrain(
        instance.size, (sites, y, load / size), (sites, u, rise / size), capacity, upper=0
    )

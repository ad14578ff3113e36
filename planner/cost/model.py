"""The cheapest layout within a limit on response time. The limit makes the problem linear."""

import math

import numpy as np

from planner.cost.task import Layout, Task
from planner.solving.deadline import Deadline
from planner.solving.program import Program

_MOST_PAIRS = 60_000
"""Beyond this HiGHS overruns its time limit in presolve, and finds nothing."""


def cheapest_within(
    task: Task, limit_ms: float, most: float, deadline: Deadline, seed: int, *, integer: bool
) -> tuple[float, Layout | None]:
    """Return a bound on the weighted price of layouts within the limit, and one such layout.

    Only weighted prices up to `most` are of interest, so the bound is at most that.
    """
    needs = task.headroom(limit_ms)
    switches, sites = np.nonzero(needs + task.loads[:, None] <= task.capacities[-1])
    if len(np.unique(switches)) < task.size:
        return most, None
    if len(sites) > _MOST_PAIRS:
        return 0.0, None
    order = np.lexsort((needs[switches, sites], sites))
    switches, sites = switches[order], sites[order]
    need, load, each = needs[switches, sites], task.loads[switches], np.arange(len(sites))
    later = np.flatnonzero(sites[1:] == sites[:-1]) + 1
    rise = need.copy()
    rise[later] -= need[later - 1]

    # A power of ten keeps decimal prices decimal, which lets HiGHS round its bounds up.
    scale = 10.0 ** -math.floor(math.log10(task.prices.max() or 1))
    prices = task.prices * scale * bool(task.cost_weight)
    unit = task.cost_weight / scale

    program, kinds, nodes = Program(), len(task.types), task.switches[:, None]
    z = program.variables(task.size * kinds, cost=np.tile(prices, task.size), integer=integer)
    z = z.reshape(task.size, kinds)
    y = program.variables(len(sites), integer=integer)
    # u is 1 when the site keeps enough spare for this switch, and so for all that need less.
    u = program.variables(len(sites))
    program.constrain(task.size, (switches, y, 1), lower=1, upper=1)
    program.constrain(task.size, (nodes, z, 1), upper=1)
    program.constrain(kinds, (np.arange(kinds), z, 1), upper=task.stocks)
    program.constrain(len(y), (each, y, 1), (each, u, -1), upper=0)
    steps = np.arange(len(later))
    program.constrain(len(later), (steps, u[later], 1), (steps, u[later - 1], -1), upper=0)
    # A site's types change at few of its needs, and u falls, so only those need a row.
    smallest = np.searchsorted(task.capacities, need)
    first = np.setdiff1d(each, later[smallest[later] == smallest[later - 1]])
    rows, suits = np.arange(len(first)), np.arange(kinds) >= smallest[first, None]
    enough = (rows[:, None], z[sites[first]], -1.0 * suits)
    program.constrain(len(first), (rows, u[first], 1), enough, upper=0)
    useful = np.bincount(sites, load + rise, task.size)[:, None]
    rooms, size = np.minimum(task.capacities, useful), (task.loads.max() or need.max() or 1) / 100
    terms = (sites, y, load / size), (sites, u, rise / size), (nodes, z, -rooms / size)
    program.constrain(task.size, *terms, upper=0)
    if unit and most / unit < prices.max() * task.most:
        program.constrain(1, (0, z, prices), upper=most / unit)

    solution = program.solve(deadline, seed=seed)
    bound = most if solution.infeasible else min(max(solution.bound, 0) * unit, most)
    if solution.values is None or not integer:
        return bound, None
    used = solution.values[y] > 0.5
    homes = sites[used][np.argsort(switches[used])]
    return bound, Layout(task.switches, solution.values[z].argmax(axis=1), homes).without_idle()

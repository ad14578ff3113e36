"""The first stage. Without latency all sites are alike, so it is a packing of bins."""

import numpy as np

from planner.hybrid.task import Best, Homes, Task
from planner.solving.arrays import ROUNDING
from planner.solving.deadline import Deadline
from planner.solving.program import Program

Bins = list[list[int]]


def most_flows(best: Best, deadline: Deadline, seed: int) -> None:
    """Meet the counting bound by first fit, or else solve the packing exactly."""
    task = best.task
    for switches in sorted(task.ceilings, key=lambda k: -task.ceilings[k]):
        if task.ceilings[switches] <= best.flows or (best.homes and deadline.passed):
            break
        best.offer(_place(task, _first_fit(task, switches)))
    if not best.most_flows and not deadline.passed:
        _pack(best, deadline, seed)


def _first_fit(task: Task, switches: int) -> Bins:
    bins: Bins = [[] for _ in range(task.controllers(switches))]
    loads = [0.0] * len(bins)
    for row, flows in enumerate(task.flows.tolist()):
        chosen = next((k for k, load in enumerate(loads) if task.fits(load + flows)), None)
        if chosen is not None and switches:
            bins[chosen].append(row)
            loads[chosen] += flows
            switches -= 1
    return bins


def _pack(best: Best, deadline: Deadline, seed: int) -> None:
    task, program = best.task, Program()
    sizes, stock = np.unique(task.flows, return_counts=True)
    width = max(task.controllers(k) for k, most in task.ceilings.items() if most > best.flows)
    kind, column = np.divmod(np.arange(len(sizes) * width), width)
    unit, each = max(task.unit, sizes[-1] / 1e4), np.arange(width)
    weight = sizes[kind] / unit
    taken = program.variables(len(kind), cost=-weight, upper=stock[kind], integer=True)
    used = program.variables(width, integer=True)
    program.constrain(len(sizes), (kind, taken, 1), upper=stock)
    program.constrain(width, (column, taken, weight), (each, used, -task.room / unit), upper=0)
    program.constrain(width - 1, (each[:-1], used[:-1], 1), (each[:-1], used[1:], -1), lower=0)
    budget = task.budget * (1 + ROUNDING)
    program.constrain(1, (0, taken, task.switch_cost), (0, used, 1), upper=budget)
    program.constrain(1, (0, taken, weight), upper=best.flow_bound / unit * (1 + ROUNDING))
    solution = program.solve(deadline, seed=seed)
    if solution.values is not None:
        left = [np.flatnonzero(task.flows == size).tolist() for size in sizes]
        bins: Bins = [[] for _ in each]
        for k in np.repeat(taken, solution.values[taken].round().astype(int)):
            bins[column[k]].append(left[kind[k]].pop())
        best.offer(_place(task, bins))
    best.limit_flows(best.flows if solution.optimal else -solution.bound * unit)


def _place(task: Task, bins: Bins) -> Homes:
    homes: Homes = {}
    for rows in filter(None, bins):
        totals = task.latencies[rows].sum(axis=0)
        totals[list(homes.values())] = np.inf
        homes.update(dict.fromkeys(rows, int(totals.argmin())))
    return homes

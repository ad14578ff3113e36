"""The first stage. Without latency all sites are alike, so it is a packing of bins."""

import numpy as np

from planner.problems.hybrid.instance import Assignment, HybridInstance, Incumbent
from planner.solving.arrays import ROUNDING
from planner.solving.deadline import Deadline
from planner.solving.program import Program

Bins = list[list[int]]


def most_flows(best: Incumbent, deadline: Deadline, seed: int) -> None:
    """Meet the counting bound by first fit, or else solve the packing exactly."""
    instance = best.instance
    for switches in sorted(instance.ceilings, key=lambda k: -instance.ceilings[k]):
        if instance.ceilings[switches] <= best.flows or (best.assignment and deadline.passed):
            break
        best.offer(_place(instance, _first_fit(instance, switches)))
    if not best.most_flows and not deadline.passed:
        _pack(best, deadline, seed)


def _first_fit(instance: HybridInstance, switches: int) -> Bins:
    bins: Bins = [[] for _ in range(instance.controllers(switches))]
    loads = [0.0] * len(bins)
    for row, flows in enumerate(instance.flows.tolist()):
        chosen = next((k for k, load in enumerate(loads) if instance.fits(load + flows)), None)
        if chosen is not None and switches:
            bins[chosen].append(row)
            loads[chosen] += flows
            switches -= 1
    return bins


def _pack(best: Incumbent, deadline: Deadline, seed: int) -> None:
    instance, program = best.instance, Program()
    sizes, stock = np.unique(instance.flows, return_counts=True)
    width = max(
        instance.controllers(k) for k, most in instance.ceilings.items() if most > best.flows
    )
    kind, column = np.divmod(np.arange(len(sizes) * width), width)
    unit, each = max(instance.unit, sizes[-1] / 1e4), np.arange(width)
    weight = sizes[kind] / unit
    taken = program.variables(len(kind), cost=-weight, upper=stock[kind], integer=True)
    used = program.variables(width, integer=True)
    program.constrain(len(sizes), (kind, taken, 1), upper=stock)
    program.constrain(width, (column, taken, weight), (each, used, -instance.room / unit), upper=0)
    program.constrain(width - 1, (each[:-1], used[:-1], 1), (each[:-1], used[1:], -1), lower=0)
    budget = instance.budget * (1 + ROUNDING)
    program.constrain(1, (0, taken, instance.switch_cost), (0, used, 1), upper=budget)
    program.constrain(1, (0, taken, weight), upper=best.flow_bound / unit * (1 + ROUNDING))
    solution = program.solve(deadline, seed=seed)
    if solution.values is not None:
        left = [np.flatnonzero(instance.flows == size).tolist() for size in sizes]
        bins: Bins = [[] for _ in each]
        for k in np.repeat(taken, solution.values[taken].round().astype(int)):
            bins[column[k]].append(left[kind[k]].pop())
        best.offer(_place(instance, bins))
    best.limit_flows(best.flows if solution.optimal else -solution.bound * unit)


def _place(instance: HybridInstance, bins: Bins) -> Assignment:
    assignment: Assignment = {}
    for rows in filter(None, bins):
        totals = instance.latencies[rows].sum(axis=0)
        totals[list(assignment.values())] = np.inf
        assignment.update(dict.fromkeys(rows, int(totals.argmin())))
    return assignment

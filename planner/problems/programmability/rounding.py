"""ProgrammabilityExplorer (Dou et al.): round the relaxation, most programmable switch first."""

import numpy as np

from planner.solving.arrays import Floats, Ints
from planner.solving.deadline import Deadline, OutOfTimeError
from planner.solving.program import Program
from planner.solving.siting.programs import Choice, Limits, choose_exactly

_MOST_REPAIR_NODES = 1000


def explore(
    latencies: Floats, weights: Floats, count: int, limits: Limits, deadline: Deadline, seed: int
) -> Choice:
    """Return the rounded answer, if any, with the relaxation's bound. Rows are sites."""
    costs = latencies * weights
    shares, bound = _relax(costs, count, limits, deadline.share(0.9))
    if shares is None:
        return Choice(None, None, bound)
    assignment, room = np.full(len(weights), -1), limits.capacities * (1 + 1e-12)
    sites: list[int] = []

    def offer(switch: int, tried: Ints) -> None:
        for site in tried.tolist():
            if limits.loads[switch] <= room[site] and (site in sites or len(sites) < count):
                assignment[switch] = site
                room[site] -= limits.loads[switch]
                sites.extend({site}.difference(sites))
                return

    order = np.argsort(-weights, kind="stable")
    for switch in order:
        closed = ~np.isin(np.arange(len(costs)), sites)
        likely = np.lexsort((latencies[:, switch], closed, -shares[:, switch].round(9)))
        offer(switch, likely[shares[likely, switch] > 1e-9])
    for switch in order[assignment[order] < 0]:
        offer(switch, np.argsort(latencies[:, switch], kind="stable"))
    if len(sites) == count and (assignment >= 0).all():
        return Choice(np.array(sites), assignment, bound)
    while len(sites) < count:
        totals = np.minimum(costs, costs[sites].min(axis=0)).sum(axis=1)
        totals[sites] = np.inf
        sites.append(int(totals.argmin()))
    opened = np.array(sites)
    anywhere = np.ones((count, len(weights)), dtype=bool)
    held = Limits(limits.loads, limits.capacities[opened])
    repaired = choose_exactly(
        costs[opened], anywhere, count, deadline, seed, limits=held, max_nodes=_MOST_REPAIR_NODES
    )
    if repaired.assignment is not None:
        return Choice(opened, opened[repaired.assignment], bound)
    return (
        Choice(opened, assignment, bound) if (assignment >= 0).all() else Choice(None, None, bound)
    )


def _relax(
    costs: Floats, count: int, limits: Limits, deadline: Deadline
) -> tuple[Floats | None, float]:
    sites, switches = np.indices(costs.shape).reshape(2, -1)
    program, rows = Program(), np.arange(costs.size)
    scale = float(costs.max()) / 1000 or 1.0
    opened = program.variables(len(costs))
    pairs = program.variables(costs.size, cost=costs.ravel() / scale)
    program.constrain(1, (0, opened, 1), lower=count, upper=count)
    program.constrain(costs.shape[1], (switches, pairs, 1), lower=1, upper=1)
    program.constrain(costs.size, (rows, pairs, 1), (rows, opened[sites], -1), upper=0)
    room = (np.arange(len(costs)), opened, -np.minimum(limits.capacities, limits.loads.sum()))
    program.constrain(len(costs), (sites, pairs, limits.loads[switches]), room, upper=0)
    solution = program.solve(deadline)
    if solution.infeasible:
        return None, np.inf
    if solution.values is None or not solution.optimal:
        raise OutOfTimeError
    return solution.values[pairs].reshape(costs.shape), solution.bound * scale

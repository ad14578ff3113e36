"""The paper's methods: (P'), the two stages, MapFirst, WeightFirst and FlowOnly."""

from collections import defaultdict

import numpy as np

from planner.hybrid.model import Model
from planner.hybrid.task import Best, Homes, Task
from planner.solving.arrays import Floats, Ints
from planner.solving.deadline import Deadline

# Beyond this many units of flow, latency is lost in the rounding of one combined objective.
_MOST_UNITS = 100_000


def exact(best: Best, deadline: Deadline, seed: int) -> None:
    """Solve (P'), or (P1) and then (P2) where no lambda is safe."""
    task = best.task
    if _unit(task) == task.unit:
        solution = Model(task, _costs(task)).solve(best, deadline, seed)
        reward = _reward(task)
        best.limit_flows(
            best.flows if solution.optimal else (_span(task) - solution.bound) / reward
        )
        bound = solution.bound + reward * best.flows
    else:
        flow_only(best, deadline, seed)
        if not best.most_flows:
            return
        model = Model(task, task.latencies)
        model.require(best.flows)
        solution = model.solve(best, deadline, seed)
        bound = 0 if solution.infeasible else solution.bound
    if best.most_flows:
        best.latency_bound = best.latency if solution.optimal else max(bound, 0)


def flow_only(best: Best, deadline: Deadline, seed: int) -> None:
    """Solve (P1), which ignores latency."""
    task, unit = best.task, _unit(best.task)
    solution = Model(task, -task.flows[:, None] / unit).solve(best, deadline, seed)
    best.limit_flows(best.flows if solution.optimal else -solution.bound * unit)


def map_first(best: Best, deadline: Deadline, seed: int) -> None:
    """Take pairs in the order of their values in the relaxation of (P'), then of weight."""
    if deadline.passed:
        return
    costs = _costs(best.task)
    model = Model(best.task, costs, integer=False)
    if (values := model.program.solve(deadline, seed=seed).values) is not None:
        best.offer(_take(best.task, np.lexsort((costs.ravel(), -values[model.z].round(9)))))


def weight_first(best: Best, _deadline: Deadline, _seed: int) -> None:
    """Take pairs in the order of their weights (20)."""
    best.offer(_take(best.task, np.argsort(_costs(best.task), axis=None, kind="stable")))


def _take(task: Task, order: Ints) -> Homes:
    homes: Homes = {}
    loads: dict[int, float] = defaultdict(float)
    flows, width, allowed = task.flows.tolist(), task.latencies.shape[1], task.controllers(1)
    for pair in order.tolist():
        row, site = divmod(pair, width)
        if row in homes or len(loads) + (site not in loads) > allowed:
            continue
        if task.fits(loads.get(site, 0) + flows[row]):
            homes[row] = site
            loads[site] += flows[row]
            if (allowed := task.controllers(len(homes) + 1)) < len(loads):
                break
    return homes


def _unit(task: Task) -> float:
    return max(task.unit, float(task.flows.sum()) / _MOST_UNITS)


def _span(task: Task) -> float:
    return float(task.latencies.max(axis=1).sum())


def _reward(task: Task) -> float:
    """Return 1 / lambda, for a lambda just inside (9)."""
    return (1.01 * _span(task) or 1) / _unit(task)


def _costs(task: Task) -> Floats:
    """Return -omega / lambda, which keeps latency in ms and so above the solver's tolerances."""
    return task.latencies - _reward(task) * task.flows[:, None]

"""Algorithm 3 of Lin et al.: the greatest control traffic that keeps the guarantee."""

from math import sqrt

import numpy as np

from planner.errors import InputError
from planner.problems.inband.instance import MARGIN, InbandInstance, Layout
from planner.problems.inband.siting import Attempt, attempt
from planner.solving.deadline import Deadline

PRECISION = 1.001
# More traffic can bring more controllers and so less delay. Hence small steps down at first,
# where a bisection could pass over the answer, and then ever longer ones to a millionth.
_STEPS = np.cumprod([1.0, *[0.9] * 12, *[0.5] * 5, *[0.1] * 4]).tolist()


def ceiling(instance: InbandInstance) -> float:
    """Return the factor on the loads beyond which the controllers cannot serve them."""
    request = instance.strict
    if request.capacity is None or not request.loads.any():
        raise InputError("the most traffic has no limit without a capacity and a load; give both")
    largest = np.where(request.reach, request.capacities, 0).max(axis=1)
    busy = request.loads > 0
    together = np.sort(request.capacities)[::-1][: instance.most].sum() / request.loads.sum()
    return float(min(together, (largest[busy] / request.loads[busy]).min())) * (1 - MARGIN)


def most_traffic(
    instance: InbandInstance, method: str, seed: int, deadline: Deadline
) -> tuple[float, Attempt]:
    """Place and balance at each factor tried; return the greatest accepted, or the last refused."""
    top = refused = ceiling(instance)
    for step in _STEPS:
        factor = top * step
        found = attempt(instance.scaled(factor), method, seed, deadline.share(0.3))
        if found.accepted or deadline.passed:
            break
        refused = factor
    while found.accepted and refused > factor * PRECISION and not deadline.passed:
        middle = sqrt(factor * refused)
        trial = attempt(instance.scaled(middle), method, seed, deadline.share(0.3))
        if trial.accepted:
            factor, found = middle, trial
        else:
            refused = middle
    return factor, found


def headroom(
    instance: InbandInstance, layout: Layout, method: str, deadline: Deadline
) -> float | None:
    """Find how far the loads can grow with only the split changing. None is without limit."""
    carried, sent = np.bincount(layout.assignment, instance.request.loads), layout.routing.sent
    busy = np.flatnonzero(carried)
    high = float((instance.strict.capacities[busy] / carried[busy]).min(initial=np.inf))
    high = min(high, float(instance.queues.spare.sum()) / sent if sent else np.inf)
    if high == np.inf:
        return None
    low, trial = 1.0, high
    # On fixed sites the delay is quasi-convex in the factor, so those accepted are an interval.
    while high > low * PRECISION and not deadline.passed:
        scaled = instance.scaled(trial)
        if scaled.accepts(scaled.lay_out(layout.assignment, method, deadline)):
            low = trial
        else:
            high = trial
        trial = sqrt(low * high)
    return low

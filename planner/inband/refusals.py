"""Why there is no in-band plan, and what would give one."""

import numpy as np

from planner.errors import InfeasibleError, NoneFoundError, WanhelmError
from planner.inband.siting import Attempt
from planner.inband.task import Task
from planner.solving.deadline import Deadline, OutOfTimeError
from planner.solving.explain import either, limit
from planner.wording import amount, count, enough


def require_reach(task: Task) -> None:
    """Refuse a switch with no possible site within the hop limit."""
    request = task.request
    needed = task.finder.hops[:, request.capacities > 0].min(axis=1)
    if needed.max() > task.hops:
        raise InfeasibleError(
            f"{request.name(int(needed.argmax()))} has no site with a capacity within "
            f"{count(task.hops, 'hop')}; allow {count(int(needed.max()), 'hop')}, or add sites"
        )


def require_size(task: Task) -> None:
    """Refuse a switch that fills by itself any controller in its reach."""
    request = task.request
    too_large = request.loads > np.where(request.reach, task.strict.capacities, 0).max(axis=1)
    if too_large.any():
        switch = int(np.where(too_large, request.loads, -1).argmax())
        largest = request.capacities[request.reach[switch]].max()
        raise InfeasibleError(
            f"{request.name(switch)} alone has a load of {amount(request.loads[switch])}, which "
            f"is not under the capacity of {amount(largest)}; raise the capacity to at least "
            f"{enough(request.loads[switch] * (1 + 1e-5))}"
        )


def require_guarantee(task: Task) -> None:
    """Refuse a guarantee that the links miss whatever the control traffic does."""
    floor_ms = task.queues.floor_ms(task.delay, float(task.request.loads.sum()))
    if task.guarantee and task.risk(floor_ms) > task.guarantee.probability:
        idle_ms = task.queues.floor_ms(task.delay, 0)
        raise InfeasibleError(
            f"no plan keeps the guarantee: with no control traffic on the links the {task.delay} "
            f"delay is already {idle_ms:.4g} ms; {either(_looser(task, idle_ms))}"
        )


def failure(task: Task, found: Attempt, method: str, deadline: Deadline) -> WanhelmError:
    """Explain an attempt that was not accepted."""
    more = ["allow more controllers"] if task.most < len(task.request.loads) else []
    if found.bound > task.most:
        sites = f"{count(task.most, 'controller')} or fewer" if more else "sites"
        raise_it = ["raise the capacity"] if task.request.capacity is not None else []
        under = f" and under {limit(task.request)}" if raise_it else ""
        return InfeasibleError(
            f"no {sites} keep every switch within {count(task.hops, 'hop')}{under}; "
            f"{either([*more, *raise_it, 'allow more hops'])}"
        )
    if found.layout is None:
        if deadline.passed or method != "rounding":
            return OutOfTimeError()
        return NoneFoundError(
            "rounding found no plan, though one may exist; allow more time, or try the method auto"
        )
    layout = found.layout
    if task.guarantee and layout.split.delay_ms < np.inf:
        cause = f"the {task.delay} delay is {layout.split.delay_ms:.4g} ms, over the guarantee"
        remedies = _looser(task, layout.split.delay_ms)
    else:
        traffic = layout.routing.control(layout.split.shares) + task.queues.data
        worst = int((traffic - task.queues.rates).argmax())
        a, b = map(task.request.network.describe, task.queues.arcs[worst])
        cause = (
            f"the link from {a} to {b} gets {amount(traffic[worst])} packets a second "
            f"at a rate of {amount(task.queues.rates[worst])}"
        )
        remedies = ["raise the links' rates", "allow more paths"]
    hurried = ["allow more time"] if deadline.passed else []
    return NoneFoundError(
        f"{method} found no plan, though one may exist: with {count(layout.size, 'controller')} "
        f"{cause}; {either([*hurried, *remedies, *more, 'lower the load'])}"
    )


def _looser(task: Task, delay_ms: float) -> list[str]:
    assert task.guarantee is not None
    risk = task.risk(delay_ms) * (1 + 1e-9)
    bound_ms = task.guarantee.bound_ms * risk / task.guarantee.probability
    remedies = [f"raise the delay bound to {enough(bound_ms)} ms"]
    return remedies + [f"raise the probability to {enough(risk)}"] * (risk <= 0.99)

"""Why there is no in-band plan, and what would give one."""

import numpy as np

from planner.errors import InfeasibleError, NoneFoundError, WanhelmError
from planner.problems.inband.instance import InbandInstance
from planner.problems.inband.siting import Attempt
from planner.solving.deadline import Deadline, OutOfTimeError
from planner.solving.explain import either, limit
from planner.wording import amount, count, enough


def require_reach(instance: InbandInstance) -> None:
    """Refuse a switch with no possible site within the hop limit."""
    request = instance.request
    if not request.reach[request.capacities > 0].any(axis=0).all():
        needed = instance.finder.hops[request.capacities > 0].min(axis=0)
        raise InfeasibleError(
            f"{request.name(int(needed.argmax()))} has no site with a capacity within "
            f"{count(instance.hops, 'hop')}; allow {count(int(needed.max()), 'hop')}, or add sites"
        )


def require_size(instance: InbandInstance) -> None:
    """Refuse a switch that fills by itself any controller in its reach."""
    request = instance.request
    sizes = np.broadcast_to(instance.strict.capacities, request.reach.shape)
    too_large = request.loads > sizes.max(axis=1, where=request.reach, initial=0)
    if too_large.any():
        switch = int(np.where(too_large, request.loads, -1).argmax())
        largest = request.capacities[request.reach[switch]].max()
        raise InfeasibleError(
            f"{request.name(switch)} alone has a load of {amount(request.loads[switch])}, which "
            f"is not under the capacity of {amount(largest)}; raise the capacity to at least "
            f"{enough(request.loads[switch] * (1 + 1e-5))}"
        )


def require_guarantee(instance: InbandInstance) -> None:
    """Refuse a guarantee that the links miss whatever the control traffic does."""
    floor_ms = instance.queues.floor_ms(instance.delay, float(instance.request.loads.sum()))
    if instance.guarantee and instance.risk(floor_ms) > instance.guarantee.probability:
        idle_ms = instance.queues.floor_ms(instance.delay, 0)
        raise InfeasibleError(
            "no plan keeps the guarantee: with no control traffic on the links "
            f"the {instance.delay} delay is already {idle_ms:.4g} ms; "
            f"{either(_looser(instance, idle_ms))}"
        )


def failure(
    instance: InbandInstance, found: Attempt, method: str, deadline: Deadline
) -> WanhelmError:
    """Explain an attempt that was not accepted."""
    more = ["allow more controllers"] if instance.most < len(instance.request.loads) else []
    if found.bound > instance.most:
        sites = f"{count(instance.most, 'controller')} or fewer" if more else "sites"
        raise_it = ["raise the capacity"] if instance.request.capacity is not None else []
        under = f" and under {limit(instance.request)}" if raise_it else ""
        return InfeasibleError(
            f"no {sites} keep every switch within {count(instance.hops, 'hop')}{under}; "
            f"{either([*more, *raise_it, 'allow more hops'])}"
        )
    if found.layout is None:
        if deadline.passed or method != "rounding":
            return OutOfTimeError()
        return NoneFoundError(
            "rounding found no plan, though one may exist; allow more time, or try the method auto"
        )
    layout = found.layout
    if instance.guarantee and layout.split.delay_ms < np.inf:
        cause = f"the {instance.delay} delay is {layout.split.delay_ms:.4g} ms, over the guarantee"
        remedies = _looser(instance, layout.split.delay_ms)
    else:
        traffic = layout.routing.control(layout.split.shares) + instance.queues.data
        worst = int((traffic - instance.queues.rates).argmax())
        a, b = map(instance.request.network.describe, instance.queues.arcs[worst])
        cause = (
            f"the link from {a} to {b} gets {amount(traffic[worst])} packets a second "
            f"at a rate of {amount(instance.queues.rates[worst])}"
        )
        remedies = ["raise the links' rates", "allow more paths"]
    hurried = ["allow more time"] if deadline.passed else []
    return NoneFoundError(
        f"{method} found no plan, though one may exist: with {count(layout.size, 'controller')} "
        f"{cause}; {either([*hurried, *remedies, *more, 'lower the load'])}"
    )


def _looser(instance: InbandInstance, delay_ms: float) -> list[str]:
    assert instance.guarantee is not None
    risk = instance.risk(delay_ms) * (1 + 1e-9)
    bound_ms = instance.guarantee.bound_ms * risk / instance.guarantee.probability
    remedies = [f"raise the delay bound to {enough(bound_ms)} ms"]
    return remedies + [f"raise the probability to {enough(risk)}"] * (risk <= 0.99)

"""What every plan must keep, whatever its problem."""

from collections.abc import Collection, Iterator
from itertools import chain, combinations

from planner.plan import Plan
from planner.wording import amount, count

_TOLERANCE = 1e-8


def exceeds(value: float, limit: float | None) -> bool:
    """Tell whether a value passes a limit by more than rounding."""
    return limit is not None and value > limit and value > limit + _TOLERANCE * max(abs(limit), 1)


def malformed(plan: Plan, switches: Collection[str]) -> Iterator[str]:
    """Yield the faults that would leave the other checks without meaning."""
    network, name, sites = plan.network, plan.network.describe, set(plan.controllers)
    named = (*plan.controllers, *plan.assignment, *chain(*plan.assignment.values()))
    if unknown := [node for node in dict.fromkeys(named) if node not in network.index]:
        yield from (f'"{node}" is not a node of {network.name}' for node in unknown)
        return
    if len(sites) < len(plan.controllers):
        yield "a site is listed twice among the controllers"
    for node in sorted(set(plan.assignment).difference(switches)):
        yield f"{name(node)} has controllers, and is not an OpenFlow switch"
    for switch in switches:
        held = plan.assignment.get(switch, ())
        if len(held) != plan.replicas or len(set(held)) != plan.replicas:
            wanted = count(plan.replicas, "distinct controller")
            yield f"{name(switch)} needs {wanted}, not {list(held)}"
        for site in held:
            if site not in sites:
                yield f"{name(switch)} is given {name(site)}, which has no controller"
        if switch not in plan.load:
            yield f"{name(switch)} has no load"


def broken_limits(plan: Plan) -> Iterator[str]:
    """Yield each capacity and latency bound that the plan passes."""
    name, latency_ms = plan.network.describe, plan.network.latency_ms
    for site, load in plan.reserved_load().items():
        if exceeds(load, capacity := plan.capacity_of(site)):
            yield (
                f"{name(site)} has a reserved load of {amount(load)}, "
                f"over its capacity of {amount(capacity)}"
            )
    if (bound := plan.max_switch_latency_ms) is not None:
        for switch, sites in plan.assignment.items():
            for site in sites:
                if exceeds(ms := latency_ms(switch, site), bound):
                    yield (
                        f"{name(switch)} is {ms:.4g} ms from its controller at {name(site)}, "
                        f"over the bound of {bound:.4g} ms"
                    )
    if (bound := plan.max_controller_latency_ms) is not None:
        for a, b in combinations(plan.controllers, 2):
            if exceeds(ms := latency_ms(a, b), bound):
                yield (
                    f"the controllers at {name(a)} and {name(b)} are {ms:.4g} ms apart, "
                    f"over the bound of {bound:.4g} ms"
                )

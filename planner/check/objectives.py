"""The objective, worked out afresh, against what the plan claims."""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass

from planner.check.limits import exceeds
from planner.details import details_of
from planner.plan import Plan
from planner.wording import amount


def _all_but_legacy(plan: Plan) -> list[str]:
    legacy = set(details_of(plan).get("legacy", ()))
    return [node for node in plan.network.nodes if node not in legacy]


@dataclass(frozen=True)
class Check:
    """How to work out a problem's objective, and what else its plans must keep.

    `switches` names the nodes that need controllers, and `faults` checks the plan's details.
    """

    objective: Callable[[Plan], float]
    maximises: bool = False
    switches: Callable[[Plan], Collection[str]] = _all_but_legacy
    faults: Callable[[Plan], Iterable[str]] = lambda _: ()


def weighted_latencies(plan: Plan) -> list[float]:
    """Return each switch's weight times its latency to its master."""
    weights, latency_ms = details_of(plan).get("weights", {}), plan.network.latency_ms
    return [weights.get(s, 1) * latency_ms(s, plan.master(s)) for s in plan.assignment]


def greatest_reserved_load(plan: Plan) -> float:
    """Return the load that the fullest controller holds, as master and as backup."""
    return max(plan.reserved_load().values(), default=0)


def false_claims(plan: Plan, check: Check) -> Iterator[str]:
    """Yield what is untrue of the plan's objective, bound and optimality."""
    actual, sign = check.objective(plan), -1 if check.maximises else 1
    if exceeds(actual, plan.objective) or exceeds(plan.objective, actual):
        yield f"the objective is {amount(actual)}, and the plan says {amount(plan.objective)}"
    if plan.bound is not None and exceeds(sign * plan.bound, sign * actual):
        yield f"the plan beats its own bound of {amount(plan.bound)}"
    if plan.optimal and (plan.bound is None or exceeds(sign * actual, sign * plan.bound)):
        yield "the plan is called optimal, and does not meet its bound"

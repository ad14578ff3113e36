"""The objective, worked out afresh, against what the plan claims."""

from collections.abc import Iterator

from planner.check.kinds import Kind
from planner.check.limits import exceeds
from planner.plan import Plan
from planner.wording import amount


def false_claims(plan: Plan, kind: Kind) -> Iterator[str]:
    """Yield what is untrue of the plan's objective, bound and optimality."""
    actual, sign = kind.objective(plan), -1 if kind.maximises else 1
    if exceeds(actual, plan.objective) or exceeds(plan.objective, actual):
        yield f"the objective is {amount(actual)}, and the plan says {amount(plan.objective)}"
    if plan.bound is not None and exceeds(sign * plan.bound, sign * actual):
        yield f"the plan beats its own bound of {amount(plan.bound)}"
    if plan.optimal and (plan.bound is None or exceeds(sign * actual, sign * plan.bound)):
        yield "the plan is called optimal, and does not meet its bound"

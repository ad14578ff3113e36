"""Each problem's objective, worked out afresh, against what the plan claims."""

from collections.abc import Callable, Iterator

from planner.check.limits import exceeds
from planner.plan import Plan
from planner.wording import amount


def _greatest_load(plan: Plan) -> float:
    return max(plan.reserved_load().values())


_OBJECTIVES: dict[str, Callable[[Plan], float]] = {
    "resilient": lambda plan: len(plan.controllers),
    "assign": _greatest_load,
    "rebalance": _greatest_load,
    "expand": _greatest_load,
}


def false_claims(plan: Plan) -> Iterator[str]:
    """Yield what is untrue of the plan's objective, bound and optimality."""
    if plan.problem not in _OBJECTIVES:
        yield f'"{plan.problem}" is not a problem that this version of wanhelm knows'
        return
    actual = _OBJECTIVES[plan.problem](plan)
    if exceeds(actual, plan.objective) or exceeds(plan.objective, actual):
        yield f"the objective is {amount(actual)}, and the plan says {amount(plan.objective)}"
    if plan.bound is not None and exceeds(plan.bound, actual):
        yield f"the plan beats its own bound of {amount(plan.bound)}"
    if plan.optimal and (plan.bound is None or exceeds(actual, plan.bound)):
        yield "the plan is called optimal, and does not meet its bound"

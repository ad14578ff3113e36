"""Hybrid plans: the budget, no idle controller, and the claims about latency."""

import math
from collections.abc import Iterator

from planner.check.limits import exceeds
from planner.check.objectives import Check
from planner.plan import Plan
from planner.problems.hybrid import PROBLEM
from planner.wording import amount


def _faults(plan: Plan) -> Iterator[str]:
    details = PROBLEM.details(plan)
    for name in ("budget", "switch_cost", "spent", "latency_bound_ms"):
        if not 0 <= details[name] < math.inf:
            yield f"{name} is not a finite number of at least 0"
    if not plan.assignment:
        yield "no router is upgraded"
    spent = details["switch_cost"] * len(plan.assignment) + len(plan.controllers)
    if exceeds(spent, details["budget"]):
        yield f"the plan costs {amount(spent)}, over its budget of {amount(details['budget'])}"
    if not math.isclose(spent, details["spent"]):
        yield f"the plan costs {amount(spent)}, and says {amount(details['spent'])}"
    for site in sorted(set(plan.controllers) - set(map(plan.master, plan.assignment))):
        yield f"the controller at {plan.network.describe(site)} has no switch"
    latency = sum(plan.network.latency_ms(s, plan.master(s)) for s in plan.assignment)
    if exceeds(bound := details["latency_bound_ms"], latency):
        yield f"the plan beats its own bound on latency of {amount(bound)} ms"
    if plan.optimal and exceeds(latency, bound):
        yield "the plan is called optimal, and does not meet its bound on latency"


CHECK = Check(
    lambda plan: sum(plan.load[switch] for switch in plan.assignment),
    maximises=True,
    switches=lambda plan: plan.assignment,
    faults=_faults,
)

"""The independent checker. It works from the plan alone and shares no code with the solvers."""

from planner.check.constraints import broken_rules
from planner.check.kinds import kind_of
from planner.check.limits import broken_limits, malformed
from planner.check.objectives import false_claims
from planner.errors import CheckError
from planner.plan import Plan


def check_plan(plan: Plan) -> list[str]:
    """Return each way in which a plan breaks its own limits or misstates its objective.

    Examples
    --------
    >>> from dataclasses import replace
    >>> from wanhelm import assign, load_network
    >>> plan = assign(load_network("Sprint"), sites=["0", "6"], load=100)
    >>> check_plan(plan)
    []
    >>> check_plan(replace(plan, capacity=1000))[0]
    'Cheyenne (0) has a reserved load of 1100, over its capacity of 1000'
    """
    kind = kind_of(plan.problem)
    if kind is None:
        return [f'"{plan.problem}" is not a problem that this version of wanhelm knows']
    try:
        if faults := list(malformed(plan, kind.switches(plan))):
            return faults
        faults = [*broken_limits(plan), *broken_rules(plan), *kind.faults(plan)]
        return faults or list(false_claims(plan, kind))
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        # A file's details can hold anything.
        return [f"the details are not those of a {plan.problem} plan: {error!r}"]


def checked(plan: Plan) -> Plan:
    """Return the plan if it passes, and raise `CheckError` if not."""
    if faults := check_plan(plan):
        more = f" (and {len(faults) - 1} more)" if len(faults) > 1 else ""
        raise CheckError(f"the plan fails its check: {faults[0]}{more}")
    return plan

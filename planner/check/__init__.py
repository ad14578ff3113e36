"""The independent checker. It works from the plan alone and shares no code with the solvers."""

from planner.check.constraints import broken_constraints
from planner.check.limits import broken_limits, malformed
from planner.check.objectives import false_claims
from planner.check.shape import misshapen
from planner.errors import CheckError, UnknownNodeError
from planner.plan import Plan
from planner.problems import NAMES, problem_named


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
    if plan.problem not in NAMES:
        return [f'"{plan.problem}" is not a problem that this version of wanhelm knows']
    problem = problem_named(plan.problem)
    if faults := misshapen(plan.details, problem.details_type, plan.network.index):
        return faults
    check = problem.check
    try:
        if faults := list(malformed(plan, check.switches(plan))):
            return faults
        faults = [*broken_limits(plan), *broken_constraints(plan), *check.faults(plan)]
        return faults or list(false_claims(plan, check))
    # Details of the right shape can still be at odds with the rest of the plan.
    except UnknownNodeError as error:
        return [str(error)]
    except KeyError as error:
        named = [error.args[0]] if isinstance(error.args[0], str) else sorted(error.args[0])
        names = (plan.network.describe(x) if x in plan.network.index else x for x in named)
        return [f"the details have no entry for {' to '.join(names)}"]
    except (ArithmeticError, IndexError, ValueError):
        return ["the details have an empty list, or a number that cannot be worked with"]


def checked(plan: Plan) -> Plan:
    """Return the plan if it passes, and raise `CheckError` if not."""
    if faults := check_plan(plan):
        more = f" (and {len(faults) - 1} more)" if len(faults) > 1 else ""
        raise CheckError(f"the plan fails its check: {faults[0]}{more}")
    return plan

"""A user's function in the place of a built-in method."""

import inspect
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

from planner.check import check_plan
from planner.errors import CheckError, NoneFoundError, UserCodeError, WanhelmError
from planner.network.model import Network
from planner.own.answer import Answer, read_answer
from planner.own.running import call_in_child, call_in_thread
from planner.plan import Plan
from planner.solving.deadline import Deadline
from planner.user_code import UserFunction, describe_failure, names_function

if TYPE_CHECKING:
    from planner.problem import Problem

# Of the time limit: what the method is told, and when it is stopped. The rest completes its answer.
_TOLD, _STOPPED = 0.9, 0.95
_LEAST_FOR_BOUND_S = 0.5


@dataclass(frozen=True)
class Instance:
    """What a user's own method is given.

    Attributes
    ----------
    options
        The problem's arguments, under the names of its function's keywords.
    load, weights
        By node id: each switch's load, and what its latency counts for in the objective.
    plan
        The running plan, for `rebalance` and `expand`.
    """

    network: Network
    options: SimpleNamespace
    seed: int
    time_limit_s: float
    load: Mapping[str, float]
    weights: Mapping[str, float]
    plan: Plan | None = None


Method = str | Callable[[Instance], Any]
"""A built-in method's name, FILE.py:FUNCTION, or a function."""


@dataclass(frozen=True)
class OwnMethod:
    """A user's method, under the name that plans and tables give it.

    With `bounded`, `auto` runs after it to find a bound. `arguments` are those of one call.
    """

    name: str
    function: UserFunction | Callable[[Instance], Any]
    bounded: bool = True
    arguments: Mapping[str, Any] | None = field(default=None, compare=False)

    @classmethod
    def of(cls, method: Method, folder: Path | None = None) -> "OwnMethod":
        """Take a function, or FILE.py:FUNCTION as seen from `folder`."""
        if isinstance(method, str):
            return cls(method, UserFunction.named(method, folder))
        if isinstance(method, OwnMethod):
            return method
        return cls(getattr(getattr(method, "func", method), "__name__", "own"), method)

    def __str__(self) -> str:
        return self.name

    def __call__(self, instance: Instance) -> Answer:
        """Run the function here and now, and read what it returns."""
        named = self.function if isinstance(self.function, UserFunction) else None
        function = (
            self.function.load() if isinstance(self.function, UserFunction) else self.function
        )
        try:
            returned = function(instance)
            returned = list(returned) if inspect.isgenerator(returned) else returned
        except (Exception, SystemExit) as error:
            cause = describe_failure(error, named.path if named else None)
            raise UserCodeError(f"the method {self.name} failed: {cause}") from error
        return read_answer(returned, instance.network)


def is_own(method: object) -> bool:
    """Tell a user's method from the name of a built-in one."""
    return names_function(method) if isinstance(method, str) else callable(method)


def ask(
    method: Method,
    deadline: Deadline,
    load: Mapping[str, float],
    weights: Mapping[str, float] | None = None,
    **resolved: Any,
) -> Answer:
    """Return the answer of the method that `Problem.solves` passed to a problem's function.

    `resolved` stands in for options that were given in short, such as a budget of "25%".
    """
    assert isinstance(method, OwnMethod) and method.arguments is not None
    given = {**method.arguments, **resolved}
    plan, seed = given.pop("plan", None), given.pop("seed")
    network = plan.network if plan else given.pop("network")
    limit_s, _ = given.pop("time_limit_s"), given.pop("method")
    weights = dict(weights or dict.fromkeys(network.nodes, 1.0))
    told_s, stop = deadline.remaining * _TOLD, deadline.share(_STOPPED)
    instance = Instance(network, SimpleNamespace(**given), seed, told_s, dict(load), weights, plan)
    # A caller's own function stays in the caller's process, where it may leave its results.
    call = call_in_child if isinstance(method.function, UserFunction) else call_in_thread
    if (answer := call(lambda: method(instance), stop)) is None:
        raise NoneFoundError(
            f"the method {method} was stopped, as it had not returned within the time limit "
            f"({limit_s:.2g} s were left for it); `instance.time_limit_s` says how long it has"
        )
    return answer


def solve_by_own(
    problem: "Problem[Any]",
    solve: Callable[..., Plan],
    call: inspect.BoundArguments,
    method: Method,
) -> Plan:
    """Solve by a user's method, and give its plan the best bound that `auto` finds."""
    call.apply_defaults()
    # An iterator would be spent before the method saw it.
    arguments: dict[str, Any] = {
        k: list(x) if hasattr(x, "__next__") else x for k, x in call.arguments.items()
    }
    own = replace(OwnMethod.of(method), arguments=arguments)
    try:
        plan = solve(**{**arguments, "method": own})
    except CheckError as error:
        raise CheckError(f"the method {own}: {error}") from None
    if own.bounded and not plan.optimal:
        left_s = max(arguments["time_limit_s"] - plan.seconds, _LEAST_FOR_BOUND_S)
        with suppress(WanhelmError):  # the user's plan stands, whatever becomes of `auto`
            other = solve(**{**arguments, "method": "auto", "time_limit_s": left_s})
            return with_bound_of(problem, plan, other)
    return plan


def with_bound_of(problem: "Problem[Any]", plan: Plan, other: Plan) -> Plan:
    """Return the plan with another's bound for the same instance, if that holds and is closer."""
    peers = problem.bound_holds_for(plan) == problem.bound_holds_for(other)
    if plan.optimal or other.bound is None or not peers:
        return plan
    closer = min if problem.check.maximises else max
    bound = other.bound if plan.bound is None else closer(plan.bound, other.bound)
    proved = replace(plan, bound=plan.objective, optimal=True)
    met = abs(plan.objective - bound) <= 1e-9 * abs(bound)
    return proved if met and not check_plan(proved) else replace(plan, bound=bound)

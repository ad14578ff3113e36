"""What the checker knows of each problem."""

import importlib
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass

from planner.plan import Plan


def _all_but_legacy(plan: Plan) -> list[str]:
    legacy = set(plan.details.get("legacy", ()))
    return [node for node in plan.network.nodes if node not in legacy]


@dataclass(frozen=True)
class Kind:
    """How to work out a problem's objective, and what else its plans must keep.

    `switches` names the nodes that need controllers, and `faults` checks the plan's details.
    """

    objective: Callable[[Plan], float]
    maximises: bool = False
    switches: Callable[[Plan], Collection[str]] = _all_but_legacy
    faults: Callable[[Plan], Iterable[str]] = lambda _: ()


def weighted_latencies(plan: Plan) -> list[float]:
    """Return each switch's weight times its latency to its master."""
    weights, latency_ms = plan.details.get("weights", {}), plan.network.latency_ms
    return [weights.get(s, 1) * latency_ms(s, plan.master(s)) for s in plan.assignment]


_BALANCE = Kind(lambda plan: max(plan.reserved_load().values()))
_PLAIN = {
    "resilient": Kind(lambda plan: len(plan.controllers)),
    "assign": _BALANCE,
    "rebalance": _BALANCE,
    "expand": _BALANCE,
    "median": Kind(lambda plan: sum(weighted_latencies(plan))),
    "center": Kind(lambda plan: max(weighted_latencies(plan))),
}
_WITH_A_MODULE = ("pareto", "hybrid", "staged", "inband", "cost", "programmability")


def kind_of(problem: str) -> Kind | None:
    """Return the kind of a problem, or None if it is unknown."""
    if problem not in _WITH_A_MODULE:
        return _PLAIN.get(problem)
    kind: Kind = importlib.import_module(f"planner.problems.{problem}.check").KIND
    return kind

"""Staged plans: spending, each period's control plane, and the key nodes of every path claimed."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import pairwise

from planner.check.limits import broken_limits, exceeds, malformed
from planner.check.next_hops import NextHops
from planner.check.objectives import Check
from planner.plan import Plan
from planner.problems.staged import PROBLEM
from planner.wording import amount


def _switches(plan: Plan) -> list[str]:
    return [node for stage in PROBLEM.details(plan)["periods"] for node in stage["upgrades"]]


def _faults(plan: Plan) -> Iterator[str]:
    if len(set(_switches(plan))) < len(_switches(plan)):
        yield "a router is upgraded twice"
    yield from _spending(plan)
    yield from _control(plan)
    yield from _paths(plan)


def _spending(plan: Plan) -> Iterator[str]:
    details, total = PROBLEM.details(plan), 0.0
    if not 0 <= details["price_fall"] < 1 or min(details["prices"].values()) <= 0:
        yield "a price is not above 0 in every period, or rises"
    for number, stage in enumerate(details["periods"], 1):
        spent = sum(details["prices"][node] for node in stage["upgrades"])
        spent *= (1 - details["price_fall"]) ** (number - 1)
        total += spent
        if exceeds(spent, stage["spending"]) or exceeds(stage["spending"], spent):
            yield f"period {number} spends {amount(spent)}, not as stated"
    if exceeds(total, details["budget"]):
        yield f"the upgrades cost {amount(total)}, over the budget of {amount(details['budget'])}"


def _control(plan: Plan) -> Iterator[str]:
    switches: list[str] = []
    now = replace(plan, controllers=(), assignment={})
    for number, stage in enumerate(PROBLEM.details(plan)["periods"], 1):
        switches += stage["upgrades"]
        if not set(now.controllers) <= set(stage["controllers"]):
            yield f"period {number} closes a controller"
        held = {switch: tuple(sites) for switch, sites in stage["assignment"].items()}
        now = replace(plan, controllers=tuple(stage["controllers"]), assignment=held)
        for fault in list(malformed(now, switches)) or broken_limits(now):
            yield f"in period {number}, {fault}"
    if set(now.controllers) != set(plan.controllers) or now.assignment != plan.assignment:
        yield "the plan's control plane is not that of its last period"


def _paths(plan: Plan) -> Iterator[str]:
    network, details = plan.network, PROBLEM.details(plan)
    towards = cache(NextHops(network).towards)
    switches: set[str] = set()
    # By target and source. Comparing a path with the few of its pair is quicker than hashing it.
    seen: dict[str, dict[str, tuple[list[str], ...]]] = {node: {} for node in network.nodes}
    usable = 0
    for number, stage in enumerate(details["periods"], 1):
        switches.update(stage["upgrades"])
        for path in stage["new_paths"]:
            source, rest, usual, listed = path[0], path[1:], towards(path[-1]), seen[path[-1]]
            if path in (others := listed.get(source, ())):
                yield f"{path} is a shortest path, or is listed twice"
                continue
            listed[source], usable = (*others, path), usable + 1
            if len(others) == details["alternatives"]:
                a, b = map(network.describe, (source, path[-1]))
                yield f"too many paths count from {a} to {b}"
            # Most paths are one ordinary hop and then a path that has been checked.
            if rest in listed.get(usual[source], ()) and source not in rest:
                continue
            turns = [(a, b) for a, b in pairwise(path) if usual[a] != b]
            if len(set(path)) < len(path) or any(b not in network.neighbours[a] for a, b in turns):
                yield f"{path} is not a simple path of the network"
            elif not turns:
                yield f"{path} is a shortest path, or is listed twice"
            elif legacy := [a for a, _ in turns if a not in switches]:
                name = network.describe(legacy[0])
                yield f"{path} needs {name}, which is not a switch in period {number}"
        if stage["usable_paths"] != usable:
            yield f"period {number} has {usable} usable paths, not as stated"


CHECK = Check(
    lambda plan: sum(stage["usable_paths"] for stage in PROBLEM.details(plan)["periods"]),
    maximises=True,
    switches=_switches,
    faults=_faults,
)

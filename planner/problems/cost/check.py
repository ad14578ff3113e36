"""Cost plans: types and stocks, loads under capacity, and each part of each response time."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from planner.check.objectives import Check
from planner.plan import Plan
from planner.problems.cost import PROBLEM
from planner.wording import amount


def _responses(plan: Plan) -> dict[str, dict[str, float]]:
    details, loads, found = PROBLEM.details(plan), plan.active_load(), {}
    links = {frozenset((link.a, link.b)): link for link in plan.network.links}
    bits, window_ms = 8 * details["message_bytes"], details["window_ms"]
    for switch, (site,) in plan.assignment.items():
        hops = [links[frozenset(hop)] for hop in pairwise(details["responses"][switch]["path"])]
        speeds = [1e6 * (link.capacity_mbps or details["link_mbps"]) for link in hops]
        parts = {
            "transmission_ms": 2000 * sum(bits / speed for speed in speeds),
            "propagation_ms": 2 * sum(link.latency_ms for link in hops),
            "processing_ms": 1000 / (plan.capacity_of(site) - loads[site]),
        }
        weight = 1 if window_ms is None else plan.load[switch] * window_ms / 1000
        found[switch] = {**parts, "total_ms": sum(parts.values()), "weight": weight}
    return found


def _worst_ms(plan: Plan) -> float:
    return max(parts["weight"] * parts["total_ms"] for parts in _responses(plan).values())


def _price(plan: Plan) -> float:
    prices = {kind["name"]: kind["price"] for kind in PROBLEM.details(plan)["catalogue"]}
    return float(sum(prices[PROBLEM.details(plan)["types"][site]] for site in plan.controllers))


def _wrong_types(plan: Plan) -> Iterator[str]:
    name, types = plan.network.describe, PROBLEM.details(plan)["types"]
    catalogue = {kind["name"]: kind for kind in PROBLEM.details(plan)["catalogue"]}
    for site, load in plan.active_load().items():
        if (kind := catalogue.get(types.get(site, ""))) is None:
            yield f"the controller at {name(site)} has no type from the catalogue"
        elif plan.capacity_of(site) != kind["capacity"]:
            yield f"{name(site)} must have its type's capacity of {amount(kind['capacity'])}"
        elif load >= kind["capacity"]:
            yield f"{name(site)} has a load of {amount(load)}, which is not under its capacity"
    used = Counter(types.get(site) for site in plan.controllers)
    for label, kind in catalogue.items():
        if kind["stock"] is not None and not used[label] <= kind["stock"]:
            yield f'the plan uses {used[label]} of "{label}", over its stock of {kind["stock"]}'


def _wrong_paths(plan: Plan) -> Iterator[str]:
    network = plan.network
    for switch in plan.assignment:
        path = PROBLEM.details(plan)["responses"][switch]["path"]
        linked = all(b in network.neighbours.get(a, ()) for a, b in pairwise(path))
        if not linked or (path[0], path[-1]) != (switch, plan.master(switch)):
            yield f"the path of {network.describe(switch)} does not lead to its controller"


def _wrong_settings(plan: Plan) -> Iterator[str]:
    details = PROBLEM.details(plan)
    if plan.replicas != 1:
        yield "a cost plan gives each switch one controller"
    settings: dict[str, Any] = dict(details)
    for key in ("cost_weight", "message_bytes", "link_mbps", "window_ms"):
        if settings[key] is not None and not 0 <= settings[key] < math.inf:
            yield f"{key} is not a finite number of at least 0"
    if not all(0 <= kind["price"] < math.inf for kind in details["catalogue"]):
        yield "a price is not a finite number of at least 0"


def _faults(plan: Plan) -> Iterator[str]:
    if faults := [*_wrong_settings(plan), *_wrong_types(plan), *_wrong_paths(plan)]:
        yield from faults
        return
    details = PROBLEM.details(plan)
    responses: dict[str, Any] = details["responses"]
    claims = [
        (f"{key} of {plan.network.describe(switch)}", value, responses[switch][key])
        for switch, parts in _responses(plan).items()
        for key, value in parts.items()
    ]
    claims.append(("the price", _price(plan), details["price"]))
    claims.append(("the worst response time", _worst_ms(plan), details["worst_response_ms"]))
    for what, actual, stated in claims:
        if not math.isclose(actual, stated, rel_tol=1e-7):
            yield f"{what} is {amount(actual)}, and the plan says {amount(stated)}"


CHECK = Check(
    lambda plan: _worst_ms(plan) + PROBLEM.details(plan)["cost_weight"] * _price(plan),
    faults=_faults,
)

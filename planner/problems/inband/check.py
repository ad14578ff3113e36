"""In-band plans: hops, strict capacities, conserved traffic, queues, delays and the guarantee."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

from planner.check.objectives import Check
from planner.plan import Plan
from planner.problems.inband import PROBLEM
from planner.wording import amount, count

Arc = tuple[str, str]
Paths = Mapping[str, Sequence[Mapping[str, Any]]]


def _faults(plan: Plan) -> Iterator[str]:
    details = PROBLEM.details(plan)
    shortest = {s: [{"nodes": x, "share": 1}] for s, x in details["shortest_paths"].items()}
    broken = [*_links(plan), *_paths(plan, details["paths"]), *_paths(plan, shortest)]
    yield from broken
    yield from _controllers(plan)
    if broken:
        return
    yield from _hops(plan)
    control = _traffic(plan, details["paths"])
    for link in details["links"]:
        carried = control[arc := (link["source"], link["target"])]
        if _differs(carried, link["control"]):
            yield f"{_name(plan, arc)} has control traffic of {amount(carried)}, not as stated"
        if carried + link["data"] >= link["rate"]:
            yield f"{_name(plan, arc)} gets {amount(carried + link['data'])}, and is full"
    stated = dict(details["delays"])
    for name, paths in (("balanced", details["paths"]), ("shortest", shortest)):
        if _differs(_delays(plan, paths), stated[name]):
            yield f"the {name} delays are not those of the paths"
    if delays := _delays(plan, details["paths"]):
        yield from _guarantees(plan, delays[f"{details['delay']}_ms"])
    else:
        yield "the plan's paths fill a link"


def _links(plan: Plan) -> Iterator[str]:
    links, neighbours = PROBLEM.details(plan)["links"], plan.network.neighbours
    listed = sorted((link["source"], link["target"]) for link in links)
    if listed != sorted((a, b) for a in neighbours for b in neighbours[a]):
        yield "the links are not each direction of each link of the network, once"
    if not all(0 <= link["data"] < link["rate"] < math.inf for link in links):
        yield "a link's data is not between 0 and its rate"


def _paths(plan: Plan, paths: Paths) -> Iterator[str]:
    network = plan.network
    for switch in network.nodes:
        name, own = network.describe(switch), paths.get(switch, ())
        shares = [path["share"] for path in own]
        if _differs(sum(shares), 1) or min(shares) <= 0:
            yield f"the shares of {name} are not positive with a sum of 1"
        for nodes in (path["nodes"] for path in own):
            joined = all(b in network.neighbours.get(a, ()) for a, b in pairwise(nodes))
            ends = (nodes[0], nodes[-1]) == (switch, plan.master(switch))
            if not joined or not ends or len(set(nodes)) < len(nodes):
                yield f"{nodes} is not a simple path from {name} to its controller"


def _controllers(plan: Plan) -> Iterator[str]:
    for site, load in plan.reserved_load().items():
        if load >= plan.capacity_of(site):
            name = plan.network.describe(site)
            yield f"{name} has a load of {amount(load)}, which is not under its capacity"
    most = PROBLEM.details(plan)["max_controllers"]
    if most is not None and len(plan.controllers) > most:
        yield f"the plan has more than {count(most, 'controller')}"


def _hops(plan: Plan) -> Iterator[str]:
    network, limit = plan.network, PROBLEM.details(plan)["hops"]
    served: dict[str, list[str]] = {}
    for switch in network.nodes:
        served.setdefault(plan.master(switch), []).append(switch)
    for site, switches in served.items():
        hops, queue, missing = {site: 0}, [site], set(switches)
        for node in queue:
            missing.discard(node)
            if not missing:
                break
            for other in network.neighbours[node].keys() - hops.keys():
                hops[other] = hops[node] + 1
                queue.append(other)
        for switch in switches:
            name = network.describe(switch)
            if not hops[switch] <= limit:
                yield f"{name} is {count(hops[switch], 'hop')} from its controller, over {limit}"
            if len(PROBLEM.details(plan)["shortest_paths"][switch]) != hops[switch] + 1:
                yield f"the shortest path of {name} does not have the fewest hops"


def _traffic(plan: Plan, paths: Paths) -> dict[Arc, float]:
    control = {(link["source"], link["target"]): 0.0 for link in PROBLEM.details(plan)["links"]}
    for switch in plan.network.nodes:
        for path in paths[switch]:
            for arc in pairwise(path["nodes"]):
                control[arc] += plan.load[switch] * path["share"]
    return control


def _delays(plan: Plan, paths: Paths) -> dict[str, Any] | None:
    control, neighbours = _traffic(plan, paths), plan.network.neighbours
    waits, backlog, data = {}, 0.0, 0.0
    for link in PROBLEM.details(plan)["links"]:
        arc, spare = (link["source"], link["target"]), link["rate"] - link["data"]
        if spare - control[arc] <= 1e-9 * spare:
            return None
        waits[arc] = 1000 / (spare - control[arc])
        backlog += waits[arc] * (link["data"] + control[arc])
        data += link["data"]
    each = {
        switch: sum(
            path["share"] * (waits[a, b] + neighbours[a][b])
            for path in paths[switch]
            for a, b in pairwise(path["nodes"])
        )
        for switch in plan.network.nodes
    }
    sent = sum(plan.load[switch] for switch in each if plan.master(switch) != switch)
    return {
        "mean_ms": backlog / (sent + data or 1),
        "greatest_ms": max(waits.values(), default=0),
        "control_ms": sum(plan.load[switch] * ms for switch, ms in each.items()) / (sent or 1),
        "switch_ms": each,
    }


def _guarantees(plan: Plan, delay_ms: float) -> Iterator[str]:
    details = PROBLEM.details(plan)
    if not details["least_delay_ms"] <= delay_ms * (1 + 1e-6):
        yield "the plan beats its own bound on the delay"
    if (guarantee := details["guarantee"]) is not None:
        queues = len(details["links"]) if details["delay"] == "greatest" else 1
        risk = queues * delay_ms / guarantee["bound_ms"]
        if _differs(risk, guarantee["risk"]):
            yield f"the guarantee's risk is {amount(risk)}, not as stated"
        if not risk <= guarantee["probability"] * (1 + 1e-6):
            yield f"the risk of {amount(risk)} is over the guarantee's probability"


def _differs(actual: Any, stated: Any) -> bool:
    if actual is None or stated is None:
        return actual is not stated
    if isinstance(actual, dict):
        return any(_differs(value, stated[key]) for key, value in actual.items())
    return not math.isclose(actual, stated, rel_tol=1e-6, abs_tol=1e-12)


def _name(plan: Plan, arc: Arc) -> str:
    return "the link from {} to {}".format(*map(plan.network.describe, arc))


CHECK = Check(lambda plan: len(plan.controllers), faults=_faults)

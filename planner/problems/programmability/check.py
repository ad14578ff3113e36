"""Programmability plans: path sets, the counts that follow from them, loads and latencies."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import chain, pairwise

from planner.check.limits import exceeds
from planner.check.next_hops import NextHops
from planner.check.objectives import Check
from planner.plan import Plan
from planner.problems.programmability import PROBLEM
from planner.wording import amount


def _delay(plan: Plan, switch: str) -> float:
    return plan.network.latency_ms(switch, plan.master(switch))


def _crossings(plan: Plan) -> Counter[str]:
    flows = PROBLEM.details(plan)["critical_flows"]
    return Counter(chain.from_iterable(path for flow in flows for path in flow["paths"]))


def _objective(plan: Plan) -> float:
    stated = PROBLEM.details(plan)["programmability"]  # which `_faults` has counted again
    return sum(stated[switch] * _delay(plan, switch) for switch in plan.network.nodes)


def _faults(plan: Plan) -> Iterator[str]:
    yield from _flows(plan)
    yield from _links(plan)
    crossings, carried, name = _crossings(plan), _carried(plan), plan.network.describe
    for switch in plan.network.nodes:
        if PROBLEM.details(plan)["programmability"][switch] != crossings[switch]:
            yield f"{name(switch)} is on {crossings[switch]} critical paths, not as stated"
        if plan.load[switch] != carried[switch]:
            yield f"{name(switch)} carries {carried[switch]} flows, which is not its load"
    yield from _replayed(plan)


def _replayed(plan: Plan) -> Iterator[str]:
    if not PROBLEM.details(plan)["replayed"]:
        return
    flows = PROBLEM.details(plan)["critical_flows"]
    most = Counter(switch for flow in flows for switch in set().union(*flow["paths"]))
    for number, matrix in enumerate(PROBLEM.details(plan)["replayed"], 1):
        if not all(0 < rules <= most[switch] for switch, rules in matrix["rules"].items()):
            yield f"replayed matrix {number} has rules that no critical flow can need"
        ms = sum(rules * _delay(plan, switch) for switch, rules in matrix["rules"].items())
        if _differs(ms, matrix["installation_ms"]):
            yield f"the rules of replayed matrix {number} take {amount(ms)} ms, not as stated"
        if exceeds(matrix["utilisation"], matrix["ecmp_utilisation"] * (1 + 1e-6)):
            yield f"rerouting makes replayed matrix {number} worse"


def _flows(plan: Plan) -> Iterator[str]:
    network, flows = plan.network, PROBLEM.details(plan)["critical_flows"]
    delays = {switch: _delay(plan, switch) for switch in network.nodes}
    names = {node: network.describe(node) for node in network.nodes}
    most = PROBLEM.details(plan)["settings"]["paths"]
    arcs = {(a, b) for a, others in network.neighbours.items() for b in others}
    if not flows or len({(flow["source"], flow["target"]) for flow in flows}) < len(flows):
        yield "the critical flows are missing, or one is listed twice"
    for flow in flows:
        ends, paths = (flow["source"], flow["target"]), flow["paths"]
        name = f"the flow from {names[ends[0]]} to {names[ends[1]]}"
        if not 1 <= len(paths) <= most or any(paths.count(path) > 1 for path in paths):
            yield f"{name} has no path, too many, or one twice"
        for path in paths:
            joined = arcs.issuperset(pairwise(path))
            if not joined or (path[0], path[-1]) != ends or not 1 < len(set(path)) == len(path):
                yield f"{name} has {path}, which is not a simple path between its ends"
        ms = sum(map(delays.__getitem__, chain.from_iterable(paths)))
        if _differs(ms, flow["latency_ms"]):
            yield f"{name} has a latency of {amount(ms)} ms, not as stated"


def _links(plan: Plan) -> Iterator[str]:
    links, neighbours = PROBLEM.details(plan)["links"], plan.network.neighbours
    listed = sorted((link["source"], link["target"]) for link in links)
    if listed != sorted((a, b) for a in neighbours for b in neighbours[a]):
        yield "the links are not each direction of each link of the network, once"
    if not all(0 < link["capacity_mbps"] < math.inf and link["weight"] >= 1 for link in links):
        yield "a link has no capacity or no weight"
    speeds = {(link["source"], link["target"]): link["capacity_mbps"] for link in links}
    for x in plan.network.links:
        there, back = speeds.get((x.a, x.b)), speeds.get((x.b, x.a))
        if there != back or x.capacity_mbps not in (None, 0, there):
            a, b = map(plan.network.describe, (x.a, x.b))
            yield f"the link between {a} and {b} has another capacity than the network gives it"


def _carried(plan: Plan) -> dict[str, int]:
    nodes, next_hops = plan.network.nodes, NextHops(plan.network)
    carried = dict.fromkeys(nodes, -1)  # no flow goes from a node to itself
    for target in nodes:
        passing = dict.fromkeys(nodes, 1)
        for node, step in reversed(next_hops.towards(target).items()):
            carried[node] += passing[node]
            passing[step] += passing[node]
    return carried


def _differs(actual: float, stated: float) -> bool:
    return not math.isclose(actual, stated, rel_tol=1e-6, abs_tol=1e-9)


CHECK = Check(_objective, faults=_faults)

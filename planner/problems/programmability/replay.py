"""What a plan's controllers do about one traffic matrix, and how long their orders travel."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from planner.errors import InputError
from planner.network.alternatives import Path
from planner.network.model import Link
from planner.plan import Plan
from planner.problems.programmability import PROBLEM
from planner.traffic.matrices import Traffic, matrices_of
from planner.traffic.rerouting import Outcome, Rerouter
from planner.traffic.routing import Routing


@dataclass(frozen=True)
class Reroute:
    """A critical flow's share on each of its paths. What is left, `ecmp_share`, does not move.

    `switches` has the one-way ms from its master to each switch that needs a rule for the flow.
    """

    source: str
    target: str
    mbps: float
    paths: tuple[Path, ...]
    shares: tuple[float, ...]
    ecmp_share: float
    switches: Mapping[str, float]


@dataclass(frozen=True)
class Rerouting:
    """All critical flows, the greatest link utilisations, and the one-way ms of installation.

    `installation_ms` is the paper's sum over all rules; `slowest_ms` is the wait for the last
    rule if all are sent at once.
    """

    flows: tuple[Reroute, ...]
    ecmp_utilisation: float
    utilisation: float
    installation_ms: float
    slowest_ms: float


def rules_of(rerouter: Rerouter, outcome: Outcome) -> dict[int, list[str]]:
    """Return, for each flow that moves, the switches on the paths that it moves to."""
    found = {}
    for flow, shares in outcome.shares.items():
        used = (path for path, share in zip(rerouter.paths(flow), shares, strict=True) if share)
        found[flow] = list(dict.fromkeys(switch for path in used for switch in path))
    return found


class Replay:
    """Reroutes one matrix after another, from a plan alone."""

    def __init__(self, plan: Plan) -> None:
        details = PROBLEM.details(plan)
        stated = {(link["source"], link["target"]): link for link in details["links"]}
        links = tuple(
            Link(x.a, x.b, x.latency_ms, stated[x.a, x.b]["capacity_mbps"])
            for x in plan.network.links
        )
        weights = {arc: link["weight"] for arc, link in stated.items()}
        self.routing = routing = Routing.of(replace(plan.network, links=links), weights)
        self._paths = {
            routing.flow(flow["source"], flow["target"]): [*map(tuple, flow["paths"])]
            for flow in details["critical_flows"]
        }
        self._rerouter = Rerouter(routing, self._paths.__getitem__)
        self._delays = {s: plan.network.latency_ms(s, plan.master(s)) for s in plan.assignment}

    def reroute(self, matrix: Traffic) -> Rerouting:
        """Reroute one matrix in Mbit/s: an array in the order of the nodes, or a dict by pair."""
        if len(matrices := matrices_of(self.routing, matrix)) != 1:
            raise InputError(f"expected one traffic matrix, not {len(matrices)}; pick one")
        outcome = self._rerouter.solve(matrices[0], self._paths)
        rules, flows = rules_of(self._rerouter, outcome), []
        for flow, paths in self._paths.items():
            shares = tuple(map(float, outcome.shares.get(flow, [0] * len(paths))))
            delays = {switch: self._delays[switch] for switch in rules.get(flow, ())}
            mbps, rest = float(matrices[0, flow]), max(round(1 - sum(shares), 12), 0.0)
            source, target = self.routing.ends(flow)
            flows.append(Reroute(source, target, mbps, tuple(paths), shares, rest, delays))
        waits = [ms for item in flows for ms in item.switches.values()]
        slowest = max(waits, default=0.0)
        return Rerouting(tuple(flows), outcome.before, outcome.after, sum(waits), slowest)


def reroute(plan: Plan, matrix: Traffic) -> Rerouting:
    """Reroute one matrix. For a series, keep a `Replay`, which starts from its last answer."""
    return Replay(plan).reroute(matrix)

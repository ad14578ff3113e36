"""The monitor's choice of a new plan. It runs as a child process: a request in, an answer out."""

import json
import math
import os
import sys
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

from planner.edits import without_site, without_sites
from planner.errors import InfeasibleError, InputError, NoneFoundError
from planner.plan import Plan
from planner.problems import inband
from planner.problems.expand.planning import expand
from planner.problems.inband.replanning import replan_inband
from planner.problems.rebalance.planning import rebalance
from ryu_apps.scaling.policy import Cause, mean_utilisation, utilisation
from ryu_apps.settings import MonitorSettings
from ryu_apps.store.records import Intent

_NO_PLAN = (InfeasibleError, NoneFoundError)
_WORTHWHILE_GAIN = 0.95


@dataclass(frozen=True)
class Decision:
    """`kind` is rebalance, expand, retire, restore or replan; or hold, which says `why` not."""

    kind: str
    intent: Intent | None
    why: str = ""


class Replanner:
    """Tries the cheapest remedy first. `sites` are those where a controller can be launched."""

    def __init__(
        self,
        intent: Intent,
        load: Mapping[str, float],
        settings: MonitorSettings,
        sites: Collection[str],
    ) -> None:
        self._intent = intent
        self._plan = intent.plan
        self._load = load
        self._settings = settings
        self._sites = set(sites).difference(intent.lost)

    def decide(self, cause: Cause) -> Decision:
        """Return what to do."""
        if self._plan.legacy:
            return self._hold(cause, "a plan with legacy routers is not replanned")
        if inband.PROBLEM.details_if_own(self._plan) and cause in (Cause.DELAY, Cause.OVERLOAD):
            return self._feed_back()
        if cause is Cause.LULL:
            return self._retire()
        target = self._settings.target
        try:
            return self._adopt("rebalance", self._rebalanced(self._plan, target))
        except _NO_PLAN:
            pass
        try:
            return self._adopt("expand", self._expanded(target))
        except _NO_PLAN as error:
            return self._second_best(cause, str(error))

    def restore(self, lost: Collection[str]) -> Decision:
        """Give every switch its replicas without these sites, whatever the move budget."""
        intent = replace(self._intent, plan=without_sites(self._plan, lost))
        intent = replace(intent, lost=(*intent.lost, *lost))
        unlimited = self._settings.model_copy(update={"max_moves": None})
        decision = Replanner(intent, self._load, unlimited, self._sites).decide(Cause.LOSS)
        return replace(decision, kind="restore") if decision.intent else decision

    def _second_best(self, cause: Cause, why: str) -> Decision:
        """Settle for a plan that fits without headroom, if it is a real gain."""
        try:
            plan = self._rebalanced(self._plan, 1.0)
        except _NO_PLAN:
            plan = None
        if plan and (
            cause is not Cause.OVERLOAD
            or self._peak(plan) < _WORTHWHILE_GAIN * self._peak(self._plan)
        ):
            return self._adopt("rebalance", plan)
        return self._hold(cause, why)

    def _feed_back(self) -> Decision:
        """Plan for the measured load with headroom or, failing that, for the most that can be."""
        load = {switch: rate / self._settings.target for switch, rate in self._load.items()}
        limits: dict[str, Any] = {"load": load, "time_limit_s": self._settings.time_limit_s / 2}
        try:
            plan = replan_inband(self._plan, **limits)
        except _NO_PLAN as error:
            try:
                plan = replan_inband(self._plan, most_traffic=True, **limits)
            except (*_NO_PLAN, InputError):
                return Decision("hold", None, str(error))
            if (
                plan.details["factor"] * sum(load.values())
                <= sum(self._plan.load.values()) / _WORTHWHILE_GAIN
            ):
                return Decision("hold", None, str(error))
        if barred := set(plan.controllers).difference(self._plan.controllers, self._sites):
            name = self._plan.network.describe(min(barred))
            return Decision(
                "hold", None, f"it needs a controller at {name}, which cannot be launched"
            )
        return Decision("replan", Intent(plan, lost=self._intent.lost))

    def _hold(self, cause: Cause, why: str) -> Decision:
        # A bound that cannot be met is withdrawn; left standing, it would block every later plan.
        withdrawn = replace(self._intent, wanted_latency_ms=None) if cause is Cause.BOUND else None
        return Decision("hold", withdrawn, why)

    def _retire(self) -> Decision:
        plan = self._plan
        for site in reversed(self._intent.added):
            rest = [other for other in plan.controllers if other != site]
            if mean_utilisation(plan, self._load, rest) >= self._settings.low:
                break
            try:
                plan = self._rebalanced(without_site(plan, site), self._settings.target)
            except _NO_PLAN:
                continue
        if plan is self._plan:
            return Decision("hold", None, "no added site can be spared")
        return self._adopt("retire", plan)

    def _rebalanced(self, plan: Plan, share: float) -> Plan:
        settings = self._settings
        method = "sdrbg" if settings.method == "srbg" and settings.max_moves else settings.method
        limits = self._limits(share, method)
        found = rebalance(plan, method=method, max_moves=settings.max_moves, **limits)
        return replace(found, capacity=self._plan.capacity)

    def _expanded(self, share: float) -> Plan:
        details, nodes = self._plan.details, self._plan.network.nodes
        allowed = [site for site in details.get("allowed", nodes) if site in self._sites]
        room = len(set(allowed).difference(self._plan.controllers))
        if self._settings.max_sites is not None:
            room = min(room, self._settings.max_sites - len(self._plan.controllers))
        if room <= 0:
            raise NoneFoundError("reassignment is not enough, and no site may be added")
        found = expand(self._plan, max_new=room, allowed=allowed, **self._limits(share, "auto"))
        # Which sites can be launched just now is no rule of the plan's.
        kept = {key: value for key, value in found.details.items() if key != "allowed"}
        kept |= {"allowed": details["allowed"]} if "allowed" in details else {}
        return replace(found, capacity=self._plan.capacity, details=kept)

    def _limits(self, share: float, method: str) -> dict[str, Any]:
        capacity = self._plan.capacity
        if isinstance(capacity, Mapping):
            capacity = {site: share * value for site, value in capacity.items()}
        elif capacity is not None:
            capacity *= share
        # Any plan within the share will do, so the fewest moves win.
        target = max(map(self._plan.capacity_of, self._plan.controllers), default=math.inf) * share
        return {
            "target_load": min(target, sys.float_info.max) if method in ("auto", "exact") else None,
            "load": self._load,
            "capacity": capacity,
            "max_switch_latency_ms": self._intent.wanted_latency_ms,
            "time_limit_s": self._settings.time_limit_s / 2,
        }

    def _adopt(self, kind: str, plan: Plan) -> Decision:
        new = [site for site in plan.controllers if site not in self._plan.controllers]
        kept = [site for site in self._intent.added if site in plan.controllers]
        if kind == "expand" and not new:
            kind = "rebalance"
        return Decision(kind, Intent(plan, (*kept, *new), lost=self._intent.lost))

    def _peak(self, plan: Plan) -> float:
        return max(utilisation(plan, self._load).values())


def describe(decision: Decision, before: Plan, load: Mapping[str, float]) -> dict[str, Any]:
    """Return a decision's details for the event log."""
    after = decision.intent.plan if decision.intent else before
    changed = [s for s, sites in after.assignment.items() if sites != before.assignment[s]]
    details: dict[str, Any] = {
        "load_before": {site: round(x, 1) for site, x in before.reserved_load(load).items()},
        "load_after": {site: round(x, 1) for site, x in after.reserved_load(load).items()},
        "peak_before": round(max(utilisation(before, load).values()), 3),
        "peak_after": round(max(utilisation(after, load).values()), 3),
    }
    if decision.kind == "hold":
        return {**details, "why": decision.why}
    return {
        **details,
        "method": after.method,
        "changed": changed,
        "new_masters": [s for s in changed if after.master(s) != before.master(s)],
        "added": [site for site in after.controllers if site not in before.controllers],
        "removed": [site for site in before.controllers if site not in after.controllers],
    }


def main() -> None:
    """Answer the leader's request."""
    os.nice(10)
    request = json.load(sys.stdin)
    intent, load = Intent.decode(request["intent"]), request["load"]
    replanner = Replanner(intent, load, MonitorSettings(**request["settings"]), request["sites"])
    lost = request["lost"]
    decision = replanner.restore(lost) if lost else replanner.decide(Cause(request["cause"]))
    answer = {
        "kind": decision.kind,
        "intent": decision.intent.encode() if decision.intent else None,
        "details": describe(decision, intent.plan, load),
    }
    json.dump(answer, sys.stdout)

"""The leader's child process, which makes the built-in decisions and calls a user's policy."""

import ctypes
import os
import signal
import socket
import sys
import traceback
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

from planner.errors import WanhelmError
from planner.network.model import Link, Network
from planner.plan import Plan
from planner.problems.assign.planning import assign
from planner.solving.libraries import load_libraries
from ryu_apps.events import Hold, Latency, PlanChange
from ryu_apps.scaling.own_policy import OwnPolicy
from ryu_apps.scaling.questions import Answer, Question
from ryu_apps.scaling.replan import Remedy, Replanner
from ryu_apps.scaling.triggers import Cause, peak_utilisation
from ryu_apps.settings import MonitorSettings
from ryu_apps.store.records import Intent

_PR_SET_PDEATHSIG = 1
_NICENESS = 3  # below the controller, but a decision is urgent too


class Solver:
    """Answers questions. The settings, and so the policy's file, come from the site's own file."""

    def __init__(self, settings: MonitorSettings) -> None:
        self._settings = settings
        self._policy = settings.policy and OwnPolicy(settings.policy, settings.time_limit_s)

    def answer(self, intent: Intent, question: Question) -> Answer:
        """Return the decision, or why there is none."""
        try:
            if remedy := self._remedy(intent, question):
                event = self._describe(remedy, intent.plan, question)
                return Answer(intent=remedy.intent.encode() if remedy.intent else None, event=event)
        except WanhelmError as error:
            who = "the policy" if question.for_policy else "the solver"
            return Answer(error=f"{who} failed, and the plan stays: {error}")
        except Exception as error:
            traceback.print_exc()
            return Answer(error=f"the solver failed, and the plan stays: {error!r}")
        return Answer()

    def _remedy(self, intent: Intent, question: Question) -> Remedy | None:
        if self._policy and question.for_policy:
            return self._policy.decide(intent, question.load, question.time_s, question.sites)
        replanner = Replanner(intent, question.load, self._settings, question.sites)
        trigger = question.trigger
        return replanner.restore(trigger.lost) if trigger.lost else replanner.decide(trigger.cause)

    def _describe(self, remedy: Remedy, before: Plan, question: Question) -> PlanChange | Hold:
        after, load = remedy.intent.plan if remedy.intent else before, question.load
        common: dict[str, Any] = {
            "cause": question.trigger.cause.value,
            "reason": question.trigger.reason,
            "max_moves": None if question.for_policy else self._settings.max_moves,
            "load_before": _rounded(before.reserved_load(load)),
            "load_after": _rounded(after.reserved_load(load)),
            "peak_before": round(peak_utilisation(before, load), 3),
            "peak_after": round(peak_utilisation(after, load), 3),
            "latency_before_ms": Latency.of(before),
            "latency_after_ms": Latency.of(after),
        }
        if remedy.kind == "hold":
            return Hold(kind="hold", why=remedy.why, **common)
        changed = [s for s, sites in after.assignment.items() if sites != before.assignment[s]]
        return PlanChange(
            kind=remedy.kind,
            method=after.method,
            changed=changed,
            new_masters=[s for s in changed if after.master(s) != before.master(s)],
            added=[site for site in after.controllers if site not in before.controllers],
            removed=[site for site in before.controllers if site not in after.controllers],
            **common,
        )


def _rounded(load: Mapping[str, float]) -> dict[str, float]:
    return {site: round(rate, 1) for site, rate in load.items()}


def _warm_up() -> None:
    """Make a small decision, since the solvers import and set up much on their first use."""
    nodes = tuple("abcde")
    network = Network("line", nodes, tuple(Link(a, b, 1.0) for a, b in pairwise(nodes)))
    plan = assign(network, sites=nodes[:2], replicas=2, load=1, capacity=20)
    load = {node: 3.0 + place for place, node in enumerate(nodes)}
    Replanner(Intent(plan), load, MonitorSettings(), nodes).decide(Cause.OVERLOAD)


def main() -> None:
    """Answer on the socket whose descriptor is the first argument, until it closes."""
    # A policy that loops must not outlive a controller that is killed.
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.nice(_NICENESS)
    load_libraries()
    _warm_up()
    solver = Solver(MonitorSettings.model_validate_json(sys.argv[2]))
    with socket.socket(fileno=int(sys.argv[1])) as connection:
        connection.setblocking(True)
        connection.sendall(b"ready\n")
        for line in connection.makefile("rb"):
            question = Question.model_validate_json(line)
            if question.intent:
                intent = Intent.decode(question.intent)
            answer = solver.answer(intent, question)
            connection.sendall(answer.model_dump_json(exclude_unset=True).encode() + b"\n")

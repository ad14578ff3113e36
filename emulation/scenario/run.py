"""A scenario from start to report."""

import json
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from importlib import metadata

from emulation.measure.figures import Flow, Phase, count_flows
from emulation.measure.recorder import append_rows
from emulation.measure.report import Machine, RunReport
from emulation.predictions.prediction import Prediction
from emulation.scenario.expectations import judge
from emulation.scenario.player import Player
from emulation.scenario.schema import Scenario
from emulation.system.live import LiveSystem
from planner.errors import WanhelmError
from planner.files import write_atomically
from ryu_apps.protocol.controller import QUEUE_DEPTH_S

INTERRUPTED = "interrupted before the last step"
_LATE_MS = 2.0  # the accuracy that wanhelm promises for a median round trip
_ECHO_REPORT_S = 0.7  # for the last echoes to reach the store


def run_scenario(
    system: LiveSystem,
    scenario: Scenario,
    say: Callable[[str], None],
    *,
    excuse_machine: bool = False,
) -> RunReport:
    """Play a scenario and write its report, also when a step fails or the user interrupts."""
    player = Player(system, scenario, say)
    problems = []
    system.set_rates(system.first_rates)
    try:
        for number, step in enumerate(scenario.steps, 1):
            try:
                player.play(step)
            except WanhelmError as error:
                problems.append(f"step {number} ({step.action[0]}): {error}")
                # A user's policy need not decide as expected, and should still see all the traffic.
                if not (step.wait and scenario.monitor.policy):
                    break
    except KeyboardInterrupt:
        problems = [INTERRUPTED]
    return finish_run(
        system, scenario, player.phases, problems, player.predictions, excuse_machine=excuse_machine
    )


def finish_run(
    system: LiveSystem,
    scenario: Scenario,
    phases: list[Phase],
    problems: list[str],
    predictions: Sequence[Prediction] = (),
    *,
    excuse_machine: bool = False,
) -> RunReport:
    """Stop the traffic, wait for the last probes, and write the report and the samples."""
    recorder, network = system.recorder, system.network
    system.set_rates({})
    queued = any(sample.waiting for sample in recorder.loads[-len(system.controllers.sites) :])
    time.sleep(_ECHO_REPORT_S + QUEUE_DEPTH_S * queued + 3 * network.diameter_ms / 1000)
    figures = system.figures()
    append_rows(system.folder.samples("flows"), Flow._fields, figures.flows)
    rows = list(predictions)
    for method in scenario.plan.baselines:
        baseline = RunReport.load(system.folder.baseline(method).report)
        rows += [replace(row, baseline=True) for row in baseline.predictions]
        problems = problems + [f"baseline {method}: {text}" for text in baseline.problems]
    report = RunReport(
        passed=False,
        interrupted=INTERRUPTED in problems,
        network=network.name,
        seed=scenario.seed,
        seconds=round(recorder.now(), 1),
        folder=str(system.folder.root),
        versions={name: metadata.version(name) for name in ("wanhelm", "ryu", "mininet")},
        problems=problems + system.controllers.crashes(),
        machine=_machine(system),
        flows=count_flows(figures.flows),
        switches=figures.switches(),
        phases={phase.name: figures.phase(phase) for phase in phases},
        predictions=rows,
        events=sorted(recorder.events, key=lambda event: event.at_s),
    )
    report = judge(scenario.expect, report, excuse_machine=excuse_machine)
    write_atomically(system.folder.report, json.dumps(report.model_dump(), indent=1) + "\n")
    return report


def _machine(system: LiveSystem) -> Machine:
    """Say whether the machine itself delayed or dropped frames, which would spoil the figures."""
    wire, sender = system.wan.health(), system.traffic.health()
    dropped = wire.drops + sender.drops
    return Machine(
        kept_up=wire.alive and not dropped and max(wire.p99_ms, sender.p99_ms) <= _LATE_MS,
        wire_late_p99_ms=round(wire.p99_ms, 3),
        sender_late_p99_ms=round(sender.p99_ms, 3),
        dropped=dropped,
    )

"""A staged plan's prediction: in each period, these alternative paths can be used and no others."""

import random
from collections import Counter
from dataclasses import replace

from emulation.measure.events import Upgrade
from emulation.predictions.orders import steer
from emulation.predictions.prediction import Prediction
from emulation.problems import Emulated
from emulation.scenario.prepare import under_traffic
from emulation.scenario.schema import Scenario
from emulation.scenario.steps import Periods, Step
from emulation.system.live import LiveSystem
from emulation.traffic.tracer import Tracer, udp_ports
from planner.plan import Plan
from planner.problems.staged import PROBLEM
from planner.problems.staged.paths import alternative_paths, usable_paths
from planner.solving.deadline import Deadline
from ryu_apps.store.records import Steer

_LISTING_S = 120


def play_periods(system: LiveSystem, most_paths: int, rng: random.Random) -> list[Prediction]:
    """Upgrade period by period. In each, try every alternative, those that should fail too."""
    plan = system.given_plan
    listed = alternative_paths(
        plan.network, PROBLEM.details(plan)["alternatives"], Deadline(_LISTING_S)
    )
    paths = [found.nodes for found in rng.sample(listed, min(most_paths, len(listed)))]
    note = f"Of {len(paths)} tried" + (f", drawn from {len(listed)}" * (len(paths) < len(listed)))
    probes, variants = [], Counter[tuple[str, str]]()
    for path in paths:
        probes.append((path[0], path[-1], variants[path[0], path[-1]]))
        variants[path[0], path[-1]] += 1
    steers = [
        Steer(paths=[list(path)], shares=[1], udp_ports=udp_ports(variant))
        for path, (_, _, variant) in zip(paths, probes, strict=True)
    ]
    rows, planned_sum, steered_sum, differing = [], 0, 0, 0
    with Tracer(system.wan) as tracer:
        for period, stage in enumerate(PROBLEM.details(plan)["periods"], 1):
            if not stage["assignment"]:
                continue  # with no switch there is no control plane to run
            _upgrade(system, period)
            steer(system, steers)
            steered = {x for x, went in zip(paths, tracer.trace(probes), strict=True) if x == went}
            planned = {found.nodes for found in usable_paths(plan, period)}.intersection(paths)
            case = f"{plan.method}, period {period}"
            rows.append(Prediction("usable paths", "paths", case, len(planned), len(steered), note))
            planned_sum, steered_sum = planned_sum + len(planned), steered_sum + len(steered)
            differing += len(planned ^ steered)
    return [
        *rows,
        Prediction("path-periods", "paths", plan.method, planned_sum, steered_sum),
        Prediction("paths unlike the plan", "paths", plan.method, 0, differing),
    ]


def _upgrade(system: LiveSystem, period: int) -> None:
    before, recorder = system.control.plan, system.recorder
    plan = under_traffic(
        system.scenario, _in_period(system.given_plan, period), keep_capacity=False
    )
    started_s = recorder.now()
    if plan.assignment != before.assignment:
        system.control.replace_plan(replace(plan, capacity=before.capacity))
        system.control.wait_until_settled()
    new = PROBLEM.details(system.given_plan)["periods"][period - 1]["upgrades"]
    duration_ms = round((recorder.now() - started_s) * 1000, 3)
    masters = {switch: plan.master(switch) for switch in new}
    recorder.add_event(Upgrade(duration_ms=duration_ms, period=period, masters=masters))


def _in_period(plan: Plan, period: int) -> Plan:
    """Return the plan with the control plane of one period, counted from 1."""
    stage = PROBLEM.details(plan)["periods"][period - 1]
    assignment = {switch: tuple(sites) for switch, sites in stage["assignment"].items()}
    return replace(plan, controllers=tuple(stage["controllers"]), assignment=assignment)


def _first_plan(scenario: Scenario, plan: Plan) -> Plan:
    if not any(step.periods for step in scenario.steps):
        return plan
    stages = enumerate(PROBLEM.details(plan)["periods"], 1)
    return _in_period(plan, next(number for number, stage in stages if stage["assignment"]))


EMULATED = Emulated(
    first_plan=_first_plan, steps=["periods"], compared_by=lambda _: Step(periods=Periods())
)

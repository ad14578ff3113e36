"""The `verify` step: let the system run, and measure whatever its plan predicts."""

import time
from dataclasses import replace

from emulation.predictions import latency
from emulation.predictions.prediction import Prediction
from emulation.problems import cost, hybrid, inband
from emulation.scenario.schema import Verify
from emulation.system.enforcing import splits_of
from emulation.system.live import LiveSystem
from planner.errors import InputError

_DRAIN_S = 0.5  # for packets on the paths that were in force before


def verify(system: LiveSystem, step: Verify) -> list[Prediction]:
    """Return the figures that are particular to the plan's problem, then any plan's."""
    plan, case = system.given_plan, step.name or system.given_plan.method
    if plan.problem == "inband":
        return _verify_inband(system, step, case)
    since_s, started_s, own = system.recorder.now(), time.monotonic(), []
    with system.wan.watching_probes() as seen:
        time.sleep(step.seconds)
        probes = system.settled_probes(started_s)
    system.recorder.poll()
    if plan.problem == "cost":
        own = cost.response_times(system, case, probes)
    elif plan.legacy:
        own = hybrid.packet_ins(system, case, probes, seen)
    return own + latency.round_trips(system, case, since_s)


def _verify_inband(system: LiveSystem, step: Verify, case: str) -> list[Prediction]:
    plan, wan, shortest = system.control.plan, system.wan, step.paths == "shortest"
    if plan.problem != "inband":
        raise InputError("the in-band plan was changed by hand, and so has no paths any more")
    splits = splits_of(plan, shortest=shortest)
    if shortest:  # the monitor must not take these paths' delay for its plan's
        system.control.replace_plan(replace(plan, details={**plan.details, "guarantee": None}))
    wan.split_control(splits)
    time.sleep(_DRAIN_S)
    wan.wire.call("take_passages")
    since_s = system.recorder.now()
    time.sleep(step.seconds)
    passages = wan.wire.call("take_passages")
    if shortest:
        wan.split_control(splits_of(plan))
        system.control.replace_plan(plan)
    system.recorder.poll()
    rows = inband.control_delay(system, case, splits, passages, since_s)
    return [replace(row, baseline=shortest) for row in rows]

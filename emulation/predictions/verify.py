"""The `verify` step: let the system run, and measure whatever its plan predicts."""

import time

from emulation.predictions import latency, legacy
from emulation.predictions.prediction import Prediction
from emulation.problems import emulated
from emulation.scenario.steps import Verify
from emulation.system.live import LiveSystem


def verify(system: LiveSystem, step: Verify) -> list[Prediction]:
    """Return the figures that are particular to the plan's problem, then any plan's."""
    plan, case = system.given_plan, step.name or system.given_plan.method
    if (particular := emulated(plan.problem)).verify:
        return particular.verify(system, step, case)
    since_s, started_s = system.recorder.now(), time.monotonic()
    with system.wan.watching_probes() as seen:
        time.sleep(step.seconds)
        probes = system.settled_probes(started_s)
    system.recorder.poll()
    own = particular.predictions(system, case, probes)
    if plan.legacy:
        own += legacy.packet_ins(system, case, probes, seen)
    return own + latency.round_trips(system, case, since_s)

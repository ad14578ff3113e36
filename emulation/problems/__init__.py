"""What a live run enforces and predicts for a problem. One with no module here needs only roles."""

import importlib
import importlib.util
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from emulation.predictions.prediction import Prediction
from emulation.scenario.schema import Scenario
from emulation.scenario.steps import Step, Verify
from planner.plan import Plan

if TYPE_CHECKING:
    from emulation.system.live import LiveSystem
    from emulation.traffic.probe import Probe
    from emulation.wan.wan import Wan

_COMPARED_S = 8


@dataclass(frozen=True)
class Emulated:
    """The ways in which a problem's plans depart from any plan's run.

    Attributes
    ----------
    first_plan
        What a scenario starts with, if that is not the whole plan.
    with_load
        The plan under lighter loads, where its predictions rest on them.
    shape_wan, follow_plan
        Set the WAN up for the first plan, with a seed; and for each next one.
    own_queues
        Whether `shape_wan` gives the links their rates and queues, so that no scenario can.
    verify
        The whole `verify` step, under a case's name.
    predictions
        Or only what it adds to the round trips, from that step's probes.
    steps
        The kinds of step that need a plan of this problem.
    compared_by
        The step of `compare --live`, from the problem's arguments.
    """

    first_plan: Callable[[Scenario, Plan], Plan] = lambda _, plan: plan
    with_load: Callable[[Plan, float], Plan] | None = None
    shape_wan: Callable[["Wan", Plan, int], None] = lambda *_: None
    follow_plan: Callable[["Wan", Plan, Plan], None] = lambda *_: None
    own_queues: bool = False
    verify: Callable[["LiveSystem", Verify, str], list[Prediction]] | None = None
    predictions: Callable[["LiveSystem", str, Sequence["Probe"]], list[Prediction]] = lambda *_: []
    steps: Collection[str] = ()
    compared_by: Callable[[Mapping[str, Any]], Step] = lambda _: Step(
        verify=Verify(seconds=_COMPARED_S)
    )


def emulated(problem: str) -> Emulated:
    """Return what is particular to a problem's runs."""
    if importlib.util.find_spec(name := f"{__name__}.{problem}") is None:
        return Emulated()
    found: Emulated = importlib.import_module(name).EMULATED
    return found

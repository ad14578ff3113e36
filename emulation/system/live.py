"""The whole emulated system, from its first plan to its last process."""

import contextlib
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from types import TracebackType

from emulation.measure.figures import Figures
from emulation.measure.recorder import Recorder
from emulation.system.controllers import Controllers
from emulation.system.faults import Faults
from emulation.system.folder import RunFolder
from emulation.system.operator import Operator
from emulation.system.server import new_address, serving
from emulation.traffic.traffic import Traffic
from emulation.wan.wan import Wan
from planner.plan import Plan
from ryu_apps.client import ControlPlane
from ryu_apps.settings import MonitorSettings
from ryu_apps.store.records import Event
from ryu_apps.store.shared import SharedState, open_store
from ryu_apps.store.view import View

_START_TIMEOUT_S = 120.0


class LiveSystem:
    """A context manager for use inside the sandbox. It is entered once the plan is in force."""

    def __init__(
        self,
        plan: Plan,
        folder: RunFolder,
        monitor: MonitorSettings,
        seed: int = 0,
        on_event: Callable[[Event], None] = lambda _: None,
    ) -> None:
        self.first_plan = plan
        self.network = plan.network
        self.folder = folder
        self.rates: dict[str, float] = {}
        self.obey_connect_hook = True
        self._monitor = monitor
        self._seed = seed
        self._on_event = on_event

    def __enter__(self) -> "LiveSystem":
        with contextlib.ExitStack() as stack:
            self._start(stack)
            self._stack = stack.pop_all()
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self._stack.close()

    def set_rates(self, rates: Mapping[str, float]) -> None:
        """Have each host start so many new flows a second."""
        self.rates = dict(rates)
        self.traffic.set_rates({node: rate for node, rate in rates.items() if rate > 0})

    def connect(self, switch: str, *sites: str) -> None:
        """Set a switch's controller list."""
        entries = self.controllers.inventory.sites
        self.wan.set_controllers(switch, [entries[site].target for site in sites])

    def figures(self, since_s: float = 0.0) -> Figures:
        """Return what has been measured, with the probes from `since_s` into the run."""
        recorder = self.recorder
        recorder.poll()
        figures = Figures(self.first_plan, recorder.events, recorder.echoes, recorder.loads)
        figures.add_probes(self.traffic.probes(recorder.started_s + since_s), recorder.started_s)
        return figures

    def _start(self, stack: contextlib.ExitStack) -> None:
        with contextlib.suppress(PermissionError):
            os.nice(-10)  # for all its processes: other work on the machine would count as latency
        plan = self.first_plan
        shared = SharedState(open_store(str(self.folder.store)))
        stack.callback(shared.store.close)
        shared.seed(plan)
        self.control = ControlPlane(shared)
        self.wan = stack.enter_context(Wan(self.network, self.folder.logs))
        self.address: Path = new_address()
        self.controllers = Controllers(self.wan, plan, self.folder, self._monitor, self.address)
        stack.callback(self.controllers.stop_all)
        self.faults = Faults(self.wan, self.controllers, shared)
        for site in plan.controllers:
            self.controllers.start(site)
        self.traffic = stack.enter_context(Traffic(self.wan, self._seed))
        self.control.wait_for(self._silent_sites, _START_TIMEOUT_S)
        for switch, sites in plan.assignment.items():
            self.connect(switch, *sites)
        self.control.wait_until_settled(_START_TIMEOUT_S)
        self.recorder = Recorder(self.control, self.folder, self._on_event)
        stack.enter_context(self.recorder.recording())
        stack.enter_context(serving(self.address, Operator(self).commands))

    def _silent_sites(self, view: View) -> list[str]:
        self.controllers.require_no_crash()
        return [
            f"the controller at {self.network.describe(site)} has not started"
            for site in self.first_plan.controllers
            if site not in view.reports
        ]

"""The commands that a running system takes on its socket."""

import math
from typing import TYPE_CHECKING, Any

from emulation.system.server import Commands
from planner.errors import InputError
from planner.plan import Plan
from planner.units import parse_latency
from ryu_apps.client import SETTLE_TIMEOUT_S

if TYPE_CHECKING:
    from emulation.system.live import LiveSystem

MAX_FLOWS_PER_S = 5000


class Operator:
    """Arguments and results are plain data. A change returns once the switches report it."""

    def __init__(self, system: "LiveSystem") -> None:
        self._system = system
        self._control = system.control
        self._network = system.network

    @property
    def commands(self) -> Commands:
        """Each command by its name."""
        system = self._system
        return {
            "folder": lambda: str(system.folder.root),
            "status": self._control.status,
            "migrate": self.migrate,
            "apply": self.apply,
            "drain": self.drain,
            "tighten": self.tighten,
            "fault": self.fault,
            "traffic": self.traffic,
            "launch": self.launch,
            "connect": self.connect,
        }

    def migrate(self, switch: str, site: str, force: bool) -> dict[str, Any]:
        """Move a switch to a new master."""
        switch, site = self._network.resolve(switch), self._network.resolve(site)
        if site in self._system.faults.broken_sites:
            raise InputError(f"the controller at {self._network.describe(site)} is down")
        self._control.migrate({switch: site}, force=force)
        return self._when_done()

    def apply(self, plan: dict[str, Any]) -> dict[str, Any]:
        """Put a plan in force."""
        self._control.apply(Plan.from_dict(plan))
        return self._when_done()

    def drain(self, site: str) -> dict[str, Any]:
        """Empty a site and stop its controller."""
        self._control.drain(self._network.resolve(site))
        return self._when_done()

    def tighten(self, latency: str) -> dict[str, Any]:
        """Have the monitor meet a new latency bound."""
        self._control.tighten(parse_latency(latency, self._network))
        return self._when_done()

    def fault(self, action: str, *names: str) -> dict[str, Any]:
        """Break or mend something, without waiting for what follows."""
        self._system.faults.inject(action, *names)
        return self._control.status()

    def traffic(self, rate: float, names: list[str]) -> dict[str, Any]:
        """Set the new flows a second from each of some hosts, or from all."""
        nodes = [self._network.resolve(name) for name in names] or self._network.nodes
        rates = {**self._system.rates, **dict.fromkeys(nodes, rate)}
        if not math.isfinite(rate) or rate < 0 or sum(rates.values()) > MAX_FLOWS_PER_S:
            raise InputError(f"rates must be 0 or more, and at most {MAX_FLOWS_PER_S} in all")
        self._system.set_rates(rates)
        return {"flows_per_s": rates}

    def launch(self, action: str, site: str) -> None:
        """Serve the monitor's launch hook."""
        controllers = self._system.controllers
        self._system.faults.forget(site)
        {"start": controllers.start, "stop": controllers.stop}[action](site)

    def connect(self, switch: str, *targets: str) -> None:
        """Serve the monitor's connect hook."""
        if self._system.obey_connect_hook:
            self._system.wan.set_controllers(switch, targets)

    def _when_done(self) -> dict[str, Any]:
        broken = self._system.faults.broken_sites
        self._control.wait_for(lambda view: view.differences(broken), SETTLE_TIMEOUT_S)
        return self._control.status()

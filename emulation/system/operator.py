"""The commands that a running system takes on its socket."""

import math
import socket
from typing import TYPE_CHECKING, Any

from emulation.measure.events import Fault, TrafficChange
from emulation.scenario.schema import MOST_FLOWS_PER_S
from emulation.system.observer import Observer
from emulation.system.server import Commands
from planner.errors import InputError
from ryu_apps.commands import PlanCommands
from ryu_apps.store.shared import read_secret
from ryu_apps.view.dial import dial_rest

if TYPE_CHECKING:
    from emulation.system.live import LiveSystem

_DOWN = {"kill": "killed", "freeze": "frozen", "partition": "cut off"}


class Operator:
    """Arguments and results are plain data. A change returns once the switches report it."""

    def __init__(self, system: "LiveSystem") -> None:
        self._system = system
        self._control = system.control
        self._network = system.network
        self._observer = Observer(system.control, system.recorder)

    @property
    def commands(self) -> Commands:
        """Each command by its name."""
        system = self._system
        return {
            "folder": lambda: str(system.folder.root),
            **PlanCommands(self._control, system.faults.broken_sites).commands,
            "fault": self.fault,
            "traffic": self.traffic,
            "launch": self.launch,
            "connect": self.connect,
            "network": self._network.to_dict,
            "watch": self.watch,
            "rest": self.rest,
        }

    def watch(self, events_seen: int) -> dict[str, Any]:
        """Return all that the live page shows, with the faults that only an emulation knows."""
        system = self._system
        down = dict.fromkeys(system.faults.broken_sites.copy(), "down")
        for event in system.recorder.events if down else ():
            if isinstance(event, Fault) and event.action in _DOWN and event.nodes[0] in down:
                down[event.nodes[0]] = _DOWN[event.action]
        cut = sorted(map(sorted, system.faults.cut_links.copy()))
        return {**self._observer.look(events_seen), "down": down, "cut": cut, "rates": system.rates}

    def rest(self, site: str | None) -> socket.socket:
        """Return a connection to the REST apps of a site, or of any."""
        system = self._system
        secret = read_secret(system.folder.secret)
        return dial_rest(self._control.view(), system.controllers.inventory, secret, site)

    def fault(self, action: str, *names: str) -> dict[str, Any]:
        """Break or mend something, without waiting for what follows."""
        faults = self._system.faults
        faults.inject(action, *names)
        return {"down": sorted(faults.broken_sites), "cut": sorted(map(sorted, faults.cut_links))}

    def traffic(self, rate: float, names: list[str]) -> dict[str, Any]:
        """Set the new flows a second from each of some hosts, or from all."""
        nodes = [self._network.resolve(name) for name in names] or self._network.nodes
        rates = {**self._system.rates, **dict.fromkeys(nodes, rate)}
        if not math.isfinite(rate) or rate < 0 or sum(rates.values()) > MOST_FLOWS_PER_S:
            raise InputError(f"rates must be 0 or more, and at most {MOST_FLOWS_PER_S} in all")
        risen = [node for node in nodes if rate > self._system.rates.get(node, 0)]
        self._system.set_rates(rates)
        total = round(sum(rates.values()), 1)
        self._system.recorder.add_event(TrafficChange(flows_per_s=total, risen=risen))
        return {"flows_per_s": rates}

    def launch(self, action: str, site: str) -> None:
        """Serve the monitor's launch hook."""
        controllers = self._system.controllers
        if action == "stop" or site not in controllers.sites:  # a new leader may repeat a start
            {"start": controllers.start, "stop": controllers.stop}[action](site)
            self._system.faults.forget(site)

    def connect(self, switch: str, *targets: str) -> None:
        """Serve the monitor's connect hook."""
        if self._system.obey_connect_hook:
            self._system.wan.set_controllers(switch, targets)

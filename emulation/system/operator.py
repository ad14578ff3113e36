"""The commands that a running system takes on its socket."""

import itertools
import math
import socket
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from emulation.measure.events import Fault, TrafficChange
from emulation.scenario.steps import MOST_FLOWS_PER_S, Shape
from emulation.system.observer import Observer
from emulation.system.programs import Programs
from emulation.system.server import Commands
from emulation.wan.iperf import throughput
from planner.errors import InputError, WanhelmError
from planner.wording import some
from ryu_apps.commands import PlanCommands
from ryu_apps.store.shared import read_secret
from ryu_apps.validation import validated
from ryu_apps.view.dial import dial_rest

if TYPE_CHECKING:
    from emulation.system.live import LiveSystem

_DOWN = {"kill": "killed", "freeze": "frozen", "partition": "cut off"}
_IPERF_PORTS = range(15001, 16001)  # one for each test, so that several can run at once


class Operator:
    """Arguments and results are plain data. A change returns once the switches report it."""

    def __init__(self, system: "LiveSystem") -> None:
        self._system = system
        self._control = system.control
        self._network = system.network
        self._observer = Observer(system.control, system.recorder)
        self._programs = Programs(system)
        self._iperf_ports = itertools.cycle(_IPERF_PORTS)

    @property
    def commands(self) -> Commands:
        """Each command by its name."""
        system = self._system
        plans = PlanCommands(self._control, system.faults.broken_sites, system.wan.stopped)
        node = system.wan.layout.unalias
        return {
            "folder": lambda: str(system.folder.root),
            **plans.commands,
            "migrate": lambda switch, site, force: plans.migrate(node(switch), node(site), force),
            "drain": lambda site: plans.drain(node(site)),
            "fault": self.fault,
            "traffic": self.traffic,
            "shape": lambda given: system.shaping.change(validated(Shape, given, "")),
            "launch": self.launch,
            "connect": self.connect,
            "network": self._network.to_dict,
            "watch": self.watch,
            "rest": self.rest,
            "nodes": self._programs.describe,
            "host_ip": lambda name: self._programs.find(name, "host").ip,
            "exec": self._programs.start,
            "iperf": self.iperf,
            "clock": lambda: system.recorder.started_s,
            "plan": self.plan,
            "events": self.events,
            "samples": self.samples,
        }

    def watch(self, events_seen: int) -> dict[str, Any]:
        """Return all that the live page shows, with the faults that only an emulation knows."""
        system = self._system
        down = dict.fromkeys(system.faults.broken_sites.copy(), "down")
        for event in system.recorder.events if down else ():
            if isinstance(event, Fault) and event.action in _DOWN and event.nodes[0] in down:
                down[event.nodes[0]] = _DOWN[event.action]
        cut = sorted(map(sorted, system.wan.dead_links))
        return {**self._observer.look(events_seen), "down": down, "cut": cut, "rates": system.rates}

    def plan(self) -> dict[str, Any]:
        """Return the plan in force."""
        return self._control.plan.to_dict()

    def events(self, seen: int) -> list[dict[str, Any]]:
        """Return the events after the first `seen`, in the order that they became known."""
        recorder = self._system.recorder
        return [event.to_dict() for event in recorder.events[seen:]]

    def samples(self, name: str) -> list[dict[str, Any]]:
        """Return the rows that the run's file of that name would have if it ended now."""
        system = self._system
        system.recorder.poll()
        recorded: dict[str, Sequence[Any]] = {
            "rtt": system.recorder.echoes,
            "load": system.recorder.loads,
        }
        rows = recorded[name] if name in recorded else system.settled_flows()
        return [row._asdict() for row in rows]

    def iperf(
        self, client: str, server: str, seconds: float, udp_mbps: float | None
    ) -> dict[str, float]:
        """Return the throughput from one host to another, as each of them measured it."""
        if not all(0 < x < math.inf for x in (seconds, 1 if udp_mbps is None else udp_mbps)):
            raise InputError("iperf's time and rate must be above 0")
        for name in (client, server):
            self._programs.find(name, "host")
        hosts = self._system.wan.mininet
        options = ["--port", str(next(self._iperf_ports)), "--format", "k"]
        udp_rate = None if udp_mbps is None else f"{udp_mbps * 1e6:.0f}"
        rates = throughput(hosts[client], hosts[server], options, seconds, udp_rate)
        if len(rates) < 2:
            raise WanhelmError(f"iperf on {client} did not reach {server}")
        received, sent = (float(rate.split()[0]) / 1000 for rate in rates)
        return {"received_mbps": received, "sent_mbps": sent}

    def rest(self, site: str | None) -> socket.socket:
        """Return a connection to the REST apps of a site, or of any."""
        system = self._system
        secret = read_secret(system.folder.secret)
        return dial_rest(self._control.view(), system.controllers.inventory, secret, site)

    def fault(self, action: str, *names: str) -> dict[str, Any]:
        """Break or mend something, without waiting for what follows."""
        faults = self._system.faults
        faults.inject(action, *map(self._system.wan.layout.unalias, names))
        return {"down": sorted(faults.broken_sites), "cut": sorted(map(sorted, faults.cut_links))}

    def traffic(self, rate: float, names: list[str]) -> dict[str, Any]:
        """Set the new flows a second from the hosts of each of some nodes, or of all."""
        given = map(self._system.wan.layout.unalias, names)
        named = [self._network.resolve(name) for name in given] or self._network.nodes
        if not (nodes := [node for node in named if self._system.wan.layout.hosts_at(node)]):
            raise InputError(f"there is no host at {some([*map(self._network.describe, named)])}")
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

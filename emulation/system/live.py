"""The whole emulated system, from its first plan to its last process."""

import contextlib
import os
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from types import TracebackType

from emulation.measure.figures import Figures, Flow
from emulation.measure.recorder import Recorder
from emulation.problems import emulated
from emulation.sandbox import SCRATCH
from emulation.scenario.links import first_shapes
from emulation.scenario.prepare import host_rates
from emulation.scenario.schema import Scenario
from emulation.system.controllers import Controllers
from emulation.system.cpu_watch import CpuWatch
from emulation.system.faults import Faults
from emulation.system.folder import RunFolder
from emulation.system.operator import Operator
from emulation.system.server import new_address, serving
from emulation.system.shaping import Shaping
from emulation.system.stores import MEMBERS, EtcdCluster, SqliteFile
from emulation.traffic.probe import Probe
from emulation.traffic.traffic import Traffic
from emulation.wan.layout import MANAGEMENT_IP
from emulation.wan.namespace import weigh_session
from emulation.wan.wan import Wan
from planner.plan import Plan
from planner.plan_file import load_plan
from ryu_apps.client import ControlPlane
from ryu_apps.deploy import make_secret
from ryu_apps.events import Event
from ryu_apps.store.shared import SharedState, open_store, read_secret
from ryu_apps.store.view import View

_START_TIMEOUT_S = 120.0
_IN_FLIGHT_S = 0.5
_WATCH_S = 0.05  # for the wire to start watching them


class LiveSystem:
    """A context manager for use inside the sandbox. It is entered once the plan is in force."""

    def __init__(
        self,
        plan: Plan,
        folder: RunFolder,
        scenario: Scenario,
        on_event: Callable[[Event], None] = lambda _: None,
    ) -> None:
        self.first_plan = plan
        self.given_plan = load_plan(folder.given_plan)
        self.first_rates = host_rates(scenario, plan)
        self.network = plan.network
        self.folder = folder
        self.rates: dict[str, float] = {}
        self.obey_connect_hook = True
        self.scenario = scenario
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

    def set_rates(
        self, rates: Mapping[str, float], targets: Mapping[str, Sequence[str]] | None = None
    ) -> None:
        """Set the new flows a second from each node that has hosts, some to `targets` only."""
        hosts_at = self.wan.layout.hosts_at
        rates = {node: rate if hosts_at(node) else 0.0 for node, rate in rates.items()}
        self.traffic.set_rates({node: rate for node, rate in rates.items() if rate > 0}, targets)
        self.rates = dict(rates)

    def connect(self, switch: str, *sites: str) -> None:
        """Set a switch's controller list."""
        entries = self.controllers.inventory.sites
        self.wan.set_controllers(switch, [entries[site].target for site in sites])

    def disagreements(self, plan: Plan) -> list[str]:
        """Ask each switch itself, not its controllers, whether it has the planned roles."""
        entries, found = self.controllers.inventory.sites, []
        for switch, (master, *backups) in plan.assignment.items():
            planned = {entries[master].target: "master"} | {
                entries[s].target: "slave" for s in backups
            }
            if (roles := self.wan.controller_roles(switch)) != planned:
                found.append(f"{self.network.describe(switch)} has the controllers {roles}")
        return found

    def settled_probes(self, since_s: float) -> list[Probe]:
        """Return the probes sent between a monotonic time and now, once they can have arrived."""
        until_s = time.monotonic()
        time.sleep(_IN_FLIGHT_S + 4 * self.network.diameter_ms / 1000)
        return [
            probe for probe in self.traffic.probes(since_s + _WATCH_S) if probe.sent_s <= until_s
        ]

    def settled_flows(self) -> list[Flow]:
        """Return the flows that were started until now, once they can have arrived."""
        figures = Figures(self.first_plan, self.recorder.events, [], [], [])
        started_s = self.recorder.started_s
        figures.add_probes(self.settled_probes(started_s - _WATCH_S), started_s)
        return figures.flows

    def figures(self, since_s: float = 0.0) -> Figures:
        """Return what has been measured, with the probes from `since_s` into the run."""
        recorder = self.recorder
        recorder.poll()
        figures = Figures(
            self.first_plan, recorder.events, recorder.echoes, recorder.loads, recorder.site_counts
        )
        figures.add_probes(self.traffic.probes(recorder.started_s + since_s), recorder.started_s)
        return figures

    def _start(self, stack: contextlib.ExitStack) -> None:
        with contextlib.suppress(PermissionError):
            os.nice(-10)  # for all its processes: other work on the machine would count as latency
        plan = self.first_plan
        tree = (
            bool(self.scenario.apps)
            if self.scenario.spanning_tree is None
            else self.scenario.spanning_tree
        )
        self.wan = stack.enter_context(Wan(self.network, self.folder.logs, spanning_tree=tree))
        # Or each switch's session outweighs the sandbox's, which serves the hooks and measures.
        weigh_session(os.getpid(), os.getpriority(os.PRIO_PROCESS, 0))
        later = set(plan.legacy).difference(self.given_plan.legacy)
        self.wan.make_legacy(plan.legacy, upgraded_later=later)
        emulated(plan.problem).shape_wan(self.wan, plan, self.scenario.seed)
        self.shaping = Shaping(self)
        self.shaping.apply(first_shapes(self.scenario, self.network))
        self.wan.wire.call("set_control_loss", self.scenario.control_loss, self.scenario.seed)
        if self.scenario.pcap:
            self.wan.wire.call("capture", str(self.folder.capture))
        self.store = self._start_store(stack)
        make_secret(self.folder.secret)
        shared = SharedState(open_store(self.store.address), read_secret(self.folder.secret))
        stack.callback(shared.store.close)
        shared.seed(plan)
        self.control = ControlPlane(shared)
        self.address: Path = new_address()
        self.controllers = Controllers(
            self.wan, plan, self.folder, self.scenario, self.store.address, self.address
        )
        stack.callback(self.controllers.stop_all)
        self.faults = Faults(self)
        for site in plan.controllers:
            self.controllers.start(site)
        poisson = self.scenario.arrivals == "poisson"
        self.traffic = stack.enter_context(Traffic(self.wan, self.scenario.seed, poisson=poisson))
        self.control.wait_for(self._silent_sites, _START_TIMEOUT_S)
        for switch, sites in plan.assignment.items():
            self.connect(switch, *sites)
        self.control.wait_until_settled(_START_TIMEOUT_S)
        self.recorder = Recorder(self.control, self.folder, self._on_event)
        self.recorder.on_plan = lambda old, new: emulated(new.problem).follow_plan(
            self.wan, old, new
        )
        stack.enter_context(self.recorder.recording())
        self.wan.mininet.controls = self.shaping
        self.cpu = CpuWatch(self.wan, self.controllers.pids)
        stack.enter_context(self.cpu.watching())
        stack.enter_context(serving(self.address, Operator(self).commands))

    def _start_store(self, stack: contextlib.ExitStack) -> SqliteFile | EtcdCluster:
        if not (members := MEMBERS[self.scenario.store]):
            return stack.enter_context(contextlib.closing(SqliteFile(self.folder.store)))
        ports = [(2379 + 10 * member, 2380 + 10 * member) for member in range(members)]
        cluster = EtcdCluster(MANAGEMENT_IP, ports, SCRATCH / "etcd", self.folder.logs)
        stack.callback(cluster.close)
        cluster.start()
        cluster.wait()
        return cluster

    def _silent_sites(self, view: View) -> list[str]:
        self.controllers.require_no_crash()
        return [
            f"the controller at {self.network.describe(site)} has not started"
            for site in self.first_plan.controllers
            if site not in view.reports
        ]

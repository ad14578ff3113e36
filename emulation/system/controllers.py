"""The ``ryu-manager`` processes, one for each site."""

import shlex
import signal
import subprocess
import sys
import threading
from pathlib import Path

from emulation.requirements import ryu_manager
from emulation.scenario.schema import Scenario
from emulation.system import call
from emulation.system.folder import RunFolder
from emulation.system.scheduling import end_promptly, start_gently
from emulation.wan.layout import HOST_PORT, Layout
from emulation.wan.wan import Wan
from planner.errors import SetupError
from planner.files import write_atomically
from planner.network.model import Network
from planner.plan import Plan
from ryu_apps.deploy import FORWARDING, OWN_APPS
from ryu_apps.inventory import Inventory
from ryu_apps.settings import SiteSettings, format_settings

# What one machine can spend on heartbeats and echoes and still measure the WAN, not itself.
_ECHO_MS_PER_SWITCH = 8.0
_SITES_ON_ONE_CORE = 8
_PACED_HEARTBEAT_MS = 20.0
_METRICS_PORT = 9700
_LEAN = [
    "env",
    # Sites have no names, and eventlet's resolver takes a fifth of a controller's start.
    "EVENTLET_NO_GREENDNS=yes",
    "EVENTLET_THREADPOOL_SIZE=4",
    # Linux frees a dead process's memory before it closes its sockets; huge pages go sooner.
    "PYTHONMALLOC=malloc",
    "GLIBC_TUNABLES=glibc.malloc.hugetlb=1",
]


def inventory_of(network: Network, layout: Layout) -> Inventory:
    """Describe the emulated WAN as an operator would describe a real one."""
    switches = {
        node: {
            "datapath_id": layout.dpid(node),
            "ports": {other: layout.port(node, other) for other in network.neighbours[node]},
            "hosts": [
                {"port": HOST_PORT, "ip": layout.host_ip(node), "mac": layout.host_mac(node)}
            ],
        }
        for node in network.nodes
    }
    sites = {
        node: {"address": ip, "metrics_address": ip, "metrics_port": _METRICS_PORT}
        for node, ip in zip(network.nodes, map(layout.site_ip, network.nodes), strict=True)
    }
    return Inventory.model_validate({"switches": switches, "sites": sites})


class Controllers:
    """Starts, signals and stops the controllers. They know nothing of the emulation."""

    def __init__(
        self, wan: Wan, plan: Plan, folder: RunFolder, scenario: Scenario, store: str, address: Path
    ) -> None:
        self.inventory = inventory_of(plan.network, wan.layout)
        self.sites: dict[str, None] = {}  # those that should have a controller
        self.retired: set[str] = set()
        self._wan = wan
        self._network = plan.network
        self._folder = folder
        self._monitor = scenario.monitor
        self._apps = [*OWN_APPS, *(scenario.apps or [FORWARDING])]
        self._one_core = len(plan.controllers) <= _SITES_ON_ONE_CORE
        self._processes: dict[str, subprocess.Popen[bytes]] = {}
        self._lock = threading.Lock()
        settings = _common_settings(plan, folder, store, address)
        modes = {"hybrid": bool(plan.legacy), "steering": scenario.steers}
        if scenario.patience_ms:
            settings = settings.model_copy(update={"patience_ms": scenario.patience_ms})
        self._settings = settings.model_copy(update={"hot_standby": scenario.hot_standby, **modes})
        write_atomically(self._settings.inventory, self.inventory.model_dump_json(indent=1))

    def start(self, site: str) -> None:
        """Start a site's controller, unless it is running."""
        with self._lock:
            self.sites[site] = None
            if self.is_running(site):
                return
            config = self._folder.config / f"{self._name(site)}.conf"
            settings = self._settings.model_copy(update={"site": site})
            listen = self.inventory.sites[site]
            write_atomically(config, format_settings(settings, self._monitor, listen))
            argv = [*_LEAN, str(ryu_manager()), "--config-file", str(config), *self._apps]
            process = self._processes[site] = self._wan.spawn_at_site(site, argv, self._log(site))
            core = self._wan.wires_core() if self._one_core else None
            start_gently(process, (listen.address, _METRICS_PORT), core)

    def stop(self, site: str) -> None:
        """Retire a site."""
        self.sites.pop(site, None)
        self.retired.add(site)
        self.kill(site)

    def kill(self, site: str) -> None:
        """End a site's controller at once; it keeps no state worth a farewell."""
        with self._lock:
            if process := self._processes.pop(site, None):
                end_promptly(process)

    def stop_all(self) -> None:
        """End every controller, freezing all first so that none logs a takeover."""
        for site in list(self._processes):
            self.signal(site, signal.SIGSTOP)
        for site in list(self._processes):
            self.stop(site)

    def signal(self, site: str, number: signal.Signals) -> None:
        """Send a signal to a site's controller."""
        if process := self._processes.get(site):
            process.send_signal(number)

    def is_running(self, site: str) -> bool:
        """Say whether a site has a process, frozen or not."""
        process = self._processes.get(site)
        return process is not None and process.poll() is None

    def pids(self) -> dict[str, int]:
        """Return each site's process."""
        return {site: process.pid for site, process in self._processes.copy().items()}

    def crashes(self) -> list[str]:
        """Describe each controller that ended by itself."""
        found = []
        for site, process in list(self._processes.items()):
            if process.poll() is not None:
                log = self._log(site)
                last = log.read_text(errors="replace").strip().rpartition("\n")[2]
                found.append(
                    f"the controller at {self._network.describe(site)} ended: {last} ({log})"
                )
        return found

    def require_no_crash(self) -> None:
        """Raise an error if a controller ended by itself."""
        for crash in self.crashes():
            raise SetupError(crash)

    def _name(self, site: str) -> str:
        return "c" + self._wan.layout.switch_name(site)[1:]

    def _log(self, site: str) -> Path:
        return self._folder.logs / f"{self._name(site)}.log"


def _common_settings(plan: Plan, folder: RunFolder, store: str, address: Path) -> SiteSettings:
    hook = [sys.executable, "-I", "-S", call.__file__, str(address)]
    default = SiteSettings(
        site="",
        inventory=folder.config / "inventory.json",
        store=store,
        secret_file=folder.secret,
        launch_command=shlex.join([*hook, "launch"]),
        connect_command=shlex.join([*hook, "connect"]),
        enforce_capacity=True,
    )
    # Heartbeats go between pairs of sites, so their number grows with the square.
    crowding = max(1.0, len(plan.controllers) / _SITES_ON_ONE_CORE)
    paced = {
        "heartbeat_ms": min(max(default.heartbeat_ms, _PACED_HEARTBEAT_MS * crowding**2), 500),
        "patience_ms": default.patience_ms * crowding,
        "echo_ms": max(default.echo_ms, _ECHO_MS_PER_SWITCH * len(plan.assignment)),
    }
    return default.model_copy(update=paced)

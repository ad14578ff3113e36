"""Breaking a running system on purpose, and mending it."""

import signal
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from emulation.measure.events import Fault
from planner.errors import InputError
from planner.network.model import Network

if TYPE_CHECKING:
    from emulation.system.live import LiveSystem

# Each action's arguments: what they are, and how few and how many.
_ANY = 10**6
ACTIONS = {
    "kill": ("one site", 1, 1),
    "freeze": ("one site", 1, 1),
    "partition": ("one site", 1, 1),
    "depose": ("one site", 1, 1),
    "split": ("two sites", 2, 2),
    "recover": ("one site", 1, 1),
    "cut": ("the two ends of a link", 2, 2),
    "heal": ("the two ends of a link", 2, 2),
    "isolate": ("the nodes of a region", 1, _ANY),
    "restart": ("one switch", 1, 1),
    "stop": ("one switch", 1, 1),
    "start": ("one switch", 1, 1),
    "stop-store": ("nothing, or a member's number", 0, 1),
    "start-store": ("nothing", 0, 0),
    "mend": ("nothing", 0, 0),
}
_STORE_WAIT_S = 10
_ON_SITES = ("kill", "freeze", "partition", "depose", "split")


def resolve_fault(network: Network, action: str, names: Sequence[str]) -> list[str]:
    """Return a fault's arguments, with nodes as ids."""
    if action not in ACTIONS:
        raise InputError(f'no fault "{action}"; choose from {", ".join(ACTIONS)}')
    what, least, most = ACTIONS[action]
    numbered = action == "stop-store"
    if not least <= len(set(names)) == len(names) <= most or (
        numbered and not all(map(str.isdecimal, names))
    ):
        raise InputError(f"{action} takes {what}")
    nodes = list(names) if numbered else [network.resolve(name) for name in names]
    if action in ("cut", "heal") and nodes[1] not in network.neighbours[nodes[0]]:
        a, b = map(network.describe, nodes)
        others = ", ".join(map(network.describe, network.neighbours[nodes[0]]))
        raise InputError(f"{a} has no link to {b}; its neighbours are {others}")
    return nodes


class Faults:
    """Injects faults and logs each as an event. Each action is the method of that name."""

    def __init__(self, system: "LiveSystem") -> None:
        self.broken_sites: set[str] = set()
        self.cut_links: set[frozenset[str]] = set()
        self._splits: set[frozenset[str]] = set()
        self._system = system

    def inject(self, action: str, *names: str) -> None:
        """Apply one of `ACTIONS`."""
        system = self._system
        nodes = resolve_fault(system.network, action, names)
        sites = system.controllers.sites
        for site in nodes if action in (*_ON_SITES, "recover") else ():
            if site not in sites and not (
                action == "recover" and site in system.controllers.retired
            ):
                name = system.network.describe
                known = ", ".join(map(name, sites))
                raise InputError(f"{name(site)} has no controller; the controllers are at {known}")
        at_s = system.recorder.now()
        act: Callable[..., None] = getattr(self, f"_{action.replace('-', '_')}")
        act(*nodes)
        system.recorder.add_event(Fault(action=action, nodes=nodes), at_s)

    def forget(self, site: str) -> None:
        """Clear a site's faults, as when its controller is retired."""
        wan = self._system.wan
        if site in self.broken_sites:
            self.broken_sites.remove(site)
            wan.rejoin_site(site)
        for pair in [pair for pair in self._splits if site in pair]:
            self._splits.remove(pair)
            wan.part_sites(*pair, parted=False)

    def _kill(self, site: str) -> None:
        self.broken_sites.add(site)
        self._system.controllers.kill(site)

    def _freeze(self, site: str) -> None:
        self.broken_sites.add(site)
        with self._system.store.between_writes():
            self._system.controllers.signal(site, signal.SIGSTOP)

    def _partition(self, site: str) -> None:
        self.broken_sites.add(site)
        self._system.wan.isolate_site(site)

    def _depose(self, site: str) -> None:
        self._system.controllers.signal(site, signal.SIGUSR1)

    def _split(self, a: str, b: str) -> None:
        self._splits.add(frozenset((a, b)))
        self._system.wan.part_sites(a, b, parted=True)

    def _recover(self, site: str) -> None:
        controllers = self._system.controllers
        self.forget(site)
        if site in controllers.sites:
            controllers.signal(site, signal.SIGCONT)
            controllers.start(site)
        else:
            self._system.control.wait_for(lambda _: [], _STORE_WAIT_S)
            self._system.control.readmit(site)

    def _cut(self, a: str, b: str) -> None:
        self.cut_links.add(frozenset((a, b)))
        self._system.wan.cut_link(a, b)

    def _heal(self, a: str, b: str) -> None:
        self.cut_links.discard(frozenset((a, b)))
        self._system.wan.heal_link(a, b)

    def _isolate(self, *region: str) -> None:
        for link in self._system.network.links:
            if (link.a in region) != (link.b in region):
                self._cut(link.a, link.b)

    def _restart(self, switch: str) -> None:
        self._system.wan.restart_switch(switch)

    def _stop(self, switch: str) -> None:
        self._system.wan.stop_switch(switch)

    def _start(self, switch: str) -> None:
        self._system.wan.start_switch(switch)

    def _stop_store(self, member: str | None = None) -> None:
        self._system.store.stop(None if member is None else int(member))

    def _start_store(self) -> None:
        self._system.store.start()

    def _mend(self) -> None:
        self._start_store()
        for switch in list(self._system.wan.stopped):
            self._start(switch)
        for link in list(self.cut_links):
            self._heal(*link)
        for site in self.broken_sites.union(*self._splits):
            self._recover(site)

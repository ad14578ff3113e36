"""Breaking a running system on purpose, and mending it."""

import signal
import time
from collections.abc import Callable, Sequence

from emulation.system.controllers import Controllers
from emulation.wan.wan import Wan
from planner.errors import InputError
from planner.network.model import Network
from ryu_apps.store.shared import SharedState

SITE_ACTIONS = ("kill", "freeze", "partition", "recover")
LINK_ACTIONS = ("cut", "heal")


def resolve_fault(network: Network, action: str, names: Sequence[str]) -> list[str]:
    """Return the ids of the site, or of the link's two ends, that a fault names."""
    if action not in SITE_ACTIONS + LINK_ACTIONS:
        raise InputError(
            f'no fault "{action}"; choose from {", ".join(SITE_ACTIONS + LINK_ACTIONS)}'
        )
    if action in SITE_ACTIONS and len(names) != 1:
        raise InputError(f"{action} takes one site")
    if action in LINK_ACTIONS and len(names) != 2:
        raise InputError(f"{action} takes the two ends of a link")
    nodes = [network.resolve(name) for name in names]
    if action in LINK_ACTIONS and nodes[1] not in network.neighbours[nodes[0]]:
        a, b = map(network.describe, nodes)
        others = ", ".join(map(network.describe, network.neighbours[nodes[0]]))
        raise InputError(f"{a} has no link to {b}; its neighbours are {others}")
    return nodes


class Faults:
    """Injects faults and logs each as an event."""

    def __init__(self, wan: Wan, controllers: Controllers, shared: SharedState) -> None:
        self.broken_sites: set[str] = set()
        self._controllers = controllers
        self._wan = wan
        self._shared = shared
        self._actions: dict[str, Callable[..., None]] = {
            "kill": controllers.stop,
            "freeze": lambda site: controllers.signal(site, signal.SIGSTOP),
            "partition": wan.isolate_site,
            "recover": self._recover,
            "cut": wan.cut_link,
            "heal": wan.heal_link,
        }

    def inject(self, action: str, *names: str) -> None:
        """Apply one of `SITE_ACTIONS` to a site, or one of `LINK_ACTIONS` to a link."""
        network = self._shared.intent().plan.network
        nodes = resolve_fault(network, action, names)
        if action in SITE_ACTIONS and nodes[0] not in self._shared.wiring().running:
            sites = ", ".join(map(network.describe, self._shared.wiring().running))
            raise InputError(
                f"{network.describe(nodes[0])} has no controller; the controllers are at {sites}"
            )
        # Logged first, since the controller may be frozen while it holds the store's lock.
        self._shared.add_event(
            {"kind": "fault", "at": time.time(), "action": action, "nodes": nodes}
        )
        if action in SITE_ACTIONS:
            self.broken_sites.add(nodes[0])
        self._actions[action](*nodes)

    def forget(self, site: str) -> None:
        """Clear a site's fault, as when its controller is retired."""
        if site in self.broken_sites:
            self.broken_sites.remove(site)
            self._wan.rejoin_site(site)

    def _recover(self, site: str) -> None:
        self.forget(site)
        self._controllers.signal(site, signal.SIGCONT)
        self._controllers.start(site)

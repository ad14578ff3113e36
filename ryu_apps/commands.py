"""What an operator can ask of any running control plane. Arguments and results are plain data."""

from collections.abc import Callable, Collection, Mapping
from typing import Any

from planner.errors import InputError
from planner.plan import Plan
from planner.units import parse_latency
from ryu_apps.client import SETTLE_TIMEOUT_S, ControlPlane
from ryu_apps.settings import read_settings
from ryu_apps.store.shared import SharedState, open_store, read_secret


class PlanCommands:
    """A change returns once the switches report it, but for sites `down` and switches `off`."""

    def __init__(
        self, control: ControlPlane, down: Collection[str] = (), off: Collection[str] = ()
    ) -> None:
        self._control = control
        self._down = down
        self._off = off
        self._network = control.plan.network

    @property
    def commands(self) -> Mapping[str, Callable[..., Any]]:
        """Each command by its name."""
        changes = (self.migrate, self.apply, self.drain, self.tighten)
        return {"status": self._control.status, **{change.__name__: change for change in changes}}

    def migrate(self, switch: str, site: str, force: bool) -> dict[str, Any]:
        """Move a switch to a new master."""
        switch, site = self._network.resolve(switch), self._network.resolve(site)
        if site in self._down:
            raise InputError(f"the controller at {self._network.describe(site)} is down")
        for node in (switch, site):
            if node in self._off:
                raise InputError(f"the switch at {self._network.describe(node)} is stopped")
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

    def _when_done(self) -> dict[str, Any]:
        self._control.wait_for(
            lambda view: view.differences(self._down, self._off), SETTLE_TIMEOUT_S
        )
        return self._control.status()


def commands_for(config: str) -> Mapping[str, Callable[..., Any]]:
    """Return the commands for the deployment that a site's config file belongs to."""
    settings, _ = read_settings([config])
    shared = SharedState(open_store(settings.store), read_secret(settings.secret_file))
    return PlanCommands(ControlPlane(shared)).commands

"""Which apps the controllers run, and how: what `ryu-manager` is told."""

from dataclasses import dataclass
from typing import Literal

from planner.errors import InputError

AppView = Literal["domain", "network"]

OWN_APPS = ("ryu_apps.mastership", "ryu_apps.monitor")
FORWARDING = "ryu_apps.forwarding"
_HOST = "ryu_apps.apps.host"
_NETWORK_VIEW = "ryu_apps.view.app"
_SET_BY_WANHELM = ("--ofp-listen-host", "--ofp-tcp-listen-port", "--ofp-ssl-listen-port")


@dataclass(frozen=True)
class AppSetup:
    """The user's apps, as modules or files. With none, wanhelm's forwarding runs."""

    apps: tuple[str, ...] = ()
    view: AppView = "domain"
    observe_links: bool = False
    ryu_options: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.view == "network" and not self.apps:
            raise InputError("the network view is for an app of your own; name one with --app")
        for option in self.ryu_options:
            if not option.isprintable():
                raise InputError(
                    f"the Ryu option {option!r} has a character that cannot be printed"
                )
            if (name := option.partition("=")[0]) in _SET_BY_WANHELM:
                raise InputError(f"{name} cannot be given: the inventory says where sites listen")

    @property
    def users_modules(self) -> list[str]:
        """The user's apps, with os-ken's bundled ones under Ryu's names."""
        return [as_ryu(app) for listed in self.apps for app in listed.split(",")]

    @property
    def modules(self) -> list[str]:
        """All that ryu-manager loads, in order."""
        if not self.apps:
            return [*OWN_APPS, FORWARDING]
        view = [_NETWORK_VIEW] if self.view == "network" else []
        return [*OWN_APPS, _HOST, *view, *self.users_modules]

    @property
    def options(self) -> list[str]:
        """The options of ryu-manager."""
        return [*(["--observe-links"] if self.observe_links else []), *self.ryu_options]


def as_ryu(module: str) -> str:
    """Return Ryu's name for a module of os-ken, and any other name as it is."""
    package, dot, rest = module.partition(".")
    return f"ryu{dot}{rest}" if package == "os_ken" and rest != "py" else module

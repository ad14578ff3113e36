"""The NETWORK argument, and the options that say how to read it."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

from planner.network.load import load_network
from planner.network.model import Network
from wanhelm.cli.output import warn

Command = TypeVar("Command", bound=Callable[..., Any])


def _keep(context: click.Context, option: click.Parameter, value: Any) -> None:
    context.meta.setdefault(__name__, {})[option.name] = value


def network_options(command: Command) -> Command:
    """Add the options that `open_network` obeys."""
    return click.option(
        "--speed",
        "speed_m_s",
        type=float,
        default=2e8,
        metavar="M/S",
        help="Signal speed.  [default: 2e8]",
        callback=_keep,
        expose_value=False,
    )(command)


def open_network(source: str, *, quietly: bool = False) -> Network:
    """Read a network as the command's options say, and warn of what that drops."""
    network = load_network(source, **click.get_current_context().meta.get(__name__, {}))
    for repair in () if quietly else network.repairs:
        if repair.startswith("dropped"):
            warn(f"{network.name}: {repair}")
    return network

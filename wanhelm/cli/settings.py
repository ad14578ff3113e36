"""A problem's options, each with the way from its text to the library's argument."""

import importlib
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import click

from planner.errors import InputError
from planner.loads import read_loads
from planner.network.model import Network
from planner.plan import Plan
from planner.units import parse_latency

Reader = Callable[[str, Network], Any]


@dataclass(frozen=True)
class Setting:
    """An option, and the keyword that it fills. With no `read` it is a flag.

    An option that is left out leaves the library's default, which `help` then names.
    """

    flag: str
    keyword: str
    help: str
    read: Reader | None = None
    metavar: str | None = None
    required: bool = False

    def option(self) -> click.Option:
        """Return the option, whose value is its text."""
        return click.Option(
            [self.flag, self.keyword],
            is_flag=self.read is None,
            metavar=self.metavar,
            required=self.required,
            help=self.help,
        )


@dataclass(frozen=True)
class Problem:
    """A library function on the command line. Its module lists its `METHODS`.

    `objective` names that figure for people, and `print_details` shows what the problem adds.
    """

    name: str
    help: str
    module: str
    function: str
    settings: Sequence[Setting]
    objective: str
    print_details: Callable[[Plan], None] = lambda _: None

    @property
    def methods(self) -> tuple[str, ...]:
        """The names of its methods."""
        return tuple(importlib.import_module(self.module).METHODS)

    def solver(self) -> Callable[..., Any]:
        """Import the function."""
        function: Callable[..., Any] = getattr(importlib.import_module(self.module), self.function)
        return function

    def arguments(self, texts: Mapping[str, Any], network: Network) -> dict[str, Any]:
        """Return the function's keywords for the options that were given."""
        found = {}
        for setting in self.settings:
            if (text := texts.get(setting.keyword)) not in (None, False):
                try:
                    found[setting.keyword] = setting.read(text, network) if setting.read else True
                except InputError as error:
                    raise InputError(f"{setting.flag}: {error}") from None
        return found


def whole(text: str, _: Network) -> int:
    """Read a whole number."""
    try:
        return int(text)
    except ValueError:
        raise InputError(f'"{text}" is not a whole number') from None


def number(text: str, _: Network) -> float:
    """Read a number."""
    try:
        return float(text)
    except ValueError:
        raise InputError(f'"{text}" is not a number') from None


def nodes(text: str, network: Network) -> list[str]:
    """Read ids or labels with commas between. A label may hold a comma itself."""
    labels = {label.casefold().replace(", ", ",") for label in network.labels.values()}
    parts, found = text.split(","), []
    while parts:
        spans = range(len(parts), 1, -1)
        joined = (k for k in spans if ",".join(map(str.strip, parts[:k])).casefold() in labels)
        size = next(joined, 1)
        if name := ",".join(parts[:size]).strip():
            found.append(network.resolve(name))
        del parts[:size]
    return found


def by_node(what: str, *, every_node: bool = True) -> Reader:
    """Return a reader of one number, or of a CSV file with the columns node and `what`."""

    def read(text: str, network: Network) -> float | dict[str, float]:
        try:
            return float(text)
        except ValueError:
            if not os.path.lexists(text):
                raise InputError(f'"{text}" is neither a number nor a file') from None
        return read_loads(text, network, what, whole=every_node)

    return read


def load(default: str) -> Setting:
    """Return `--load`."""
    text = f"Each switch's packet-ins a second, or a node,load file.  [default: {default}]"
    return Setting("--load", "load", text, by_node("load"), "N|CSV")


def capacity(default: str) -> Setting:
    """Return `--capacity`."""
    text = f"What a controller serves, or a node,capacity file.  [default: {default}]"
    return Setting("--capacity", "capacity", text, by_node("capacity", every_node=False), "N|CSV")


def switch_latency(default: str) -> Setting:
    """Return `--max-switch-latency`."""
    text = "One-way ms to each of a switch's controllers, or 0.4D for 0.4 of the diameter."
    text += f"  [default: {default}]"
    return Setting("--max-switch-latency", "max_switch_latency_ms", text, parse_latency, "MS")


CONTROLLER_LATENCY = Setting(
    "--max-controller-latency",
    "max_controller_latency_ms",
    "One-way ms between controllers, or as 0.8D.  [default: none]",
    parse_latency,
    "MS",
)
REPLICAS = Setting(
    "--replicas", "replicas", "Controllers for each switch.  [default: 2]", whole, "R"
)

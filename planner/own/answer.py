"""Sites or an assignment, from whatever a user's function returns."""

import reprlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from planner.errors import CheckError, InputError
from planner.network.model import Network
from planner.plan import Plan


@dataclass(frozen=True)
class Answer:
    """Distinct sites by id and, if the method gave them, each switch's controllers in order."""

    sites: tuple[str, ...]
    assignment: Mapping[str, tuple[str, ...]] | None = None


def read_answer(returned: object, network: Network) -> Answer:
    """Accept sites, {switch: [master, backups...]}, {switch: master} or a plan."""
    if isinstance(returned, Plan):
        returned = returned.assignment
    if not isinstance(returned, Mapping):
        return Answer(_nodes(returned, network, "its sites"))
    assignment = {}
    for switch, held in zip(_nodes(returned, network, "switches"), returned.values(), strict=True):
        whose = f"the controllers of {network.describe(switch)}"
        listed = [held] if isinstance(held, str | Integral) else held
        assignment[switch] = _nodes(listed, network, whose)
    sites = dict.fromkeys(site for held in assignment.values() for site in held)
    return Answer(tuple(sites), assignment)


def _nodes(names: Any, network: Network, what: str) -> tuple[str, ...]:
    usable = isinstance(names, Iterable) and not isinstance(names, str | bytes)
    listed: list[Any] = list(names) if usable and getattr(names, "ndim", None) != 0 else []
    if not listed or any(isinstance(x, bool) or not isinstance(x, str | Integral) for x in listed):
        raise CheckError(
            f"it returned {reprlib.repr(names)} for {what}; return a list of nodes, "
            "or {switch: [master, backups...]}"
        )
    found: dict[str, None] = {}
    for name in listed:
        try:
            node = network.resolve(str(name))
        except InputError as error:
            raise CheckError(f"among {what}: {error}") from None
        if node in found:
            raise CheckError(f"it returned {network.describe(node)} twice among {what}")
        found[node] = None
    return tuple(found)

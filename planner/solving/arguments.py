"""Checks of the arguments that every problem takes."""

import math
from collections.abc import Iterable, Mapping
from numbers import Integral, Real

from planner.errors import InputError
from planner.network.model import Network
from planner.solving.deadline import Deadline
from planner.units import SHARE, parse_quantity

Capacity = float | Mapping[str, float] | None


def start(time_limit_s: float, seed: int) -> Deadline:
    """Check the time limit and seed, and start the clock."""
    whole("the seed", seed, least=0)
    if time_limit_s == math.inf:
        return Deadline(math.inf)
    return Deadline(number("the time limit", time_limit_s, positive=True))


def whole(name: str, value: object, *, least: int) -> int:
    """Return a whole number that is at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)


def number(name: str, value: object, *, positive: bool = False) -> float:
    """Return a finite number that is not negative, or with `positive` above zero."""
    amount = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if not math.isfinite(amount) or amount < 0 or (positive and amount == 0):
        wanted = "above 0" if positive else "of at least 0"
        raise InputError(f"{name} must be a finite number {wanted}, not {value!r}")
    return amount


def budget(value: float | str, whole: float, unit: str) -> float:
    """Return an amount, which may be given as a percentage of the `whole`."""
    if not isinstance(value, str):
        return number("the budget", value)
    if (found := parse_quantity(value, SHARE)) is None:
        raise InputError(f'"{value}" is not a budget; give {unit} (40) or a share (25%)')
    return number("the budget", round(found * whole, 10) if "%" in value else found)


def latency(name: str, value: float | None) -> float | None:
    """Return a latency bound in ms, or None for no bound."""
    return None if value is None else number(f"the {name} latency bound in ms", value)


def capacity(network: Network, value: Capacity) -> Capacity:
    """Return one capacity, a capacity for each named site by its id, or None for no limit."""
    if not isinstance(value, Mapping):
        return None if value is None else number("the capacity", value, positive=True)
    return {
        site: number(f"the capacity of {network.describe(site)}", amount, positive=True)
        for site, amount in zip(sites(network, value), value.values(), strict=True)
    }


def sites(network: Network, names: Iterable[str]) -> list[str]:
    """Return the ids of some distinct nodes, given by id or label."""
    if isinstance(names, str) or not isinstance(names, Iterable):
        raise InputError(f'sites must be a list of nodes, such as ["0", "6"], not {names!r}')
    ids: list[str] = []
    for name in names:
        site = network.resolve(name)
        if site in ids:
            raise InputError(f"the site {network.describe(site)} is named twice; name it once")
        ids.append(site)
    if not ids:
        raise InputError("no site is named; name at least one")
    return ids


def require_existing_within(existing: int, controllers: int) -> None:
    """Refuse more existing controllers than there are to be in all."""
    if existing > controllers:
        raise InputError(
            f"the {existing} existing controllers count among the {controllers} asked "
            f"for; ask for {existing} or more"
        )

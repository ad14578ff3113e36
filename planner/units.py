"""Quantities as people type them."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from planner.errors import InputError
from planner.reading.numbers import parse_number
from planner.reading.quantities import UNITS, USUAL, measure

if TYPE_CHECKING:
    from planner.network.model import Network

MILLISECONDS = {"": 1.0, "\u03bcs": 1e-3} | {x: u.convert(1) for x, u in UNITS["latency"].items()}
SECONDS = {"": 1.0, "s": 1.0, "ms": 1e-3, "min": 60.0, "h": 3600.0}
SHARE = {"": 1.0, "%": 0.01}


def parse_quantity(text: str, units: Mapping[str, float]) -> float | None:
    """Return a number times its unit's factor, or None if the text is not that.

    Examples
    --------
    >>> parse_quantity("2s", MILLISECONDS), parse_quantity("40 %", SHARE)
    (2000.0, 0.4)
    """
    text = text.strip().casefold()
    unit = max((unit for unit in units if text.endswith(unit)), key=len)
    value = parse_number(text.removesuffix(unit), None if "," in text else ".")
    if value is None:
        return None
    # Dividing keeps 35% at 0.35, where multiplying would not.
    return value * units[unit] if units[unit] >= 1 else value / round(1 / units[unit])


def parse_speed(text: str) -> float:
    """Return Mbit/s from ``100``, ``2.5G`` or ``10 Gbit/s``."""
    if not (found := measure(text, "speed")) or found[0] <= 0:
        raise InputError(f'"{text}" is not a speed; give Mbit/s (100), or a unit too (10Gbit/s)')
    return (found[1] or USUAL["speed"]).convert(found[0])


def parse_latency(text: str, network: "Network") -> float:
    """Return one-way ms from ``12``, ``12ms``, or a share of the diameter such as ``0.4D``."""
    relative = text.strip().lower().endswith("d")
    value = (
        parse_quantity(text.strip()[:-1], SHARE) if relative else parse_quantity(text, MILLISECONDS)
    )
    if value is None or value < 0:
        raise InputError(
            f'"{text}" is not a latency; give ms (12.5) or a share of the diameter (0.4D)'
        )
    return value * network.diameter_ms if relative else value

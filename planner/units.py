"""Quantities as people type them."""

import math

from planner.errors import InputError
from planner.network.model import Network


def parse_latency(text: str, network: Network) -> float:
    """Return one-way ms from ``12``, ``12ms``, or a share of the diameter such as ``0.4D``."""
    cleaned = text.strip().lower()
    relative = cleaned.endswith("d")
    try:
        value = float(cleaned[:-1] if relative else cleaned.removesuffix("ms"))
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf:
        raise InputError(
            f'"{text}" is not a latency; give ms (12.5) or a share of the diameter (0.4D)'
        )
    return value * network.diameter_ms if relative else value

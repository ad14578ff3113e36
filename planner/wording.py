"""Numbers and lists in messages."""

import math
from collections.abc import Sequence


def count(number: int, noun: str) -> str:
    """Put a number before a noun, as in "1 site" and "2 switches"."""
    ending = "" if number == 1 else "es" if noun.endswith("ch") else "s"
    return f"{number} {noun}{ending}"


def amount(value: float) -> str:
    """Write a load or a latency."""
    return f"{value:.10g}" if value >= 1e5 else f"{value:g}"


def enough(value: float) -> str:
    """Write a remedy rounded up, so that it works when it is typed back in."""
    return f"{math.ceil(value * 100 * (1 - 1e-12)) / 100:.15g}"


def some(names: Sequence[str], most: int = 5) -> str:
    """List the first few names, and count the rest."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more

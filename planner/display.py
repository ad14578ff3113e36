"""How a notebook gets a picture of a network or a plan. The planner itself draws nothing."""

from collections.abc import Callable

Picture = tuple[bytes, dict[str, int]]
"""A PNG file and the size to show it at, as IPython takes them from `_repr_png_`."""

painter: Callable[[object], Picture] | None = None
"""Importing `wanhelm` sets it."""


def picture(thing: object) -> Picture | None:
    """Return a map, or None if nothing can draw one."""
    return painter(thing) if painter else None

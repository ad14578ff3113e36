"""What an emulated link does to the frames that cross it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, Final

from planner.errors import InputError
from planner.units import MILLISECONDS, SHARE, parse_quantity

UNLIMITED: Final = "unlimited"  # asks for no rate, where None would keep the present one
QUEUE_FRAMES = 1000  # netem's, and so Mininet's
MININET_KEYS = {
    "bw": "bandwidth_mbps",
    "delay": "delay_ms",
    "loss": "loss_percent",
    "jitter": "jitter_ms",
    "max_queue_size": "queue_frames",
}
_DAY_MS = 86_400_000
_LEAST_MBPS = 1e-6


@dataclass(frozen=True)
class LinkShape:
    """One direction of a link. A value that no link can have raises `InputError`.

    Attributes
    ----------
    delay_ms
        The time from one end to the other.
    bandwidth_mbps
        The rate at which Ethernet frames leave, or None for as fast as the machine goes.
    loss_percent
        The chance that each frame is lost.
    jitter_ms
        Each frame's delay is drawn evenly from this much less to this much more.
    queue_frames
        How many frames may wait for the rate. Any more are dropped.
    """

    delay_ms: float = 0.0
    bandwidth_mbps: float | None = None
    loss_percent: float = 0.0
    jitter_ms: float = 0.0
    queue_frames: int = QUEUE_FRAMES

    def __post_init__(self) -> None:
        _require(self.delay_ms, 0, _DAY_MS, "a delay must be 0 ms or more, up to a day")
        _require(self.jitter_ms, 0, _DAY_MS, "jitter must be 0 ms or more, up to a day")
        _require(self.loss_percent, 0, 100, "loss must be from 0 to 100 percent")
        _require(self.queue_frames, 1, math.inf, "a queue must hold 1 frame or more")
        if self.queue_frames % 1:
            raise InputError(f"a queue holds whole frames, not {self.queue_frames}")
        if self.bandwidth_mbps is not None:
            _require(self.bandwidth_mbps, _LEAST_MBPS, math.inf, "a rate must be above 0 Mbit/s")


def from_mininet(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Return those of `MININET_KEYS` that are set, as the fields of a `LinkShape`.

    Examples
    --------
    >>> from_mininet({"bw": 10, "delay": "500us", "loss": None, "port1": 2})
    {'bandwidth_mbps': 10, 'delay_ms': 0.5}
    """
    found = {}
    for key, name in MININET_KEYS.items():
        if (value := parameters.get(key)) is None:
            continue
        if name.endswith("_ms"):
            value = _tc_time_ms(key, value)
        elif isinstance(value, str):
            number = parse_quantity(value, dict.fromkeys(SHARE if key == "loss" else [""], 1.0))
            value = value if number is None else number
        found[name] = value
    return found


def _tc_time_ms(key: str, value: object) -> float:
    longer = {f"{unit}ec{s}": MILLISECONDS[unit] for unit in ("s", "ms", "us") for s in ("", "s")}
    # To tc, a bare number is microseconds.
    ms = parse_quantity(str(value), MILLISECONDS | longer | {"": 1e-3})
    if ms is None:
        raise InputError(f'{key}={value!r} is not a time; write it as "5ms"')
    return ms


def _require(value: object, least: float, most: float, rule: str) -> None:
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else None
    if number is None or not (math.isfinite(number) and least <= number <= most):
        raise InputError(f"{rule}, not {repr(value) if number is None else f'{number:g}'}")

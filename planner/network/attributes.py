"""The attributes and columns that hold a label, a position, a latency, a length or a speed."""

import difflib
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache

from planner.errors import InputError
from planner.units import KILOMETRES, MEGABITS, MILLISECONDS, parse_quantity

Attributes = Mapping[str, object] | Iterable[tuple[str, object]]


@dataclass(frozen=True)
class Quantity:
    """A number that goes by several names, here in lower case and without punctuation.

    A name in `stated` tells its unit, by how many of them make one `unit`. A name in `unstated`
    does not, so taking a bare number to be in `unit` is reported.
    """

    unit: str
    units: Mapping[str, float]
    stated: Mapping[str, float]
    unstated: tuple[str, ...] = ()
    needed: bool = True

    def read(
        self, values: Mapping[str, str], what: str, note: Callable[[str], None]
    ) -> float | None:
        """Return the value under the first name that is present."""
        key = next((key for key in (*self.stated, *self.unstated) if key in values), None)
        if key is None:
            return None
        text = values[key]
        value = parse_quantity(text, self.units)
        if value is None and (self.needed or key in self.stated):
            name = re.sub("(?<=.)(ms|km|[mg]bps)$", r"_\1", key)
            raise InputError(f'{what} has the {name} "{text[:40]}", which is not a number')
        if value is None:
            note(f'ignored the links\' "{key}" where it is not a number')
            return None
        if text[-1].isalpha():
            return value
        if key in self.unstated:
            note(f'took the links\' "{key}" to be in {self.unit}')
        return value / self.stated.get(key, 1)


def _names(*names: str, per_unit: float = 1) -> dict[str, float]:
    return dict.fromkeys(names, per_unit)


_DEGREES = {"": 1.0, "\u00b0": 1.0}
_SPEEDS = ("capacity", "bandwidth", "speed")

LABEL = ("label", "nodelabel", "name")
LONGITUDE = Quantity("degrees", _DEGREES, _names("longitude", "lon", "lng", "long"))
LATITUDE = Quantity("degrees", _DEGREES, _names("latitude", "lat"))
LATENCY = Quantity("ms", MILLISECONDS, _names("latencyms", "delayms", "ms"), ("latency", "delay"))
LENGTH = Quantity(
    "km",
    KILOMETRES,
    _names("km", "lengthkm", "distancekm", "distkm"),
    ("dist", "distance", "length"),
)
SPEED = Quantity(
    "Mbit/s",
    MEGABITS,
    _names(*(f"{name}{unit}" for name in (*_SPEEDS, "") for unit in ("mbps", "mbits")))
    | _names(
        *(f"{name}{unit}" for name in (*_SPEEDS, "") for unit in ("gbps", "gbits")), per_unit=1e-3
    )
    | _names("linkspeedraw", per_unit=1e6),
    ("bw", *_SPEEDS),
    needed=False,
)
LINK_KEYS = tuple(key for x in (LATENCY, LENGTH, SPEED) for key in (*x.stated, *x.unstated))
NUMBER_KEYS = frozenset({*LONGITUDE.stated, *LATITUDE.stated, *LINK_KEYS})
_SINGLE = NUMBER_KEYS | {*LABEL}


def by_key(attributes: Attributes, what: str) -> dict[str, str]:
    """Return the attributes that have a value, as text. None that is read may have two."""
    found: dict[str, str] = {}
    for name, value in attributes.items() if isinstance(attributes, Mapping) else attributes:
        key, text = key_of(str(name)), "" if value is None else str(value).strip()
        # NaN is how pandas marks a gap, but Nan is a town.
        if not text or (text.lower() == "nan" and (key not in LABEL or isinstance(value, float))):
            continue
        if found.setdefault(key, text) != text and key in _SINGLE:
            raise InputError(
                f'{what} has two values for "{key}": {found[key][:40]} and {text[:40]}'
            )
    return found


@lru_cache(maxsize=1024)
def key_of(name: str) -> str:
    """Return a name in the form in which names are compared."""
    return re.sub(r"[\W_]", "", name.casefold())


@lru_cache(maxsize=1024)
def resembles_latency(key: str) -> bool:
    """Tell a name that may have been meant for a link's latency or length."""
    return bool(
        re.search("latenc|delay|rtt|length|distance|miles", key)
        or difflib.get_close_matches(key, ["latencyms", "latency"], cutoff=0.75)
    )

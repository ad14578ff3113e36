"""A network as its source gives it, with all its defects."""

import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from planner.errors import InputError
from planner.network.model import Position
from planner.reading.limits import MOST_LINKS, MOST_NODES, require
from planner.units import KILOMETRES, MILLISECONDS, parse_quantity

Attributes = Mapping[str, object]

_PLAIN = {"": 1.0}
_DEGREES = {"": 1.0, "\u00b0": 1.0}
# Each quantity's attribute names, in lower case and without underscores.
_LABEL = ("label", "name")
_LONGITUDE = ("longitude", "lon", "lng", "long")
_LATITUDE = ("latitude", "lat")
_LATENCY = ("latencyms", "delayms", "latency", "delay")
_LENGTH = ("km", "lengthkm", "distancekm", "dist", "distance", "length")
_SPEED = ("capacitymbps", "mbps", "bw")
_UNSTATED = {"latency": "ms", "delay": "ms", "dist": "km", "distance": "km", "length": "km"}
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


class DraftLink(NamedTuple):
    """A link with whatever its source says of it."""

    a: str
    b: str
    latency_ms: float | None = None
    km: float | None = None
    mbps: float | None = None


@dataclass
class Draft:
    """With `directed`, a link that is listed both ways is one link."""

    name: str
    directed: bool = False
    labels: dict[str, str] = field(default_factory=dict)
    positions: dict[str, Position] = field(default_factory=dict)
    links: list[DraftLink] = field(default_factory=list)
    demands: dict[tuple[str, str], float] = field(default_factory=dict)
    notes: dict[str, None] = field(default_factory=dict)  # in order, each once

    def add_node(self, node: object, attributes: Attributes) -> None:
        """Add a node, which has a position if it has both coordinates."""
        name, values = tidy(node), _by_key(attributes)
        if not name or name in self.labels:
            raise InputError(f'two nodes have the id "{name}"' if name else "a node has no id")
        require(len(self.labels) + 1, MOST_NODES, "nodes")
        self.labels[name] = next((tidy(values[key]) for key in _LABEL if key in values), "") or name
        lon, lat = (
            self._number(f"node {name}", values, k, _DEGREES) for k in (_LONGITUDE, _LATITUDE)
        )
        if lon is not None and lat is not None:
            self.positions[name] = lon, lat

    def add_link(self, a: object, b: object, attributes: Attributes) -> None:
        """Add a link. Its ends may be added later."""
        require(len(self.links) + 1, MOST_LINKS, "links")
        ends, values = (tidy(a), tidy(b)), _by_key(attributes)
        if not all(ends):
            raise InputError(f"link number {len(self.links) + 1} needs a source and a target")
        what = f"the link from {ends[0]} to {ends[1]}"
        wanted = (_LATENCY, MILLISECONDS), (_LENGTH, KILOMETRES), (_SPEED, _PLAIN)
        ms, km, mbps = (self._number(what, values, keys, units) for keys, units in wanted)
        if bits := self._number(what, values, ("linkspeedraw",), _PLAIN):
            mbps = mbps or bits / 1e6
        if any(value is not None and value < 0 for value in (ms, km, mbps)):
            raise InputError(f"{what} has a negative latency, length or speed")
        self.links.append(DraftLink(*ends, ms, km, mbps or None))

    def describe(self, node: str) -> str:
        """Name a node for people."""
        return node if self.labels[node] == node else f"{self.labels[node]} ({node})"

    def _number(
        self, what: str, values: Attributes, keys: tuple[str, ...], units: Mapping[str, float]
    ) -> float | None:
        key = next((key for key in keys if key in values), None)
        if key is None:
            return None
        text = str(values[key]).strip()
        if (value := parse_quantity(text, units)) is None:
            raise InputError(f'{what} has the {key} "{text[:40]}", which is not a number')
        if key in _UNSTATED and text[-1].isdigit():
            self.notes[f'took the links\' "{key}" to be in {_UNSTATED[key]}'] = None
        return value


def tidy(name: object) -> str:
    """Return an id or a label as one line of printable text."""
    text = "" if name is None else " ".join(str(name).split())
    return (
        text
        if text.isascii() and text.isprintable()
        else unicodedata.normalize("NFC", _UNPRINTABLE.sub("\ufffd", text))
    )


def _by_key(attributes: Attributes) -> dict[str, object]:
    return {
        re.sub(r"[\W_]", "", str(key).lower()): value
        for key, value in attributes.items()
        if value is not None
        and str(value).strip()
        and not (isinstance(value, float) and math.isnan(value))
    }

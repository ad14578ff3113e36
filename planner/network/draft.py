"""A network as its source gives it, and the repairs that make a `Network` of it."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from planner.errors import InputError
from planner.network.model import Link, Network, Position
from planner.wording import count

EARTH_RADIUS_KM = 6371.0
_NAMED = 5


@dataclass
class Draft:
    """Nodes and links with all their defects. A link has a length in km, or None."""

    name: str
    labels: dict[str, str] = field(default_factory=dict)
    positions: dict[str, Position] = field(default_factory=dict)
    links: list[tuple[str, str, float | None]] = field(default_factory=list)

    def add_node(self, node: str, label: str | None, lon: object, lat: object) -> None:
        """Add a node, which has a position if it has both coordinates."""
        if node in self.labels:
            raise InputError(f'two nodes have the id "{node}"')
        self.labels[node] = (label or "").strip() or node
        if lon is not None and lat is not None:
            self.positions[node] = (
                _degrees(node, "longitude", lon, 360),
                _degrees(node, "latitude", lat, 90),
            )


def great_circle_km(a: Position, b: Position) -> float:
    """Return the haversine distance.

    Examples
    --------
    >>> round(great_circle_km((0, 0), (90, 0)))
    10008
    """
    lon_a, lat_a, lon_b, lat_b = map(math.radians, (*a, *b))
    across = math.cos(lat_a) * math.cos(lat_b) * math.sin((lon_b - lon_a) / 2) ** 2
    half_chord = math.sqrt(math.sin((lat_b - lat_a) / 2) ** 2 + across)
    return 2 * EARTH_RADIUS_KM * math.asin(min(1.0, half_chord))


def repair(draft: Draft, speed_m_s: float) -> Network:
    """Merge parallel links, drop loops and unlocated nodes, keep the largest piece, and say so."""
    repairs: list[str] = []
    lengths = _distinct_links(draft, repairs)
    nodes = _located(draft, lengths, repairs)
    nodes = _largest_piece(draft, nodes, lengths, repairs)
    kept = set(nodes)
    links = []
    for (a, b), km in lengths.items():
        if a in kept and b in kept:
            length = great_circle_km(draft.positions[a], draft.positions[b]) if km is None else km
            links.append(Link(a, b, length * 1e6 / speed_m_s))
    labels = {node: draft.labels[node] for node in nodes}
    if repeated := [label for label, times in Counter(labels.values()).items() if times > 1]:
        repairs.append(f"use ids for the nodes that share a label: {_some(repeated)}")
    positions = {node: draft.positions[node] for node in nodes if node in draft.positions}
    return Network(draft.name, tuple(nodes), tuple(links), labels, positions, tuple(repairs))


def _degrees(node: str, name: str, value: object, limit: float) -> float:
    try:
        degrees = float(str(value))
    except ValueError:
        degrees = math.nan
    if not abs(degrees) <= limit:
        raise InputError(f'node {node} has the {name} "{value}", which is not a number of degrees')
    return degrees


def _distinct_links(draft: Draft, repairs: list[str]) -> dict[tuple[str, str], float | None]:
    place = {node: k for k, node in enumerate(draft.labels)}
    lengths: dict[tuple[str, str], float | None] = {}
    loops = 0
    for a, b, km in draft.links:
        for end in (a, b):
            if end not in place:
                raise InputError(f'a link ends at "{end}", which is not one of the nodes')
        if a == b:
            loops += 1
            continue
        ends = (a, b) if place[a] < place[b] else (b, a)
        lengths[ends] = min((x for x in (km, lengths.get(ends)) if x is not None), default=None)
    if loops:
        repairs.append(f"dropped {count(loops, 'self loop')}")
    if parallel := len(draft.links) - loops - len(lengths):
        repairs.append(f"merged {count(parallel, 'parallel link')}")
    return dict(sorted(lengths.items(), key=lambda item: [place[end] for end in item[0]]))


def _located(
    draft: Draft, lengths: dict[tuple[str, str], float | None], repairs: list[str]
) -> list[str]:
    if not draft.labels:
        raise InputError("it has no nodes")
    if lengths and None not in lengths.values():
        return list(draft.labels)
    if not draft.positions:
        raise InputError("no node has a latitude and a longitude, so its latencies are unknown")
    if lost := [node for node in draft.labels if node not in draft.positions]:
        repairs.append(
            f"dropped {count(len(lost), 'node')} with no position: {_names(draft, lost)}"
        )
    return [node for node in draft.labels if node in draft.positions]


def _largest_piece(
    draft: Draft, nodes: list[str], links: Iterable[tuple[str, str]], repairs: list[str]
) -> list[str]:
    pieces = {node: [node] for node in nodes}
    for a, b in links:
        if a in pieces and b in pieces and pieces[a] is not pieces[b]:
            smaller, larger = sorted((pieces[a], pieces[b]), key=len)
            larger += smaller
            pieces.update(dict.fromkeys(smaller, larger))
    largest = max(pieces.values(), key=len)
    if lost := [node for node in nodes if pieces[node] is not largest]:
        what = count(len(lost), "node")
        repairs.append(f"dropped {what} outside the largest piece: {_names(draft, lost)}")
    return [node for node in nodes if pieces[node] is largest]


def _names(draft: Draft, nodes: Iterable[str]) -> str:
    return _some([n if draft.labels[n] == n else f"{draft.labels[n]} ({n})" for n in nodes])


def _some(names: Sequence[str]) -> str:
    more = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
    return ", ".join(names[:_NAMED]) + more

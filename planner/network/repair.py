"""The repairs that make a `Network` of a draft. Each is reported."""

import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from planner.errors import InputError, InputWarning
from planner.network.draft import Draft, DraftLink
from planner.network.geography import great_circle_km, place_among_neighbours
from planner.network.model import Link, Network, Position
from planner.wording import count

_NAMED = 5
_ALARMING_LOSS = 0.1


@dataclass(frozen=True)
class Reading:
    """How to come by the latencies that a source does not give."""

    speed_m_s: float
    infer: bool = False
    link_latency_ms: float | None = None


def repair(draft: Draft, reading: Reading) -> Network:
    """Return the network, which is the largest piece with known latencies."""
    if not draft.labels:
        raise InputError("it has no nodes")
    repairs = list(draft.notes)
    links = _distinct_links(draft, repairs)
    positions = _positions(draft, links, reading, repairs)
    timed = _timed_links(links, positions, reading, repairs)
    nodes = _largest_piece(draft, _placed(draft, positions, timed, repairs), timed, repairs)
    kept = set(nodes)
    total = len(draft.labels)
    if len(nodes) < min(2, total) or total - len(nodes) > _ALARMING_LOSS * total:
        _object(draft, len(nodes), positions, len(timed) < len(links), repairs)
    labels = {node: draft.labels[node] for node in nodes}
    repairs += _doubtful_labels(labels)
    return Network(
        draft.name,
        tuple(nodes),
        tuple(link for link in timed if link.a in kept),
        labels,
        {node: positions[node] for node in nodes if node in positions},
        tuple(repairs),
        {pair: amount for pair, amount in draft.demands.items() if kept.issuperset(pair)},
    )


def _distinct_links(draft: Draft, repairs: list[str]) -> list[DraftLink]:
    place = {node: k for k, node in enumerate(draft.labels)}
    bundles = defaultdict(list)
    for link in draft.links:
        for end in (link.a, link.b):
            if end not in place:
                raise InputError(f'a link ends at "{end}", which is not one of the nodes')
        bundles[min(place[link.a], place[link.b]), max(place[link.a], place[link.b])].append(link)
    nodes, links = list(place), []
    found: Counter[str] = Counter()
    for (a, b), bundle in sorted(bundles.items()):
        if a == b:
            found["loop"] += len(bundle)
            continue
        ways = [bundle]
        if draft.directed:
            ways = [way for end in (a, b) if (way := [x for x in bundle if x.a == nodes[end]])]
        found["both"] += len(ways) - 1
        found["parallel"] += max(map(len, ways)) - 1
        found["unequal"] += len({(x.latency_ms, x.km) for x in bundle}) > 1
        ms = _least(link.latency_ms for link in bundle)
        mbps = _least(sum(link.mbps or 0 for link in way) or None for way in ways)
        links.append(DraftLink(nodes[a], nodes[b], ms, _least(x.km for x in bundle), mbps))
    reports = {
        "loop": f"dropped {count(found['loop'], 'self loop')}",
        "both": f"merged the two directions of {count(found['both'], 'link')}",
        "parallel": f"merged {count(found['parallel'], 'parallel link')}",
        "unequal": f"kept the lower of differing latencies on {count(found['unequal'], 'link')}",
    }
    repairs += [report for kind, report in reports.items() if found[kind]]
    return links


def _positions(
    draft: Draft, links: Sequence[DraftLink], reading: Reading, repairs: list[str]
) -> dict[str, Position]:
    positions = draft.positions
    for node, (lon, lat) in positions.items():
        if not (-180 <= lon <= 360 and abs(lat) <= 90):
            where = f"{draft.describe(node)} at longitude {lon:g}, latitude {lat:g}"
            repairs.append(f"ignored the positions, which cannot be degrees: {where}")
            return {}
    positions = {n: (lon - 360 if lon > 180 else lon, lat) for n, (lon, lat) in positions.items()}
    if adrift := [node for node, position in positions.items() if position == (0, 0)]:
        repairs.append(f"took the position 0, 0 to be real, not a gap: {_names(draft, adrift)}")
    if not reading.infer:
        return positions
    pieces, points = _pieces(draft.labels, links), defaultdict(set)
    for node, position in positions.items():
        points[id(pieces[node])].add(position)
    # Around a single known position, every link would come out with no length.
    anchored = {piece for piece, known in points.items() if len(known) > 1}
    lacking = [n for n in draft.labels if n not in positions and id(pieces[n]) in anchored]
    if not lacking:
        return positions
    repairs.append(
        f"placed {count(len(lacking), 'node')} among neighbours: {_names(draft, lacking)}"
    )
    return positions | place_among_neighbours(lacking, (link[:2] for link in links), positions)


def _timed_links(
    links: Sequence[DraftLink],
    positions: dict[str, Position],
    reading: Reading,
    repairs: list[str],
) -> list[Link]:
    timed, assumed, measured = [], 0, 0
    for a, b, given_ms, km, mbps in links:
        length = km
        if length is None and a in positions and b in positions:
            length = great_circle_km(positions[a], positions[b])
            measured += given_ms is None
        ms = (
            given_ms if given_ms is not None or length is None else length * 1e6 / reading.speed_m_s
        )
        if ms is None and (ms := reading.link_latency_ms) is not None:
            assumed += 1
        if ms is not None:
            timed.append(Link(a, b, ms, mbps))
    if 0 < measured < len(timed) - assumed:
        repairs.append(f"took the latency of {count(measured, 'link')} with none from positions")
    if assumed:
        repairs.append(f"gave {count(assumed, 'link')} the latency {reading.link_latency_ms:g} ms")
    placed = {*positions, *(end for link in timed for end in (link.a, link.b))}
    if unknown := sum(a in placed and b in placed for a, b, *_ in links) - len(timed):
        repairs.append(f"dropped {count(unknown, 'link')} of unknown latency")
    return timed


def _placed(
    draft: Draft, positions: Iterable[str], links: Sequence[Link], repairs: list[str]
) -> list[str]:
    placed = {*positions, *(end for link in links for end in (link.a, link.b))}
    if not draft.links:
        return list(draft.labels)
    if placed and (lost := [node for node in draft.labels if node not in placed]):
        repairs.append(
            f"dropped {count(len(lost), 'node')} with no position: {_names(draft, lost)}"
        )
    return [node for node in draft.labels if node in placed]


def _largest_piece(
    draft: Draft, nodes: list[str], links: Sequence[Link], repairs: list[str]
) -> list[str]:
    pieces = _pieces(nodes, links)
    largest = max(pieces.values(), key=len, default=[])
    if lost := [node for node in nodes if pieces[node] is not largest]:
        what = count(len(lost), "node")
        repairs.append(f"dropped {what} outside the largest piece: {_names(draft, lost)}")
    return [node for node in nodes if pieces[node] is largest]


def _doubtful_labels(labels: dict[str, str]) -> Iterator[str]:
    repeated = Counter(label.casefold() for label in labels.values())
    if shared := [x for x in dict.fromkeys(labels.values()) if repeated[x.casefold()] > 1]:
        yield f"use ids for the nodes that share a label: {_some(shared)}"
    if hidden := [label for node, label in labels.items() if label != node and label in labels]:
        yield f"use ids for the nodes whose label is another node's id: {_some(hidden)}"


def _object(
    draft: Draft, kept: int, positions: dict[str, Position], untimed: bool, repairs: list[str]
) -> None:
    """Refuse a network of which nothing is left, and warn of one that lost much."""
    total = len(draft.labels)
    remedy = "add the links that join its pieces"
    if untimed:
        inferred = any(text.startswith("placed ") for text in repairs)
        infer = "--unlocated infer, or " if len({*positions.values()}) > 1 and not inferred else ""
        remedy = f"use {infer}--link-latency MS for the links of unknown latency"
    if kept >= 2:
        message = (
            f"{draft.name} has LOST {total - kept} of its {total} nodes; to keep them, {remedy}"
        )
        warnings.warn(message, InputWarning, stacklevel=2)
        return
    cause = "it has no links"
    if untimed:
        cause = f"too few of its nodes have a position ({len(positions)} of {total})"
        cause = "; ".join([cause, *(text for text in repairs if text.startswith("ignored "))])
    raise InputError(f"{cause}; {remedy}")


def _pieces(nodes: Iterable[str], links: Iterable[Link | DraftLink]) -> dict[str, list[str]]:
    pieces = {node: [node] for node in nodes}
    for link in links:
        if pieces[link.a] is not pieces[link.b]:
            smaller, larger = sorted((pieces[link.a], pieces[link.b]), key=len)
            larger += smaller
            pieces.update(dict.fromkeys(smaller, larger))
    return pieces


def _least(values: Iterable[float | None]) -> float | None:
    return min((value for value in values if value is not None), default=None)


def _names(draft: Draft, nodes: Iterable[str]) -> str:
    return _some([draft.describe(node) for node in nodes])


def _some(names: Sequence[str]) -> str:
    more = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
    return ", ".join(names[:_NAMED]) + more

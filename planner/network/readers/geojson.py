"""GeoJSON: points are nodes, and lines or features with two named ends are links."""

import math
from itertools import pairwise, product
from typing import Any

from planner.errors import InputError
from planner.network.draft import Draft, tidy
from planner.network.geography import great_circle_km
from planner.network.model import Position
from planner.network.readers.node_link import objects, point, without_ends
from planner.reading.headings import LATITUDE, LONGITUDE
from planner.reading.quantities import key_of
from planner.wording import count

_NEAR_DEGREES = 0.001  # about 100 m


def read_geojson(data: dict[str, Any], draft: Draft) -> None:
    """Add the network of a collection of features."""
    draft.quantities.declare(data)
    links, lines = [], []
    for feature in objects(data, "features") if data["type"] != "Feature" else [data]:
        values, shape = feature.get("properties") or {}, feature.get("geometry") or {}
        if not isinstance(values, dict) or not isinstance(shape, dict):
            raise InputError("each feature needs objects as its properties and geometry")
        kind, (a, b, rest) = shape.get("type"), without_ends(values)
        if a is not None and b is not None:
            links.append((a, b, rest, _paths(shape) if kind == "LineString" else []))
        elif kind in ("LineString", "MultiLineString"):
            lines += [(path, values) for path in _paths(shape)]
        elif kind in ("Point", None):
            _add_point(feature, values, shape, draft)
        else:
            draft.note(f"ignored each {tidy(kind)[:30]}, which is neither a point nor a line")
    pointless = not draft.labels
    for a, b, values, paths in links:
        for path in paths if pointless else ():
            for end, (lon, lat) in ((a, path[0]), (b, path[-1])):
                draft.ensure_node(end, {"longitude": lon, "latitude": lat})
        draft.add_link(a, b, values)
    if lines:
        _add_lines(lines, draft)


def _add_point(feature: Any, values: dict[str, Any], shape: Any, draft: Draft) -> None:
    position = point(shape.get("coordinates"))
    if not position and shape:
        raise InputError(f"point number {len(draft.labels) + 1} needs two numbers as coordinates")
    if position:  # which outranks any copy of it among the properties
        values = {k: v for k, v in values.items() if key_of(k) not in (*LATITUDE, *LONGITUDE)}
        values |= {"longitude": position[0], "latitude": position[1]}
    keyed = {key_of(name): value for name, value in values.items()}
    ids = keyed.get("id"), feature.get("id"), keyed.get("name"), len(draft.labels)
    draft.add_node(next(x for x in ids if x is not None), values)


def _paths(shape: dict[str, Any]) -> list[list[Position]]:
    parts = shape.get("coordinates")
    parts = parts if shape["type"] == "MultiLineString" and isinstance(parts, list) else [parts]
    paths = [[*map(point, part)] if isinstance(part, list) else [] for part in parts]
    if any(len(path) < 2 or None in path for path in paths):
        raise InputError("a line needs two or more points, each of two numbers")
    if any(abs(x[0]) > 360 or abs(x[1]) > 90 for path in paths for x in path if x):
        raise InputError("its lines are not in degrees; export it again in WGS 84 (EPSG:4326)")
    return [[x for x in path if x] for path in paths]


def _add_lines(lines: list[tuple[list[Position], dict[str, Any]]], draft: Draft) -> None:
    """Join each line to the nodes at its ends, and make the nodes that are missing."""
    grid = {_cell(position): node for node, position in reversed(draft.positions.items())}
    known = len(draft.labels)

    def node_at(position: Position) -> str:
        x, y = _cell(position)
        for dx, dy in product((0, -1, 1), repeat=2):
            if (x + dx, y + dy) in grid:
                return grid[x + dx, y + dy]
        grid[x, y] = node = f"{position[1]:.3f}/{position[0]:.3f}"
        draft.ensure_node(node, {"longitude": position[0], "latitude": position[1]})
        return node

    for path, values in lines:
        draft.add_link(node_at(path[0]), node_at(path[-1]), values)
        link = draft.links[-1]
        if len(path) > 2 and link.latency_ms is None and link.km is None:
            km = sum(great_circle_km(a, b) for a, b in pairwise(path))
            draft.links[-1] = link._replace(km=km)
            draft.note("measured the links along their lines")
    if made := len(draft.labels) - known:
        draft.note(f"made {count(made, 'node')} at ends of lines that have no point within 100 m")


def _cell(position: Position) -> tuple[int, int]:
    x, y = (math.floor(max(-360, min(360, degrees)) / _NEAR_DEGREES) for degrees in position)
    return x, y

"""Node-link data, as networkx and D3 write it; networkx graphs; and GeoJSON from `export`."""

import math
from collections.abc import Mapping
from typing import Any

from planner.errors import InputError
from planner.network.attributes import LATITUDE, LONGITUDE, key_of
from planner.network.draft import DRAWING, Draft, tidy
from planner.network.geography import great_circle_km

_COORDINATES = {*LATITUDE.stated, *LONGITUDE.stated}


def read_node_link(data: Any, name: str) -> Draft:
    """Return the network in parsed JSON."""
    if isinstance(data, dict) and data.get("type") == "FeatureCollection":
        data = _from_geojson(_objects(data, "features"))
    if not isinstance(data, dict) or "nodes" not in data:
        plan = isinstance(data, dict) and "assignment" in data
        raise InputError("this is a plan, not a network" if plan else 'it has no list "nodes"')
    if "links" in data and "edges" in data:
        raise InputError('it has both "links" and "edges"; keep one')
    draft = Draft(name, directed=bool(data.get("directed")))
    nodes = _objects(data, "nodes")
    links = _objects(data, "edges" if "edges" in data else "links")
    # D3's nodes may have no ids. Its links then give their names, or their places in the list.
    by_name = any(isinstance(link.get("source"), str) for link in links)
    with_ids = any("id" in node for node in nodes)
    for place, node in enumerate(nodes):
        draft.add_node(node.get("id") if with_ids else node.get("name") if by_name else place, node)
    for link in links:
        draft.add_link(link.get("source"), link.get("target"), link)
    if not draft.positions:
        _take_points(draft, [node.get("pos") for node in nodes])
    _take_demands(draft, data.get("graph"))
    return draft


def read_graph(graph: Any) -> Draft:
    """Return the network of a networkx graph of any kind."""
    data = {
        "directed": graph.is_directed(),
        "graph": graph.graph,
        "nodes": [{**values, "id": node} for node, values in graph.nodes(data=True)],
        "links": [{**values, "source": a, "target": b} for a, b, values in graph.edges(data=True)],
    }
    return read_node_link(data, tidy(graph.name) or "network")


def _objects(data: Mapping[str, Any], key: str) -> list[dict[str, Any]]:
    items = data.get(key)
    if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
        raise InputError(f'"{key}" must be a list of objects')
    return items


def _from_geojson(features: list[dict[str, Any]]) -> dict[str, Any]:
    nodes: list[dict[str, Any]] = []
    links = []
    for feature in features:
        values, shape = feature.get("properties"), feature.get("geometry")
        if not isinstance(values, dict):
            raise InputError("each feature needs the property id, or source and target")
        if "source" in values and "target" in values:
            links.append(values)
        else:
            point = _point(shape.get("coordinates")) if isinstance(shape, dict) else None
            if not point and isinstance(shape, dict) and shape.get("type") == "Point":
                raise InputError(f"point number {len(nodes) + 1} needs two numbers as coordinates")
            if point:  # which outranks any copy of it among the properties
                values = {k: v for k, v in values.items() if key_of(k) not in _COORDINATES}
                values |= {"longitude": point[0], "latitude": point[1]}
            nodes.append({"id": feature.get("id")} | values)
    return {"nodes": nodes, "links": links}


def _point(value: Any) -> tuple[float, float] | None:
    try:
        x, y = value.strip("()[]").split(",") if isinstance(value, str) else value[:2]
        return (float(x), float(y)) if math.isfinite(float(x) + float(y)) else None
    except (LookupError, OverflowError, TypeError, ValueError):
        return None


def _take_points(draft: Draft, values: list[Any]) -> None:
    """Take `pos` as longitude and latitude, unless it is plainly a drawing's."""
    points = {n: p for n, value in zip(draft.labels, values, strict=True) if (p := _point(value))}
    measured = [x for x in draft.links if x.km is not None and x.a in points and x.b in points]
    on_globe = sum(great_circle_km(points[link.a], points[link.b]) for link in measured)
    fits = math.isclose(on_globe, sum(link.km or 0 for link in measured), rel_tol=0.25)
    in_range = all(abs(x) <= 360 and abs(y) <= 90 for x, y in points.values())
    beyond_unit_square = any(max(map(abs, point)) > 1 + 1e-9 for point in points.values())
    if fits and in_range and beyond_unit_square:
        draft.positions = points
        draft.note('took each "pos" to be a longitude and a latitude')
    elif points:
        draft.note(DRAWING)


def _take_demands(draft: Draft, graph: Any) -> None:
    rows = graph.get("demands") if isinstance(graph, dict) else None
    for source, row in rows.items() if isinstance(rows, dict) else ():
        for target, amount in row.items() if isinstance(row, dict) else ():
            draft.add_demand(source, target, amount)

"""Node-link data, as networkx, D3, Cytoscape and NetJSON have it; and networkx graphs."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from planner.errors import InputError
from planner.network.draft import DRAWING, Draft
from planner.network.geography import great_circle_km
from planner.reading.headings import find_ends
from planner.reading.quantities import meaning_of

Object = dict[str, Any]

_NESTS = ("properties", "location", "data", "attributes", "metadata", "opts")


def read_node_link(data: Any, draft: Draft) -> None:
    """Add the network in parsed JSON."""
    data = _graph_in(data)
    if "links" in data and "edges" in data:
        raise InputError('it has both "links" and "edges"; keep one')
    draft.directed = bool(data.get("directed")) or data.get("type") == "NetworkGraph"
    _declare(data, draft)
    if isinstance(data.get("nodes"), list):
        data["nodes"] = [{"id": x} if isinstance(x, str | int) else x for x in data["nodes"]]
    nodes = [flattened(node) for node in objects(data, "nodes")] if "nodes" in data else []
    key = "edges" if "edges" in data else "links"
    sites_only = key not in data and "adjacency" not in data
    links = [] if sites_only else [without_ends(flattened(x)) for x in objects(data, key)]
    # D3's nodes may have no ids. Its links then give their names, or their places in the list.
    by_name = any(isinstance(a, str) for a, _, _ in links)
    with_ids = any("id" in node for node in nodes)
    for place, node in enumerate(nodes):
        draft.add_node(node.get("id") if with_ids else node.get("name") if by_name else place, node)
    ids = list(draft.labels)
    by_place = _ends_are_places(data, ids, [link[:2] for link in links], draft)
    for a, b, values in links:
        for end in () if nodes else (a, b):
            draft.ensure_node(end)
        draft.add_link(ids[a] if by_place else a, ids[b] if by_place else b, values)
    if not draft.positions and nodes:
        _take_points(draft, [node.get("pos") for node in nodes])
    _take_demands(draft, data.get("graph"))


def read_graph(graph: Any, draft: Draft) -> None:
    """Add the network of a networkx graph of any kind."""
    data = {
        "directed": graph.is_directed(),
        "graph": graph.graph,
        "nodes": [{**values, "id": node} for node, values in graph.nodes(data=True)],
        "edges": [{**values, "source": a, "target": b} for a, b, values in graph.edges(data=True)],
    }
    read_node_link(data, draft)


def objects(data: Mapping[str, Any], key: str) -> list[Object]:
    """Return the list of objects under a key."""
    items = data.get(key)
    if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
        raise InputError(f'"{key}" must be a list of objects')
    return items


def flattened(item: Object) -> Object:
    """Return an object's attributes, with those that a format keeps a level or two further in."""
    for _ in range(2):
        for nest in _NESTS:
            if isinstance(inner := item.get(nest), dict):
                item = inner | {key: value for key, value in item.items() if key != nest}
    return item


def without_ends(link: Object) -> tuple[Any, Any, Object]:
    """Return a link's ends, or None for each, and its other attributes."""
    names = ("source", "target")
    if "source" not in link or "target" not in link:
        keys = tuple(map(str, link))
        if not (ends := find_ends(keys)):
            return None, None, link
        names = keys[ends.source], keys[ends.target]
    # Once D3 has laid a graph out, each end is the node itself.
    a, b = (x.get("id", x.get("name")) if isinstance(x, dict) else x for x in map(link.get, names))
    return a, b, {key: value for key, value in link.items() if key not in names}


def _graph_in(data: Any) -> Object:
    if isinstance(data, dict) and data.get("type") == "NetworkCollection":
        graphs = [x for x in objects(data, "collection") if x.get("type") == "NetworkGraph"]
        if len(graphs) != 1:
            raise InputError(f"its collection has {len(graphs)} NetworkGraphs; keep one")
        return graphs[0]
    if isinstance(data, list) and data and all(isinstance(item, dict) for item in data):
        return {"links" if without_ends(data[0])[0] is not None else "nodes": data, "directed": 1}
    for nest in ("elements", "graph", "topology"):
        inner = data.get(nest) if isinstance(data, dict) and "nodes" not in data else None
        if isinstance(inner, dict) and "nodes" in inner:
            return {**data, **inner}
    if not isinstance(data, dict) or not {"nodes", "links", "edges"} & data.keys():
        plan = isinstance(data, dict) and "assignment" in data
        raise InputError("this is a plan, not a network" if plan else 'it has no list "nodes"')
    return data


def _declare(data: Object, draft: Draft) -> None:
    graph = data.get("graph")
    if isinstance(graph, list):  # of pairs, in networkx 1
        graph = {str(x[0]): x[1] for x in graph if isinstance(x, list) and len(x) == 2}
    for attributes in (flattened(data), graph if isinstance(graph, dict) else {}):
        draft.quantities.declare(attributes)
        if isinstance(units := attributes.get("units"), dict):
            draft.quantities.declare({f"{name}_unit": unit for name, unit in units.items()})
    if isinstance(metric := data.get("metric"), str) and (meaning := meaning_of(metric)):
        draft.quantities.assumed["cost"] = meaning._replace(rank=(2,))  # NetJSON's


def _ends_are_places(data: Object, ids: list[str], ends: Sequence[Any], draft: Draft) -> bool:
    """Tell whether links give places in the list of nodes, as D3 3 and networkx 1 have them."""
    numbers = [end for pair in ends for end in pair]
    if not numbers or not all(type(end) is int and 0 <= end < len(ids) for end in numbers):
        return False
    if "edges" in data and {*map(str, numbers)} <= {*ids}:
        return False
    if all(ids[end] == str(end) for end in numbers):
        return False
    place = {node: k for k, node in enumerate(ids)}
    if isinstance(data.get("graph"), list) or not place.keys() >= {*map(str, numbers)}:
        by_place = True
    else:
        # networkx lists links in the order of their sources, which tells 1.11 from 2.
        as_places, as_ids = [a for a, _ in ends], [place[str(a)] for a, _ in ends]
        in_order = as_places == sorted(as_places) and as_ids != sorted(as_ids)
        by_place = "multigraph" in data and in_order
    if by_place:
        draft.note("took the links' ends to be places in the list of nodes; for ids, quote them")
    else:
        draft.note('took the links\' ends to be ids; for places in the list, set "graph" to []')
    return by_place


def point(value: Any) -> tuple[float, float] | None:
    """Return the two numbers in a list or a text, or None."""
    try:
        x, y = value.strip("()[]").split(",") if isinstance(value, str) else value[:2]
        return (float(x), float(y)) if math.isfinite(float(x) + float(y)) else None
    except (LookupError, OverflowError, TypeError, ValueError):
        return None


def _take_points(draft: Draft, values: list[Any]) -> None:
    """Take `pos` as longitude and latitude, unless it is plainly a drawing's."""
    points = {n: p for n, value in zip(draft.labels, values, strict=True) if (p := point(value))}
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

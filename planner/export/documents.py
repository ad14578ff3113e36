"""GraphML, GeoJSON and CSV, each of which `load_network` reads back."""

import csv
import io
import json
import math
from collections.abc import Sequence
from typing import Any
from xml.etree import ElementTree

from planner.csv_text import spreadsheet_safe
from planner.export.records import Record, link_records, network_of, node_records
from planner.network.draft import tidy
from planner.network.model import Network, Position
from planner.plan import Plan

_TYPES = {str: "string", float: "double", bool: "boolean"}
_STRUCTURE = ("id", "source", "target")


def graphml(subject: Network | Plan) -> str:
    """Return GraphML for Gephi, yEd or networkx."""
    root = ElementTree.Element("graphml", xmlns="http://graphml.graphdrawing.org/xmlns")
    graph = ElementTree.Element("graph", edgedefault="undirected")
    for kind, records in (("node", node_records(subject)), ("edge", link_records(subject))):
        types = {}
        for record in records:
            ends = {name: str(record.pop(name)) for name in _STRUCTURE if name in record}
            element = ElementTree.SubElement(graph, kind, ends)
            for name, value in record.items():
                types[name] = _TYPES[type(value)]
                text = value if isinstance(value, str) else json.dumps(value)
                ElementTree.SubElement(element, "data", key=name).text = text
        for name, held in types.items():
            declared = {"id": name, "for": kind, "attr.name": name, "attr.type": held}
            ElementTree.SubElement(root, "key", declared)
    root.append(graph)
    ElementTree.indent(root)
    # A bare stroke would combine with the tag's ">" into one character when the file is read.
    body = ElementTree.tostring(root, "unicode").replace("\u0338", "&#824;")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{body}\n'


def geojson(subject: Network | Plan) -> str:
    """Return a point for each node and a line for each link, with no shape where none is known."""
    network = network_of(subject)
    features: list[tuple[Any, Record]] = []
    for node, record in zip(network.nodes, node_records(subject), strict=True):
        point = {"type": "Point", "coordinates": network.positions.get(node)}
        values = {k: v for k, v in record.items() if k not in ("latitude", "longitude")}
        features.append((point if node in network.positions else None, values))
    for link, record in zip(network.links, link_records(subject), strict=True):
        a, b = network.positions.get(link.a), network.positions.get(link.b)
        features.append((_line(a, b) if a and b else None, record))
    lines = ",\n".join(
        json.dumps({"type": "Feature", "geometry": shape, "properties": values}, ensure_ascii=False)
        for shape, values in features
    )
    name = json.dumps(tidy(network.name), ensure_ascii=False)
    return f'{{"type": "FeatureCollection", "name": {name}, "features": [\n{lines}\n]}}\n'


def link_table(subject: Network | Plan) -> str:
    """Return the links as CSV."""
    return _table(link_records(subject), ("source", "target", "latency_ms"))


def node_table(subject: Network | Plan) -> str:
    """Return the nodes as CSV."""
    return _table(node_records(subject), ("id", "label", "latitude", "longitude"))


def _line(a: Position, b: Position) -> dict[str, Any]:
    """Cut a line at the 180th meridian, or a map would draw it the long way round."""
    if not 180 < abs(a[0] - b[0]) < 360:
        return {"type": "LineString", "coordinates": [a, b]}
    edge = math.copysign(180, a[0])
    latitude = a[1] + (b[1] - a[1]) * (edge - a[0]) / (b[0] + 2 * edge - a[0])
    halves = [[a, (edge, latitude)], [(-edge, latitude), b]]
    return {"type": "MultiLineString", "coordinates": halves}


def _table(records: Sequence[Record], first: Sequence[str]) -> str:
    text = io.StringIO()
    columns = dict.fromkeys([*first, *(name for record in records for name in record)])
    writer = csv.DictWriter(text, list(columns), lineterminator="\n")
    writer.writeheader()
    writer.writerows({k: spreadsheet_safe(v) for k, v in record.items()} for record in records)
    return text.getvalue()

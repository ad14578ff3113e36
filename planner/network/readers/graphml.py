"""GraphML from the Topology Zoo, yEd, Gephi and networkx."""

import re
from xml.etree.ElementTree import Element

from planner.errors import InputError
from planner.network.attributes import is_read
from planner.network.draft import DRAWING, Draft
from planner.reading.quantities import key_of, meaning_of

_MEASURE = re.compile(r"[\d.,]+ ?(ms|km)", re.IGNORECASE)


def read_graphml(root: Element, draft: Draft) -> None:
    """Add the graph in a document. The x and y of a drawing are not positions."""
    graphs = root.findall("graph")
    if len(graphs) != 1:
        raise InputError(f"it has {len(graphs)} <graph> elements; GraphML for one network has one")
    if root.find(".//hyperedge") is not None:
        raise InputError("it has a <hyperedge>; give links as edges between two nodes")
    draft.directed = graphs[0].get("edgedefault") == "directed"
    draft.quantities.declare(_Keys(root, "graph", draft).values(graphs[0]))
    keys, drawn = _Keys(root, "node", draft), False
    for node in graphs[0].iter("node"):
        if node.find("graph") is None:  # or else it is a group in yEd
            values = keys.values(node)
            drawn = (
                drawn or "x" in map(key_of, dict(values)) or node.find("data//Geometry") is not None
            )
            if "label" not in map(key_of, dict(values)):
                values.append(("label", _drawn_text(node, "NodeLabel")))
            draft.add_node(node.get("id"), values)
    if drawn and not draft.positions:
        draft.note(DRAWING)
    keys = _Keys(root, "edge", draft)
    for edge in graphs[0].iter("edge"):
        values = keys.values(edge)
        found = {key_of(name): text for name, text in values}
        text = found.get("edgelabel") or found.get("label") or _drawn_text(edge, "EdgeLabel")
        if (measure := _MEASURE.fullmatch(text)) and not any(map(_is_timing, found)):
            draft.note("took latencies or lengths from the links' labels")
            values.append((measure[1], text))
        draft.add_link(edge.get("source"), edge.get("target"), values)


def _is_timing(name: str) -> bool:
    meaning = meaning_of(name)
    return meaning is not None and meaning.kind != "speed"


class _Keys:
    """The attributes declared for nodes, or for edges. Gephi may use one id for both."""

    def __init__(self, root: Element, kind: str, draft: Draft) -> None:
        self._names: dict[str, str] = {}
        self._defaults: dict[str, str] = {}
        self._draft = draft
        for key in root.iterfind("key"):
            if key.get("for", "all") in (kind, "all"):
                name = key.get("attr.name", key.get("id", ""))
                self._names[key.get("id", "")] = name
                default = key.findtext("default", "").strip()
                if default and (
                    draft.quantities.reads(name) or (kind != "graph" and is_read(name))
                ):
                    self._defaults[name] = default

    def values(self, element: Element) -> list[tuple[str, str]]:
        found = []
        for data in element.iterfind("data"):
            if text := (data.text or "").strip():
                key = data.get("key", "")
                found.append((self._names.get(key) or key, text))
        given = dict(found)
        for name, default in self._defaults.items():
            if name not in given:
                # yEd gives every number the default 0, which may only mean "not filled in".
                self._draft.note(f'took the default, {default}, where "{name}" is not given')
                found.append((name, default))
        return found


def _drawn_text(element: Element, tag: str) -> str:
    texts = ((label.text or "").strip() for label in element.iter(tag))
    return next(filter(None, texts), "")

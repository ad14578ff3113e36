"""GraphML from the Topology Zoo, yEd, Gephi and networkx."""

from xml.etree.ElementTree import Element

from planner.errors import InputError
from planner.network.draft import Draft


def read_graphml(root: Element, name: str) -> Draft:
    """Return the graph in a document. The x and y of a drawing are not positions."""
    graphs = root.findall("graph")
    if len(graphs) != 1:
        raise InputError(f"it has {len(graphs)} <graph> elements; GraphML for one network has one")
    if root.find(".//hyperedge") is not None:
        raise InputError("it has a <hyperedge>; give links as edges between two nodes")
    keys = {key.get("id", ""): key for key in root.iterfind("key")}
    draft = Draft(name, directed=graphs[0].get("edgedefault") == "directed")
    for node in graphs[0].iter("node"):
        if node.find("graph") is None:  # or else it is a group in yEd
            drawn = {"label": node.findtext("data//NodeLabel")}
            draft.add_node(node.get("id"), drawn | _attributes(node, keys))
    for edge in graphs[0].iter("edge"):
        draft.add_link(edge.get("source"), edge.get("target"), _attributes(edge, keys))
    return draft


def _attributes(element: Element, keys: dict[str, Element]) -> dict[str, str | None]:
    values = {
        key_id: key.findtext("default")
        for key_id, key in keys.items()
        if len(key) and key.get("for", "all") in (element.tag, "all")
    }
    values.update((data.get("key", ""), data.text) for data in element.iterfind("data"))
    return {
        keys[key_id].get("attr.name", key_id) if key_id in keys else key_id: text
        for key_id, text in values.items()
    }

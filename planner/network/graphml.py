"""GraphML as the Topology Zoo publishes it."""

from xml.etree import ElementTree

from planner.errors import InputError
from planner.network.draft import Draft


def read_graphml(text: str, name: str) -> Draft:
    """Return the first graph in the text."""
    if "<!ENTITY" in text:
        raise InputError("it declares XML entities, which GraphML does not need; remove them")
    try:
        root = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise InputError(f"it is not valid XML: {error}") from None
    graph = root.find("{*}graph")
    if graph is None:
        raise InputError("it has no <graph>, so it is not GraphML")
    keys = {key.get("id"): key.get("attr.name", "").lower() for key in root.iterfind("{*}key")}
    draft = Draft(name)
    for node in graph.iterfind("{*}node"):
        data = {keys.get(item.get("key")): item.text for item in node.iterfind("{*}data")}
        position = data.get("longitude"), data.get("latitude")
        draft.add_node(_attribute(node, "id"), data.get("label"), *position)
    for edge in graph.iterfind("{*}edge"):
        draft.links.append((_attribute(edge, "source"), _attribute(edge, "target"), None))
    return draft


def _attribute(element: ElementTree.Element, name: str) -> str:
    value = element.get(name)
    if value is None:
        raise InputError(f"a <{element.tag.rpartition('}')[2]}> has no {name}")
    return value

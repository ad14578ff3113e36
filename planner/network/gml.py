"""GML as the Topology Zoo publishes it, with repeated labels and undeclared parallel links."""

import html
import re
from collections.abc import Iterator

from planner.errors import InputError
from planner.network.draft import Draft

Block = list[tuple[str, "str | Block"]]

_TOKEN = re.compile(r'#[^\n]*|"[^"]*"|[\[\]"]|[^\s\[\]"]+')


def read_gml(text: str, name: str) -> Draft:
    """Return the first graph in the text."""
    graph = next(_blocks(_parse(text), "graph"), None)
    if graph is None:
        raise InputError("it has no `graph [ ... ]`, so it is not GML")
    draft = Draft(name)
    for node in map(_values, _blocks(graph, "node")):
        if "id" not in node:
            raise InputError(f"node number {len(draft.labels) + 1} has no id")
        draft.add_node(node["id"], node.get("label"), node.get("longitude"), node.get("latitude"))
    for edge in map(_values, _blocks(graph, "edge")):
        if "source" not in edge or "target" not in edge:
            raise InputError(f"edge number {len(draft.links) + 1} needs a source and a target")
        draft.links.append((edge["source"], edge["target"], None))
    return draft


def _parse(text: str) -> Block:
    open_blocks: list[Block] = [[]]
    key = None
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token.startswith("#"):
            continue
        if key is None and token == "]" and len(open_blocks) > 1:
            open_blocks.pop()
        elif key is None and (token[0].isalpha() or token[0] == "_"):
            key = token.lower()
        elif key is None or token in ("]", '"'):
            line = text.count("\n", 0, match.start()) + 1
            raise InputError(f"line {line} is not valid GML, at {token[:20]}")
        else:
            value: str | Block = [] if token == "[" else html.unescape(token.strip('"'))
            open_blocks[-1].append((key, value))
            if isinstance(value, list):
                open_blocks.append(value)
            key = None
    if key is not None or len(open_blocks) > 1:
        raise InputError("it ends in the middle of a block; it may have been cut short")
    return open_blocks[0]


def _blocks(block: Block, name: str) -> Iterator[Block]:
    return (value for key, value in block if key == name and isinstance(value, list))


def _values(block: Block) -> dict[str, str]:
    return {key: value for key, value in block if isinstance(value, str)}

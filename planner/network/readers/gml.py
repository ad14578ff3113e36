"""GML as the Topology Zoo publishes it, with repeated labels and undeclared parallel links."""

import html
import re
from collections.abc import Iterator

from planner.errors import InputError
from planner.network.draft import Draft
from planner.reading.limits import MOST_DEPTH, MOST_ITEMS, require

Block = list[tuple[str, "str | Block"]]

_TOKEN = re.compile(r'#[^\n]*|"[^"]*"|[\[\]"]|[^\s\[\]"]+')


def is_gml(text: str) -> bool:
    """Tell whether a text has a GML graph."""
    return bool(re.search(r"\bgraph\s*\[", text[:10_000], re.IGNORECASE))


def read_gml(text: str, name: str) -> Draft:
    """Return the graph in a text."""
    graphs = list(_blocks(_parse(text), "graph"))
    if len(graphs) != 1:
        raise InputError(f"it has {len(graphs)} graphs; GML for one network has one")
    draft = Draft(name, directed=_values(graphs[0]).get("directed") == "1")
    for node in map(_values, _blocks(graphs[0], "node")):
        draft.add_node(node.get("id"), node)
    for edge in map(_values, _blocks(graphs[0], "edge")):
        draft.add_link(edge.get("source"), edge.get("target"), edge)
    return draft


def _parse(text: str) -> Block:
    open_blocks: list[Block] = [[]]
    key = None
    for number, match in enumerate(_TOKEN.finditer(text)):
        require(number // 2, MOST_ITEMS, "keys")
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
                require(len(open_blocks), MOST_DEPTH, "levels of nesting")
                open_blocks.append(value)
            key = None
    if key is not None or len(open_blocks) > 1:
        raise InputError("it ends in the middle of a block; it may have been cut short")
    return open_blocks[0]


def _blocks(block: Block, name: str) -> Iterator[Block]:
    return (value for key, value in block if key == name and isinstance(value, list))


def _values(block: Block) -> dict[str, str]:
    return {key: value for key, value in block if isinstance(value, str)}

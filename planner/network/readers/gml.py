"""GML as the Topology Zoo publishes it, with repeated labels and undeclared parallel links."""

import html
import re
from collections.abc import Iterator

from planner.errors import InputError
from planner.network.draft import Draft
from planner.reading.limits import MOST_DEPTH, MOST_ITEMS, require

Block = list[tuple[str, "str | Block"]]

_TOKEN = re.compile(r'#[^\n]*|"[^"]*"|[\[\]"]|[^\s\[\]"]+')
_ENTITY = re.compile(r"&#?\w{1,30};")


def is_gml(text: str) -> bool:
    """Tell whether a text has a GML graph."""
    return bool(re.search(r"\bgraph\s*\[", text[:10_000], re.IGNORECASE))


def read_gml(text: str, draft: Draft) -> None:
    """Add the graph in a text."""
    graphs = list(_blocks(_parse(text), "graph"))
    if len(graphs) != 1:
        raise InputError(f"it has {len(graphs)} graphs; GML for one network has one")
    draft.directed = _only(_values(graphs[0]), "directed") == "1"
    draft.quantities.declare(_values(graphs[0]))
    for node in map(_values, _blocks(graphs[0], "node")):
        draft.add_node(_only(node, "id"), node)
    for edge in map(_values, _blocks(graphs[0], "edge")):
        others = [(key, value) for key, value in edge if key.lower() not in ("source", "target")]
        draft.add_link(_only(edge, "source"), _only(edge, "target"), others)


def _parse(text: str) -> Block:
    if len(text) > 2 * MOST_ITEMS:  # counting is far quicker than parsing
        require(_TOKEN.subn("", text, 2 * MOST_ITEMS + 2)[1] // 2, MOST_ITEMS, "keys")
    open_blocks: list[Block] = [[]]
    key = None
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token.startswith("#"):
            continue
        if key is None and token == "]" and len(open_blocks) > 1:
            open_blocks.pop()
        elif key is None and (token[0].isalpha() or token[0] == "_"):
            key = token
        elif key is None or token in ("]", '"'):
            line = text.count("\n", 0, match.start()) + 1
            raise InputError(f"line {line} is not valid GML, at {token[:20]}")
        else:
            value: str | Block = [] if token == "[" else _unescaped(token.strip('"'))
            open_blocks[-1].append((key, value))
            if isinstance(value, list):
                require(len(open_blocks), MOST_DEPTH, "levels of nesting")
                open_blocks.append(value)
            key = None
    if key is not None or len(open_blocks) > 1:
        raise InputError("it ends in the middle of a block; it may have been cut short")
    return open_blocks[0]


def _blocks(block: Block, name: str) -> Iterator[Block]:
    return (value for key, value in block if key.lower() == name and isinstance(value, list))


def _values(block: Block) -> list[tuple[str, str]]:
    return [(key, value) for key, value in block if isinstance(value, str)]


def _only(values: list[tuple[str, str]], name: str) -> str | None:
    found = [value for key, value in values if key.lower() == name]
    if len(found) > 1:
        raise InputError(f'a block has two values for "{name}": {found[0]} and {found[1]}')
    return found[0] if found else None


def _unescaped(text: str) -> str:
    return _ENTITY.sub(lambda entity: html.unescape(entity[0]), text) if "&" in text else text

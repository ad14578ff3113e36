"""A table of links, with an optional table of nodes."""

import difflib
import unicodedata
from collections.abc import Sequence
from pathlib import Path

from planner.errors import InputError
from planner.network.attributes import LINK_KEYS, key_of, resembles_latency
from planner.network.draft import Draft, tidy
from planner.reading.limits import MOST_LINKS
from planner.reading.numbers import parse_number, split_unit
from planner.reading.sheets import Sheet
from planner.tables import Row, read_table, table_in

ENDS = ("source", "target")

_TIMING = ("latency_ms", "km")
_OTHERS = tuple(key for key in LINK_KEYS if not key.endswith(("ms", "km")))


def read_edge_list(sheets: Sequence[Sheet], path: Path, name: str, nodes: Path | None) -> Draft:
    """Return the network of a `source,target` table, whose nodes may be in another."""
    rows = table_in(sheets, str(path), ENDS, (*_TIMING, *_OTHERS), most_rows=MOST_LINKS)
    draft = Draft(name, directed=True)
    if nodes:
        _add_nodes(draft, nodes, {text for row in rows for text in map(row.get, ENDS) if text})
    by_name: dict[str, list[str]] = {}
    for node, label in draft.labels.items():
        for key in {node.casefold(), label.casefold()}:
            by_name.setdefault(key, []).append(node)
    for row in rows:
        with row:
            a, b = (_node(tidy(row[end]), by_name, draft, nodes) for end in ENDS)
            draft.add_link(a, b, _attributes(row))
    if not nodes:
        _report_lookalikes(draft)
    return draft


def _report_lookalikes(draft: Draft) -> None:
    """With no table of nodes to check them against, a slip in a name makes a new node."""
    first: dict[str, str] = {}
    for node in draft.labels:
        letters = unicodedata.normalize("NFKD", node.casefold())
        key = "".join(x for x in letters if x != " " and not unicodedata.combining(x)).strip(".,;")
        if first.setdefault(key, node) != node:
            draft.note(f'took "{node}" and "{first[key]}" to be different nodes')


def _add_nodes(draft: Draft, path: Path, names: set[str]) -> None:
    rows = read_table(path, ("node",), ("label", "name", "latitude", "longitude"), names=names)
    if rows and ("latitude" in rows[0].places) != ("longitude" in rows[0].places):
        raise InputError(f"{path} needs both the columns latitude and longitude, or neither")
    for row in rows:
        with row:
            values: dict[str, object] = {"label": row.get("label") or row.get("name")}
            if row.get("latitude") or row.get("longitude"):
                values |= {
                    x: row.number(x, signed=True, unit="\u00b0") for x in ("latitude", "longitude")
                }
            draft.add_node(row["node"], values)


def _attributes(row: Row) -> dict[str, object]:
    # Columns that are not read go along by name, so that one meant for a latency is reported.
    values: dict[str, object] = {
        key: "?"
        for key in map(key_of, row.headings)
        if key not in LINK_KEYS and resembles_latency(key)
    }
    for column in filter(row.get, row.places):
        if column in ENDS:
            continue
        number, unit = split_unit(row[column])
        value = parse_number(number, row.mark)  # the table, not the cell, settles 1,234
        values[column] = row[column] if value is None else repr(value).removesuffix(".0") + unit
    return values


def _node(name: str, by_name: dict[str, list[str]], draft: Draft, table: Path | None) -> str:
    if name in draft.labels:
        return name
    found = by_name.get(name.casefold(), [])
    found = [node for node in found if draft.labels[node] == name] or found
    if len(found) == 1:
        if table is None:
            draft.note(f'took "{name}" to be "{found[0]}"')
        return found[0]
    if table is None:
        draft.add_node(name, {})
        by_name[name.casefold()] = [name]
        return name
    if found:
        raise InputError(f'"{name}" names several nodes in {table}; use an id: {", ".join(found)}')
    near = difflib.get_close_matches(name, [*draft.labels, *draft.labels.values()], n=1)
    hint = f'did you mean "{near[0]}"?' if near else "add it there"
    raise InputError(f'no node "{name}" in {table}; {hint}')

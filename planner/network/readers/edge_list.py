"""Lists of links: a table with an optional table of nodes, and Rocketfuel's latencies."""

import difflib
import re
from collections.abc import Sequence
from pathlib import Path

from planner.errors import InputError
from planner.network.draft import Draft, tidy
from planner.reading.sheets import Sheet
from planner.tables import Row, read_table, table_in

_ROCKETFUEL_LINE = re.compile(r"([^\s;]+) +([^\s;]+) +(\d[\d.]*)")
_UNITS = {"latency_ms": "ms", "km": "km", "capacity_mbps": "Mbps"}
_WITHOUT_UNITS = ("latency", "delay", "distance", "length")


def read_edge_list(sheets: Sequence[Sheet], path: Path, name: str, nodes: Path | None) -> Draft:
    """Return the network of a `source,target` table, whose nodes may be in another."""
    rows = table_in(sheets, str(path), ("source", "target"), (*_UNITS, *_WITHOUT_UNITS))
    draft = Draft(name, directed=True)
    if nodes:
        _add_nodes(draft, nodes)
    by_label: dict[str, list[str]] = {}
    for node, label in draft.labels.items():
        by_label.setdefault(label.casefold(), []).append(node)
    for row in rows:
        with row:
            ends = [tidy(row["source"]), tidy(row["target"])]
            for place, end in enumerate(ends):
                if end not in draft.labels and nodes:
                    ends[place] = _find(end, by_label, draft, nodes)
                elif end not in draft.labels:
                    draft.add_node(end, {})
            draft.add_link(ends[0], ends[1], _numbers(row))
    return draft


def is_rocketfuel(text: str) -> bool:
    """Tell whether a text starts as ``latencies.intra`` does: two routers and a number."""
    first = text.lstrip().partition("\n")[0].strip()
    return bool(_ROCKETFUEL_LINE.fullmatch(first)) and not re.search(
        r"\b(source|from)\W+(target|to)\b", text[:2000], re.IGNORECASE
    )


def read_rocketfuel(text: str, name: str) -> Draft:
    """Return the network of a ``latencies.intra``, with a node for each router."""
    if "weights" in name.lower():
        raise InputError("Rocketfuel's weights are not latencies; use its latencies.intra")
    draft = Draft(name, directed=True)
    for number, line in enumerate(text.split("\n"), 1):
        if entry := _ROCKETFUEL_LINE.fullmatch(" ".join(line.split())):
            for router in map(tidy, entry.groups()[:2]):
                if router not in draft.labels:
                    draft.add_node(router, {"label": router.replace("+", " ")})
            draft.add_link(entry[1], entry[2], {"latency_ms": entry[3]})
        elif line.strip():
            raise InputError(f"line {number} is not two routers and a latency")
    return draft


def _add_nodes(draft: Draft, path: Path) -> None:
    for row in read_table(path, ("node",), ("label", "name", "latitude", "longitude")):
        with row:
            values: dict[str, object] = {"label": row.get("label") or row.get("name")}
            if row.get("latitude") or row.get("longitude"):
                values |= {
                    x: row.number(x, signed=True, unit="\u00b0") for x in ("latitude", "longitude")
                }
            draft.add_node(row["node"], values)


def _numbers(row: Row) -> dict[str, object]:
    values: dict[str, object] = {}
    for column in filter(row.get, (*_UNITS, *_WITHOUT_UNITS)):
        has_unit = column in _WITHOUT_UNITS and row[column][-1].isalpha()
        values[column] = (
            row[column] if has_unit else row.number(column, unit=_UNITS.get(column, ""))
        )
    return values


def _find(name: str, by_label: dict[str, list[str]], draft: Draft, table: Path) -> str:
    found = by_label.get(name.casefold(), [])
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError(f'"{name}" names several nodes in {table}; use an id: {", ".join(found)}')
    near = difflib.get_close_matches(name, [*draft.labels, *draft.labels.values()], n=1)
    hint = f'did you mean "{near[0]}"?' if near else "add it there"
    raise InputError(f'no node "{name}" in {table}; {hint}')

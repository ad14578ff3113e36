"""A network from a built-in name, a file or a networkx graph."""

import difflib
import math
import os
import re
from pathlib import Path
from typing import Any, Literal, NamedTuple

from planner.errors import InputError
from planner.network.draft import Draft, tidy
from planner.network.model import Network
from planner.network.readers import edge_list, rocketfuel, sndlib
from planner.network.readers.builtin import builtin_networks, find_builtin, read_builtin
from planner.network.readers.gml import is_gml, read_gml
from planner.network.readers.graphml import read_graphml
from planner.network.readers.node_link import read_graph, read_node_link
from planner.network.repair import Reading, repair
from planner.reading.decoding import decode, read_bytes
from planner.reading.documents import parse_json, parse_xml
from planner.reading.sheets import is_workbook, text_sheets, workbook_sheets
from planner.tables import PlacedError, has_table

SPEED_M_S = 2e8


def load_network(
    source: str | os.PathLike[str] | Any,
    *,
    speed_m_s: float = SPEED_M_S,
    unlocated: Literal["drop", "infer"] = "drop",
    link_latency_ms: float | None = None,
    nodes: str | os.PathLike[str] | None = None,
    by_city: bool = False,
) -> Network:
    """Return a built-in network, or read one. Its `repairs` say what was changed.

    Parameters
    ----------
    source
        A name from `builtin_networks`, a path, or a networkx graph. A file's format is told from
        its content.
    speed_m_s
        The speed of signals, which turns distances into latencies.
    unlocated
        Whether to drop the nodes that have no position, or to place them among their neighbours.
    link_latency_ms
        The latency of each link that has none, no length, and an end with no position.
    nodes
        For an edge list, a table of its nodes with their labels and positions.
    by_city
        For a Rocketfuel file, whether to make one node of each city's routers.

    Raises
    ------
    InputError
        If there is no such network, or the file cannot be used.

    Examples
    --------
    >>> sprint = load_network("Sprint")
    >>> len(sprint.nodes), round(sprint.diameter_ms, 1), sprint.describe("3")
    (11, 23.7, 'Seattle (3)')
    """
    if not 1 <= speed_m_s < math.inf:
        raise InputError(f"the speed must be at least 1 m/s, such as 2e8, not {speed_m_s}")
    if unlocated not in ("drop", "infer"):
        raise InputError(f'unlocated must be "drop" or "infer", not {unlocated!r}')
    if link_latency_ms is not None and not 0 <= link_latency_ms < math.inf:
        raise InputError(f"the link latency must be 0 ms or more, not {link_latency_ms}")
    reading = Reading(speed_m_s, unlocated == "infer", link_latency_ms)
    extras = _Extras(Path(nodes) if nodes else None, by_city)
    if not isinstance(source, str | os.PathLike):
        if not hasattr(source, "is_directed"):
            raise InputError(f"expected a name, a path or a networkx graph, not {source!r}")
        extras.refuse()
        return repair(read_graph(source), reading)
    if not os.path.isfile(source) and (name := find_builtin(os.fspath(source))):
        extras.refuse()
        return repair(read_builtin(name), reading)
    if not os.path.lexists(source):
        raise InputError(f'no network or file "{source}"; {_suggest(os.fspath(source))}')
    path = Path(source)
    data = read_bytes(path)
    content = data if is_workbook(data) else decode(data, path)
    try:
        return repair(_read(content, path, extras), reading)
    except PlacedError:
        raise
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


class _Extras(NamedTuple):
    """The options that suit only one format."""

    nodes: Path | None
    by_city: bool

    def refuse(self, *, but: str = "") -> None:
        if self.nodes and but != "nodes":
            raise InputError("a table of nodes goes only with an edge list")
        if self.by_city and but != "by_city":
            raise InputError("only the routers of a Rocketfuel file can be merged by city")


def _read(content: bytes | str, path: Path, extras: _Extras) -> Draft:
    name = tidy(Path(path.name.removesuffix(".gz")).stem)
    text = content if isinstance(content, str) else ""
    if re.match(r"\s*[<{\[]", text):
        extras.refuse()
        return _read_document(text, name)
    if not content.strip():
        raise InputError("it is empty")
    sheets = text_sheets(content) if isinstance(content, str) else workbook_sheets(content)
    if text and not has_table(sheets, str(path), edge_list.ENDS):
        if is_gml(text) or sndlib.is_native(text):
            extras.refuse()
            return (read_gml if is_gml(text) else sndlib.read_native)(text, name)
        if not {".csv", ".tsv"} & {suffix.lower() for suffix in path.suffixes}:
            if not rocketfuel.is_rocketfuel(text):
                formats = "GraphML, GML, SNDlib, Rocketfuel or node-link JSON"
                raise InputError(f"it is not {formats}, nor a table of source and target")
            extras.refuse(but="by_city")
            return rocketfuel.read_rocketfuel(text, name, by_city=extras.by_city)
    extras.refuse(but="nodes")
    return edge_list.read_edge_list(sheets, path, name, extras.nodes)


def _read_document(text: str, name: str) -> Draft:
    if not re.match(r"\s*<", text):
        return read_node_link(parse_json(text), name)
    root = parse_xml(text)
    if root.tag not in ("graphml", "network"):
        raise InputError(f"it is XML for <{root.tag}>, not GraphML or SNDlib")
    return (read_graphml if root.tag == "graphml" else sndlib.read_sndlib_xml)(root, name)


def _suggest(name: str) -> str:
    known = {builtin.casefold(): builtin for builtin in builtin_networks()}
    near = [key for key in known if key.endswith(f"/{name.casefold()}")]
    near = near or difflib.get_close_matches(name.casefold(), known, n=1, cutoff=0.75)
    return f'did you mean "{known[near[0]]}"?' if near else "`wanhelm networks` lists the names"

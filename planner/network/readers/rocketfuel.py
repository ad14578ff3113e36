"""Rocketfuel's ``latencies.intra``: on each line two routers, such as ``Relay,+MD4110``, and ms."""

import re

from planner.errors import InputError
from planner.network.draft import Draft, tidy
from planner.reading.limits import MOST_LINKS, require
from planner.wording import count

_LINE = re.compile(r"\s*([^\s;]+)\s+([^\s;]+)\s+(\d+(?:\.\d*)?)\s*")


def is_rocketfuel(text: str) -> bool:
    """Tell whether a text starts with two routers and a number."""
    lines = filter(_has_content, text[:10_000].split("\n"))
    return bool(_LINE.fullmatch(next(lines, "")))


def read_rocketfuel(text: str, name: str, *, by_city: bool = False) -> Draft:
    """Return a network with a node for each router, or for each city."""
    if "weights" in name.lower():
        raise InputError("Rocketfuel's weights are not latencies; use its latencies.intra")
    draft, routers = Draft(name, directed=True), set()
    if "latenc" not in name.lower():
        draft.note("took the third column to be a latency in ms, as in Rocketfuel's files")
    lines = [(number, x) for number, x in enumerate(text.split("\n"), 1) if _has_content(x)]
    require(len(lines), MOST_LINKS, "links")
    for number, line in lines:
        if not (entry := _LINE.fullmatch(line)):
            raise InputError(f"line {number} is not two routers and a latency")
        ends = [tidy(entry[1]), tidy(entry[2])]
        routers.update(ends)
        if by_city:
            ends = [end.rstrip("0123456789").replace("+", " ").strip() or end for end in ends]
        for end in ends:
            if end not in draft.labels:
                draft.add_node(end, {"label": end.replace("+", " ")})
        if not by_city or ends[0] != ends[1]:
            draft.add_link(ends[0], ends[1], {"latency_ms": entry[3]})
    if by_city:
        draft.note(f"merged {count(len(routers), 'router')} by city")
    return draft


def _has_content(line: str) -> bool:
    return line.lstrip()[:1] not in ("", "#")

"""Rocketfuel's ``latencies.intra``: on each line two routers, such as ``Relay,+MD4110``, and ms."""

import re

from planner.errors import InputError
from planner.network.draft import Draft, tidy
from planner.reading.limits import MOST_LINKS, require
from planner.reading.quantities import USUAL, Meaning
from planner.wording import count

_LINE = re.compile(r"\s*([^\s;]+)\s+([^\s;]+)\s+(\d+(?:\.\d*)?)\s*")


def is_rocketfuel(text: str, file: str, *, by_city: bool) -> bool:
    """Tell two routers and a number from any other list of links, by the names or the file's."""
    lines = filter(_has_content, text[:10_000].split("\n"))
    named = ".intra" in file or re.search(r"[A-Za-z,]\+[A-Za-z]", text[:10_000])
    return bool(_LINE.fullmatch(next(lines, "")) and (by_city or named))


def read_rocketfuel(text: str, draft: Draft, *, by_city: bool = False) -> None:
    """Add a node for each router, or for each city, and their links."""
    if "weights" in draft.name.lower():
        raise InputError("Rocketfuel's weights are not latencies; use its latencies.intra")
    draft.directed, routers = True, set()
    unit = USUAL["latency"] if "latenc" in draft.name.lower() else None
    draft.quantities.assumed["column3"] = Meaning("latency", unit)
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
            draft.ensure_node(end, {"label": end.replace("+", " ")})
        if not by_city or ends[0] != ends[1]:
            draft.add_link(ends[0], ends[1], {"column 3": entry[3]}, number)
    if by_city:
        draft.note(f"merged {count(len(routers), 'router')} by city")


def _has_content(line: str) -> bool:
    return line.lstrip()[:1] not in ("", "#")

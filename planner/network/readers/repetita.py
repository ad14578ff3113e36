"""REPETITA's networks and demands: sections that each have a count, a header and rows."""

import re
from collections.abc import Iterator

from planner.errors import InputError
from planner.network.draft import Draft
from planner.reading.quantities import UNITS, Meaning

_SECTION = re.compile(r"\s*(NODES|EDGES|DEMANDS)\s+(\d{1,9})\s*")
_NEEDED = {"NODES": {"label"}, "EDGES": {"src", "dest"}, "DEMANDS": {"src", "dest", "bw"}}


def is_repetita(text: str) -> bool:
    """Tell whether a text starts with such a section."""
    return bool(re.match(r"\s*(#.*\n\s*){0,99}(NODES|DEMANDS)[ \t]+\d+\s+(#.*\s+)?label\s", text))


def read_repetita(text: str, draft: Draft) -> None:
    """Add the network, whose nodes have their positions in the list as ids."""
    draft.directed = True
    draft.quantities.assumed |= {
        "bw": Meaning("speed", UNITS["speed"]["kbps"]),
        "delay": Meaning("latency", UNITS["latency"]["us"]),
    }
    draft.note("as in all of REPETITA, took delay to be in us and bw in kbit/s")
    for section, number, row in entries(text):
        if section == "DEMANDS":
            raise InputError("it is REPETITA's demands, not a network; give it as --traffic")
        try:
            if section == "NODES":
                position = {"longitude": row.get("x"), "latitude": row.get("y")}
                draft.add_node(len(draft.labels), {"label": row["label"], **position})
            else:
                draft.add_link(row.pop("src"), row.pop("dest"), row, number)
        except InputError as error:
            raise InputError(f"line {number}: {error}") from None
    if len({*draft.positions.values()}) == 1:  # the networks that have none
        draft.positions.clear()


def entries(text: str) -> Iterator[tuple[str, int, dict[str, str]]]:
    """Yield each row with its section and line, and hold each section to its count."""
    section, left, headings = "", 0, list[str]()
    for number, line in enumerate(text.split("\n"), 1):
        if not (words := re.split(r"(?:^|\s)#", line, maxsplit=1)[0].split()):
            continue
        if start := _SECTION.fullmatch(" ".join(words)):
            if left:
                break
            section, left, headings = start[1], int(start[2]), []
        elif not headings:
            headings = words
            if missing := _NEEDED[section].difference(words):
                raise InputError(f"line {number}: the header lacks {', '.join(sorted(missing))}")
        elif len(words) != len(headings) or not left:
            fault = f"needs {' '.join(headings)}" if left else f"is past the count of {section}"
            raise InputError(f"line {number} {fault}")
        else:
            left -= 1
            yield section, number, dict(zip(headings, words, strict=True))
    if left:
        raise InputError(f"its {section} are {left} short of their count; it may be cut short")

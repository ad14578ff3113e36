"""SNDlib's native and XML formats, with capacities and demands."""

import re
from xml.etree.ElementTree import Element

from planner.errors import InputError
from planner.network.draft import DRAWING, Draft
from planner.reading.numbers import parse_number
from planner.reading.quantities import USUAL, Meaning, unit_of

_NODE = re.compile(r"(\S+)(?: \( (\S+) (\S+) \))?")
_LINK = re.compile(r"\S+ \( (\S+) (\S+) \) (\S+) \S+ \S+ \S+ \( (?:(\S+) [^()]*)?\)")
_DEMAND = re.compile(r"\S+ \( (\S+) (\S+) \) \S+ (\S+) \S+")
_ENTRIES = {"NODES": _NODE, "LINKS": _LINK, "DEMANDS": _DEMAND}
_SKIPPED = ("META", "ADMISSIBLE_PATHS")


def is_native(text: str) -> bool:
    """Tell whether a text is in the native format."""
    return bool(re.search(r"^[ \t]*(\?SNDlib|NODES[ \t]*\()", text, re.MULTILINE))


def read_native(text: str, draft: Draft) -> None:
    """Add the network of a native file."""
    add_native(text, draft)
    _finish(draft)
    # Only the XML format says whether its coordinates are pixels.
    points = draft.positions.values()
    if points and all(x.is_integer() and abs(y) <= 90 and y.is_integer() for x, y in points):
        draft.note("took the positions to be degrees, though whole numbers suggest a drawing")


def add_native(text: str, draft: Draft) -> None:
    """Add what a native file has, which may be only nodes and demands."""
    section, depth = "", 0
    unit = re.search(r"^[ \t]*unit[ \t]*=[ \t]*(\w+)", text, re.MULTILINE)
    _declare(draft, unit[1] if unit else "")
    for number, raw in enumerate(text.split("\n"), 1):
        line = " ".join(re.sub("([()])", r" \1 ", raw.partition("#")[0]).split())
        try:
            if not line or line.startswith("?"):
                continue
            if not depth:
                section = line.removesuffix(" )").removesuffix(" (")
                if section == line or section not in (*_ENTRIES, *_SKIPPED):
                    raise InputError(f'"{line[:30]}" does not start one of SNDlib\'s sections')
            elif section in _ENTRIES and line != ")":
                _add_entry(draft, section, line)
        except InputError as error:
            raise InputError(f"line {number}: {error}") from None
        depth += line.count("(") - line.count(")")
    if depth:
        raise InputError(f"its {section} never end; it may have been cut short")


def read_sndlib_xml(root: Element, draft: Draft) -> None:
    """Add the network of an XML file."""
    add_xml(root, draft)
    _finish(draft)


def add_xml(root: Element, draft: Draft) -> None:
    """Add what an XML file has, which may be only nodes and demands."""
    _declare(draft, root.findtext("meta/unit", ""))
    geographic = root.find(".//nodes[@coordinatesType='pixel']") is None
    if not geographic:
        draft.note(DRAWING)
    for node in root.iterfind(".//nodes/node"):
        position = {"longitude": node.findtext(".//x"), "latitude": node.findtext(".//y")}
        draft.add_node(node.get("id"), position if geographic else {})
    for link in root.iterfind(".//links/link"):
        installed, module = (
            link.findtext(f".//{x}/capacity") for x in ("preInstalledModule", "addModule")
        )
        _add_link(draft, link.findtext("source"), link.findtext("target"), installed, module)
    for demand in root.iterfind(".//demands/demand"):
        draft.add_demand(*map(demand.findtext, ("source", "target", "demandValue")))


def _declare(draft: Draft, unit: str) -> None:
    """Take a unit such as MBITPERSEC, which holds for capacities and demands."""
    draft.demand_unit = unit.strip()
    known = unit_of(unit, "speed") or USUAL["speed"]
    draft.quantities.assumed["capacity"] = Meaning("speed", known)


def _finish(draft: Draft) -> None:
    if draft.demands and not draft.links:
        raise InputError("it is an SNDlib traffic matrix, with no links; give it as --traffic")
    draft.directed = True  # some of its networks list each link both ways


def _add_entry(draft: Draft, section: str, line: str) -> None:
    if not (entry := _ENTRIES[section].fullmatch(line)):
        raise InputError(f"this is not one of SNDlib's {section}")
    if section == "NODES":
        draft.add_node(entry[1], {"longitude": entry[2], "latitude": entry[3]})
    elif section == "LINKS":
        _add_link(draft, *entry.groups())
    else:
        draft.add_demand(*entry.groups())


def _add_link(
    draft: Draft, a: object, b: object, installed: str | None, module: str | None
) -> None:
    """A link with nothing installed has the capacity of its first module."""
    empty = installed is None or parse_number(installed, ".") == 0
    if empty and module:
        draft.note("gave each link with no capacity installed that of its first module")
    draft.add_link(a, b, {"capacity": module if empty else installed})

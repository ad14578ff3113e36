"""SNDlib's native and XML formats, with capacities and demands."""

import re
from xml.etree.ElementTree import Element

from planner.errors import InputError
from planner.network.draft import Draft, tidy
from planner.reading.numbers import parse_number

_NODE = re.compile(r"(\S+)(?: \( (\S+) (\S+) \))?")
_LINK = re.compile(r"\S+ \( (\S+) (\S+) \) (\S+) \S+ \S+ \S+ \( (?:(\S+) [^()]*)?\)")
_DEMAND = re.compile(r"\S+ \( (\S+) (\S+) \) \S+ (\S+) \S+")
_ENTRIES = {"NODES": _NODE, "LINKS": _LINK, "DEMANDS": _DEMAND}


def is_native(text: str) -> bool:
    """Tell whether a text is in the native format."""
    return bool(re.search(r"^[ \t]*(\?SNDlib|NODES[ \t]*\()", text, re.MULTILINE))


def read_native(text: str, name: str) -> Draft:
    """Return the network of a native file."""
    draft, section = Draft(name), None
    for number, raw in enumerate(text.split("\n"), 1):
        line = " ".join(re.sub("([()])", r" \1 ", raw.partition("#")[0]).split())
        if section is None and line.removesuffix(" (") in _ENTRIES:
            section = line.removesuffix(" (")
        elif line == ")":
            section = None
        elif section and line:
            try:
                _add_entry(draft, section, line)
            except InputError as error:
                raise InputError(f"line {number}: {error}") from None
    if section:
        raise InputError(f"its {section} never end; it may have been cut short")
    return draft


def read_sndlib_xml(root: Element, name: str) -> Draft:
    """Return the network of an XML file."""
    draft = Draft(name)
    geographic = root.find(".//nodes[@coordinatesType='pixel']") is None
    for node in root.iterfind(".//nodes/node"):
        position = {"longitude": node.findtext(".//x"), "latitude": node.findtext(".//y")}
        draft.add_node(node.get("id"), position if geographic else {})
    for link in root.iterfind(".//links/link"):
        installed, module = (
            link.findtext(f".//{x}/capacity") for x in ("preInstalledModule", "addModule")
        )
        _add_link(draft, link.findtext("source"), link.findtext("target"), installed, module)
    for demand in root.iterfind(".//demands/demand"):
        _add_demand(draft, *map(demand.findtext, ("source", "target", "demandValue")))
    return draft


def _add_entry(draft: Draft, section: str, line: str) -> None:
    if not (entry := _ENTRIES[section].fullmatch(line)):
        raise InputError(f"this is not one of SNDlib's {section}")
    if section == "NODES":
        draft.add_node(entry[1], {"longitude": entry[2], "latitude": entry[3]})
    elif section == "LINKS":
        _add_link(draft, *entry.groups())
    else:
        _add_demand(draft, *entry.groups())


def _add_link(
    draft: Draft, a: object, b: object, installed: str | None, module: str | None
) -> None:
    """A link with nothing installed has the capacity of its first module."""
    empty = installed is None or parse_number(installed, ".") == 0
    draft.add_link(a, b, {"mbps": module if empty else installed})


def _add_demand(draft: Draft, a: object, b: object, text: str | None) -> None:
    pair, amount = (tidy(a), tidy(b)), parse_number(text or "", ".")
    if amount is None or amount < 0 or not draft.labels.keys() >= set(pair):
        raise InputError(f"the demand from {pair[0]} to {pair[1]} needs two nodes and an amount")
    draft.demands[pair] = draft.demands.get(pair, 0.0) + amount

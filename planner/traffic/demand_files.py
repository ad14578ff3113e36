"""One traffic matrix in the format of SNDlib, TOTEM or REPETITA."""

from collections.abc import Iterable

import numpy as np

from planner.errors import InputError
from planner.network.draft import Draft
from planner.network.readers import repetita, sndlib
from planner.reading.documents import parse_xml
from planner.reading.numbers import parse_number
from planner.reading.quantities import UNITS, USUAL, Unit, unit_of
from planner.solving.arrays import Floats
from planner.traffic.node_order import NodeOrder

_KILOBITS = UNITS["speed"]["kbps"]


def read_xml(text: str, order: NodeOrder) -> Floats:
    """Return the matrix of SNDlib's or TOTEM's XML."""
    root = parse_xml(text)
    if root.tag == "network":
        sndlib.add_xml(root, draft := Draft(""))
        return _of_sndlib(draft, order)
    if not (matrices := list(root.iter("IntraTM"))):
        raise InputError(f"it is XML for <{root.tag}>, not a traffic matrix of SNDlib or TOTEM")
    stated = root.find(".//unit[@type='bandwidth']")
    unit = _unit("" if stated is None else stated.get("value", ""), _KILOBITS, order)
    demands = [
        (source.get("id", ""), target.get("id", ""), _amount(target.text or ""))
        for source in matrices[0].iterfind("src")
        for target in source.iterfind("dst")
    ]
    if len(matrices) > 1:
        raise InputError(f"it has {len(matrices)} <IntraTM> elements; keep one in a file")
    return _matrix(demands, unit, order)


def read_native(text: str, order: NodeOrder) -> Floats:
    """Return the matrix of SNDlib's native format."""
    sndlib.add_native(text, draft := Draft(""))
    return _of_sndlib(draft, order)


def read_repetita(text: str, order: NodeOrder) -> Floats:
    """Return the matrix of REPETITA's demands, which count nodes from 0 and are in kbit/s."""
    found, places = np.zeros((order.size, order.size)), order.by_position(0)
    order.notes["as in all of REPETITA, took bw to be in kbit/s"] = None
    position = {str(k): place for k, place in enumerate(places)}
    for section, line, row in repetita.entries(text):
        if section != "DEMANDS":
            raise InputError("it is a network of REPETITA; give its .demands file")
        if unknown := [row[end] for end in ("src", "dest") if row[end] not in position]:
            raise InputError(f"line {line}: no node {unknown[0]}; they are 0 to {order.size - 1}")
        found[position[row["src"]], position[row["dest"]]] += _amount(row["bw"])
    return (found / 1000).reshape(1, -1)


def _of_sndlib(draft: Draft, order: NodeOrder) -> Floats:
    demands = [(a, b, amount) for (a, b), amount in draft.demands.items()]
    return _matrix(demands, _unit(draft.demand_unit, USUAL["speed"], order), order)


def _unit(stated: str, usual: Unit, order: NodeOrder) -> Unit:
    if not (unit := unit_of(stated, "speed")):
        given = f', not in "{stated[:30]}"' if stated else ""
        order.notes[f"took it to be in {usual.name}{given}; if not, give --traffic-scale"] = None
    return unit or usual


def _amount(text: str) -> float:
    if (value := parse_number(text, ".")) is None or value < 0:
        raise InputError(f'the demand "{text.strip()[:30]}" is not a number of at least 0')
    return value


def _matrix(demands: Iterable[tuple[str, str, float]], unit: Unit, order: NodeOrder) -> Floats:
    found = np.zeros((order.size, order.size))
    for a, b, amount in demands:
        found[order.place(a), order.place(b)] += unit.convert(amount)
    return found.reshape(1, -1)

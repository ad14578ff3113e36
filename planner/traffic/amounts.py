"""The cells of a traffic table, in Mbit/s."""

import contextlib
from collections.abc import Sequence

import numpy as np

from planner.errors import InputError, PlacedError
from planner.reading.numbers import split_unit
from planner.reading.quantities import USUAL, Unit, unit_of
from planner.solving.arrays import Floats
from planner.tables import Row
from planner.traffic.node_order import NodeOrder

_NOTHING = ("-", "\u2013")


def amount_in(row: Row, column: int, unit: Unit | None, beside: str = "") -> float:
    """Return a cell in Mbit/s. Its own unit outranks that `beside` it, and that the table's."""
    letters = split_unit(row.get(column) or "")[1]
    own = unit_of(letters, "speed") if letters else None
    if beside and not own and not (unit := unit_of(beside, "speed")):
        raise InputError(f'"{beside}" is not a unit of traffic, such as Mbit/s')
    return (own or unit or USUAL["speed"]).convert(row.number(column, unit=letters if own else ""))


def assume_unit(what: str, order: NodeOrder) -> None:
    """Report that numbers with no unit were taken as Mbit/s, unless the user gave a factor."""
    if not order.scaled:
        order.notes[f"took {what} to be in Mbit/s; if not, give --traffic-scale"] = None


def require_width(rows: Sequence[Row], width: int) -> None:
    """Refuse a row that has another number of cells."""
    for row in rows:
        if len(row.cells) != width:
            raise PlacedError(
                f"{row.where}: {len(row.cells)} numbers, where the first line has {width}"
            )


def amounts_in(row: Row, skip: int, count: int, unit: Unit | None, *, gaps: bool) -> Floats:
    """Return a row's numbers in Mbit/s. With `gaps`, an empty cell is 0."""
    if len(row.cells) > skip + count:
        raise PlacedError(f"{row.where}: {len(row.cells) - skip} numbers, where {count} are needed")
    if row.mark == "." and len(row.cells) == skip + count:
        with contextlib.suppress(ValueError):  # a week of matrices takes too long cell by cell
            found: Floats = np.array(row.cells[skip:], dtype=float)
            return found * (unit.convert(1) if unit else 1)
    with row:
        cells = range(skip, skip + count)
        empty = {k for k in cells if gaps and row.get(k) in (None, *_NOTHING)}
        return np.array([0 if k in empty else amount_in(row, k, unit) for k in cells])

"""Traffic as rows of numbers: square tables, or a series with one matrix on each line."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from planner.errors import InputError, PlacedError
from planner.reading.quantities import Unit, is_number, meaning_in
from planner.reading.sheets import SPACES, Sheet
from planner.solving.arrays import Floats
from planner.tables import ENDS, Row, fullest, grid_in
from planner.traffic.amounts import amounts_in, assume_unit, require_width
from planner.traffic.node_order import NodeOrder
from planner.traffic.traffic_lists import read_list
from planner.traffic.traffic_series import read_series


def read_grid(sheets: Sequence[Sheet], file: str, order: NodeOrder) -> Floats:
    """Return the matrices of a table that has no columns source and target."""
    sheet, size = fullest(sheets), order.size
    if sheet.delimiter is None and len(full := [x for x in sheets if len(x.start()) >= size]) > 1:
        raise InputError(f"it has {len(full)} sheets that could be the traffic; keep one")
    rows = [row for row in grid_in([sheet], file) if not row.cells[0].startswith("#")]
    titles = [row.cells[0] for row in rows[:5] if len(row.cells) == 1]
    lone = [row for row in rows if len(row.cells) == 1 and order.knows(row.cells[0])]
    labelled = len(rows) > 1 and any(len(row.cells) == size + 1 for row in rows[:6])
    # A row of one cell is a title or a time, unless it is a node that sends nothing.
    rows = [row for row in rows if len(row.cells) > 1 or (labelled and row in lone[:size])]
    while sheet.delimiter == SPACES and len(rows) > 1 and _is_prose(rows[0], order):
        titles.append(" ".join(rows.pop(0).cells))
    if not rows:
        raise _unknown_shape(file, size, 0)
    bare = len(rows[0].cells) in (size, size**2) and all(map(is_number, rows[0].cells))
    if not bare and (listed := _as_list(rows, order)):
        return read_list(listed, order)
    titles += [*rows[0].cells[:1], *(x for x in sheet.text[:500].split("\n") if x[:1] == "#")]
    meanings = (meaning_in(title) for title in titles if not order.knows(title))
    unit = next((x.unit for x in meanings if x and x.kind == "speed"), None)
    if (found := read_series(rows, order, unit)) is not None:
        return found
    if (found := _squares(rows, order, unit)) is None:
        raise _unknown_shape(file, size, len(rows[0].cells))
    if not unit:
        assume_unit("its numbers", order)
    return found.reshape(-1, size**2)


def _is_prose(row: Row, order: NodeOrder) -> bool:
    words = sum(not is_number(x) and not order.knows(x) for x in row.cells[:9])
    return len(row.cells) < order.size and words > 1 and not any(map(str.isdigit, row.cells[-1]))


def _as_list(rows: Sequence[Row], order: NodeOrder) -> list[Row]:
    """Give a header to rows of a source, a target and an amount, after any time."""
    width = len(rows[0].cells)
    if width not in (3, 4) or any(len(row.cells) != width for row in rows):
        return []
    if not is_number(rows[0].cells[-1]) or (width == order.size + 1 and len(rows) % order.size < 2):
        return []
    if not all(order.knows(x) or x.isdecimal() for x in rows[0].cells[-3:-1]):
        return []
    headings = ["time", *ENDS, f"column {width}"][-width:]
    order.notes[f"took its columns to be {', '.join(headings[:-1])} and traffic"] = None
    places = {end: headings.index(end) for end in ENDS}
    return [replace(row, places=places, headings=headings) for row in rows]


def _squares(rows: Sequence[Row], order: NodeOrder, unit: Unit | None) -> Floats | None:
    """Read tables of a row for each source, with or without names above and beside them."""
    size, header = order.size, rows[0].cells
    numbers = all(map(is_number, header[-size:]))
    if len(header) not in (size, size + 1, size + 2):
        return None
    headed = not numbers or (not is_number(header[0]) and not order.knows(header[0]))
    headed = headed or (len(rows) % size == 1 and order.heading(header[-size:]) is not None)
    targets = None
    if headed:
        with rows[0]:
            targets = order.heading(header[-size:]) or [order.place(x) for x in header[-size:]]
            if len(set(targets)) < size:
                raise InputError("a node heads two columns; name each once")
        rows = rows[1:]
        if not numbers or len(rows) % size:  # each table may repeat the header
            rows = [row for row in rows if row.cells[-size:] != header[-size:]]
    if not rows:
        return None
    skip = max(len(header), len(rows[0].cells)) - size
    if not skip and headed and not is_number(rows[0].cells[0]) and order.knows(rows[0].cells[0]):
        skip = 1
    if not headed:
        require_width(rows, len(header))
    if len(rows) % size:
        raise PlacedError(
            f"{rows[0].file} has {len(rows)} rows of numbers; each matrix needs {size}"
        )
    found = np.zeros((len(rows) // size, size, size))
    for matrix, start in zip(found, range(0, len(rows), size), strict=True):
        block = rows[start : start + size]
        sources = _sources(block, skip - 1, order) if skip else targets or order.by_position()
        for row, source in zip(block, sources, strict=True):
            columns = targets or sources
            plain = _without_diagonal(row, skip + columns.index(source))
            matrix[source, columns] = amounts_in(plain, skip, size, unit, gaps=headed)
    return found


def _without_diagonal(row: Row, place: int) -> Row:
    """Put 0 for whatever marks a node's traffic to itself."""
    if is_number(row.get(place) or "0"):
        return row
    return replace(row, cells=[*row.cells[:place], "0", *row.cells[place + 1 :]])


def _sources(block: Sequence[Row], column: int, order: NodeOrder) -> list[int]:
    found = order.heading([row[column] for row in block]) or []
    for row in block[len(found) :]:
        with row:
            found.append(order.place(row[column]))
    for place, row in enumerate(block) if len(set(found)) < len(found) else ():
        if found[place] in found[:place]:
            with row:
                raise InputError(f"each node needs one row, of its name and {order.size} numbers")
    return found


def _unknown_shape(file: str, size: int, width: int) -> InputError:
    if width == 5 * size**2:
        return PlacedError(
            f"{file} has five numbers for each pair, like Zhang's Abilene archive, where the first "
            "is measured and four are estimates; keep the first of each five, as with awk "
            '\'{for (i = 1; i <= NF; i += 5) printf "%s ", $i; print ""}\''
        )
    return PlacedError(
        f"{file} is not traffic for {size} nodes; give the columns source, target and mbps, or a "
        f"table of {size} by {size} numbers with no totals or notes, or {size**2} on each line"
    )

"""A table of nodes, with their labels and positions."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from planner.errors import InputError, PlacedError
from planner.network.draft import Draft
from planner.reading.headings import identifies
from planner.reading.numbers import parse_number, split_unit
from planner.reading.sheets import Sheet, read_sheets
from planner.tables import Row, has_table, table_in
from planner.wording import some

_POSITION = ("latitude", "longitude")
_LABELS = ("label", "name", "city")


def read_sites(path: Path, names: Iterable[str]) -> list[Row]:
    """Return the rows of a file of nodes. `names` are those that it should have."""
    return _table(read_sheets(path, names), str(path))


def sites_in(sheets: Sequence[Sheet], file: str, *, or_labels: bool = False) -> list[Row]:
    """Return the rows of the table that has nodes with positions, or none."""
    if found := [sheet for sheet in sheets if has_table([sheet], file, ("node", *_POSITION))]:
        return _table(found, file)
    for label in _LABELS if or_labels else ():
        if found := [sheet for sheet in sheets if has_table([sheet], file, ("id", label))]:
            return _table(found, file)
    return []


def add_sites(draft: Draft, rows: Sequence[Row]) -> None:
    """Add a node for each row."""
    for row in rows:
        with row:
            values: dict[str, object] = {"label": next(filter(None, map(row.get, _LABELS)), None)}
            if any(map(row.get, _POSITION)):
                values |= {x: _degrees(row, x) for x in _POSITION}
            draft.add_node(row["node"], values)
    if unused := [f'"{heading[:40]}"' for heading in _unused_numbers(rows)]:
        flags = "a plan takes such numbers from a table given to --load or --capacity"
        draft.note(f"ignored the nodes' {some(unused, 12)}; {flags}")


def _unused_numbers(rows: Sequence[Row]) -> Iterator[str]:
    """Yield the headings of the other columns that hold numbers."""
    for place, heading in enumerate(rows[0].headings if rows else ()):
        if heading and place not in rows[0].places.values() and not identifies(heading):
            cells = (text for row in rows if (text := row.get(place)))
            if any(parse_number(split_unit(x)[0], rows[0].mark or ".") is not None for x in cells):
                yield heading


def _table(sheets: Sequence[Sheet], file: str) -> list[Row]:
    rows = table_in(sheets, file, ("node",), (*_LABELS, *_POSITION))
    if rows and ("latitude" in rows[0].places) != ("longitude" in rows[0].places):
        raise PlacedError(f"{file} needs both the columns latitude and longitude, or neither")
    return rows


def _degrees(row: Row, column: str) -> float:
    text, (ahead, behind) = row[column], "NS" if column == "latitude" else "EW"
    if text[-1] not in (ahead, behind):
        return row.number(column, signed=True, unit="\u00b0")
    if text.startswith("-"):
        raise InputError(f'the {column} "{text}" has both a sign and a direction; keep one')
    value = row.number(column, unit=text[len(text[:-1].rstrip("\u00b0 ")) :])
    return -value if text[-1] == behind else value

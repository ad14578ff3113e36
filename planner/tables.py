"""Tables as people save them. Every reader of one goes through here."""

import difflib
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from types import TracebackType

from planner.errors import InputError
from planner.reading.limits import MOST_ROWS, require
from planner.reading.numbers import parse_number, table_mark
from planner.reading.sheets import Line, Sheet, read_sheets

_OTHER_NAMES = {
    "node": ("id", "nodeid", "switch", "site", "name", "label"),
    "source": ("from", "src"),
    "target": ("to", "dst", "destination"),
    "latitude": ("lat",),
    "longitude": ("lon", "lng", "long"),
    "latency_ms": ("delayms", "ms"),
    "km": ("lengthkm", "distancekm", "distkm"),
    "capacity_mbps": ("mbps", "speedmbps", "bandwidthmbps"),
}
NODE_COLUMNS = ("node", *_OTHER_NAMES["node"])
"""The headings under which a table may name its nodes."""
_TEXT_COLUMNS = (*NODE_COLUMNS, "source", "target", "time")


class PlacedError(InputError):
    """An error that already names its file."""


@dataclass(frozen=True)
class Row:
    """One row. As a context manager it adds its file and line to any `InputError`."""

    where: str
    cells: Sequence[str]
    places: Mapping[str, int]
    mark: str | None
    headings: Sequence[str] = ()

    def __enter__(self) -> "Row":
        return self

    def __exit__(self, _: object, error: BaseException | None, __: TracebackType | None) -> None:
        if isinstance(error, InputError) and not isinstance(error, PlacedError):
            raise PlacedError(f"{self.where}: {error}") from None

    def __getitem__(self, column: str | int) -> str:
        if (text := self.get(column)) is None:
            raise PlacedError(f"{self.where}: {_name(column)} is empty")
        return text

    def get(self, column: str | int) -> str | None:
        """Return a cell, or None if it is empty or the table has no such column."""
        place = column if isinstance(column, int) else self.places.get(column, len(self.cells))
        return (self.cells[place] or None) if place < len(self.cells) else None

    def number(self, column: str | int, *, signed: bool = False, unit: str = "") -> float:
        """Return a cell as a finite number, which may be followed by its `unit`."""
        with self:
            text = self[column]
            if unit and text.lower().endswith(unit.lower()):
                text = text[: -len(unit)]
            value = parse_number(text, self.mark)
            if value is None or (value < 0 and not signed):
                wanted = "a number" if signed else "a number of at least 0"
                raise InputError(f'{_name(column)} must be {wanted}, not "{self[column]}"')
        return value


def read_table(
    path: str | os.PathLike[str],
    columns: Sequence[str],
    optional: Sequence[str] = (),
    *,
    names: Iterable[str] = (),
    header_optional: bool = False,
) -> list[Row]:
    """Return the rows below the header that has `columns`, in any order and letter case.

    `names` are those that the table may hold, which tell its code page. With `header_optional`,
    a table of exactly these columns needs no header.
    """
    sheets = read_sheets(Path(path), names)
    return table_in(sheets, str(path), columns, optional, header_optional=header_optional)


def read_grid(path: str | os.PathLike[str], *, names: Iterable[str] = ()) -> list[Row]:
    """Return all the rows of a table, whose cells are then taken by position."""
    sheets = read_sheets(Path(path), names)
    sheet = max(sheets, key=lambda sheet: sum(len(cells) > 1 for _, cells in sheet.start()))
    return _rows(sheet, str(path), (0, []), {}, MOST_ROWS)


def has_table(sheets: Sequence[Sheet], file: str, columns: Sequence[str]) -> bool:
    """Tell whether a file has a header with these columns."""
    return any(_header(sheet, file, columns, ()) for sheet in sheets)


def table_in(
    sheets: Sequence[Sheet],
    file: str,
    columns: Sequence[str],
    optional: Sequence[str] = (),
    *,
    header_optional: bool = False,
    most_rows: int = MOST_ROWS,
) -> list[Row]:
    """Do as `read_table`, on a file that has been read."""
    found = [(s, *header) for s in sheets if (header := _header(s, file, columns, optional))]
    if len(found) > 1 and found[0][0].delimiter is None:
        raise PlacedError(f"{file} has {len(found)} sheets with such a table; keep one")
    if found:
        sheet, line, places = min(found, key=lambda entry: (entry[1][0], -len(entry[2])))
        return _rows(sheet, file, line, places, most_rows)
    bare = [sheet for sheet in sheets if header_optional and _is_bare(sheet, len(columns))]
    if len(bare) > 1 and bare[0].delimiter is None:
        raise PlacedError(f"{file} has {len(bare)} sheets with such a table; keep one")
    if bare:
        places = {column: place for place, column in enumerate(columns)}
        return _rows(bare[0], file, (0, list(columns)), places, most_rows)
    wanted = f"{file} needs a header with the columns {', '.join(columns)}"
    raise PlacedError(wanted + _instead(sheets, columns))


def _is_bare(sheet: Sheet, width: int) -> bool:
    rows = (cells for _, cells in sheet.start()[:1])
    return any(len(cells) == width and re.search(r"\d", cells[-1]) for cells in rows)


def _instead(sheets: Sequence[Sheet], columns: Sequence[str]) -> str:
    """Show the row that is most like the header."""

    def likeness(line: Line) -> tuple[int, int]:
        keys = [_key(cell) for cell in line[1][:50]]
        near = sum(bool(difflib.get_close_matches(_key(column), keys)) for column in columns)
        return near, min(len(keys), len(columns))

    if not (lines := [line for sheet in sheets for line in sheet.start()[:10]]):
        return "; it has no rows that can be read"
    number, cells = max(lines, key=likeness)
    return f"; line {number} has " + ", ".join(f'"{cell[:30]}"' for cell in cells[:8])


def _header(
    sheet: Sheet, file: str, columns: Sequence[str], optional: Sequence[str]
) -> tuple[Line, dict[str, int]] | None:
    for number, cells in sheet.start():
        keys, places = [_key(cell) for cell in cells], {}
        for column in (*columns, *optional):
            spellings = (_key(column), *_OTHER_NAMES.get(column, ()))
            if key := next((key for key in spellings if key in keys), None):
                places[column] = keys.index(key)
        if all(column in places for column in columns):
            for place in places.values():
                if keys.count(keys[place]) > 1:
                    raise PlacedError(f'{file} line {number}: two columns are "{cells[place]}"')
            return (number, cells), places
    return None


def _rows(sheet: Sheet, file: str, header: Line, places: Mapping[str, int], most: int) -> list[Row]:
    after, headings = header
    try:
        lines = list(islice((line for line in sheet.lines() if line[0] > after), most + 1))
        require(len(lines), most, "rows")
    except InputError as error:
        raise PlacedError(f"{file}: {error}") from None
    for number, cells in lines if headings else ():
        if len(cells) > len(headings):
            raise PlacedError(
                f"{file} line {number}: {len(cells)} cells, where the table has {len(headings)} "
                f"columns; put quotes round a name or number that holds the delimiter"
            )
    # A node named 1.5 says nothing of how the numbers are written.
    numeric = [place for column, place in places.items() if column not in _TEXT_COLUMNS]
    columns = [[cells[k] for _, cells in lines if k < len(cells)] for k in numeric]
    mark = table_mark(columns if places else (cells for _, cells in lines), sheet.delimiter)
    return [Row(f"{file} line {number}", cells, places, mark, headings) for number, cells in lines]


def _key(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.casefold())


def _name(column: str | int) -> str:
    return f"column {column + 1}" if isinstance(column, int) else f"the {column}"

"""Tables as people save them. Every reader of one goes through here."""

import difflib
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from types import TracebackType

from planner.errors import InputError, PlacedError
from planner.reading.headings import LATITUDE, LONGITUDE, find_ends
from planner.reading.limits import MOST_ROWS, require
from planner.reading.numbers import parse_number, table_mark
from planner.reading.quantities import is_number, key_of, meaning_of
from planner.reading.sheets import SPACES, Line, Sheet, read_sheets

ENDS = ("source", "target")
_OTHER_NAMES = {
    "node": ("id", "nodeid", "switch", "site", "name", "label"),
    "latitude": LATITUDE,
    "longitude": LONGITUDE,
}
_PLACES = ("siteid", "sitename", "nodename", "code", "city", "pop", "location", "town", "router")
NODE_COLUMNS = ("node", *_OTHER_NAMES["node"])
"""The headings under which a table may name its nodes."""
_TEXT_COLUMNS = (*NODE_COLUMNS, *ENDS, "city")


@dataclass(frozen=True)
class Row:
    """One row. As a context manager it adds its file and line to any `InputError`."""

    file: str
    line: int
    cells: Sequence[str]
    places: Mapping[str, int]
    mark: str | None
    headings: Sequence[str] = ()

    @property
    def where(self) -> str:
        """The file and the line."""
        return f"{self.file} line {self.line}"

    def __enter__(self) -> "Row":
        return self

    def __exit__(self, _: object, error: BaseException | None, __: TracebackType | None) -> None:
        if isinstance(error, InputError) and not isinstance(error, PlacedError):
            raise PlacedError(f"{self.where}: {error}") from None

    def __getitem__(self, column: str | int) -> str:
        if (text := self.get(column)) is None:
            raise PlacedError(f"{self.where}: {self._name(column)} is empty")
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
                raise InputError(f'{self._name(column)} must be {wanted}, not "{self[column]}"')
        return value

    def _name(self, column: str | int) -> str:
        if isinstance(column, int):
            column = [*self.headings[column : column + 1], ""][0] or f"column {column + 1}"
        return column if column.startswith("column ") else f"the {column}"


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


def grid_in(sheets: Sequence[Sheet], file: str) -> list[Row]:
    """Return all the rows of a table, whose cells are then taken by position."""
    return rows_below(fullest(sheets), file, (0, []), {})


def fullest(sheets: Sequence[Sheet]) -> Sheet:
    """Return the way to read a file that gives the most numbers, or else the most even rows."""

    def merit(sheet: Sheet) -> tuple[int, int]:
        rows = [cells for _, cells in sheet.start() if len(cells) > 1]
        # Under the wrong delimiter, "1,5;2,5" has numbers too, but also a cell that holds others.
        clean = [
            row for row in rows if not any(re.search(r"[;|\t]|\d\s+\d+$", x) for x in row[1:9])
        ]
        if sheet.delimiter == SPACES:
            clean = [row for row in clean if not any(x.endswith(",") for x in row[:9])]
        numeric = sum(any(map(is_number, row[1:9])) for row in clean)
        return numeric, sum(len(row) == len(rows[-1]) or sheet.delimiter != SPACES for row in rows)

    return max(sheets, key=merit)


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
    # Split at its spaces, a title such as "Links from east to west" would pass for the header.
    found = [entry for entry in found if entry[0].delimiter != SPACES] or found
    if len(found) > 1 and found[0][0].delimiter is None:
        raise PlacedError(f"{file} has {len(found)} sheets with such a table; keep one")
    if found:
        sheet, line, places = min(found, key=lambda entry: (entry[1][0], -len(entry[2])))
        return rows_below(sheet, file, line, places, most_rows)
    bare = [sheet for sheet in sheets if header_optional and _is_bare(sheet, len(columns))]
    if len(bare) > 1 and bare[0].delimiter is None:
        raise PlacedError(f"{file} has {len(bare)} sheets with such a table; keep one")
    if bare:
        places = {column: place for place, column in enumerate(columns)}
        return rows_below(bare[0], file, (0, list(columns)), places, most_rows)
    wanted = f"{file} needs a header with the columns {', '.join(columns)}"
    raise PlacedError(wanted + _instead(sheets, columns))


def _is_bare(sheet: Sheet, width: int) -> bool:
    rows = (cells for _, cells in sheet.start()[:1])
    if sheet.delimiter == SPACES:  # or any title of two words that ends in a year would do
        return {len(cells) for _, cells in sheet.start()} == {width} and is_number(next(rows)[-1])
    return any(len(cells) == width and re.search(r"\d", cells[-1]) for cells in rows)


def _instead(sheets: Sequence[Sheet], columns: Sequence[str]) -> str:
    """Show the row that is most like the header."""

    def likeness(line: Line) -> tuple[int, int]:
        keys = [key_of(cell) for cell in line[1][:50]]
        near = sum(bool(difflib.get_close_matches(key_of(column), keys)) for column in columns)
        return near, min(len(keys), len(columns))

    if not (lines := [line for x in sheets if x.delimiter != SPACES for line in x.start()[:10]]):
        return "; it has no rows that can be read"
    number, cells = max(lines, key=likeness)
    return f"; line {number} has " + ", ".join(f'"{cell[:30]}"' for cell in cells[:8])


def _header(
    sheet: Sheet, file: str, columns: Sequence[str], optional: Sequence[str]
) -> tuple[Line, dict[str, int]] | None:
    start = sheet.start()
    for row, (number, cells) in enumerate(start):
        keys, places = [key_of(cell) for cell in cells], {}
        if sheet.delimiter == SPACES and not any(len(x) == len(cells) for _, x in start[row + 1 :]):
            continue
        if ENDS[0] in columns:
            places = _ends(cells, [other for line, other in start if line != number])
        for column in (x for x in (*columns, *optional) if x not in ENDS):
            spellings = (key_of(column), *_OTHER_NAMES.get(column, ()))
            spellings += _PLACES if column == "node" else ()
            if key := next((key for key in spellings if key in keys), None):
                places[column] = keys.index(key)
        if all(column in places for column in columns):
            for place in places.values():
                if keys.count(keys[place]) > 1:
                    raise PlacedError(f'{file} line {number}: two columns are "{cells[place]}"')
            return (number, cells), places
    return None


def _ends(cells: Sequence[str], others: Sequence[Sequence[str]]) -> dict[str, int]:
    if not (ends := find_ends(tuple(cells[:200]))):
        return {}
    names = {cells[ends.source], cells[ends.target]}
    plain = {key_of(name) for name in names} == {*ENDS}
    if not plain and any(map(is_number, cells)) and (not ends.clear or len(cells) < 4):
        return {}
    if not ends.clear and any(names.intersection(row) for row in others):
        return {}
    return dict(zip(ENDS, ends[:2], strict=True))


def rows_below(
    sheet: Sheet, file: str, header: Line, places: Mapping[str, int], most: int = MOST_ROWS
) -> list[Row]:
    """Return the rows after a header's line, with the decimal mark that their numbers show."""
    after, headings = header
    try:
        lines = list(islice((line for line in sheet.lines() if line[0] > after), most + 1))
        require(len(lines), most, "rows")
    except InputError as error:
        raise PlacedError(f"{file}: {error}") from None
    under = int(not headings)  # the first row below a header may be a rule, or a dash for no unit
    if len(lines) > under and len(rule := lines[under][1]) > 1 and not "".join(rule).strip("-=: "):
        del lines[under]
    for number, cells in lines if headings else ():
        if len(cells) > len(headings):
            raise PlacedError(
                f"{file} line {number}: {len(cells)} cells, where the table has {len(headings)} "
                f"columns; put quotes round a name or number that holds the delimiter"
            )
    # A node named 1.5 says nothing of how the numbers are written.
    numeric = [place for column, place in places.items() if column not in _TEXT_COLUMNS]
    if ENDS[0] in places and not numeric:  # which column is read is decided later
        others = [k for k in range(len(headings)) if k not in places.values()]
        numeric = [k for k in others if meaning_of(headings[k])] or others
    columns = [[cells[k] for _, cells in lines if k < len(cells)] for k in numeric]
    if sheet.delimiter == SPACES and "," not in sheet.text:
        mark: str | None = "."
    else:
        mark = table_mark(columns if places else (cells for _, cells in lines), sheet.delimiter)
    return [Row(file, number, cells, places, mark, headings) for number, cells in lines]

"""Tables as people save them. Every reader of one goes through here."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from types import TracebackType

from planner.errors import InputError
from planner.reading.numbers import decimal_mark, parse_number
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


class PlacedError(InputError):
    """An error that already names its file."""


@dataclass(frozen=True)
class Row:
    """One row. As a context manager it adds its file and line to any `InputError`."""

    where: str
    cells: Sequence[str]
    places: Mapping[str, int]
    mark: str | None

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
            value = parse_number(self[column].removesuffix(unit), self.mark)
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
    return _rows(sheet, str(path), 0, {}, None)


def table_in(
    sheets: Sequence[Sheet],
    file: str,
    columns: Sequence[str],
    optional: Sequence[str] = (),
    *,
    header_optional: bool = False,
) -> list[Row]:
    """Do as `read_table`, on a file that has been read."""
    found = [(s, header) for s in sheets if (header := _header(s, file, columns, optional))]
    if len(found) > 1 and found[0][0].delimiter is None:
        raise PlacedError(f"{file} has {len(found)} sheets with such a table; keep one")
    for sheet, ((number, cells), places) in found:
        return _rows(sheet, file, number, places, len(cells))
    for sheet in sheets if header_optional else ():
        first = sheet.start()[:1]
        if first and len(first[0][1]) == len(columns) and re.search(r"\d", first[0][1][-1]):
            places = {column: place for place, column in enumerate(columns)}
            return _rows(sheet, file, 0, places, len(columns))
    raise PlacedError(f"{file} needs a header with the columns {', '.join(columns)}")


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


def _rows(
    sheet: Sheet, file: str, after: int, places: Mapping[str, int], width: int | None
) -> list[Row]:
    try:
        lines = [line for line in sheet.lines() if line[0] > after]
    except InputError as error:
        raise PlacedError(f"{file}: {error}") from None
    # Semicolons go with decimal commas, where 1.234 may be a whole number.
    texts = [cell for _, cells in lines for cell in cells]
    doubtful = sheet.delimiter == ";" or any(re.fullmatch(r"-?\d+,\d{3}", cell) for cell in texts)
    mark = decimal_mark(texts, None if doubtful else ".")
    for number, cells in lines:
        if width is not None and len(cells) > width:
            raise PlacedError(
                f"{file} line {number}: {len(cells)} cells, where the table has {width} columns; "
                f"put quotes round a name or number that holds the delimiter"
            )
    return [Row(f"{file} line {number}", cells, places, mark) for number, cells in lines]


def _key(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.casefold())


def _name(column: str | int) -> str:
    return f"column {column + 1}" if isinstance(column, int) else f"the {column}"

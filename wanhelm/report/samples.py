"""A run's CSV samples, as columns."""

import csv
import math
import random
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from planner.csv_text import spreadsheet_text
from planner.errors import InputError
from planner.network.model import Network
from planner.solving.arrays import Floats, Ints

_MOST_BYTES = 12_000_000  # about 300,000 rows, which no chart can tell from more


class Samples:
    """The rows of one file. A missing file has none, and a row that a crash cut short is skipped.

    Of a very long file that may be `thinned`, a random `share` of the rows is kept.
    """

    def __init__(self, path: Path, network: Network, *, thinned: bool = False) -> None:
        self._path, self._network = path, network
        self.share = 1.0
        self._header: list[str] = []
        self._rows: list[list[str]] = []
        try:
            with path.open(newline="", encoding="utf-8", errors="replace") as file:
                rows = csv.reader(file)
                self._header = next(rows, [])
                if thinned and (size := path.stat().st_size) > _MOST_BYTES:
                    self.share = _MOST_BYTES / size
                draw, width = random.Random(0).random, len(self._header)
                self._rows = [row for row in rows if len(row) == width and draw() < self.share]
        except FileNotFoundError:
            pass
        except (OSError, csv.Error) as error:
            raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None

    def __len__(self) -> int:
        return len(self._rows)

    def first_of(self, *columns: str) -> str:
        """Return the first of these columns that the file has, or else the last."""
        return next((column for column in columns if column in self._header), columns[-1])

    def numbers(self, column: str) -> Floats:
        """Return a column, with NaN for an empty cell."""
        try:
            values = np.array([float(cell) if cell else math.nan for cell in self._cells(column)])
        except ValueError as error:
            raise InputError(f"{self._path}, column {column}: {error}") from None
        return np.where(np.isinf(values), math.nan, values)

    def nodes(self, column: str) -> Ints:
        """Return a column of ids, as places in the network's nodes, with -1 for none."""
        cells, index = self._cells(column), {"": -1, **self._network.index}
        try:
            places = {cell: index[spreadsheet_text(cell)] for cell in set(cells)}
        except KeyError as error:
            raise InputError(f"{self._path}: {error} is not a node of the run's plan") from None
        return np.array([places[cell] for cell in cells], dtype=int)

    def _cells(self, column: str) -> Sequence[str]:
        if not self._rows:
            return []
        if column not in self._header:
            raise InputError(f"{self._path} has no column {column}")
        place = self._header.index(column)
        return [row[place] for row in self._rows]

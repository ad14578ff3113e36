"""Traffic matrices in files: a list, a square table, or a series with one matrix a line."""

import os
import re
from collections.abc import Mapping
from itertools import dropwhile
from pathlib import Path

import numpy as np

from planner.errors import InputError
from planner.network.model import Network
from planner.reading.sheets import read_sheets
from planner.solving.arrays import Floats
from planner.tables import Row, read_grid, read_table

_AMOUNTS = ("mbps", "traffic", "demand")
MOST_VALUES = 50_000_000


def read_matrices(path: str | os.PathLike[str], network: Network) -> Floats:
    """Return a file's matrices, one a row. Unnamed nodes are in the network's order."""
    size, names = len(network.nodes), [*network.nodes, *network.labels.values()]
    sheets = read_sheets(Path(path), names)
    if plain := _plain_numbers(sheets[0].text, path):
        return _shaped(plain, size, path)
    headings = {x.casefold() for sheet in sheets for _, cells in sheet.start() for x in cells}
    for amount in _AMOUNTS:
        if amount in headings:
            rows = read_table(path, ("source", "target", amount), ("time",), names=names)
            return _listed(rows, amount, network, path)
    rows = list(dropwhile(lambda row: len(row.cells) == 1, read_grid(path, names=names)))  # titles
    if len(rows) == size + 1 and len(rows[0].cells) == size + 1:
        return _labelled(rows, network)
    if not rows or len(rows[0].cells) not in (size, size**2):
        raise _unknown_shape(size, path)
    lines = {row.where: np.array([row.number(k) for k in range(len(row.cells))]) for row in rows}
    return _shaped(lines, size, path)


def _plain_numbers(text: str, path: object) -> dict[str, Floats]:
    """Read numbers between spaces, which the table reader does not split, by their lines."""
    found: dict[str, Floats] = {}
    for number, line in enumerate(text.splitlines(), 1):
        if not line.strip() or line.startswith("#"):
            continue
        if not found and (len(line.split()) == 1 or re.search(r"[\t,;|]", line)):
            break
        try:
            found[f"{path} line {number}"] = np.array(line.split(), dtype=float)
        except ValueError as error:
            if not found:
                break
            word = str(error).partition(": ")[2]
            raise InputError(f"{path} line {number}: {word} is not a number") from None
    return found


def _shaped(lines: Mapping[str, Floats], size: int, path: object) -> Floats:
    width = len(next(iter(lines.values())))
    if width not in (size, size**2):
        raise _unknown_shape(size, path)
    for where, line in lines.items():
        if len(line) != width:
            raise InputError(f"{where}: {len(line)} numbers, where the first line has {width}")
    if width == size and len(lines) % size:
        raise InputError(f"{path} has {len(lines)} rows of numbers; each matrix needs {size}")
    found: Floats = np.array([*lines.values()])
    return found.reshape(-1, size**2)


def _unknown_shape(size: int, path: object) -> InputError:
    return InputError(
        f"{path} is not traffic for {size} nodes; give the columns source, target and mbps, or a "
        f"table of {size} by {size} numbers with no totals or notes, or {size**2} on each line"
    )


def _listed(rows: list[Row], amount: str, network: Network, path: object) -> Floats:
    size = len(network.nodes)
    stamps = [row["time"] if "time" in row.places else "" for row in rows]
    times = {time: k for k, time in enumerate(dict.fromkeys(stamps))}
    if len(times) * size**2 > MOST_VALUES:
        raise InputError(f"{path} has over {MOST_VALUES // size**2} times; keep fewer")
    found = np.full((len(times), size, size), np.nan)
    for row, time in zip(rows, stamps, strict=True):
        with row:
            a, b = (network.index[network.resolve(row[end])] for end in ("source", "target"))
            matrix = found[times[time]]
            if not np.isnan(matrix[a, b]):
                raise InputError("this pair is listed twice; keep one, or add a column time")
            matrix[a, b] = row.number(amount)
    found[np.isnan(found)] = 0
    return found.reshape(-1, size**2)


def _labelled(rows: list[Row], network: Network) -> Floats:
    size, (header, *body) = len(network.nodes), rows
    with header:
        targets = [network.index[network.resolve(name)] for name in header.cells[1:]]
        if len(set(targets)) < size:
            raise InputError("a node heads two columns; name each once")
    found, seen = np.zeros((size, size)), set()
    for row in body:
        with row:
            source = network.index[network.resolve(row[0])]
            if source in seen or len(row.cells) > size + 1:
                raise InputError(f"each node needs one row, of its name and {size} numbers")
            seen.add(source)
            for k, target in enumerate(targets, 1):
                found[source, target] = row.number(k) if source != target and row.get(k) else 0
    return found.reshape(1, -1)

"""Traffic matrices in files: a list, a square table, or a series with one matrix a line."""

import os
import re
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
    if (plain := _plain_numbers(sheets[0].text)) is not None:
        return _shaped(plain, size, path)
    headings = {x.casefold() for sheet in sheets for _, cells in sheet.start()[:5] for x in cells}
    for amount in _AMOUNTS:
        if amount in headings:
            rows = read_table(path, ("source", "target", amount), ("time",), names=names)
            return _listed(rows, amount, network, path)
    rows = read_grid(path, names=names)
    if len(rows) == size + 1 and len(rows[0].cells) == size + 1:
        return _labelled(rows, network)
    if any(len(row.cells) not in (size, size**2) for row in rows):
        raise _unknown_shape(size, path)
    values = [np.array([row.number(k) for k in range(len(row.cells))]) for row in rows]
    return _shaped(values, size, path)


def _plain_numbers(text: str) -> list[Floats] | None:
    """Read numbers between spaces, which the table reader does not split."""
    lines = [line for line in text.splitlines() if line.strip() and not line.startswith("#")]
    if not lines or "\t" in lines[0] or re.search(r"[,;|]", lines[0]):
        return None
    try:
        return [np.array(line.split(), dtype=float) for line in lines]
    except ValueError:
        return None


def _shaped(lines: list[Floats], size: int, path: object) -> Floats:
    widths = {len(line) for line in lines}
    if widths != {size**2} and (widths != {size} or len(lines) % size):
        raise _unknown_shape(size, path)
    return np.array(lines).reshape(-1, size**2)


def _unknown_shape(size: int, path: object) -> InputError:
    return InputError(
        f"{path} is not traffic for {size} nodes; give the columns source, target and mbps, or a "
        f"table of {size} by {size} numbers, or {size**2} numbers on each line"
    )


def _listed(rows: list[Row], amount: str, network: Network, path: object) -> Floats:
    size = len(network.nodes)
    times = {time: k for k, time in enumerate(dict.fromkeys(row.get("time") for row in rows))}
    if len(times) * size**2 > MOST_VALUES:
        raise InputError(f"{path} has over {MOST_VALUES // size**2} times; keep fewer")
    found = np.full((len(times), size, size), np.nan)
    for row in rows:
        with row:
            a, b = (network.index[network.resolve(row[end])] for end in ("source", "target"))
            matrix = found[times[row.get("time")]]
            if not np.isnan(matrix[a, b]):
                raise InputError("this pair is listed twice; keep one, or add a column time")
            matrix[a, b] = row.number(amount)
    return np.nan_to_num(found).reshape(-1, size**2)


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

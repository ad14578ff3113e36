"""Array types and comparisons. Matrices have a row for each switch and a column for each site."""

from functools import reduce
from operator import and_

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Mask = NDArray[np.bool_]

# Sums of floats differ in their last digits with the order of the terms.
ROUNDING = 1e-10


def within(values: Floats, limit: Floats | float | None) -> Mask:
    """Tell which values keep a limit, up to rounding. None is no limit."""
    if limit is None:
        return np.ones(np.shape(values), dtype=bool)
    return values <= limit * (1 + ROUNDING)


def common_load(loads: Floats) -> float | None:
    """Return the load that every switch has, or None if they differ or it is zero."""
    return float(loads[0]) if loads[0] > 0 and (loads == loads[0]).all() else None


def usable(capacities: Floats, loads: Floats) -> Floats:
    """Cut capacities down to what whole switches can fill, which tightens every relaxation."""
    unit = common_load(loads)
    if unit is None:
        return capacities
    return np.floor(capacities * (1 + ROUNDING) / unit) * unit


def cheapest(costs: Floats, allowed: Mask, count: int) -> Mask:
    """Pick the `count` cheapest allowed columns of each row."""
    left, rows = np.where(allowed, costs, np.inf), np.arange(len(costs))
    picked = np.zeros_like(allowed)
    for _ in range(min(count, costs.shape[1])):
        columns = left.argmin(axis=1)
        picked[rows, columns], left[rows, columns] = True, np.inf
    return picked & allowed


def essential_rows(rows: Mask) -> Ints:
    """Return the rows that contain no other row, and the first of any that are equal.

    Examples
    --------
    >>> essential_rows(np.array([[1, 1, 0], [1, 0, 0], [1, 0, 0], [0, 1, 1]], dtype=bool)).tolist()
    [1, 3]
    """
    holders, kept, needless = _holders(rows), [], 0
    for row in np.count_nonzero(rows, axis=1).argsort(kind="stable").tolist():
        if not needless >> row & 1:
            kept.append(row)
            needless |= reduce(and_, map(holders.__getitem__, rows[row].nonzero()[0].tolist()), -1)
    return np.array(sorted(kept), dtype=np.intp)


def widest_rows(rows: Mask) -> Ints:
    """Return the rows that no other row contains, and the first of any that are equal.

    Examples
    --------
    >>> widest_rows(np.array([[1, 0, 0], [1, 1, 0], [1, 1, 0], [0, 1, 1]], dtype=bool)).tolist()
    [1, 3]
    """
    packed = enumerate(np.packbits(rows, axis=1))
    distinct = np.array(sorted({row.tobytes(): k for k, row in list(packed)[::-1]}.values()))
    rows = rows[distinct]
    holders, kept, wider = _holders(rows), [], 0
    for row in np.argsort(-np.count_nonzero(rows, axis=1), kind="stable").tolist():
        if not reduce(and_, map(holders.__getitem__, rows[row].nonzero()[0].tolist()), wider):
            kept.append(row)
            wider |= 1 << row
    widest: Ints = distinct[sorted(kept)]
    return widest


def _holders(rows: Mask) -> list[int]:
    """Return, for each column, the rows that have it, as the bits of a number."""
    packed = np.packbits(rows.T, axis=1, bitorder="little")
    return [int.from_bytes(column.tobytes(), "little") for column in packed]


def branch_groups(rows: Ints, columns: Ints, branches: Ints) -> tuple[Ints, Ints]:
    """Number each pair's switch and branch together; return the numbers and each one's switch."""
    width = branches.max() + 1
    groups, numbers = np.unique(rows * width + branches[rows, columns], return_inverse=True)
    return numbers, groups // width

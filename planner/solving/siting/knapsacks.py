"""The most that each site can earn within its capacity, for all sites at once."""

import numpy as np

from planner.solving.arrays import ROUNDING, Floats, Ints, Mask, common_load
from planner.solving.siting.programs import Limits

_MOST_CELLS = 3_000_000
_MOST_UNITS = 400


class Knapsacks:
    """Earnings are never understated, so bounds from them stay true.

    A site earns at most what it would if its last switch could be split. Only the sites that lead
    on that count are packed exactly, with loads rounded down to a grid.
    """

    def __init__(self, limits: Limits) -> None:
        self._loads, self._equal = limits.loads, common_load(limits.loads)
        self._rooms = np.minimum(limits.capacities, limits.loads.sum()) * (1 + 2 * ROUNDING)
        if self._equal:
            self._rooms = self._rooms // self._equal * self._equal
        whole = (limits.loads % 1 == 0).all() and self._rooms.max() <= _MOST_UNITS
        self._unit = 1.0 if whole else self._rooms.max() / _MOST_UNITS

    def pack(self, profits: Floats, leaders: int) -> tuple[Floats, Floats]:
        """Return each site's earnings, and its share of each switch. About `leaders` will count."""
        cells = np.flatnonzero(profits > 0)
        sites, switches = np.divmod(cells, profits.shape[1])
        gains, loads = profits.take(cells), self._loads[switches]
        worth = gains / np.maximum(loads, 1e-12 * self._unit)
        order = np.argsort(-worth)
        order = order[sites[order].astype(np.min_scalar_type(len(profits))).argsort(kind="stable")]
        switches, gains, loads = switches[order], gains[order], loads[order]
        starts = np.searchsorted(sites, np.arange(len(profits) + 1))
        before = np.append(0, loads.cumsum())
        left = self._rooms[sites] - before[:-1] + before[starts[sites]]
        parts = np.divide(left, loads, out=np.ones(len(left)), where=loads > 0).clip(0, 1)
        earned = np.bincount(sites, gains * parts, len(profits)).astype(float)
        shares = np.zeros(profits.shape)
        shares[sites, switches] = parts
        split = np.diff(before[starts]) > self._rooms
        for _ in range(0 if self._equal else 3):
            leading = np.argsort(-earned, kind="stable")[: 2 * leaders + 5]
            rows = leading[split[leading]]
            if not split[leading[:leaders]].any():
                break
            split[rows], widths = False, np.diff(starts)[rows]
            if widths.max() * len(rows) * self._rooms.max() / self._unit > _MOST_CELLS:
                break
            listed = np.arange(widths.max()) < widths[:, None]
            items = np.where(listed, starts[rows, None] + np.arange(widths.max()), 0)
            best, taken = self._exactly(gains[items] * listed, loads[items], self._rooms[rows])
            lower = best < earned[rows]
            earned[rows[lower]], shares[rows[lower]] = best[lower], 0
            chosen = items[taken & lower[:, None]]
            shares[sites[chosen], switches[chosen]] = 1
        return earned, shares

    def _exactly(self, gains: Floats, loads: Floats, rooms: Floats) -> tuple[Floats, Mask]:
        """Solve one knapsack a row by dynamic programming."""
        left: Ints = (rooms / self._unit * (1 + ROUNDING)).astype(np.intp)
        width, rows = left.max() + 1, np.arange(len(gains))
        sizes = np.minimum(loads / self._unit * (1 + ROUNDING / 4), width).astype(np.intp)
        # The first half of a row stands for having less than no room.
        table = np.hstack([np.full((len(rows), width), -np.inf), np.zeros((len(rows), width))])
        windows, best = np.lib.stride_tricks.sliding_window_view(table, width, 1), table[:, width:]
        better = []
        for gain, size in zip(gains.T, sizes.T, strict=True):
            with_it = windows[rows, width - size] + gain[:, None]
            better.append(with_it > best)
            np.maximum(best, with_it, out=best)
        earned, taken = best[rows, left], np.zeros(gains.shape, dtype=bool)
        for item in reversed(range(len(better))):
            taken[:, item] = better[item][rows, left]
            left = left - sizes[:, item] * taken[:, item]
        return earned, taken

"""The most that each site can earn within its capacity, for all sites at once."""

import numpy as np

from planner.solving.arrays import ROUNDING, Floats, Ints, Mask, common_load
from planner.solving.siting.programs import Limits

_MOST_CELLS = 20_000_000
_MOST_UNITS = 250


class Knapsacks:
    """Loads are rounded down to a grid, which can only raise the earnings: bounds stay true."""

    def __init__(self, limits: Limits) -> None:
        loads = limits.loads
        capacities = np.minimum(limits.capacities, loads.sum())
        units = min(_MOST_UNITS, _MOST_CELLS // (len(loads) * len(capacities)))
        unit = common_load(loads) or (1.0 if (loads % 1 == 0).all() else 0.0)
        if capacities.max() > unit * units:
            unit = capacities.max() / max(units, 1)
        self._sizes = np.floor(loads / unit * (1 + ROUNDING / 4)).astype(int)
        self._rooms = np.floor(capacities / unit * (1 + 2 * ROUNDING)).astype(int)

    @property
    def useful(self) -> bool:
        """Whether the grid is fine enough for capacity to count."""
        return bool(self._sizes.mean() >= 1)

    def earnings(self, profits: Floats) -> Floats:
        """Return each site's best total of profits."""
        best: Floats = self._table(profits, None)[np.arange(len(profits)), self._rooms]
        return best

    def packed(self, profits: Floats, sites: Ints) -> Mask:
        """Return the switches that each of some sites takes to earn that."""
        taken = np.zeros((profits.shape[1], len(sites), self._rooms.max() + 1), dtype=bool)
        self._table(profits[sites], taken)
        left, rows = self._rooms[sites], np.arange(len(sites))
        packed = np.zeros((len(sites), profits.shape[1]), dtype=bool)
        for switch in reversed(range(profits.shape[1])):
            packed[:, switch] = taken[switch, rows, left]
            left = left - self._sizes[switch] * packed[:, switch]
        return packed

    def _table(self, profits: Floats, taken: Mask | None) -> Floats:
        width = self._rooms.max() + 1
        best = np.zeros((len(profits), width))
        for switch, size in enumerate(self._sizes.tolist()):
            sites = np.flatnonzero(profits[:, switch] > 0)
            if len(sites) and size < width:
                rows = best[sites]
                with_it = rows[:, : width - size] + profits[sites, switch, None]
                if taken is not None:
                    taken[switch, sites, size:] = with_it > rows[:, size:]
                best[sites, size:] = np.maximum(rows[:, size:], with_it)
        return best

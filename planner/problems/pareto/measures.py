"""The six measures of many placements at once. A placement is a sorted row of node places."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from planner.problems.pareto.stranding import Stranding
from planner.solving.arrays import ROUNDING, Floats, Ints

MEASURES = (
    "mean_latency_ms",
    "worst_latency_ms",
    "mean_controller_latency_ms",
    "worst_controller_latency_ms",
    "imbalance",
    "stranded",
)

# Latencies that agree to this many decimals are equal, whatever order their links were added in.
_DECIMALS = 9
_CACHED_CELLS = 2**15
_BATCH_CELLS = 2**22


@dataclass(frozen=True)
class Instance:
    """One question, as arrays in the order of the network's nodes."""

    latencies: Floats
    weights: Floats
    loads: Floats
    capacities: Floats | None
    candidates: Ints
    controllers: int
    stranding: Stranding
    existing: Ints

    @cached_property
    def free(self) -> Ints:
        """The candidates that have no controller yet."""
        return np.setdiff1d(self.candidates, self.existing)

    @property
    def added(self) -> int:
        """How many controllers are still to be placed."""
        return self.controllers - len(self.existing)

    def completed(self, chosen: Ints) -> Ints:
        """Return the placements that add each row of sites to the existing ones."""
        if not self.existing.size:
            return chosen
        return np.sort(np.hstack([chosen, np.tile(self.existing, (len(chosen), 1))]))

    def drawn(self, random: np.random.Generator) -> Ints:
        """Return a placement at random."""
        sites: Ints = self.completed(np.sort(random.choice(self.free, self.added, False))[None])[0]
        return sites

    @property
    def batch(self) -> int:
        """How many placements to measure between two looks at the clock."""
        return int(np.clip(_BATCH_CELLS // (len(self.loads) * self.controllers), 4, 4096))

    def masters(self, sites: Ints) -> tuple[Ints, Floats]:
        """Return each switch's nearest site, as a column of `sites`, and the latency to it.

        A site serves its own switch. Other ties go to the earlier site.
        """
        nearest = self.latencies.take(sites[:, 0], axis=0)
        kind = np.min_scalar_type(self.controllers)
        master = np.zeros(nearest.shape, dtype=kind)
        for column in range(1, self.controllers):
            latency = self.latencies.take(sites[:, column], axis=0)
            closer = latency < nearest - 10.0**-_DECIMALS
            np.maximum(master, closer * kind.type(column), out=master)
            np.minimum(nearest, latency, out=nearest)
        np.put_along_axis(master, sites, np.arange(self.controllers, dtype=kind)[None], axis=1)
        return master.astype(np.intp), nearest

    def measure(self, sites: Ints) -> tuple[Floats, Floats]:
        """Return each placement's measures, and the most by which it overloads a site."""
        values, overload = np.zeros((len(sites), len(MEASURES))), np.zeros(len(sites))
        step = max(1, _CACHED_CELLS // len(self.loads))
        for start in range(0, len(sites), step):
            rows = slice(start, start + step)
            self._fill(sites[rows], values[rows], overload[rows])
        if self.controllers > 1:
            a, b = np.triu_indices(self.controllers, 1)
            between = self.latencies[sites[:, a], sites[:, b]]
            values[:, 2], values[:, 3] = between.mean(axis=1), between.max(axis=1)
        fits = overload == 0
        values[fits, 5] = self.stranding.worst(sites[fits])
        return values.round(_DECIMALS), overload

    def _fill(self, sites: Ints, values: Floats, overload: Floats) -> None:
        master, nearest = self.masters(sites)
        master += self.controllers * np.arange(len(sites))[:, None]
        served = np.bincount(master.ravel()).reshape(sites.shape)
        values[:, 0] = nearest @ self.weights / self.weights.sum()
        values[:, 1] = nearest.max(axis=1)
        values[:, 4] = np.ptp(served, axis=1)
        if self.capacities is not None:
            load = np.bincount(master.ravel(), np.tile(self.loads, len(sites))).reshape(sites.shape)
            room = self.capacities[sites]
            overload[:] = np.where(load > room * (1 + ROUNDING), load - room, 0).max(axis=1)

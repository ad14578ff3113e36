"""What one failure does to a plan.

Each controller's routes are kept with the parts that they use. A failure that uses none of them
leaves the routes as they are. Otherwise they are found again without one part that it does use,
and so on, so that very many failures share each search.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from planner.check.graph import Floats, Graph, Ints, Routes
from planner.plan import Plan

_ROUNDING = 1e-8
_CACHE_BYTES = 100_000_000
_BYTES_PER_NODE = 150

Failure = tuple[int, ...]
"""Places in `parts`, rising."""


class Effect(NamedTuple):
    """The measures of a plan under one failure."""

    latency_ms: float
    load: float
    overload: float
    stranded: float


class Damage:
    """Measures a plan under failures.

    Each switch has a row of *slots*, one for each of its controllers in order. `sites` gives each
    slot's controller, or -1 where a row is short.
    """

    def __init__(self, plan: Plan) -> None:
        self.graph = graph = Graph(plan)
        self.parts, index = graph.parts, plan.network.index
        self.sources = np.array([index[site] for site in graph.sites], dtype=np.intp)
        self.capacities = np.array([plan.capacity_of(site) for site in graph.sites])
        held = {switch: row for switch, row in plan.assignment.items() if row}
        place = {site: k for k, site in enumerate(graph.sites)}
        self.nodes = np.array([index[switch] for switch in held], dtype=np.intp)
        self.loads = np.array([plan.load.get(switch, 0.0) for switch in held], dtype=float)
        self.sites = np.full((len(held), max(map(len, held.values()), default=1)), -1)
        for slots, row in zip(self.sites, held.values(), strict=True):
            slots[: len(row)] = [place[site] for site in row]
        self.slots = [np.nonzero(self.sites == site) for site in range(len(place))]
        self._switch_parts = frozenset((graph.first_node + self.nodes).tolist())
        room = _CACHE_BYTES // (_BYTES_PER_NODE * len(index))
        self._routes = lru_cache(max(room, 3 * len(place)))(self._search)
        self.latencies = lru_cache(_CACHE_BYTES // (self.sites.nbytes + 500))(self._latencies)
        self._intact = np.full(self.sites.shape, np.inf)
        self._users: list[set[int]] = [set() for _ in self.parts]
        for site, source in enumerate(self.sources):
            routes = self._routes(site, frozenset())
            self._intact[self.slots[site]] = routes.latencies_ms
            for part in (site, graph.first_node + source, *routes.used):
                self._users[part].add(site)

    def effect(self, failure: Failure) -> Effect:
        """Give each switch its first controller that is alive and reachable, and measure."""
        latencies = self.latencies(failure)
        rows, columns = serving(latencies)
        loads = np.bincount(self.sites[rows, columns], self.loads[rows], len(self.sources))
        tolerated = self.capacities + _ROUNDING * np.maximum(self.capacities, 1)
        return Effect(
            float(latencies[rows, columns].max(initial=0)),
            float(loads.max(initial=0)),
            float((loads - self.capacities).max(initial=0, where=loads > tolerated)),
            len(latencies) - len(rows) - len(self._switch_parts.intersection(failure)),
        )

    def site_latencies(self, site: int, failure: Failure) -> Floats:
        """Return the latency of each of a controller's slots, which is infinite if it is lost."""
        if site in failure or self.graph.first_node + self.sources[site] in failure:
            return np.full(len(self.slots[site][0]), np.inf)
        return self.routes(site, failure).latencies_ms

    def routes(self, site: int, failure: Failure) -> Routes:
        """Return the routes of a controller that the failure leaves alive."""
        avoided: frozenset[int] = frozenset()
        routes = self._routes(site, avoided)
        while len(avoided) < len(failure) and (hit := [x for x in failure if x in routes.used]):
            avoided |= {hit[0]}
            routes = self._routes(site, avoided)
        return routes

    def _latencies(self, failure: Failure) -> Floats:
        latencies = self._intact.copy()
        for site in set().union(*(self._users[part] for part in failure)):
            latencies[self.slots[site]] = self.site_latencies(site, failure)
        return latencies

    def _search(self, site: int, avoided: frozenset[int]) -> Routes:
        return self.graph.search(self.sources[site], self.nodes[self.slots[site][0]], avoided)


def serving(latencies: Floats) -> tuple[Ints, Ints]:
    """Return the rows that have a live slot, and the first such slot of each."""
    alive = latencies < np.inf
    rows = np.flatnonzero(alive.any(axis=1))
    return rows, alive[rows].argmax(axis=1)

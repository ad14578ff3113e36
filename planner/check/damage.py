"""What one failure does to a plan.

Each controller's routes are kept with the parts that they use. A failure that uses none of them
leaves the routes as they are. Otherwise they are found again without one part that it does use,
and so on, so that very many failures share each search.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph, csr_matrix

from planner.plan import Plan

_ROUNDING = 1e-8
_CACHE_BYTES = 200_000_000
_BYTES_PER_NODE = 150


class Part(NamedTuple):
    """A controller or a node with its id, or a link with the ids of its ends."""

    kind: str
    nodes: tuple[str, ...]


class Effect(NamedTuple):
    """The measures of a plan under one failure."""

    latency_ms: float
    load: float
    overload: float
    stranded: float


class _Routes(NamedTuple):
    latencies_ms: NDArray[np.float64]
    used: frozenset[int]


class Damage:
    """Measures a plan under failures of up to `most` parts, given by their places in `parts`."""

    def __init__(self, plan: Plan, most: int) -> None:
        network, index = plan.network, plan.network.index
        sites = list(dict.fromkeys(plan.controllers))
        self.parts = [
            *(Part("controller", (site,)) for site in sites),
            *(Part("link", (link.a, link.b)) for link in network.links),
            *(Part("node", (node,)) for node in network.nodes),
        ]
        self._most = most
        self._first_node = len(sites) + len(network.links)
        self._sources = [index[site] for site in sites]
        self._capacities = np.array([plan.capacity_of(site) for site in sites])
        self._tolerated = self._capacities + _ROUNDING * np.maximum(self._capacities, 1)
        self._lay_out_graph(plan, first_link=len(sites))
        self._lay_out_switches(plan, sites)
        room = _CACHE_BYTES // (_BYTES_PER_NODE * len(network.nodes))
        self._routes = lru_cache(max(room, 2 * len(sites)))(self._search)
        self._intact = np.full(self._sites.size, np.inf)
        self._users: list[set[int]] = [set() for _ in self.parts]
        for site, source in enumerate(self._sources):
            routes = self._routes(site, frozenset())
            self._intact[self._slots[site]] = routes.latencies_ms
            for part in (site, self._first_node + source, *routes.used):
                self._users[part].add(site)

    def effect(self, failure: tuple[int, ...]) -> Effect:
        """Give each switch its first controller that is alive and reachable, and measure."""
        latencies = self._intact.copy()
        for site in set().union(*(self._users[part] for part in failure)):
            latencies[self._slots[site]] = self._latencies(site, failure)
        chosen = self._first_slots + (latencies < np.inf).reshape(self._shape).argmax(axis=1)
        served = latencies[chosen] < np.inf
        chosen = chosen[served]
        loads = np.bincount(self._sites[chosen], self._loads[served], len(self._sources))
        return Effect(
            float(latencies[chosen].max(initial=0)),
            float(loads.max(initial=0)),
            float((loads - self._capacities).max(initial=0, where=loads > self._tolerated)),
            len(served) - len(chosen) - len(self._switch_parts.intersection(failure)),
        )

    def _latencies(self, site: int, failure: tuple[int, ...]) -> NDArray[np.float64] | float:
        if site in failure or self._first_node + self._sources[site] in failure:
            return np.inf
        avoided: frozenset[int] = frozenset()
        routes = self._routes(site, avoided)
        while hit := routes.used.intersection(failure):
            avoided |= {min(hit)}
            routes = self._routes(site, avoided)
        return routes.latencies_ms

    def _search(self, site: int, avoided: frozenset[int]) -> _Routes:
        self._graph.data[:] = self._weights
        for part in avoided:
            self._graph.data[self._arcs[part]] = np.inf
        source, targets = self._sources[site], self._targets[site]
        found, before = csgraph.dijkstra(self._graph, indices=source, return_predecessors=True)
        latencies = found[targets]
        used: set[int] = set()
        if len(avoided) < self._most:  # or no further part can fail
            previous = before.tolist()
            for target in targets[latencies < np.inf].tolist():
                node = target
                while node != source and self._first_node + node not in used:
                    used.update((self._first_node + node, self._links[previous[node], node]))
                    node = previous[node]
        return _Routes(latencies, frozenset(used))

    def _lay_out_graph(self, plan: Plan, first_link: int) -> None:
        """Make the graph, and note the arcs that each part takes with it."""
        index = plan.network.index
        self._links: dict[tuple[int, int], int] = {}
        for part, link in enumerate(plan.network.links, first_link):
            a, b = index[link.a], index[link.b]
            self._links[a, b] = self._links[b, a] = part
        self._arcs: list[list[int]] = [[] for _ in self.parts]
        arcs = sorted(self._links)
        self._weights = np.zeros(len(arcs))
        for place, arc in enumerate(arcs):
            self._weights[place] = plan.network.links[self._links[arc] - first_link].latency_ms
            self._arcs[self._links[arc]].append(place)
            self._arcs[self._first_node + arc[1]].append(place)
        heads = np.array([head for _, head in arcs], dtype=np.int32)
        starts = np.searchsorted([tail for tail, _ in arcs], range(len(index) + 1))
        self._graph = csr_matrix((self._weights.copy(), heads, starts), shape=(len(index),) * 2)

    def _lay_out_switches(self, plan: Plan, sites: list[str]) -> None:
        """Give each switch a row of slots, one for each of its controllers in order."""
        held = {switch: row for switch, row in plan.assignment.items() if row}
        width = max(map(len, held.values()), default=1)
        place = {site: k for k, site in enumerate(sites)}
        nodes = np.array([plan.network.index[switch] for switch in held], dtype=int)
        self._shape = (len(held), width)
        self._first_slots = np.arange(len(held)) * width
        self._sites = np.full(len(held) * width, -1)
        for first, row in zip(self._first_slots, held.values(), strict=True):
            self._sites[first : first + len(row)] = [place[site] for site in row]
        self._slots = [np.flatnonzero(self._sites == site) for site in range(len(sites))]
        self._targets = [nodes[slots // width] for slots in self._slots]
        self._loads = np.array([plan.load.get(switch, 0.0) for switch in held], dtype=float)
        self._switch_parts = frozenset((self._first_node + nodes).tolist())

"""Least-latency routes, in plain Python so that controllers start quickly."""

import heapq
from collections.abc import Collection
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from planner.network.model import Network

_PICOSECONDS_PER_MS = 1e9


class Route(NamedTuple):
    """The way to one destination. A node's next hop to itself is itself."""

    latency_ms: float
    next_hop: str


def routes_from(
    network: "Network", source: str, down: Collection[frozenset[str]] = ()
) -> dict[str, Route]:
    """Return the route to each node that `source` reaches without the links `down`.

    Ties go to fewer hops, then to the smaller id. Lengths are whole numbers above zero, so every
    hop comes strictly nearer, and nodes that route by themselves form no loop, even over links of
    no length.
    """
    hop_limit = len(network.nodes)
    routes: dict[str, Route] = {}
    queue, neighbours = [(0, id_order(source), source, 0.0)], network.neighbours
    while queue:
        length, via, node, latency_ms = heapq.heappop(queue)
        if node in routes:
            continue
        routes[node] = Route(latency_ms, via[-1])
        for other, link_ms in neighbours[node].items():
            if other not in routes and not (down and frozenset((node, other)) in down):
                further = length + round(link_ms * _PICOSECONDS_PER_MS) * hop_limit + 1
                first = id_order(other) if node == source else via
                heapq.heappush(queue, (further, first, other, latency_ms + link_ms))
    return routes


def id_order(node: str) -> tuple[bool, int, str]:
    """Return the key that sorts ids: numbers by their value, and then names."""
    return not node.isdecimal(), len(node) * node.isdecimal(), node


class Paths:
    """The paths that packets take when every node routes by itself."""

    def __init__(self, network: "Network", down: Collection[frozenset[str]] = ()) -> None:
        self._routes = cache(lambda node: routes_from(network, node, down))

    def between(self, source: str, target: str) -> tuple[str, ...]:
        """Return the nodes from `source` to `target`, or none if there is no way."""
        if target not in self._routes(source):
            return ()
        path = [source]
        while path[-1] != target:
            path.append(self._routes(path[-1])[target].next_hop)
        return tuple(path)

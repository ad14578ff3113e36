"""Least-latency routes, in plain Python so that controllers start quickly."""

import heapq
from collections.abc import Collection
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

    Ties go to fewer hops. Lengths are whole numbers above zero, so every hop comes strictly
    nearer, and nodes that route by themselves form no loop, even over links of no length.
    """
    hop_limit = len(network.nodes)
    routes: dict[str, Route] = {}
    queue = [(0, "", source, 0.0)]
    while queue:
        length, next_hop, node, latency_ms = heapq.heappop(queue)
        if node in routes:
            continue
        routes[node] = Route(latency_ms, next_hop if node != source else source)
        for other, link_ms in network.neighbours[node].items():
            if other not in routes and not (down and frozenset((node, other)) in down):
                further = length + round(link_ms * _PICOSECONDS_PER_MS) * hop_limit + 1
                first = other if node == source else next_hop
                heapq.heappush(queue, (further, first, other, latency_ms + link_ms))
    return routes

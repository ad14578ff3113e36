"""The quickest control paths, counting the time to send a message as well as to carry it."""

from functools import cache
from itertools import pairwise
from typing import Any

from scipy.sparse import csgraph, csr_matrix

from planner.network.all_pairs import all_pairs
from planner.network.model import Network
from planner.solving.arrays import Floats


class Routes:
    """Equation (23) for one message. `link_mbps` is for links whose speed is not known."""

    def __init__(self, network: Network, message_bytes: float, link_mbps: float) -> None:
        self._network, links = network, network.links
        sending = [message_bytes * 8e-3 / (link.capacity_mbps or link_mbps) for link in links]
        self._sending_ms = {frozenset((x.a, x.b)): ms for x, ms in zip(links, sending, strict=True)}
        ends = tuple([network.index[getattr(link, end)] for link in links] for end in "ab")
        lengths = [2 * (link.latency_ms + ms) for link, ms in zip(links, sending, strict=True)]
        arcs = lengths * 2, (ends[0] + ends[1], ends[1] + ends[0])
        graph = csr_matrix(arcs, shape=(len(network.nodes),) * 2, dtype=float)
        self._towards = cache(
            lambda site, ms: csgraph.dijkstra(graph, True, site, True, limit=ms)[1]
        )
        self.round_trips_ms: Floats = all_pairs(
            len(network.nodes), zip(*ends, lengths, strict=True)
        )

    def describe(self, switch: int, site: int, farthest_ms: float) -> dict[str, Any]:
        """Return the path from a switch to a site, and the two parts of its round trip.

        The site's one search goes only as far as the round trip of its farthest switch.
        """
        steps = [switch]
        while steps[-1] != site:
            steps.append(self._towards(site, farthest_ms * (1 + 1e-9))[steps[-1]])
        path = [self._network.nodes[step] for step in steps]
        hops, neighbours = list(pairwise(path)), self._network.neighbours
        return {
            "path": path,
            "transmission_ms": 2.0 * sum(self._sending_ms[frozenset(hop)] for hop in hops),
            "propagation_ms": 2.0 * sum(neighbours[a][b] for a, b in hops),
        }

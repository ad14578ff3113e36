"""Where each node sends a packet when it routes by itself."""

import heapq

from planner.network.model import Network
from planner.network.paths import id_order


class NextHops:
    """Routes by picoseconds, then hops, then the smaller id, with numbers before names."""

    def __init__(self, network: Network) -> None:
        self._ids = sorted(network.nodes, key=id_order)
        place, size = {node: k for k, node in enumerate(self._ids)}, len(self._ids)
        # One number holds a length, its hops, a next hop and a node, and so orders the queue.
        self._arcs = [
            [
                (place[other], ((round(ms * 1e9) * size + 1) * size + via) * size + place[other])
                for other, ms in network.neighbours[node].items()
            ]
            for via, node in enumerate(self._ids)
        ]
        self._place = place

    def towards(self, target: str) -> dict[str, str]:
        """Return each node's next hop, nearer nodes first. The target's is itself."""
        ids, size, found = self._ids, len(self._ids), dict[str, str]()
        queue, waiting = [self._place[target] * (size + 1)], [True] * size
        while queue:
            entry = heapq.heappop(queue)
            if waiting[node := entry % size]:
                waiting[node], ends = False, entry % (size * size)
                found[ids[node]] = ids[ends // size]
                for other, step in self._arcs[node]:
                    if waiting[other]:
                        heapq.heappush(queue, entry - ends + step)
        return found

"""A plan's network as numbered parts that can fail: controllers, then links, then nodes."""

from collections.abc import Collection, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph, csr_matrix

from planner.plan import Plan

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]


class Part(NamedTuple):
    """A controller or a node with its id, or a link with the ids of its ends."""

    kind: str
    nodes: tuple[str, ...]


class Pieces(NamedTuple):
    """What one more failure would cut apart.

    `labels[row[part], node]` is the same for two connected nodes unless that part's failure
    separates them. Row 0 is for the parts that separate nothing.
    """

    parts: Ints
    row: Ints
    labels: NDArray[np.int32]


class Graph:
    """Searches the network without some of its parts. Nodes are places in `network.nodes`."""

    def __init__(self, plan: Plan) -> None:
        network, index = plan.network, plan.network.index
        self.sites = list(dict.fromkeys(plan.controllers))
        self.parts = [
            *(Part("controller", (site,)) for site in self.sites),
            *(Part("link", (link.a, link.b)) for link in network.links),
            *(Part("node", (node,)) for node in network.nodes),
        ]
        self.first_node = len(self.sites) + len(network.links)
        self.links: list[dict[int, int]] = [{} for _ in index]
        """For each node, the part that leads to each neighbour."""
        self.latency_ms = dict(enumerate((x.latency_ms for x in network.links), len(self.sites)))
        for part, link in enumerate(network.links, len(self.sites)):
            a, b = index[link.a], index[link.b]
            self.links[a][b] = self.links[b][a] = part
        arcs = [(a, b, part) for a, out in enumerate(self.links) for b, part in sorted(out.items())]
        self._arcs: list[list[int]] = [[] for _ in self.parts]
        for place, (_, head, part) in enumerate(arcs):
            self._arcs[part].append(place)
            self._arcs[self.first_node + head].append(place)
        self._weights = np.array([self.latency_ms[part] for *_, part in arcs], dtype=float)
        heads = np.array([head for _, head, _ in arcs], dtype=np.int32)
        starts = np.cumsum([0, *map(len, self.links)])
        self._matrix = csr_matrix((self._weights.copy(), heads, starts), shape=(len(index),) * 2)

    def search(
        self, source: int, targets: Sequence[int] | Ints, without: Collection[int]
    ) -> "Routes":
        """Find the shortest paths from one node to some others."""
        self._matrix.data[:] = self._weights
        for part in without:
            self._matrix.data[self._arcs[part]] = np.inf
        found, before = csgraph.dijkstra(self._matrix, indices=source, return_predecessors=True)
        return Routes(self, source, np.asarray(targets, dtype=np.intp), found[targets], before)

    def pieces(self, without: Collection[int]) -> Pieces:
        """Find the bridges and the cut nodes, by Hopcroft and Tarjan's lowest points."""
        gone, links, first_node = set(without), self.links, self.first_node
        rank, low, found, visited = [-1] * len(links), [0] * len(links), [], 0
        for root in range(len(links)):
            if rank[root] >= 0 or first_node + root in gone:
                continue
            rank[root] = low[root] = visited
            stack, visited = [(root, -1, iter(links[root].items()))], visited + 1
            while stack:
                node, came_by, ways = stack[-1]
                for other, link in ways:
                    if link == came_by or link in gone or first_node + other in gone:
                        continue
                    if rank[other] < 0:
                        rank[other] = low[other] = visited
                        visited += 1
                        stack.append((other, link, iter(links[other].items())))
                        break
                    low[node] = min(low[node], rank[other])
                else:
                    stack.pop()
                    above = stack[-1][0] if stack else node
                    low[above] = min(low[above], low[node])
                    cutting = [first_node + above, came_by][: 1 + (low[node] > rank[above])]
                    if stack and low[node] >= rank[above]:
                        found += [(part, rank[node], visited - 1) for part in cutting]
        return self._label(found, rank)

    def _label(self, found: list[tuple[int, int, int]], rank: list[int]) -> Pieces:
        """Each piece is a subtree of the search, and so a range of its ranks."""
        parts = np.array([-1, *sorted({part for part, *_ in found})], dtype=np.intp)
        row = np.zeros(len(self.parts), dtype=np.intp)
        row[parts[1:]] = np.arange(1, len(parts))
        labels = np.zeros((len(parts), len(rank)), dtype=np.int32)
        for part, first, last in found:
            labels[row[part], first : last + 1] = first + 1
        return Pieces(parts, row, labels[:, rank])


class Routes:
    """Shortest paths from one source, with the latency to each target."""

    def __init__(
        self, graph: Graph, source: int, targets: Ints, latencies_ms: Floats, before: Ints
    ) -> None:
        self.latencies_ms = latencies_ms
        self._graph, self._source, self._targets, self._before = graph, source, targets, before

    @cached_property
    def used(self) -> dict[int, float]:
        """The links and nodes on them, but the source, each with its farthest target's latency."""
        graph, previous, used = self._graph, self._before.tolist(), dict[int, float]()
        for ms, target in sorted(
            zip(self.latencies_ms.tolist(), self._targets.tolist(), strict=True)
        )[::-1]:
            node = target
            while ms < np.inf and node != self._source and graph.first_node + node not in used:
                used[graph.first_node + node] = used[graph.links[node][previous[node]]] = ms
                node = previous[node]
        return used

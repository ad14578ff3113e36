"""The k shortest simple paths, by latency. Ties go to fewer hops, then to smaller ids.

This is Yen's method with Lawler's partition. All sources share a target's shortest-path tree and
its detours, and a search runs only when the best detour would cross the path so far.
"""

import heapq
from collections.abc import Callable, Iterator
from functools import lru_cache, partial

from planner.network.model import Network
from planner.network.paths import id_order

Path = tuple[str, ...]
_Places = tuple[int, ...]
_Way = tuple[int, _Places, int]
"""A length, the nodes, and those nodes as bits."""

_PICOSECONDS_PER_MS = 1e9
_KEPT_WAYS = 100_000


def k_shortest_paths(network: Network, source: str, target: str, k: int) -> list[Path]:
    """Return up to `k` simple paths between two nodes, given by id, shortest first.

    Examples
    --------
    >>> from planner.network.load import load_network
    >>> k_shortest_paths(load_network("Abilene"), "3", "8", 2)
    [('3', '6', '7', '8'), ('3', '4', '5', '8')]
    """
    return path_finder(network, k)(source, target)


def path_finder(network: Network, k: int) -> Callable[[str, str], list[Path]]:
    """Return `k_shortest_paths` for one network. Calls for the same target share their work."""
    graph = _Graph(network)
    tree = lru_cache(_KEPT_WAYS // len(graph.ids))(partial(_Tree, graph))

    def paths(source: str, target: str) -> list[Path]:
        found, _ = tree(graph.place[target]).paths(graph.place[source], k)
        return [graph.named(path) for path in found]

    return paths


def all_k_shortest_paths(network: Network, k: int) -> dict[tuple[str, str], list[Path]]:
    """Return `k_shortest_paths` for every ordered pair of distinct nodes."""
    return dict(each_k_shortest_paths(network, k))


def each_k_shortest_paths(network: Network, k: int) -> Iterator[tuple[tuple[str, str], list[Path]]]:
    """Yield the items of `all_k_shortest_paths`, for a caller that may have to stop early."""
    graph = _Graph(network)
    tied: set[tuple[int, int]] = set()
    for target, b in enumerate(graph.ids):
        tree = _Tree(graph, target)
        for source, a in enumerate(graph.ids):
            if source > target or (target, source) in tied:
                found, ties = tree.paths(source, k)
                paths = [graph.named(path) for path in found]
                yield (a, b), paths
                if source > target and ties:  # ids break a tie differently on the way back
                    tied.add((source, target))
                elif source > target:
                    yield (b, a), [path[::-1] for path in paths]


def next_hops(network: Network, target: str) -> dict[str, str]:
    """Return each other node's next hop on its first path to `target`."""
    graph = _Graph(network)
    ways = _Tree(graph, graph.place[target]).best.values()
    return {graph.ids[path[0]]: graph.ids[path[1]] for _, path, _ in ways if len(path) > 1}


class _Graph:
    """Nodes numbered in the order of their ids, and whole lengths that count hops last."""

    def __init__(self, network: Network) -> None:
        self.ids = sorted(network.nodes, key=id_order)
        self.place = {node: place for place, node in enumerate(self.ids)}
        self.arcs = [
            {
                self.place[other]: round(ms * _PICOSECONDS_PER_MS) * len(self.ids) + 1
                for other, ms in network.neighbours[node].items()
            }
            for node in self.ids
        ]

    def named(self, path: _Places) -> Path:
        return tuple(map(self.ids.__getitem__, path))


class _Tree:
    """The ways to one target."""

    def __init__(self, graph: _Graph, target: int) -> None:
        self._arcs = graph.arcs
        self.best: dict[int, _Way] = {}
        self._known_exits: dict[int, list[_Way]] = {}
        queue: list[_Way] = [(0, (target,), 1 << target)]
        while queue:
            length, path, bits = way = heapq.heappop(queue)
            if self.best.setdefault(path[0], way) is way:
                for node, step in self._arcs[path[0]].items():
                    if node not in self.best:
                        heapq.heappush(queue, (length + step, (node, *path), bits | 1 << node))

    def paths(self, source: int, k: int) -> tuple[list[_Places], bool]:
        """Return the paths, and whether a tie may have decided among them."""
        found: list[_Places] = []
        length, path, _ = self.best[source]
        # An entry stands for all paths that share its first `fixed` nodes, and bounds them.
        queue, last, ties = [(length, path, 1, True)], -1, False
        while queue and len(found) < k:
            length, path, fixed, simple = heapq.heappop(queue)
            if not simple:
                root = path[: fixed - 1]
                if way := self._avoiding(path[fixed - 1], sum(1 << node for node in root)):
                    spent = sum(self._arcs[node][path[i + 1]] for i, node in enumerate(root))
                    heapq.heappush(queue, (spent + way[0], root + way[1], fixed, True))
                continue
            found.append(path)
            ties, last = ties or length == last, length
            spent = behind = 0
            for i, node in enumerate(path[:-1], 1):
                behind |= 1 << node
                if i >= fixed:
                    for rest, tail, bits in self._exits(node):
                        if tail[0] != path[i] and not behind >> tail[0] & 1:
                            entry = (spent + rest, path[:i] + tail, i + 1, not bits & behind)
                            heapq.heappush(queue, entry)
                spent += self._arcs[node][path[i]]
        return found, ties or bool(queue and queue[0][0] == last)

    def _exits(self, node: int) -> list[_Way]:
        """Return the best way on through each neighbour that never comes back to `node`."""
        if node not in self._known_exits:
            self._known_exits[node] = [
                (step + way[0], way[1], way[2])
                for other, step in self._arcs[node].items()
                if (way := self._avoiding(other, 1 << node))
            ]
        return self._known_exits[node]

    def _avoiding(self, start: int, banned: int) -> _Way | None:
        """Search by A*, as far as the first node whose own shortest path is clear."""
        best, seen = self.best, banned
        queue: list[tuple[int, _Places, int]] = [(best[start][0], (start,), 0)]
        while queue:
            length, path, before = heapq.heappop(queue)
            node = path[-1]
            if seen >> node & 1:
                continue
            rest, tail, bits = best[node]
            if not bits & banned:
                return length, path[:-1] + tail, before | bits
            seen |= 1 << node
            for other, step in self._arcs[node].items():
                if not seen >> other & 1:
                    bound = length - rest + step + best[other][0]
                    heapq.heappush(queue, (bound, (*path, other), before | 1 << node))
        return None

"""The k shortest simple paths, by latency. Ties go to fewer hops, then to smaller ids.

This is Yen's method with Lawler's partition, on a target's shortest-path tree. Most of a node's
paths are those of its next hop with one more link, so a search runs only where leaving the tree
at the node itself could be shorter than they are.
"""

import heapq
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache, partial
from itertools import pairwise
from math import inf

from planner.network.model import Network
from planner.network.paths import id_order

Path = tuple[str, ...]
_Places = tuple[int, ...]
_Way = tuple[int, _Places, int]
"""A length, the nodes, and those nodes as bits."""

_PICOSECONDS_PER_MS = 1e9
_KEPT_WAYS = 100_000


@dataclass(frozen=True)
class Detour:
    """A path, and the sources whose own path is their shortest one as far as its first node.

    `turns` are its nodes that leave their shortest path. A source comes after its next hop.
    """

    nodes: Path
    turns: Path
    next_hops: dict[str, str]
    sources: list[str] = field(default_factory=list)

    def paths(self) -> list[list[str]]:
        """Return each source's whole path."""
        found = {self.nodes[0]: list(self.nodes)}
        for source in self.sources[1:]:
            found[source] = [source, *found[self.next_hops[source]]]
        return list(found.values())


def k_shortest_paths(network: Network, source: str, target: str, k: int) -> list[Path]:
    """Return up to `k` simple paths between two nodes, given by id, shortest first.

    Examples
    --------
    >>> from planner.network.load import load_network
    >>> k_shortest_paths(load_network("Abilene"), "3", "8", 2)
    [('3', '6', '7', '8'), ('3', '4', '5', '8')]
    """
    graph = _Graph(network)
    tree, start = _Tree(graph, k - 1, graph.place[target]), graph.place[source]
    return [graph.named(path) for path in tree.whole(start, tree.search(start))]


def path_finder(network: Network, k: int) -> Callable[[str, str], list[Path]]:
    """Return `k_shortest_paths` for one network. Calls for the same target share their work."""
    graph = _Graph(network)
    tree = lru_cache(_KEPT_WAYS // len(graph.ids))(partial(_Tree, graph, k - 1))

    def paths(source: str, target: str) -> list[Path]:
        ways, start = tree(graph.place[target]), graph.place[source]
        return [graph.named(path) for path in ways.whole(start, ways.others(start))]

    return paths


def all_k_shortest_paths(network: Network, k: int) -> dict[tuple[str, str], list[Path]]:
    """Return `k_shortest_paths` for every ordered pair of distinct nodes."""
    paths, nodes = path_finder(network, k), network.nodes
    return {(a, b): paths(a, b) for b in nodes for a in nodes if a != b}


def detours(network: Network, each: int) -> Iterator[list[Detour]]:
    """Yield, for one target after another, up to `each` paths a source after its shortest."""
    graph = _Graph(network)
    for target in range(len(ids := graph.ids)):
        tree, found = _Tree(graph, each, target), dict[int, Detour]()
        usual = tree.next_hops()
        for source in tree.best:
            for way in tree.others(source):
                if (detour := found.get(id(way))) is None:
                    nodes = graph.named(way[1])
                    turns = tuple([a for a, b in pairwise(nodes) if usual[a] != b])
                    found[id(way)] = detour = Detour(nodes, turns, usual)
                detour.sources.append(ids[source])
        yield list(found.values())


def next_hops(network: Network, target: str) -> dict[str, str]:
    """Return each other node's next hop on its first path to `target`."""
    graph = _Graph(network)
    return _Tree(graph, 0, graph.place[target]).next_hops()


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
    """The ways to one target: each node's best, nearest first, and up to `count` others.

    One of the others may start further along the best way, and its length is only what it adds.
    """

    def __init__(self, graph: _Graph, count: int, target: int) -> None:
        self._graph, self._arcs, self._count = graph, graph.arcs, count
        self.best: dict[int, _Way] = {}
        self._next, self._far = [target] * len(graph.ids), [-1] * len(graph.ids)
        self._others: dict[int, list[_Way]] = {target: []}
        best, far = self.best, self._far
        queue: list[tuple[int, int, int]] = [(0, target, target)]
        while queue:
            length, node, via = heapq.heappop(queue)
            if far[node] < 0:
                _, path, bits = best.get(via, (0, (), 0))
                best[node] = length, (node, *path), bits | 1 << node
                far[node], self._next[node] = length, via
                for other, step in self._arcs[node].items():
                    if far[other] < 0:
                        heapq.heappush(queue, (length + step, other, node))
        # The least that a path adds by leaving a node for another than its next hop.
        self._least: list[float] = [inf] * len(far)
        for node in reversed(best) if count else ():
            for other, step in self._arcs[node].items():
                if other != self._next[node]:
                    back = self._least[other] if self._next[other] == node else 0
                    if (added := step + far[other] - far[node] + back) < self._least[node]:
                        self._least[node] = added

    def next_hops(self) -> dict[str, str]:
        """Return each node's next hop, by id."""
        ids = self._graph.ids
        return {ids[node]: ids[via] for node, via in enumerate(self._next) if node != via}

    def whole(self, source: int, others: list[_Way]) -> list[_Places]:
        """Return the best path from a source, and these others from there."""
        first = self.best[source][1]
        return [first, *(first[: first.index(path[0])] + path for _, path, _ in others)]

    def others(self, source: int) -> list[_Way]:
        """Return a source's other ways, by way of its next hop's."""
        known = self._others
        if source not in known and (ahead := known.get(self._next[source])) is not None:
            known[source] = self._inherit(source, ahead)
        elif source not in known:
            path = self.best[source][1]
            unknown = next(place for place, node in enumerate(path) if node in known)
            for node in reversed(path[:unknown]):
                known[node] = self._inherit(node, known[self._next[node]])
        return known[source]

    def _inherit(self, source: int, ahead: list[_Way]) -> list[_Way]:
        ceiling = ahead[-1][0] if ahead and len(ahead) == self._count else inf
        if self._least[source] > ceiling or self._least[source] == inf:
            return ahead
        kept = [way for way in ahead if not way[2] >> source & 1]
        found = self.search(source, kept, ceiling)
        # The next hop's later paths are unknown, and matter only if some of its first were lost.
        sure = len(found) == self._count and (found[-1][0] < ceiling or found[-1] is ahead[-1])
        return found if sure or ceiling == inf or len(kept) == len(ahead) else self.search(source)

    def search(
        self, source: int, kept: list[_Way] | None = None, ceiling: float = inf
    ) -> list[_Way]:
        """Return the other ways that add at most `ceiling`. `kept` are those by the next hop."""
        arcs, far, least, usual = self._arcs, self._far, self._least, self._next
        found: list[_Way] = []
        # An entry bounds the paths that begin with its first `fixed` nodes, or is the best of them.
        queue: list[tuple[float, _Places, int, _Way | int]] = []

        def branch(path: _Places, fixed: int, last: int) -> None:
            added = 0
            for place, node in enumerate(path[:last], 1):
                onward = path[place]
                if onward == usual[node] and added + least[node] > ceiling:
                    continue
                for other, step in arcs[node].items() if place >= fixed else ():
                    if other != onward and other not in (root := path[:place]):
                        spent = added + step + far[other] - far[node]
                        bound = spent + least[other] if usual[other] == node else spent
                        if bound <= ceiling and bound < inf:
                            heapq.heappush(queue, (bound, (*root, other), place + 1, spent))
                added += arcs[node][onward] + far[onward] - far[node]

        first = self.best[source][1]
        queue += [(x[0], first[: first.index(x[1][0])] + x[1], 0, x) for x in kept or ()]
        branch(first, 1, -1 if kept is None else 1)
        while queue and len(found) < self._count:
            _, path, fixed, known = heapq.heappop(queue)
            if isinstance(known, int):
                if rest := self._avoiding(path[:-1], path[-1], ceiling - known):
                    way = known + rest[0], rest[1], rest[2]
                    heapq.heappush(queue, (way[0], way[1], fixed, way))
                continue
            found.append(known)
            if fixed and len(found) < self._count:
                branch(path, fixed, -1)
        return found

    def _avoiding(self, root: _Places, start: int, ceiling: float) -> _Way | None:
        """Go on from a root by A*, as far as the first node whose own shortest path is clear."""
        arcs, best, far, least, usual = self._arcs, self.best, self._far, self._least, self._next
        queue: list[tuple[int, _Places]] = [(0, (start,))]
        seen = set(root)
        banned = sum([1 << node for node in root])
        while queue:
            added, path = heapq.heappop(queue)
            if (node := path[-1]) in seen:
                continue
            _, tail, bits = best[node]
            if not bits & banned:
                bits |= banned | sum([1 << step for step in path[:-1]])
                return added, root + path[:-1] + tail, bits
            seen.add(node)
            for other, step in arcs[node].items():
                if other not in seen:
                    bound = added + step + far[other] - far[node]
                    # Going against the tree pays only if there is a way out of it further on.
                    if (bound + least[other] if usual[other] == node else bound) < ceiling + 1:
                        heapq.heappush(queue, (bound, (*path, other)))
        return None

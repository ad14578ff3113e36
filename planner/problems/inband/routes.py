"""The paths that control traffic may take, and the flows on them as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from planner.network.alternatives import path_finder
from planner.network.model import Network
from planner.problems.inband.queues import Queues
from planner.solving.arrays import Floats, Ints, Mask
from planner.solving.deadline import Deadline

Path = tuple[str, ...]


class PathFinder:
    """Finds each pair's `count` paths of fewest hops, ties going to latency, and its quickest."""

    def __init__(self, network: Network, count: int) -> None:
        self.count = count
        self._network = network
        # The fractions of all links add up to under one hop.
        scale = 2 * sum(link.latency_ms for link in network.links) or 1
        links = tuple(replace(x, latency_ms=1 + x.latency_ms / scale) for x in network.links)
        self._by_hops = replace(network, links=links)
        self._fewest_hops, self._quickest = (
            path_finder(self._by_hops, count),
            path_finder(network, 1),
        )
        self._known: dict[tuple[str, str], list[Path]] = {}
        self._near: tuple[str | None, Floats] = None, np.zeros(0)

    @cached_property
    def hops(self) -> NDArray[np.int16]:
        """The fewest hops between every two nodes."""
        return self._by_hops.latencies.astype(np.int16)

    def within(self, hops: int) -> Mask:
        """Tell which pairs are at most so many hops apart."""
        graph, size = self._graph, len(self._network.nodes)
        step = graph.astype(bool) + sparse.identity(size, dtype=bool, format="csr")
        reached = sparse.identity(size, dtype=bool, format="csr")
        for _ in range(min(hops, size)):
            reached = reached @ step
            if reached.nnz > size * size // 20:  # the whole matrix is then the quicker way
                return self.hops <= hops
        near: Mask = reached.toarray()
        return near

    def lengths(self, sites: Ints, hops: int) -> Floats:
        """Return the hops from some sites, up to a limit, plus a fraction for their latency."""
        rows: Floats = csgraph.dijkstra(self._graph, indices=sites, limit=hops + 1)
        return rows

    @cached_property
    def _graph(self) -> sparse.csr_matrix:
        index, near = self._network.index, self._by_hops.neighbours.values()
        lengths = np.array([length for links in near for length in links.values()], dtype=float)
        heads = np.array([index[other] for links in near for other in links], dtype=np.int32)
        starts = np.cumsum([0, *map(len, near)])
        return sparse.csr_matrix((lengths, heads, starts), shape=(len(index),) * 2)

    def between(self, switch: str, site: str, deadline: Deadline) -> list[Path]:
        """List the paths, fewest hops first. Once the time is up, that one has to do."""
        if switch == site:
            return [(switch,)]
        if (switch, site) not in self._known:
            if deadline.passed:
                return [self._downhill(switch, site)]
            found = self._fewest_hops(switch, site)
            found += self._quickest(switch, site) if self.count > 1 else []
            self._known[switch, site] = list(dict.fromkeys(found))
        return self._known[switch, site]

    def _downhill(self, switch: str, site: str) -> Path:
        """Find one path of fewest hops, by a search near the site that its switches share."""
        index, path, hops = self._network.index, [switch], 2
        while self._near[0] != site or self._near[1][index[switch]] == np.inf:
            hops *= 2
            self._near = site, self.lengths(np.array([index[site]]), hops)[0]
        far = self._near[1]
        while path[-1] != site:
            steps = self._by_hops.neighbours[path[-1]].items()
            path.append(min(steps, key=lambda step: step[1] + far[index[step[0]]])[0])
        return tuple(path)


@dataclass(frozen=True, eq=False)
class Routing:
    """Each switch's load and paths. Shares have a row for each switch and a column for a path."""

    queues: Queues
    paths: Sequence[Sequence[Path]]
    loads: Floats

    @cached_property
    def exists(self) -> Mask:
        """Which cells of the shares stand for a path."""
        counts = np.array([len(paths) for paths in self.paths])
        exists: Mask = np.arange(counts.max()) < counts[:, None]
        return exists

    @cached_property
    def crossings(self) -> sparse.csr_array:
        """A one for each link, as a row, and each cell whose path crosses it, as a column."""
        width, index = self.exists.shape[1], self.queues.index
        entries = [
            (index[arc], row * width + column)
            for row, paths in enumerate(self.paths)
            for column, path in enumerate(paths)
            for arc in pairwise(path)
        ]
        links, cells = np.array(entries, dtype=np.int32).reshape(-1, 2).T
        shape = len(index), self.exists.size
        return sparse.csr_array((np.ones(len(links)), (links, cells)), shape=shape)

    @cached_property
    def sent(self) -> float:
        """The load of the switches whose controller is at another node."""
        return float(self.loads @ [len(paths[0]) > 1 for paths in self.paths])

    @property
    def shortest(self) -> Floats:
        """The shares that put everything on the paths of fewest hops."""
        shares = np.zeros(self.exists.shape)
        shares[:, 0] = 1
        return shares

    def shares_of(self, flows: Floats) -> Floats:
        """Turn flows into shares. A switch that sends nothing keeps its shortest path."""
        flows = np.where(flows > 1e-12 * self.loads[:, None], flows, 0) * (self.loads > 0)[:, None]
        totals = flows.sum(axis=1, keepdims=True)
        shares: Floats = np.divide(flows, totals, out=self.shortest, where=totals > 0)
        return shares

    def control(self, shares: Floats) -> Floats:
        """Return the control traffic on each link."""
        traffic: Floats = self.crossings @ (shares * self.loads[:, None]).ravel()
        return traffic

    def delay_ms(self, delay: str, shares: Floats) -> float:
        """Measure a delay, which is infinite if a link overflows."""
        return self.queues.delay_ms(delay, self.control(shares), self.sent)

    def along(self, values: Floats) -> Floats:
        """Add up a value of the links along each path."""
        totals: Floats = (values @ self.crossings).reshape(self.exists.shape)
        return totals


@dataclass(frozen=True, eq=False)
class Split:
    """Shares of the paths, their delay, and a delay that no shares of these paths can beat."""

    shares: Floats
    delay_ms: float
    bound_ms: float

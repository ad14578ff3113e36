"""Directed links, and where traffic goes while nothing is rerouted.

A flow is an ordered pair of nodes, numbered `source * n + target`. A matrix is a row of n * n.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from planner.errors import InputError
from planner.network.model import Network
from planner.network.paths import id_order, routes_from
from planner.notes import note_unknown_speeds
from planner.solving import arguments
from planner.solving.arrays import Floats, Ints
from planner.solving.deadline import Deadline, OutOfTimeError
from planner.wording import amount

Arc = tuple[str, str]
LinkWeights = str | Mapping[Arc, float]

MOST_NODES = 1000
_USUAL_MBPS = 10_000.0
_HEAVIEST = 10**11  # sums of weights must stay exact in floating point


@dataclass(frozen=True, eq=False)
class Routing:
    """Each directed link's number, Mbit/s and weight, and each flow's ECMP share of each link."""

    network: Network
    arcs: Mapping[Arc, int]
    capacities: Floats
    weights: Floats
    ecmp: sparse.csr_matrix

    @classmethod
    def of(
        cls,
        network: Network,
        link_weights: LinkWeights = "latency",
        deadline: Deadline | None = None,
    ) -> "Routing":
        """Route a network. A link of unknown speed has the median of the others, or 10 Gbit/s."""
        if not isinstance(network, Network):
            raise InputError(f"expected a network, not {network!r}; get one from load_network")
        if not 2 <= len(network.nodes) <= MOST_NODES:
            raise InputError(
                f"planning for traffic takes 2 to {MOST_NODES} nodes, and {network.name} has "
                f"{len(network.nodes)}; use the problem median"
            )
        known = [link.capacity_mbps for link in network.links if link.capacity_mbps]
        usual = float(np.median(known)) if known else _USUAL_MBPS
        pairs = [arc for x in network.links for arc in ((x.a, x.b), (x.b, x.a))]
        arcs = {arc: place for place, arc in enumerate(pairs)}
        capacities = np.repeat([float(x.capacity_mbps or usual) for x in network.links], 2)
        weights = np.array(_weights(network, pairs, link_weights), dtype=float)
        return cls(network, arcs, capacities, weights, _ecmp(network, pairs, weights, deadline))

    def note_speeds(self) -> None:
        """Say what speed the links that have none were given."""
        lacking = [2 * k for k, link in enumerate(self.network.links) if not link.capacity_mbps]
        if lacking:
            note_unknown_speeds(self.network, f"{amount(self.capacities[lacking[0]])} Mbit/s")

    @property
    def size(self) -> int:
        """The number of nodes."""
        return len(self.network.nodes)

    @property
    def flows(self) -> Ints:
        """Every flow between two different nodes."""
        return np.flatnonzero(~np.eye(self.size, dtype=bool))

    def flow(self, source: str, target: str) -> int:
        """Return the number of the flow between two ids."""
        return self.network.index[source] * self.size + self.network.index[target]

    def ends(self, flow: int) -> Arc:
        """Undo `flow`."""
        return self.network.nodes[flow // self.size], self.network.nodes[flow % self.size]

    def links_of(self, path: Sequence[str]) -> list[int]:
        """Return the numbers of a path's links."""
        return [self.arcs[arc] for arc in pairwise(path)]

    def utilisation(self, matrix: Floats) -> Floats:
        """Return each link's load over its capacity under ECMP."""
        found: Floats = self.ecmp.T @ matrix / self.capacities
        return found

    def busiest_on_route(self, utilisation: Floats) -> Floats:
        """Return, for each flow, the greatest utilisation of a link that ECMP gives it."""
        found, flows = np.zeros(self.size**2), self.flows
        found[flows] = np.maximum.reduceat(utilisation[self.ecmp.indices], self.ecmp.indptr[flows])
        return found


def next_steps(network: Network) -> Ints:
    """Return each node's next hop to each other, as `routes_from` has it, by place."""
    nodes, index, size = network.nodes, network.index, len(network.nodes)
    arcs = [
        (index[a], index[b], round(ms * 1e9) * size + 1)
        for a in nodes
        for b, ms in sorted(network.neighbours[a].items(), key=lambda x: id_order(x[0]))[::-1]
    ]
    if not arcs or sum(arc[2] for arc in arcs) > 2**53:  # too long for exact sums of floats
        tables = (routes_from(network, node) for node in nodes)
        return np.array([[index[table[node].next_hop] for node in nodes] for table in tables])
    tails, heads, lengths = np.array(arcs).T
    far = csgraph.dijkstra(sparse.csr_matrix((lengths * 1.0, (tails, heads)), shape=(size, size)))
    steps = np.repeat(np.arange(size)[:, None], size, axis=1)
    for tail, head, length in arcs:  # the smallest id comes last, and wins a tie
        steps[tail, far[tail] == far[head] + length] = head
    return steps


def flows_per_switch(network: Network) -> dict[str, int]:
    """Count the ordered pairs whose least-latency path starts at, crosses or ends at each node."""
    nodes, size = network.nodes, len(network.nodes)
    steps, targets = next_steps(network), np.arange(size)
    passing = np.ones((size, size), dtype=np.intp)
    hops, here = np.zeros_like(passing), np.repeat(targets[:, None], size, axis=1)
    while (going := here != targets).any():
        hops += going
        here = steps[here, targets]
    for furthest in np.argsort(-hops, axis=0)[:-1]:
        passing[steps[furthest, targets], targets] += passing[furthest, targets]
    counts = passing.sum(axis=1) - 1
    return dict(zip(nodes, counts.tolist(), strict=True))


def _weights(network: Network, arcs: Sequence[Arc], given: LinkWeights) -> list[int]:
    if given == "hops":
        return [1] * len(arcs)
    if given == "latency":
        return [max(round(network.neighbours[a][b] * 1000), 1) for a, b in arcs]
    if not isinstance(given, Mapping):
        raise InputError(f'link weights are "latency", "hops" or one for each link, not {given!r}')
    found = {}
    for pair, value in given.items():
        a, b = resolve_pair(network, pair)
        where = f"from {network.describe(a)} to {network.describe(b)}"
        if b not in network.neighbours[a]:
            raise InputError(f"there is no link {where}; leave its weight out")
        weight = arguments.number(f"the weight {where}", value, positive=True)
        if weight % 1 or weight > _HEAVIEST:
            raise InputError(f"the weight {where} must be a whole number up to {_HEAVIEST:,}")
        found[a, b] = int(weight)
    for a, b in arcs:
        if (a, b) not in found and (b, a) not in found:
            name = network.describe
            raise InputError(f"the link from {name(a)} to {name(b)} has no weight; add one")
    return [found.get((a, b)) or found[b, a] for a, b in arcs]


def resolve_pair(network: Network, pair: object) -> Arc:
    """Return the ids of a source and a target, given by id or label."""
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        raise InputError(f"expected a pair (source, target), not {pair!r}")
    return network.resolve(pair[0]), network.resolve(pair[1])


def _ecmp(
    network: Network, arcs: Sequence[Arc], weights: Floats, deadline: Deadline | None
) -> sparse.csr_matrix:
    size = len(network.nodes)
    tails, heads = np.array([[network.index[node] for node in arc] for arc in arcs]).T
    distance = csgraph.dijkstra(sparse.csr_matrix((weights, (tails, heads)), shape=(size, size)))
    arc, target = np.nonzero(distance[tails] == weights[:, None] + distance[heads])
    flow = tails[arc] * size + target
    share = 1 / np.bincount(flow)[flow]
    onward = sparse.csr_matrix((share, (flow, heads[arc] * size + target)), shape=(size**2,) * 2)
    # After k products, `hop` has each flow's shares of the links that it takes at step k + 1.
    hop, hops = sparse.csr_matrix((share, (flow, arc)), shape=(size**2, len(arcs))), []
    while hop.nnz:
        if deadline and deadline.passed:
            raise OutOfTimeError
        hops.append(hop.tocoo())
        hop = onward @ hop
    shares, rows, columns = (
        np.concatenate([getattr(x, part) for x in hops]) for part in ("data", "row", "col")
    )
    return sparse.csr_matrix((shares, (rows, columns)), shape=hop.shape)

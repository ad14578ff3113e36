"""RCCPP-AMC and RCCPP-SMC: placement within maximal cliques (Tanha, Algorithms 1 to 3).

Two sites are adjacent when they are near enough to each other, so the controllers form a clique.
AMC tries all maximal cliques, and SMC a single one grown from each r-clique in a switch's reach.

The dissertation lists every switch's r-cliques and (r + 1)-cliques, and gives it a whole one. Here
they are only counted, a switch takes its sites one by one, and a seed gains the switch's own site
if it can and then the lowest-numbered nodes.
"""

from collections.abc import Iterator

import networkx as nx
import numpy as np

from planner.solving.arrays import ROUNDING, Floats, Ints, Mask
from planner.solving.balance.starts import pick
from planner.solving.deadline import Deadline
from planner.solving.growth import Siting
from planner.solving.request import Request, Sites


def clique_search(request: Request, method: str, least: float, deadline: Deadline) -> Siting | None:
    """Assign greedily within each clique of at least `least` sites, and return the best."""
    order = np.argsort(_choices(request, deadline), kind="stable")
    cliques = maximal_cliques(request) if method == "amc" else _grown(request, order, deadline)
    best = None
    for clique in cliques:
        if deadline.passed or (best and len(best.sites) <= least):
            break
        found = _assign(request, clique, order) if len(clique) >= least else None
        if found and (best is None or len(found.sites) < len(best.sites)):
            best = found
            deadline.report(len(best.sites), least)
    return best


def maximal_cliques(request: Request) -> Iterator[Sites]:
    """Yield every maximal set of possible sites that are near enough to each other."""
    pool = np.array(_pool(request))
    adjacent = request.compatible[np.ix_(pool, pool)]
    # A site that is adjacent to all is in every clique, and need not enter the graph.
    everywhere = adjacent.all(axis=1)
    rest = pool[~everywhere]
    graph = nx.Graph()
    graph.add_nodes_from(range(len(rest)))
    for site, row in enumerate(adjacent[np.ix_(~everywhere, ~everywhere)]):
        graph.add_edges_from((site, other) for other in np.flatnonzero(row[:site]).tolist())
    for clique in nx.find_cliques(graph) if len(rest) else [[]]:
        yield sorted([*pool[everywhere].tolist(), *rest[clique].tolist()])


def _pool(request: Request) -> Sites:
    return sorted([*request.existing, *request.candidates(request.existing)])


def _choices(request: Request, deadline: Deadline) -> Floats:
    """Count each switch's possible sets of controllers: the cliques among the sites in reach."""
    pool = _pool(request)
    later = np.triu(request.compatible[np.ix_(pool, pool)], 1).astype(float)

    def count(reach: Mask, later: Floats, size: int) -> Floats:
        if size == 1 or deadline.passed:
            return np.asarray(reach.sum(axis=1), dtype=float)
        if size == 2:
            return np.asarray(((reach @ later) * reach).sum(axis=1, dtype=float))
        total = np.zeros(len(reach))
        for first, row in enumerate(later > 0):
            if not deadline.passed:
                total += reach[:, first] * count(reach[:, row], later[np.ix_(row, row)], size - 1)
        return total

    return count(request.reach[:, pool], later, request.replicas)


def _grown(request: Request, order: Ints, deadline: Deadline) -> Iterator[Sites]:
    """Yield the distinct maximal cliques that grow from the switches' own small cliques."""
    possible = np.isin(np.arange(len(order)), _pool(request))
    adjacent = [_bits(row & possible) & ~(1 << k) for k, row in enumerate(request.compatible)]

    def seeds(members: int, common: int, choices: int, size: int) -> Iterator[tuple[int, int]]:
        if size == 0:
            yield members, common
        while size and choices and not deadline.passed:
            site = (choices & -choices).bit_length() - 1
            choices &= choices - 1
            near = adjacent[site]
            yield from seeds(members | 1 << site, common & near, choices & near, size - 1)

    visited = set()
    for switch in order.tolist():
        reach = _bits(request.reach[switch] & possible)
        for members, common in seeds(0, _bits(possible), reach, request.replicas):
            own = common >> switch & 1
            clique = _extend(
                members | own << switch, common & adjacent[switch] if own else common, adjacent
            )
            if clique not in visited:
                visited.add(clique)
                yield [site for site in range(len(order)) if clique >> site & 1]


def _extend(clique: int, common: int, adjacent: list[int]) -> int:
    while common:
        lowest = common & -common
        clique, common = clique | lowest, common & adjacent[lowest.bit_length() - 1]
    return clique


def _bits(row: Mask) -> int:
    return int.from_bytes(np.packbits(row, bitorder="little").tobytes(), "little")


def _assign(request: Request, clique: Sites, order: Ints) -> Siting | None:
    """Give each switch in turn the sites with room, those already in use first."""
    if request.shortfall(clique).any():
        return None
    problem = request.balancing(clique)
    left = problem.capacities * (1 + ROUNDING)
    used = np.isin(clique, request.existing)
    held = np.zeros_like(problem.eligible)
    for switch in order:
        sites = pick(problem, switch, np.where(left >= problem.loads[switch], ~used, np.inf))
        if len(sites) < request.replicas:
            return None
        held[switch, sites] = used[sites] = True
        left[sites] -= problem.loads[switch]
    return Siting(np.array(clique)[used].tolist(), held[:, used])

"""The paths that each flow may be moved to, found when they are first asked for."""

from collections import Counter
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from planner.errors import InputError
from planner.network.alternatives import Path, path_finder
from planner.solving import arguments
from planner.solving.arrays import Floats, Ints
from planner.solving.deadline import Deadline
from planner.traffic.routing import Routing

PathSets = Callable[[int], list[Path]]

KINDS = ("diverse", "shortest")
MOST_PATHS = 64
_ROUNDS = 24
_STEEPNESS = 6


def path_sets(
    routing: Routing, kind: str, most: int, matrix: Floats, deadline: Deadline
) -> PathSets:
    """Return the function from a flow to its paths, the first of which has the least latency.

    `diverse` routes `matrix` again and again, each time on the shortest paths under lengths that
    grow steeply with the load so far. A flow keeps the paths that it took most often, preferring
    those that share few links with the ones it has.
    """
    if kind not in KINDS:
        raise InputError(f'no path set "{kind}"; choose from {", ".join(KINDS)}')
    if arguments.whole("the number of paths", most, least=1) > MOST_PATHS:
        raise InputError(f"a flow can have up to {MOST_PATHS} paths; ask for no more")
    trees = _trees(routing, matrix, deadline) if kind == "diverse" else []
    shortest_paths = path_finder(routing.network, most)

    @cache
    def paths(flow: int) -> list[Path]:
        shortest = shortest_paths(*routing.ends(flow))
        if not trees:
            return shortest
        votes = Counter([*shortest, *(_follow(routing, tree, flow) for tree in trees)])
        links = {path: set(routing.links_of(path)) for path in votes}
        chosen, used = [shortest[0]], set(links[shortest[0]])
        del votes[shortest[0]]
        while votes and len(chosen) < most:
            worth = {x: n * (0.05 + len(links[x] - used) / len(links[x])) for x, n in votes.items()}
            chosen.append(best := max(worth, key=worth.__getitem__))
            used |= links[best]
            del votes[best]
        return chosen

    return paths


def _trees(routing: Routing, matrix: Floats, deadline: Deadline) -> list[Ints]:
    size, index = routing.size, routing.network.index
    tails, heads = np.array([[index[a], index[b]] for a, b in routing.arcs]).T
    number = np.zeros((size, size), dtype=np.intp)
    number[tails, heads] = np.arange(len(tails))
    amounts = matrix + matrix.mean() / 2  # pairs that are quiet now may not stay so
    load, trees = routing.ecmp.T @ amounts, list[Ints]()
    while len(trees) < _ROUNDS and not deadline.passed:
        used = load / routing.capacities
        lengths = np.exp(_STEEPNESS * used / used.max()) / routing.capacities
        graph = sparse.csr_matrix((lengths, (tails, heads)), shape=(size, size))
        trees.append(before := csgraph.dijkstra(graph, return_predecessors=True)[1])
        carried, (source, here) = amounts[routing.flows], np.divmod(routing.flows, size)
        while len(here):
            back = before[source, here]
            load += np.bincount(number[back, here], carried, len(load))
            going = back != source
            source, here, carried = source[going], back[going], carried[going]
    return trees


def _follow(routing: Routing, before: Ints, flow: int) -> Path:
    source, here = divmod(flow, routing.size)
    places = [here]
    while here != source:
        places.append(here := before.item(source, here))
    return tuple(routing.network.nodes[place] for place in reversed(places))

"""The paths that each flow may be moved to, found when they are first asked for."""

import math
from collections import Counter
from collections.abc import Callable
from functools import cache
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from planner.errors import InputError
from planner.network.alternatives import Path, path_finder
from planner.notes import note
from planner.solving import arguments
from planner.solving.arrays import Floats, Ints
from planner.solving.deadline import Deadline
from planner.traffic.routing import Routing, next_steps

PathSets = Callable[[int], list[Path]]

KINDS = ("diverse", "shortest")
MOST_PATHS = 64
_ROUNDS = 24
_STEEPNESS = 6


def path_sets(
    routing: Routing,
    kind: str,
    most: int,
    matrix: Floats,
    deadline: Deadline,
    thorough: Deadline | None = None,
) -> PathSets:
    """Return the function from a flow to its paths, the first of which has the least latency.

    `diverse` routes `matrix` again and again, each time on the shortest paths under lengths that
    grow steeply with the load so far. A flow keeps the paths that it took most often, preferring
    those that share few links with the ones it has. Once `thorough` has passed, a flow
    just takes its paths from a few of those routings.
    """
    if kind not in KINDS:
        raise InputError(f'no path set "{kind}"; choose from {", ".join(KINDS)}')
    if arguments.whole("the number of paths", most, least=1) > MOST_PATHS:
        raise InputError(f"a flow can have up to {MOST_PATHS} paths; ask for no more")
    trees = _trees(routing, matrix, deadline) if kind == "diverse" else []
    shortest_paths = path_finder(routing.network, most)
    steps: Ints | None = None

    @cache
    def paths(flow: int) -> list[Path]:
        nonlocal steps
        source, target = divmod(flow, routing.size)
        if steps is None and trees and thorough and thorough.passed:
            note("time was short, so some flows' paths are less diverse; allow more time")
            steps = next_steps(routing.network).T.copy()
        if steps is not None:
            first = _follow(routing, steps, target, source)[::-1]
            spaced = trees[:: math.ceil(len(trees) / max(most - 1, 1))][: most - 1]
            return [*dict.fromkeys([first, *(_follow(routing, x, source, target) for x in spaced)])]
        shortest = shortest_paths(*routing.ends(flow))
        if not trees:
            return shortest
        votes = Counter([*shortest, *(_follow(routing, x, source, target) for x in trees)])
        links = {path: set(pairwise(path)) for path in votes}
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
    while not trees or (len(trees) < _ROUNDS and not deadline.passed):
        used = load / routing.capacities
        lengths = np.exp(_STEEPNESS * used / used.max()) / routing.capacities
        graph = sparse.csr_matrix((lengths, (tails, heads)), shape=(size, size))
        far, before = csgraph.dijkstra(graph, return_predecessors=True)
        trees.append(before)
        # Each node passes on to its predecessor what it receives, the furthest nodes first.
        carried, sources = amounts.reshape(size, size).copy(), np.arange(size)
        for here in np.argsort(-far, axis=1).T[:-1]:
            back = before[sources, here]
            carried[sources, back] += carried[sources, here]
            load += np.bincount(number[back, here], carried[sources, here], len(load))
    return trees


def _follow(routing: Routing, before: Ints, source: int, here: int) -> Path:
    nodes, back = routing.network.nodes, before[source].data
    path = [nodes[here]]
    while here != source:
        path.append(nodes[here := back[here]])
    return tuple(path[::-1])

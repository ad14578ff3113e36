"""The six measures of a `pareto` plan, worked out afresh.

A failed link strands no more than the failure of its end on the controllers' side, so only nodes
are failed here. Sets of nodes are the bits of an integer.
"""

import math
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations
from typing import Any, NamedTuple

from planner.check.limits import exceeds
from planner.check.objectives import Check, weighted_latencies
from planner.network.model import Link
from planner.plan import Plan
from planner.problems.pareto import PROBLEM
from planner.wording import amount, count

_MOST_STEPS = 2 * 10**8
_MOST_BYTES = 3 * 10**8


class _Cuts(NamedTuple):
    """What each set of failures leaves, if that is more than one island."""

    by_mainland: list[tuple[int, tuple[int, ...]]]
    """The largest island, and the others."""
    by_size: list[tuple[int, tuple[int, ...]]]
    """The number of nodes on those others, falling, and the others."""


def false_measures(plan: Plan) -> Iterator[str]:
    """Yield what is untrue of a well-formed plan's measures, and each switch sent too far."""
    details = PROBLEM.details(plan)
    claimed, failures, given = (
        dict(details["measures"]),
        details["failures"],
        details.get("weights", {}),
    )
    if failures < 0 or not all(map(_is_amount, given.values())):
        yield "the failures and each switch's weight must be at least 0"
        return
    network, sites = plan.network, plan.controllers
    weights = [given.get(switch, 1) for switch in network.nodes]
    if not sum(weights):
        yield "every weight is 0"
        return
    places = [network.index[site] for site in sites]
    masters = [network.index[plan.master(switch)] for switch in network.nodes]
    taken = network.latencies[masters, range(len(masters))]
    least = network.latencies[places].min(axis=0)
    for place in (taken > least).nonzero()[0]:
        if exceeds(taken[place], least[place]):
            yield f"{network.describe(network.nodes[place])} is not given its nearest controller"
    between = [network.latency_ms(a, b) for a, b in combinations(sites, 2)] or [0]
    served = Counter(masters)
    actual = {
        "mean_latency_ms": float(taken @ weights) / sum(weights),
        "worst_latency_ms": float(taken.max()),
        "mean_controller_latency_ms": sum(between) / len(between),
        "worst_controller_latency_ms": max(between),
        "imbalance": max(served.values()) - min(served[place] for place in places),
        "stranded": _stranded(plan, failures),
    }
    for name, value in actual.items():
        said: Any = claimed.get(name)
        if value is None:
            yield f"there are too many sets of {count(failures, 'failure')} to check"
        elif not _is_amount(said) or exceeds(value, said) or exceeds(said, value):
            yield f"the measure {name} is {amount(value)}, and the plan says {said!r}"


def _is_amount(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and 0 <= value < 1e300


def _stranded(plan: Plan, failures: int) -> int | None:
    network = plan.network
    if len(plan.controllers) <= failures or len(plan.controllers) == len(network.nodes):
        return len(network.nodes) - len(plan.controllers)
    if (cuts := _cuts(network.nodes, network.links, failures)) is None:
        return None
    sites = sum(1 << network.index[site] for site in plan.controllers)

    def lost(islands: tuple[int, ...]) -> int:
        return sum(island.bit_count() for island in islands if not island & sites)

    bare = [(main.bit_count(), rest) for main, rest in cuts.by_mainland if not main & sites]
    worst = max((size + lost(rest) for size, rest in bare), default=0)
    for size, rest in cuts.by_size:
        if size <= worst:
            break
        worst = max(worst, lost(rest))
    return worst


@lru_cache(maxsize=1)
def _cuts(nodes: tuple[str, ...], links: tuple[Link, ...], failures: int) -> _Cuts | None:
    """Try the failures once for all the plans of a front. None means that they are too many."""
    sets = sum(math.comb(len(nodes), size) for size in range(failures))
    if sets * (len(nodes) + len(links)) > _MOST_STEPS:
        return None
    place = {node: number for number, node in enumerate(nodes)}
    adjacent: list[list[int]] = [[] for _ in nodes]
    for link in links:
        adjacent[place[link.a]].append(place[link.b])
        adjacent[place[link.b]].append(place[link.a])
    found = []
    shared: dict[tuple[int, ...], tuple[int, ...]] = {}
    for size in range(failures):
        for failed in combinations(range(len(nodes)), size):
            for islands in _islands(adjacent, failed):
                *others, main = sorted(islands, key=int.bit_count)
                rest = tuple(sorted(others))
                found.append((main, shared.setdefault(rest, rest)))
            if len(found) * (len(nodes) // 8 + 250) > _MOST_BYTES:
                return None
    return _Cuts(found, sorted(((sum(rest).bit_count(), rest) for rest in shared), reverse=True))


def _islands(adjacent: list[list[int]], failed: tuple[int, ...]) -> Iterator[list[int]]:
    """Yield the islands, if several, left by `failed` and each node before the first of them."""
    parent = _forest(adjacent, failed)
    rank = {node: number for number, node in enumerate(parent)}
    reach, subtree = dict(rank), {node: 1 << node for node in parent}
    hanging: dict[int, list[int]] = {}
    trees = []
    for node, above in reversed(parent.items()):
        if above is None:
            trees.append(subtree[node])
            continue
        highest = min(reach[node], *[rank[other] for other in adjacent[node] if other in rank])
        if highest == rank[above]:
            hanging.setdefault(above, []).append(subtree[node])
        reach[above] = min(reach[above], highest)
        subtree[above] += subtree[node]
    for node in range(min(failed, default=len(adjacent))):
        if node in hanging or len(trees) > 1:
            loose = hanging.get(node, [])
            left = [tree - sum(loose) - (1 << node) if tree >> node & 1 else tree for tree in trees]
            if len(islands := [*filter(None, left), *loose]) > 1:
                yield islands


def _forest(adjacent: list[list[int]], failed: tuple[int, ...]) -> dict[int, int | None]:
    """Return each working node's parent in a depth-first forest, in the order of the visits."""
    parent: dict[int, int | None] = {}
    stack: list[tuple[int, int | None]] = [(node, None) for node in range(len(adjacent))]
    while stack:
        node, above = stack.pop()
        if node not in parent and node not in failed:
            parent[node] = above
            stack += [(other, node) for other in adjacent[node] if other not in parent]
    return parent


CHECK = Check(lambda plan: sum(weighted_latencies(plan)), faults=false_measures)

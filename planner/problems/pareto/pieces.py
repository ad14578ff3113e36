"""The pieces into which failures split a network, as bitsets of node places.

Only nodes need to fail. A failed link matters only if it joins a stranded switch to one that is
not stranded, and then the failure of that other end strands at least the same switches.
"""

import math
from collections.abc import Iterator
from itertools import combinations

from planner.errors import InputError, NoneFoundError, WanhelmError
from planner.network.model import Network
from planner.solving.deadline import Deadline
from planner.wording import count

Split = tuple[int, ...]
"""The pieces that one set of failures leaves, smallest first."""

_MOST_STEPS = 10**8
_MOST_BITS = 10**9
_OVERHEAD_BITS = 2000


def splits(network: Network, failures: int, deadline: Deadline) -> list[Split]:
    """Return the pieces left by each set of up to `failures` nodes that splits the network."""
    size = len(network.nodes)
    around = [[network.index[b] for b in network.neighbours[a]] for a in network.nodes]
    searches = sum(math.comb(size, earlier) for earlier in range(failures))
    if searches * (size + len(network.links)) > _MOST_STEPS:
        raise _too_many(network, failures)
    found: list[Split] = []
    for earlier in range(failures):
        for down in combinations(range(size), earlier):
            found.extend(_with_one_more(around, down))
            if len(found) * (size + _OVERHEAD_BITS) > _MOST_BITS:
                raise _too_many(network, failures)
            if deadline.passed:
                raise NoneFoundError(
                    f"there was no time to try every set of {count(failures, 'failure')} in "
                    f"{network.name}; allow more time, or fewer failures"
                )
    return found


def _too_many(network: Network, failures: int) -> WanhelmError:
    return InputError(
        f"{network.name} has too many sets of {count(failures, 'failure')} to try them all; "
        "allow fewer failures"
    )


def _with_one_more(around: list[list[int]], down: tuple[int, ...]) -> Iterator[Split]:
    """Fail each node after the last of `down` in turn, so that no set comes up twice."""
    parts, behind = _search(around, down)
    for node in range(down[-1] + 1 if down else 0, len(around)):
        if len(parts) > 1 or node in behind:
            cut_off = behind.get(node, [])
            gone = sum(cut_off, 1 << node)
            pieces = [rest for part in parts if (rest := part & ~gone if part & gone else part)]
            if len(pieces := pieces + cut_off) > 1:
                yield tuple(sorted(pieces, key=lambda piece: (piece.bit_count(), piece)))


def _search(
    around: list[list[int]], down: tuple[int, ...]
) -> tuple[list[int], dict[int, list[int]]]:
    """Return the connected parts, and the subtrees that hang on each cut vertex (Tarjan)."""
    depth, low = [0] * len(around), [0] * len(around)
    below = [0] * len(around)
    for node in down:
        depth[node] = len(around) + 1
    parts: list[int] = []
    behind: dict[int, list[int]] = {}
    for root in range(len(around)):
        if depth[root]:
            continue
        depth[root], low[root], below[root] = 1, 1, 1 << root
        path = [(root, iter(around[root]))]
        while path:
            node, others = path[-1]
            for other in others:
                if not depth[other]:
                    path.append((other, iter(around[other])))
                    depth[other] = low[other] = len(path)
                    below[other] = 1 << other
                    break
                if depth[other] < low[node]:
                    low[node] = depth[other]
            else:
                path.pop()
                if path:
                    parent = path[-1][0]
                    below[parent] |= below[node]
                    low[parent] = min(low[parent], low[node])
                    if low[node] >= depth[parent]:
                        behind.setdefault(parent, []).append(below[node])
        parts.append(below[root])
    return parts, behind

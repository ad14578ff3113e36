"""A first choice of sites for the least total cost, and its improvement by swaps."""

import heapq
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from planner.solving.arrays import Floats, Ints
from planner.solving.deadline import Deadline

_BLOCK = 250_000  # entries that stay in the processor's cache
_SWAPS_A_ROUND = 20
NO_SITES: Ints = np.zeros(0, dtype=np.intp)


def blocks(costs: Floats) -> Iterator[slice]:
    """Cut a matrix's rows into runs whose temporaries are small."""
    step = max(1, _BLOCK // costs.shape[1])
    return (slice(start, start + step) for start in range(0, len(costs), step))


def capped_sums(costs: Floats, caps: Floats) -> Floats:
    """Return each site's total cost, where no switch pays more than its cap."""
    if costs.size <= _BLOCK:
        sums: Floats = np.minimum(costs, caps).sum(axis=1)
        return sums
    return np.concatenate([np.minimum(costs[rows], caps).sum(axis=1) for rows in blocks(costs)])


def total(costs: Floats, sites: Ints) -> float:
    """Return the cost of serving each switch from the cheapest of these sites."""
    return float(costs[sites].min(axis=0).sum())


def add_greedily(costs: Floats, count: int, sites: Ints = NO_SITES) -> Ints:
    """Add the site that saves most until there are `count`."""
    chosen = sites.tolist() if len(sites) else [int(costs.sum(axis=1).argmin())]
    paid = costs[chosen].min(axis=0)
    # Savings only shrink, so an old one that still leads needs no other to be worked out again.
    changes = capped_sums(costs, paid) - paid.sum()
    queue = [(change, site) for site, change in enumerate(changes.tolist()) if site not in chosen]
    heapq.heapify(queue)
    while len(chosen) < count:
        _, site = heapq.heappop(queue)
        change = float(np.minimum(costs[site] - paid, 0).sum())
        if queue and change > queue[0][0]:
            heapq.heappush(queue, (change, site))
        else:
            chosen.append(site)
            paid = np.minimum(paid, costs[site])
    return np.array(chosen)


def swap(costs: Floats, start: Ints, deadline: Deadline, existing: Ints = NO_SITES) -> Ints:
    """Trade one site for another while that lowers the total. The `existing` ones stay."""
    sites, switches = start.copy(), np.arange(costs.shape[1])
    if len(sites) == 1:
        return sites if len(existing) else np.array([costs.sum(axis=1).argmin()])
    while not deadline.passed:
        own = costs[sites]
        nearest = own.argmin(axis=0)
        first = own[nearest, switches]
        own[nearest, switches] = np.inf
        second = own.min(axis=0)
        members = sparse.csr_matrix(
            (np.ones(len(first)), nearest, np.arange(len(first) + 1)), (len(first), len(sites))
        )
        change = np.vstack(
            [_changes(costs[rows], first, second, members) for rows in blocks(costs)]
        )
        change[:, np.isin(sites, existing)] = 0
        if not _make_swaps(costs, sites, change, first.sum()):
            break
    return sites


def _changes(costs: Floats, first: Floats, second: Floats, members: sparse.csr_matrix) -> Floats:
    """Return the change in the total for each newcomer and each site that it could replace."""
    kept = np.minimum(costs, first)
    orphaned = (np.minimum(costs, second) - kept) @ members
    change: Floats = (kept.sum(axis=1) - first.sum())[:, None] + orphaned
    return change


def _make_swaps(costs: Floats, sites: Ints, change: Floats, present: float) -> bool:
    """Make the best swap, and each other site's best while it is still a gain."""
    newcomers, gains, made = change.argmin(axis=0), -change.min(axis=0), False
    for place in np.argsort(-gains, kind="stable")[:_SWAPS_A_ROUND]:
        if gains[place] <= 1e-12 * present:
            break
        trial = sites.copy()
        trial[place] = newcomers[place]
        if newcomers[place] not in sites and (value := total(costs, trial)) < present:
            sites[:], present, made = trial, value, True
    return made

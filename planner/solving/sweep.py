"""Many sites at once, for when load alone calls for them."""

import numpy as np

from planner.solving.arrays import Floats, Ints
from planner.solving.request import Request, Sites


def widest(request: Request, sites: Sites) -> Sites:
    """Add sites, central ones first, until no other is close enough to them all."""
    pool = np.array(request.candidates(sites), dtype=np.intp)
    free = np.zeros(len(request.loads), dtype=bool)
    free[pool] = True
    clique = list(sites)
    for site in pool[np.argsort(-request.centrality[pool], kind="stable")]:
        if free[site]:
            clique.append(int(site))
            free &= request.compatible[site]
    return clique


def sweep(request: Request, sites: Sites) -> Sites:
    """Add sites until there is room in total, working in from the edge of the network.

    Each new site goes near the remotest switch that still lacks a controller, and takes the
    nearest such switches that it can hold.
    """
    latencies = request.network.latencies
    pool = _roomiest(request, sites)
    lacking = np.full(len(request.loads), request.replicas)
    for site in sites:
        _take(request, site, lacking)
    remoteness = latencies.sum(axis=1)
    chosen, room = list(sites), request.room[sites].sum()
    while room * (1 + 1e-9) < request.demand and len(pool):
        switch = np.where(lacking > 0, remoteness, -1).argmax()
        nearest = latencies[switch, pool].argmin()
        chosen.append(site := int(pool[nearest]))
        pool, room = np.delete(pool, nearest), room + request.room[site]
        _take(request, site, lacking)
    return chosen


def _roomiest(request: Request, sites: Sites) -> Ints:
    """Return the possible new sites that are as large as the smallest that is needed."""
    pool = np.array(widest(request, sites)[len(sites) :], dtype=np.intp)
    sizes: Floats = np.sort(request.room[pool])[::-1]
    last = np.searchsorted(sizes.cumsum(), request.demand - request.room[sites].sum())
    return pool if last >= len(pool) else pool[request.room[pool] >= sizes[last]]


def _take(request: Request, site: int, lacking: Ints) -> None:
    waiting = np.flatnonzero((lacking > 0) & request.reach[:, site])
    waiting = waiting[request.network.latencies[site, waiting].argsort(kind="stable")]
    loads = request.loads[waiting]
    lacking[waiting[loads.cumsum() - loads / 2 <= request.room[site]]] -= 1

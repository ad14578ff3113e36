"""A first plan: fill one site after another, working in from the edge of the network."""

import numpy as np

from planner.solving.arrays import ROUNDING, Floats, Ints, Mask
from planner.solving.deadline import Deadline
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


def sweep(request: Request, start: Sites, deadline: Deadline) -> tuple[Sites, Mask] | None:
    """Return sites, from `start` on, and an assignment that fits; None if sites or time run out.

    Each new site is one that can take most, near the remotest switch that still lacks a
    controller. It takes the nearest such switches that it can hold.
    """
    latencies, reach, loads = request.network.latencies, request.reach, request.loads
    free = np.zeros(len(loads), dtype=bool)
    free[widest(request, start)[len(start) :]] = True
    remoteness = np.argsort(-latencies.sum(axis=1), kind="stable")
    hardest = remoteness[(reach & free).sum(axis=1)[remoteness].argsort(kind="stable")]
    # A switch without load still needs a site that reaches it.
    urgency = loads + 1e-9 * (loads.max() or 1)
    waiting: Floats = np.einsum("i,ij->j", urgency, reach)
    filling = _Filling(request)
    for site in start:
        waiting -= urgency[done := filling.open(site)] @ reach[done]
    for switch in hardest.tolist():
        while filling.lacking[switch]:
            able = free & reach[switch] & (filling.limits >= loads[switch])
            if request.branches is not None:
                able &= (request.branches[switch] != filling.branches[switch, :, None]).all(axis=0)
            if deadline.passed or not able.any():
                return None
            takes = np.where(able, np.minimum(filling.limits, waiting), -np.inf)
            best = takes >= takes.max() - ROUNDING * abs(takes.max())
            site = int(np.where(best, latencies[switch], np.inf).argmin())
            free[site] = False
            waiting -= urgency[done := filling.open(site, switch)] @ reach[done]
    held = np.zeros((len(loads), len(filling.sites)), dtype=bool)
    np.put_along_axis(held, filling.places, True, axis=1)
    return filling.sites, held


class _Filling:
    """The sites so far, and each switch's places among them with their branches."""

    def __init__(self, request: Request) -> None:
        self._request = request
        self.sites: Sites = []
        self.limits = request.capacities * (1 + ROUNDING / 2)
        self.lacking = np.full(len(request.loads), request.replicas)
        self.places = np.full((len(request.loads), request.replicas), -1)
        self.branches = self.places.copy()

    def open(self, site: int, first: int = -1) -> Ints:
        """Fill a site by first fit, and return the switches that now lack nothing."""
        request, left = self._request, self.limits[site]
        able = (self.lacking > 0) & request.reach[:, site]
        if request.branches is not None:
            able &= (self.branches != request.branches[:, site, None]).all(axis=1)
        queue = np.flatnonzero(able)
        distances = np.where(queue == first, -1, request.network.latencies[site, queue])
        queue, taken = queue[distances.argsort(kind="stable")], queue[:0]
        while len(queue := queue[request.loads[queue] <= left]):
            totals = request.loads[queue].cumsum()
            fitting = int(np.searchsorted(totals, left, side="right"))
            taken, queue = np.append(taken, queue[:fitting]), queue[fitting:]
            left -= totals[fitting - 1]
        self.lacking[taken] -= 1
        self.places[taken, self.lacking[taken]] = len(self.sites)
        if request.branches is not None:
            self.branches[taken, self.lacking[taken]] = request.branches[taken, site]
        self.sites.append(site)
        done: Ints = taken[self.lacking[taken] == 0]
        return done

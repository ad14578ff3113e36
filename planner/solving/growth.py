"""Greedy choice of sites: add until the switches fit, and move them nearer."""

from dataclasses import dataclass

import numpy as np

from planner.solving.arrays import Floats, Mask
from planner.solving.balance.methods import MOST_PAIRS, fit_quickly
from planner.solving.balance.programs import relax
from planner.solving.deadline import Deadline
from planner.solving.request import Request, Sites
from planner.solving.siting.swaps import capped_sums
from planner.solving.sweep import sweep, widest

# Each trial of a nearer site costs an assignment, and polish should stay cheap.
_TRIALS_FOR_A_SITE = 3
_TRIALS = 30
_SPARE = 3  # the most sites that are added one by one for room


@dataclass(frozen=True)
class Siting:
    """Sites, and an assignment to them that fits."""

    sites: Sites
    held: Mask


def try_sites(request: Request, sites: Sites, deadline: Deadline) -> Siting | None:
    """Fit the switches to these sites, if that is quickly done."""
    if deadline.passed or request.shortfall(sites).any() or not request.has_room(sites):
        return None
    held = fit_quickly(request.balancing(sites), deadline)
    return None if held is None else Siting(sites, held)


def grow(request: Request, sites: Sites, deadline: Deadline) -> Siting | None:
    """Add sites until the switches fit, or sites or time run out.

    A few are chosen one by one, for their use. Many come from the sweep.
    """
    if not sites and (swept := sweep(request, sites, deadline)):
        return Siting(*swept)
    spare = _SPARE
    while not (found := try_sites(request, sites, deadline)):
        pool = request.candidates(sites)
        if not pool or deadline.passed:
            return None
        if not request.shortfall(sites).any():
            missing = request.demand - request.room[sites].sum()
            if missing > spare * request.room[pool].max() or not spare:
                swept = sweep(request, sites, deadline)
                return (
                    Siting(*swept)
                    if swept
                    else try_sites(request, widest(request, sites), deadline)
                )
            spare -= 1
        sites = [*sites, _most_useful(request, sites, pool, deadline)]
    return found


def move_nearer(request: Request, siting: Siting, deadline: Deadline) -> Siting:
    """Trade sites one for one while that brings controllers nearer to the switches."""
    trials, unchanged = 0, 0
    while unchanged < len(siting.sites) and not deadline.passed:
        site, *rest = siting.sites
        siting = Siting([*rest, site], np.roll(siting.held, -1, axis=1))
        unchanged += 1
        for other in _nearer_than(request, site, rest)[:_TRIALS_FOR_A_SITE]:
            found = _stand_in(request, siting, other)
            if found is None and (trials := trials + 1) <= _TRIALS:
                found = try_sites(request, [*rest, other], deadline)
            if found:
                siting, unchanged = found, 0
                break
    return siting


def recentre(
    request: Request, siting: Siting, deadline: Deadline, weights: Floats | None = None
) -> Siting:
    """Move each site to the node nearest to its own switches, which all stay with it."""
    sites, latencies = list(siting.sites), request.network.latencies
    clashes = (~request.compatible[sites]).sum(axis=0)
    for place, served in enumerate(siting.held.T):
        site = sites[place]
        if deadline.passed or request.branches is not None or site in request.existing:
            continue
        clashes -= ~request.compatible[site]
        able = (clashes == 0) & request.reach[served].all(axis=0)
        able &= (request.capacities > 0) & (request.capacities >= request.loads[served].sum())
        able[sites] = False
        totals = (
            latencies[served].sum(axis=0)
            if weights is None
            else weights[served] @ latencies[served]
        )
        best = int(np.where(able, totals, np.inf).argmin())
        sites[place] = best if able[best] and totals[best] < totals[site] else site
        clashes += ~request.compatible[sites[place]]
    return Siting(sites, siting.held)


def _stand_in(request: Request, siting: Siting, other: int) -> Siting | None:
    """Give the last site's switches to another, if it can take them all."""
    served = siting.held[:, -1]
    roomy = request.loads[served].sum() <= request.capacities[other]
    if request.branches is None and roomy and request.reach[served, other].all():
        return Siting([*siting.sites[:-1], other], siting.held)
    return None


def _nearer_than(request: Request, site: int, rest: Sites) -> Sites:
    """List the nodes that could stand in for a site at less distance, best first."""
    if site in request.existing:
        return []
    free = request.candidates(rest)
    pool = np.array(free)[request.helps(rest, free).all(axis=0)]
    distance = _distance_with(request, rest, pool.tolist())
    nearer = np.flatnonzero(distance < distance[pool == site][0] * (1 - 1e-3) - 1e-9)
    return [int(node) for node in pool[nearer[distance[nearer].argsort(kind="stable")]]]


def _distance_with(request: Request, sites: Sites, pool: Sites) -> Floats:
    """For each newcomer, total the latency to the nearest sites, counting masters twice."""
    latencies, replicas = request.network.latencies, request.replicas
    missing = np.full((len(latencies), replicas), request.network.diameter_ms)
    nearest = np.sort(np.hstack([latencies[:, sites], missing]), axis=1)[:, :replicas]
    newcomers = latencies[pool]
    distance: Floats = capped_sums(newcomers, nearest[:, 0]) + capped_sums(
        newcomers, nearest[:, -1]
    )
    return distance


def _most_useful(request: Request, sites: Sites, pool: Sites, deadline: Deadline) -> int:
    """Rank by the switches short of replicas, then by load relieved, then by latency.

    While many sites are still to come, those that rule out fewest others go first.
    """
    short = request.helps(sites, pool).sum(axis=0)
    pool = [pool[k] for k in np.flatnonzero(short == short.max())]
    if request.demand - request.room[sites].sum() > _SPARE * request.room[pool].max():
        centrality = request.centrality[pool]
        pool = [pool[k] for k in np.flatnonzero(centrality == centrality.max())]
    relief = _relief(request, sites, pool, deadline)
    rounded = np.round(relief / (relief.max() or 1), 9)
    return pool[int(np.lexsort((_distance_with(request, sites, pool), -rounded))[0])]


def _relief(request: Request, sites: Sites, pool: Sites, deadline: Deadline) -> Floats:
    """Estimate how much each newcomer would ease the lack of capacity."""
    reach = request.reach[:, pool]
    small = len(reach) * len(sites) <= MOST_PAIRS
    if small and request.has_room(sites) and not request.shortfall(sites).any():
        # The room is in the wrong place: see which sites overflow when load is spread evenly.
        problem = request.balancing(sites)
        relaxation = relax(problem.without_capacities(), deadline)
        assert relaxation is not None
        carried = relaxation.shares * request.loads[:, None]
        excess = np.maximum(carried.sum(axis=0) - request.room[sites], 0)
        if excess.any():
            taken = np.minimum(carried.T @ reach, excess[:, None]).sum(axis=0)
            eased: Floats = np.minimum(taken, request.room[pool])
            return eased
    choices = request.reach[:, sites].sum(axis=1)
    relief: Floats = (request.loads / (1 + choices)) @ reach * request.room[pool]
    return relief

"""Greedy choice of sites: add until the switches fit, shed what is spare, move nearer."""

from dataclasses import dataclass

import numpy as np

from planner.solving.arrays import Floats, Mask
from planner.solving.balance.methods import fit_quickly
from planner.solving.balance.programs import relax
from planner.solving.deadline import Deadline
from planner.solving.request import Request, Sites

# Each trial of a nearer site costs an assignment, and polish should stay cheap.
_TRIALS_FOR_A_SITE = 3
_TRIALS = 100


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
    """Add the most useful site until the switches fit, or sites or time run out."""
    while not (found := try_sites(request, sites, deadline)):
        pool = request.candidates(sites)
        if not pool or deadline.passed:
            return None
        sites = [*sites, _most_useful(request, sites, pool, deadline)]
    return found


def shed(request: Request, siting: Siting, fixed: Sites, least: int, deadline: Deadline) -> Siting:
    """Drop the sites that later ones made needless, down to `least`."""
    for site in siting.sites:
        if site not in fixed and len(siting.sites) > least:
            rest = [other for other in siting.sites if other != site]
            siting = try_sites(request, rest, deadline) or siting
    return siting


def move_nearer(request: Request, siting: Siting, deadline: Deadline) -> Siting:
    """Trade sites one for one while that brings controllers nearer to the switches."""
    trials, unchanged = 0, 0
    while unchanged < len(siting.sites) and trials < _TRIALS and not deadline.passed:
        site, *rest = siting.sites
        unchanged += 1
        for other in _nearer_than(request, site, rest)[:_TRIALS_FOR_A_SITE]:
            trials += 1
            if found := try_sites(request, [*rest, other], deadline):
                siting, unchanged = found, 0
                break
        else:
            siting = Siting([*rest, site], np.roll(siting.held, -1, axis=1))
    return siting


def _nearer_than(request: Request, site: int, rest: Sites) -> Sites:
    """List the nodes that could stand in for a site at less distance, best first."""
    lacking = request.shortfall(rest) > 0
    pool = np.array(request.candidates(rest))
    pool = pool[request.reach[np.ix_(lacking, pool)].all(axis=0)]
    distance = _distance_with(request, rest, pool.tolist())
    present = distance[pool == site][0]
    return [int(pool[k]) for k in distance.argsort(kind="stable") if distance[k] < present - 1e-9]


def _distance_with(request: Request, sites: Sites, pool: Sites) -> Floats:
    """For each newcomer, total the latency to the nearest sites, counting masters twice."""
    latencies, replicas = request.network.latencies, request.replicas
    missing = np.full((len(latencies), replicas), request.network.diameter_ms)
    nearest = np.sort(np.hstack([latencies[:, sites], missing]), axis=1)[:, :replicas]
    newcomers = latencies[:, pool]
    as_master = np.minimum(newcomers, nearest[:, :1])
    as_last_backup = np.minimum(newcomers, nearest[:, -1:])
    distance: Floats = (as_master + as_last_backup).sum(axis=0)
    return distance


def _most_useful(request: Request, sites: Sites, pool: Sites, deadline: Deadline) -> int:
    """Rank by the switches short of replicas, then by load relieved, then by latency."""
    short = request.reach[request.shortfall(sites) > 0][:, pool].sum(axis=0)
    relief = _relief(request, sites, pool, deadline)
    rounded = np.round(relief / (relief.max() or 1), 9)
    return pool[int(np.lexsort((_distance_with(request, sites, pool), -rounded, -short))[0])]


def _relief(request: Request, sites: Sites, pool: Sites, deadline: Deadline) -> Floats:
    """Estimate how much each newcomer would ease the lack of capacity."""
    reach = request.reach[:, pool]
    if request.has_room(sites) and not request.shortfall(sites).any():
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

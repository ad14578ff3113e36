"""Each method's sites and masters, once the switches' programmability is known."""

import contextlib

import numpy as np

from planner.problems.programmability.rounding import explore
from planner.solving.arrays import Floats, Ints
from planner.solving.counted import Counted
from planner.solving.deadline import Deadline, OutOfTimeError
from planner.solving.siting.capacitated import CapacitatedSearch
from planner.solving.siting.median import MedianSearch
from planner.solving.siting.programs import Choice, Limits, choose_exactly


def site(
    counted: Counted, weights: Floats, method: str, deadline: Deadline, seed: int
) -> tuple[Ints, Ints, float]:
    """Return the sites, each switch's site, and a bound. Sites are places in `counted.pool`."""
    latencies, loads = counted.request.network.latencies[counted.pool], counted.request.loads
    limits = Limits(loads, counted.request.capacities[counted.pool])
    costs = latencies * weights
    if method == "pe":
        found = explore(latencies, weights, counted.count, limits, deadline, seed)
    elif method == "exact":
        anywhere = np.ones(costs.shape, dtype=bool)
        found = choose_exactly(
            costs, anywhere, counted.count, deadline, seed, limits=counted.limits
        )
    elif method == "auto":
        found = _search(counted, costs, deadline.share(0.7), seed)
        if found.bound < _total(costs, found) * (1 - 1e-9):
            with contextlib.suppress(OutOfTimeError):
                rounded = explore(latencies, weights, counted.count, limits, deadline, seed)
                best = min(found, rounded, key=lambda choice: _total(costs, choice))
                found = Choice(best.sites, best.assignment, max(found.bound, rounded.bound))
    else:
        found = _search(counted, latencies * (loads if method == "flows" else 1), deadline, seed)
        # A baseline's bound is for its own objective.
        found = Choice(found.sites, found.assignment, np.inf if found.bound == np.inf else 0)
    if found.sites is None or found.assignment is None:
        raise counted.failure(proved=found.bound == np.inf)
    assignment = found.assignment.copy()
    if counted.limits is None and method != "pe":
        assignment = found.sites[latencies[found.sites].argmin(axis=0)]
    _bring_near(np.flatnonzero(weights == 0), found.sites, assignment, latencies, limits)
    return np.sort(found.sites), assignment, max(found.bound, 0)


def _total(costs: Floats, choice: Choice) -> float:
    if choice.assignment is None:
        return np.inf
    return float(costs[choice.assignment, np.arange(len(choice.assignment))].sum())


def _search(counted: Counted, costs: Floats, deadline: Deadline, seed: int) -> Choice:
    if counted.limits is None:
        free = MedianSearch(costs, counted.count, deadline, seed)
        free.run()
        return Choice(free.sites, free.sites[costs[free.sites].argmin(axis=0)], free.bound)
    search = CapacitatedSearch(costs, counted.count, counted.limits, deadline, seed)
    search.run()
    best = search.best or Choice(None, None, 0)
    return Choice(best.sites, best.assignment, search.bound)


def _bring_near(
    idle: Ints, sites: Ints, assignment: Ints, latencies: Floats, limits: Limits
) -> None:
    """The objective ignores switches off the critical paths: give each the nearest with room."""
    room = limits.capacities - np.bincount(assignment, limits.loads, len(latencies))
    moved = True
    while moved:
        moved = False
        for switch in idle:
            load, far = limits.loads[switch], latencies[:, switch]
            nearer = sites[(room[sites] >= load) & (far[sites] < far[assignment[switch]])]
            if len(nearer):
                room[assignment[switch]] += load
                assignment[switch], moved = nearer[far[nearer].argmin()], True
                room[assignment[switch]] -= load

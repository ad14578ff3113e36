"""Resilient capacitated controller placement (Tanha, chapter 2)."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from planner.errors import InfeasibleError, NoneFoundError
from planner.network.model import Network
from planner.placement.fewest import SiteSearch
from planner.placement.growth import Siting, move_nearer
from planner.plan import Plan
from planner.solving import arguments, explain
from planner.solving.arguments import Capacity
from planner.solving.balance.methods import balance
from planner.solving.deadline import Deadline, OutOfTimeError
from planner.solving.masters import order_controllers
from planner.solving.request import Load, Request, Sites
from planner.wording import count, enough

METHODS = ("auto", "exact")


def place_resilient(
    network: Network,
    *,
    replicas: int = 2,
    capacity: Capacity = None,
    load: Load = 200,
    max_switch_latency_ms: float | None = None,
    max_controller_latency_ms: float | None = None,
    method: str = "auto",
    time_limit_s: float = 60,
    seed: int = 0,
) -> Plan:
    """Place the fewest controllers that give every switch a master and its backups.

    Parameters
    ----------
    network
        Every node is a switch and a possible site.
    replicas
        Controllers for each switch, the master included.
    capacity
        The load that a controller can hold: one number, or a mapping that names the possible
        sites. None is no limit.
    load
        One number or a mapping by switch. It is reserved in full on each of its controllers.
    max_switch_latency_ms, max_controller_latency_ms
        One-way bounds from a switch to each of its controllers, and between any two controllers.
    method, time_limit_s, seed
        `auto` and `exact` both search until they have a proof or the time is up.

    Returns
    -------
    Plan
        Its objective is the number of controllers.

    Raises
    ------
    InfeasibleError
        If it is proved that no plan exists.
    NoneFoundError
        If the time ran out before a plan or such a proof.

    Examples
    --------
    >>> from planner.network.load import load_network
    >>> plan = place_resilient(load_network("Sprint"), capacity=2000, max_switch_latency_ms=9.5)
    >>> len(plan.controllers), plan.optimal
    (5, True)
    """
    deadline = arguments.start(method, METHODS, time_limit_s, seed)
    request = Request.of(
        network, replicas, load, capacity, max_switch_latency_ms, max_controller_latency_ms
    )
    explain.require_reach(request, request.candidates([]))
    explain.require_size(request, request.candidates([]))
    search, searching = SiteSearch(request, seed), deadline.share(0.9)
    search.greedy(searching)
    search.cover(searching.share(0.5))
    search.branch(searching)
    if search.infeasible:
        raise InfeasibleError(_diagnose(request, seed, deadline))
    if search.best is None:
        raise NoneFoundError(
            f"no plan was found in {time_limit_s:g} s, though one may exist; "
            "allow more time, or loosen the capacity or a latency bound"
        )
    siting = _polish(request, search.best, seed, deadline.share(0.8))
    order = order_controllers(siting.held, network.latencies[:, siting.sites], request.loads)
    return request.plan(
        siting.sites,
        order,
        problem="resilient",
        method=method,
        objective=len(siting.sites),
        bound=search.bound,
        deadline=deadline,
    )


def _polish(request: Request, siting: Siting, seed: int, deadline: Deadline) -> Siting:
    """Keep the count, but bring the sites nearer and spread the load, as far as time allows."""
    with suppress(OutOfTimeError):
        siting = move_nearer(request, siting, deadline.share(0.5))
    with suppress(OutOfTimeError):
        held = balance(request.balancing(siting.sites), "auto", deadline, seed, siting.held).held
        assert held is not None
        siting = Siting(siting.sites, held)
    return siting


def _diagnose(request: Request, seed: int, deadline: Deadline) -> str:
    """Blame the bound between controllers if reach alone breaks it, and otherwise capacity."""
    bound_ms = request.max_controller_latency_ms
    covering = _cover(request, bound_ms, seed, deadline)
    if covering.infeasible:
        near = request.max_switch_latency_ms
        return (
            f"no sites within {bound_ms:g} ms of each other give every switch "
            f"{count(request.replicas, 'controller')}"
            f"{'' if near is None else f' within {near:g} ms'}; allow "
            f"{enough(_spread_that_covers(request, seed, deadline))} ms between controllers"
        )
    everywhere = request.candidates([])
    remedies = ["raise the capacity"]
    if covering.best:
        sites = _widest(request, covering.best.sites)
        remedies = explain.capacity_remedy(request.balancing(sites), deadline)
    if request.compatible.all() or not request.has_room(everywhere):
        cause = f"even with a controller at every site, {explain.cause(request, everywhere)}"
    else:
        cause = f"too few sites lie within {bound_ms:g} ms of each other"
        remedies.append("allow more latency between controllers")
    return f"no plan fits {explain.limit(request)}: {cause}; {explain.either(remedies)}"


def _cover(request: Request, spread_ms: float | None, seed: int, deadline: Deadline) -> SiteSearch:
    """Look for any sites this close together that reach every switch, whatever the load."""
    unloaded = replace(
        request, load=dict.fromkeys(request.load, 0.0), max_controller_latency_ms=spread_ms
    )
    search = SiteSearch(unloaded, seed)
    search.greedy(deadline)
    if search.best is None:
        search.cover(deadline)
    return search


def _spread_that_covers(request: Request, seed: int, deadline: Deadline) -> float:
    """Bisect for the least bound between controllers at which every switch is reached."""
    spreads = np.unique(request.network.latencies)
    low, high = 0, len(spreads) - 1
    while low < high and not deadline.passed:
        middle = (low + high) // 2
        if _cover(request, float(spreads[middle]), seed, deadline).best:
            high = middle
        else:
            low = middle + 1
    return float(spreads[high])


def _widest(request: Request, sites: Sites) -> Sites:
    """Add sites, central ones first, until no other is close enough to them all."""
    centrality = request.compatible.sum(axis=0)
    while pool := request.candidates(sites):
        sites = [*sites, pool[int(centrality[pool].argmax())]]
    return sites

"""Resilient capacitated controller placement (Tanha, chapter 2)."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from planner.errors import InfeasibleError, NoneFoundError
from planner.network.model import Network
from planner.own import completion
from planner.own.method import Method, ask
from planner.plan import Plan
from planner.problems.resilient import PROBLEM
from planner.problems.resilient.cliques import clique_search
from planner.solving import arguments, explain
from planner.solving.arguments import Capacity
from planner.solving.arrays import Ints
from planner.solving.balance.methods import MOST_PAIRS, polish
from planner.solving.constraints import Names, SiteConstraints
from planner.solving.deadline import Deadline, OutOfTimeError
from planner.solving.fewest import SiteSearch
from planner.solving.growth import Siting, move_nearer, recentre
from planner.solving.masters import order_controllers
from planner.solving.request import Load, Request, Sites
from planner.solving.sweep import widest
from planner.wording import count, enough

_FEW_SITES = 16
_ROUNDS = 2
_SMALL_NETWORK = 1000


@PROBLEM.solves
def place_resilient(
    network: Network,
    *,
    replicas: int = 2,
    capacity: Capacity = None,
    load: Load = 200,
    max_switch_latency_ms: float | None = None,
    max_controller_latency_ms: float | None = None,
    allowed: Names = None,
    forbidden: Names = None,
    existing: Names = None,
    disjoint: bool = False,
    method: Method = "auto",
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
    allowed, forbidden, existing
        The only nodes that may get a controller, those that may not, and those that have one.
    disjoint
        Whether the shortest paths from a switch to its controllers must share no link.
    method, time_limit_s, seed
        `auto` and `exact` both search until they have a proof or the time is up. `amc` and `smc`
        are the dissertation's heuristics.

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
    deadline = arguments.start(time_limit_s, seed)
    request = Request.of(
        network, replicas, load, capacity, max_switch_latency_ms, max_controller_latency_ms
    ).under(SiteConstraints.of(network, allowed, forbidden, existing, disjoint))
    pool = [*request.existing, *request.candidates(request.existing)]
    explain.require_close(request, request.existing)
    explain.require_reach(request, pool)
    explain.require_size(request, pool)
    search = SiteSearch(request, seed)
    if isinstance(method, str):
        sites, order = _place(request, search, method, seed, deadline)
    else:
        answer = ask(method, deadline, request.load)
        sites = completion.sites_of(answer, request)
        order = completion.balanced_order(answer, request, sites, deadline)
    return request.plan(
        sites,
        order,
        problem=PROBLEM.name,
        method=str(method),
        objective=len(sites),
        bound=search.bound,
        deadline=deadline,
    )


def _place(
    request: Request, search: SiteSearch, method: str, seed: int, deadline: Deadline
) -> tuple[Sites, Ints]:
    if method in ("auto", "exact"):
        search.run(deadline.share(0.9 if deadline.allows(20 * request.reach.size) else 0.8))
    elif not search.infeasible:
        search.best = clique_search(request, method, search.bound, deadline.share(0.9))
    if search.infeasible:
        raise InfeasibleError(_diagnose(request, seed, deadline))
    if search.best is None:
        remedy = "allow more time" if method in ("auto", "exact") else "try the method auto"
        raise NoneFoundError(
            f"{method} found no plan, though one may exist; "
            f"{remedy}, or loosen the capacity or a latency bound"
        )
    siting = search.best
    if method in ("auto", "exact"):
        siting = _polish(request, siting, deadline.share(0.7))
    latencies = request.network.latencies.take(siting.sites, axis=1)
    return siting.sites, order_controllers(siting.held, latencies, request.loads)


def _polish(request: Request, siting: Siting, deadline: Deadline) -> Siting:
    """Keep the count, but bring the sites nearer and spread the load, as far as time allows."""
    # Many sites come from the sweep, which has spread them with the load already.
    if len(siting.sites) <= _FEW_SITES and siting.held.size <= MOST_PAIRS:
        with suppress(OutOfTimeError):
            siting = move_nearer(request, siting, deadline.share(0.5))
        return Siting(siting.sites, polish(request.balancing(siting.sites), siting.held, deadline))
    for _ in range(_ROUNDS if len(siting.held) <= _SMALL_NETWORK else 1):
        if not deadline.allows(15 * siting.held.size):
            break
        held = polish(request.balancing(siting.sites), siting.held, deadline.share(0.9))
        siting = recentre(request, Siting(siting.sites, held), deadline)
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
            f"{' over link-disjoint paths' if request.constraints.disjoint else ''}"
            f"{'' if near is None else f' within {near:g} ms'}; allow "
            f"{enough(_spread_that_covers(request, seed, deadline))} ms between controllers"
        )
    everywhere = request.candidates([])
    remedies = ["raise the capacity"]
    if covering.best:
        sites = widest(request, covering.best.sites)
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
    return SiteSearch(unloaded, seed, any_will_do=True).run(deadline)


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

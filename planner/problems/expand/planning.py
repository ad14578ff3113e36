"""Incremental controller placement (Tanha, section 3.3.4 and Algorithm 7)."""

import numpy as np

from planner.errors import CheckError, InfeasibleError, NoneFoundError, WanhelmError
from planner.own import completion
from planner.own.method import Method, ask
from planner.plan import Plan
from planner.problems.expand import PROBLEM
from planner.solving import arguments, explain
from planner.solving.arguments import Capacity
from planner.solving.balance.methods import AUTO_NODES, balance
from planner.solving.change import Change
from planner.solving.constraints import Names
from planner.solving.deadline import Deadline
from planner.solving.fewest import SiteSearch
from planner.solving.growth import Siting
from planner.solving.nearness import nearer_assignment, nearer_sites
from planner.solving.request import Load, Request, Sites
from planner.wording import amount, count

# Up to this many switch-site pairs, a short search for fewer sites takes moments.
_SMALL = 1000


@PROBLEM.solves
def expand(
    plan: Plan,
    *,
    load: Load | None = None,
    capacity: Capacity = None,
    max_switch_latency_ms: float | None = None,
    max_new: int | None = None,
    allowed: Names = None,
    forbidden: Names = None,
    target_load: float | None = None,
    method: Method = "auto",
    time_limit_s: float = 60,
    seed: int = 0,
) -> Plan:
    """Add controllers to a plan until its switches fit, and reassign the switches.

    Parameters
    ----------
    plan
        The running plan. Its sites stay, and new ones keep its bound between controllers.
    load, capacity, max_switch_latency_ms
        New values; None keeps the plan's. Capacities by site also name the possible new sites.
    max_new
        The most sites to add.
    allowed, forbidden
        The only nodes that may get a new controller, and those that may not; None keeps the plan's.
    target_load
        As for `rebalance`.
    method, time_limit_s, seed
        `icp` adds at least one site, those that reach most switches first, and assigns by SRBG.
        `auto` adds as few as it can, perhaps none, and moves few switches. `exact` goes on
        until it has proved the number of sites, and then reassigns as `rebalance` does.

    Returns
    -------
    Plan
        Its objective is the greatest reserved load, and its bound holds for any choice of as
        many new sites. `details` has the sites `added`, `least_added` (a true bound on their
        number), and the moves as for `rebalance`.

    Raises
    ------
    InfeasibleError
        If it is proved that no sites are enough.
    NoneFoundError
        If the method ran out of sites or time.

    Examples
    --------
    >>> from planner.network.load import load_network
    >>> from planner.problems.assign.planning import assign
    >>> plan = assign(load_network("Sprint"), sites=["0", "6", "8"], load=400, capacity=4000)
    >>> after = expand(plan, load=560)
    >>> len(after.details["added"]), after.objective
    (1, 3360.0)
    """
    deadline = arguments.start(time_limit_s, seed)
    if max_new is not None:
        arguments.whole("the most new sites", max_new, least=1 if method == "icp" else 0)
    change = Change.of(plan, load, capacity, max_switch_latency_ms, allowed, forbidden)
    change.check_method(method, target_load)
    request, existing = change.request, change.existing
    pool = [*existing, *request.candidates(existing)]
    most = len(pool) if max_new is None else min(len(pool), len(existing) + max_new)
    narrowed = not request.compatible[existing].all()
    also = ", or allow more latency between controllers" if narrowed else ""
    explain.require_reach(request, pool, also)
    explain.require_size(request, pool)
    search = SiteSearch(request, seed, most)
    if search.infeasible:
        raise _no_expansion(change, most, deadline, proved=True)
    if not isinstance(method, str):
        answer = ask(method, deadline, request.load)
        sites = completion.sites_of(answer, request)
        if max_new is not None and len(sites) > len(existing) + max_new:
            new = count(len(sites) - len(existing), "site")
            raise CheckError(f"it adds {new}, and max_new is {max_new}")
        order = completion.changed_order(answer, change, sites, deadline)
    elif method == "icp":
        siting = _icp(change, most, deadline)
        sites, order = siting.sites, change.order(siting.sites, siting.held)
    else:
        siting = _fewest(change, search, most, method, deadline.share(0.7))
        sites, problem = siting.sites, change.balancing(siting.sites)
        held = balance(problem, method, deadline.share(0.9), seed, siting.held, target_load).held
        siting = Siting(sites, siting.held if held is None else held)
        if change.minds_latency(method) and len(sites) > len(existing):
            siting = nearer_sites(change, siting, target_load, deadline)
        elif change.minds_latency(method):
            siting = Siting(sites, nearer_assignment(change, siting, None, target_load, deadline))
        sites, order = siting.sites, change.order(siting.sites, siting.held)
    problem = request.balancing(sites)
    added = [plan.network.nodes[site] for site in sites if site not in existing]
    return request.plan(
        sites,
        order,
        problem=PROBLEM.name,
        method=str(method),
        objective=request.greatest_load(order),
        bound=problem.sharpen(request.demand / len(sites)),
        deadline=deadline,
        details={
            "added": added,
            "least_added": int(search.bound) - len(existing),
            **change.moves(sites, order),
        },
    )


def _icp(change: Change, most: int, deadline: Deadline) -> Siting:
    request, sites = change.request, change.existing
    while len(sites) < most and (pool := request.candidates(sites)):
        sites = [*sites, _widest_reach(request, pool)]
        if request.has_room(sites) and not request.shortfall(sites).any():
            held = balance(request.balancing(sites), "srbg", deadline).held
            if held is not None:
                return Siting(sites, held)
    raise NoneFoundError(
        f"icp found no plan that adds a site and fits, after trying "
        f"{count(len(sites) - len(change.existing), 'new site')}; "
        "try the method auto, or allow more sites"
    )


def _widest_reach(request: Request, pool: Sites) -> int:
    """Rank by the switches in reach, then by the total latency to them."""
    reach = request.reach[:, pool]
    total_ms = (request.network.latencies[:, pool] * reach).sum(axis=0)
    return pool[int(np.lexsort((total_ms, -reach.sum(axis=0)))[0])]


def _fewest(
    change: Change, search: SiteSearch, most: int, method: str, deadline: Deadline
) -> Siting:
    if method == "exact":
        search.run(deadline)
    else:
        search.greedy(deadline)
        search.cover(deadline.share(0.5), AUTO_NODES)
        if search.best is None or change.request.reach.sum() <= _SMALL:
            search.branch(deadline, AUTO_NODES)
    if search.best is None:
        raise _no_expansion(change, most, deadline, proved=search.infeasible)
    return search.best


def _no_expansion(change: Change, most: int, deadline: Deadline, *, proved: bool) -> WanhelmError:
    request, existing = change.request, change.existing
    allowed = count(most - len(existing), "new site")
    if not proved:
        return NoneFoundError(
            f"no plan with at most {allowed} was found, though one may exist; "
            "allow more sites or more time"
        )
    unlimited = SiteSearch(request, 0)
    unlimited.greedy(deadline)
    if unlimited.best:
        remedy = f"allow {count(len(unlimited.best.sites) - len(existing), 'new site')}"
    else:
        remedy = "raise the capacity, loosen a latency bound, or plan afresh"
    short = np.flatnonzero(request.shortfall(existing))
    if len(short):
        cause = f"give {request.name(int(short[0]))} and every other switch its controllers"
        cause += " within the limits"
    else:
        cause = f"fit the reserved load of {amount(request.demand)}"
        cause += f" to {explain.limit(request)}"
    return InfeasibleError(f"{allowed} cannot {cause}; {remedy}")

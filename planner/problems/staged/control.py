"""One control plane for the final switches. Each period uses the part that it needs."""

from dataclasses import replace

import numpy as np

from planner.errors import InfeasibleError, NoneFoundError
from planner.solving import explain
from planner.solving.arrays import Mask
from planner.solving.balance.methods import polish
from planner.solving.deadline import Deadline
from planner.solving.fewest import SiteSearch
from planner.solving.growth import Siting, recentre
from planner.solving.masters import order_controllers
from planner.solving.request import Request


def control_plane(
    request: Request, switches: Mask, seed: int, deadline: Deadline
) -> dict[str, tuple[str, ...]]:
    """Give the switches their controllers, from as few sites as are found."""
    network, nodes = request.network, request.network.nodes
    # A legacy router has no load and is content with any site, so it constrains nothing.
    load = dict(zip(nodes, (request.loads * switches).tolist(), strict=True))
    request = replace(request, load=load, eligible=request.reach | ~switches[:, None])
    pool = request.candidates([])
    explain.require_reach(request, pool)
    explain.require_size(request, pool)
    search = SiteSearch(request, seed).run(deadline.share(0.7))
    remedy = "raise the capacity or the latency bound, or use fewer replicas"
    if search.infeasible:
        raise InfeasibleError(f"no controllers can serve the routers chosen; {remedy}")
    if search.best is None:
        raise NoneFoundError(f"no controllers were found in time; allow more time, or {remedy}")
    sites = search.best.sites
    held = polish(request.balancing(sites), search.best.held, deadline)
    sites = recentre(request, Siting(sites, held & switches[:, None]), deadline).sites
    latencies = network.latencies[switches][:, sites]
    order = order_controllers(held[switches], latencies, request.loads[switches])
    return {
        nodes[switch]: tuple(nodes[sites[column]] for column in row)
        for switch, row in zip(np.flatnonzero(switches), order, strict=True)
    }

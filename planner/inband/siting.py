"""Sites for given loads: the fewest that serve the switches, and more if the links need them."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from planner.inband.rounding import round_randomly
from planner.inband.task import Layout, Task
from planner.placement.fewest import SiteSearch
from planner.placement.growth import Siting, move_nearer
from planner.solving.arrays import Ints
from planner.solving.balance.methods import MOST_PAIRS
from planner.solving.deadline import Deadline, OutOfTimeError
from planner.solving.program import Program

_NODES = 20


@dataclass(frozen=True)
class Attempt:
    """The last layout that was tried, whether it will do, and a true bound on the controllers."""

    layout: Layout | None
    accepted: bool
    bound: float


def attempt(task: Task, method: str, seed: int, deadline: Deadline) -> Attempt:
    """Place and balance by one method."""
    if method == "rounding":
        homes, bound = round_randomly(task.strict, seed, deadline.share(0.7))
    else:
        homes, bound = _search(task, seed, deadline.share(0.7))
    if bound > task.most:
        return Attempt(None, False, bound)
    layout = None
    if homes is not None and len(set(homes)) <= task.most:
        layout = relieve(task, homes, method, deadline.share(0.8))
    found = Attempt(layout, layout is not None and task.accepts(layout), bound)
    size = layout.size if layout and found.accepted else np.inf
    if method in ("auto", "exact") and size > bound:
        drawn = attempt(task, "rounding", seed, deadline.share(0.8))
        if drawn.layout and drawn.accepted and drawn.layout.size < size:
            again = task.lay_out(drawn.layout.homes, method, deadline)
            layout = min(again, drawn.layout, key=lambda x: x.split.delay_ms)
            return Attempt(layout, True, bound)
    return found


def relieve(task: Task, homes: Ints, method: str, deadline: Deadline) -> Layout:
    """Add controllers where control traffic is most in the way, until the links will do."""
    layout = task.lay_out(homes, method, deadline)
    for _ in homes:
        if task.accepts(layout):
            return layout
        if deadline.passed or layout.size >= task.most:
            break
        if (more := _with_another_site(task, layout)) is None:
            break
        layout = task.lay_out(more, method, deadline)
    own = np.arange(len(homes))
    if not task.accepts(layout) and not deadline.passed and len(own) <= task.most:
        return task.lay_out(own, method, deadline) if task.fits(own) else layout
    return layout


def _search(task: Task, seed: int, deadline: Deadline) -> tuple[Ints | None, float]:
    request = task.strict
    search = SiteSearch(request, seed, task.most).run(deadline.share(0.85))
    if (siting := search.best) is None:
        return None, search.bound
    if siting.held.size <= MOST_PAIRS:
        with suppress(OutOfTimeError):
            siting = move_nearer(request, siting, deadline.share(0.5))
    return _least_traffic(task, siting, deadline), search.bound


def _least_traffic(task: Task, siting: Siting, deadline: Deadline) -> Ints:
    """Reassign for the fewest packet-hops. An even spread of load would burden the links."""
    request, sites = task.strict, np.array(siting.sites)
    homes: Ints = sites[siting.held.argmax(axis=1)]
    switches, columns = np.nonzero(request.reach[:, sites])
    scale, program = request.loads.max() or 1, Program()
    loads = request.loads[switches] / scale
    costs = (loads + 1e-3) * task.finder.lengths[switches, sites[columns]]
    pairs = program.variables(len(costs), cost=costs, integer=True)
    program.constrain(len(homes), (switches, pairs, 1), lower=1, upper=1)
    program.constrain(len(sites), (columns, pairs, loads), upper=request.room[sites] / scale)
    start = siting.held[switches, columns].astype(float)
    if (values := program.solve(deadline, start=start, max_nodes=_NODES).values) is None:
        return homes
    nearer: Ints = sites[columns[values > 0.5]]
    return nearer if task.fits(nearer) else homes


def _with_another_site(task: Task, layout: Layout) -> Ints | None:
    """Open the site that takes over the switches whose traffic costs the links most."""
    request, hops, spare = task.strict, task.finder.hops, task.queues.spare
    routing, shares, homes = layout.routing, layout.split.shares, layout.homes
    left = np.maximum(spare - routing.control(shares), 1e-3 * spare)
    prices = task.queues.rates / left**2
    if task.delay == "control":
        prices = 1000 * spare / left**2 + task.queues.latencies_ms
    burdens = request.loads * (routing.along(prices) * shares).sum(axis=1)
    now = hops[np.arange(len(homes)), homes]
    best, greatest = None, 0.0
    for site in np.setdiff1d(np.flatnonzero(request.capacities > 0), homes):
        gains = burdens * np.maximum(now - hops[:, site], 0) / np.maximum(now, 1)
        order = np.lexsort((-gains, hops[:, site] > 0))
        order = order[gains[order] > 0]
        moved = order[request.loads[order].cumsum() <= request.capacities[site]]
        if gains[moved].sum() > greatest:
            best, greatest = homes.copy(), gains[moved].sum()
            best[moved] = site
    return best

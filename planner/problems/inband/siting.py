"""Sites for given loads: the fewest that serve the switches, and more if the links need them."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from planner.problems.inband.instance import InbandInstance, Layout
from planner.problems.inband.rounding import round_randomly
from planner.solving.arrays import Ints
from planner.solving.balance.methods import MOST_PAIRS
from planner.solving.deadline import Deadline, OutOfTimeError
from planner.solving.fewest import SiteSearch
from planner.solving.growth import Siting, move_nearer
from planner.solving.program import Program

_NODES = 20


@dataclass(frozen=True)
class Attempt:
    """The last layout that was tried, whether it will do, and a true bound on the controllers."""

    layout: Layout | None
    accepted: bool
    bound: float


def attempt(instance: InbandInstance, method: str, seed: int, deadline: Deadline) -> Attempt:
    """Place and balance by one method."""
    if method == "rounding":
        assignment, bound = round_randomly(instance.strict, seed, deadline.share(0.7))
    else:
        assignment, bound = _search(instance, seed, deadline.share(0.7))
    if bound > instance.most:
        return Attempt(None, False, bound)
    layout = None
    if assignment is not None and len(set(assignment)) <= instance.most:
        layout = relieve(instance, assignment, method, deadline.share(0.8))
    found = Attempt(layout, layout is not None and instance.accepts(layout), bound)
    size = layout.size if layout and found.accepted else np.inf
    if (
        method in ("auto", "exact")
        and size > bound
        and deadline.allows(10 * len(instance.request.loads) ** 2)
    ):
        drawn = attempt(instance, "rounding", seed, deadline.share(0.8))
        if drawn.layout and drawn.accepted and drawn.layout.size < size:
            again = instance.lay_out(drawn.layout.assignment, method, deadline)
            layout = min(again, drawn.layout, key=lambda x: x.split.delay_ms)
            return Attempt(layout, True, bound)
    return found


def relieve(instance: InbandInstance, assignment: Ints, method: str, deadline: Deadline) -> Layout:
    """Add controllers where control traffic is most in the way, until the links will do."""
    layout = instance.lay_out(assignment, method, deadline)
    for _ in assignment:
        if instance.accepts(layout):
            return layout
        if deadline.passed or layout.size >= instance.most:
            break
        if (more := _with_another_site(instance, layout)) is None:
            break
        layout = instance.lay_out(more, method, deadline)
    own = np.arange(len(assignment))
    if not instance.accepts(layout) and not deadline.passed and len(own) <= instance.most:
        return instance.lay_out(own, method, deadline) if instance.fits(own) else layout
    return layout


def _search(instance: InbandInstance, seed: int, deadline: Deadline) -> tuple[Ints | None, float]:
    request = instance.strict
    search = SiteSearch(request, seed, instance.most).run(deadline.share(0.85))
    if (siting := search.best) is None:
        return None, search.bound
    if siting.held.size <= MOST_PAIRS:
        with suppress(OutOfTimeError):
            siting = move_nearer(request, siting, deadline.share(0.5))
    return _least_traffic(instance, siting, deadline), search.bound


def _least_traffic(instance: InbandInstance, siting: Siting, deadline: Deadline) -> Ints:
    """Reassign for the fewest packet-hops. An even spread of load would burden the links."""
    request, sites = instance.strict, np.array(siting.sites)
    assignment: Ints = sites[siting.held.argmax(axis=1)]
    if not deadline.allows(5 * siting.held.size):
        return assignment
    switches, columns = np.nonzero(request.reach[:, sites])
    scale, program = request.loads.max() or 1, Program()
    loads = request.loads[switches] / scale
    costs = (loads + 1e-3) * instance.finder.lengths(sites, instance.hops)[columns, switches]
    pairs = program.variables(len(costs), cost=costs, integer=True)
    program.constrain(len(assignment), (switches, pairs, 1), lower=1, upper=1)
    program.constrain(len(sites), (columns, pairs, loads), upper=request.room[sites] / scale)
    start = siting.held[switches, columns].astype(float)
    if (values := program.solve(deadline, start=start, max_nodes=_NODES).values) is None:
        return assignment
    nearer: Ints = sites[columns[values > 0.5]]
    return nearer if instance.fits(nearer) else assignment


def _with_another_site(instance: InbandInstance, layout: Layout) -> Ints | None:
    """Open the site that takes over the switches whose traffic costs the links most."""
    request, hops, spare = instance.strict, instance.finder.hops, instance.queues.spare
    routing, shares, assignment = layout.routing, layout.split.shares, layout.assignment
    left = np.maximum(spare - routing.control(shares), 1e-3 * spare)
    prices = instance.queues.rates / left**2
    if instance.delay == "control":
        prices = 1000 * spare / left**2 + instance.queues.latencies_ms
    burdens = request.loads * (routing.along(prices) * shares).sum(axis=1)
    now = hops[np.arange(len(assignment)), assignment]
    best, greatest = None, 0.0
    for site in np.setdiff1d(np.flatnonzero(request.capacities > 0), assignment):
        gains = burdens * np.maximum(now - hops[:, site], 0) / np.maximum(now, 1)
        order = np.lexsort((-gains, hops[:, site] > 0))
        order = order[gains[order] > 0]
        moved = order[request.loads[order].cumsum() <= request.capacities[site]]
        if gains[moved].sum() > greatest:
            best, greatest = assignment.copy(), gains[moved].sum()
            best[moved] = site
    return best

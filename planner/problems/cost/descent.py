"""Local search. Under a limit on response time, each switch needs some capacity kept spare.

A controller's *excess* is its load, plus the most that any of its switches needs spare, less its
capacity. A layout meets the limit when no excess is above zero.
"""

from dataclasses import replace

import numpy as np

from planner.problems.cost.instance import CostInstance, Layout
from planner.solving.arrays import Floats, Ints
from planner.solving.deadline import Deadline

PASSES = 12  # over all pairs, in a step of the search that cannot be cut short
_FIRST_STEP, _LAST_STEP = 0.05, 1e-6


def polish(instance: CostInstance, layout: Layout, deadline: Deadline) -> Layout:
    """Lower the worst response time of a sound layout in shrinking steps, and then its price."""
    step = _FIRST_STEP
    while step > _LAST_STEP and not deadline.passed:
        limit = instance.responses(layout).max() * (1 - step)
        tighter = squeeze(instance, layout, limit, deadline)
        if instance.cost(tighter) < instance.cost(layout) * (1 - _LAST_STEP / 100):
            layout = tighter
        else:
            step /= 12
    return retype(instance, layout.without_idle())


def retype(instance: CostInstance, layout: Layout) -> Layout:
    """Return the best types for these sites and switches, or the same if no others are better."""
    worst = layout.greatest(instance.travel(layout)[:, None] + instance.processing(layout))
    cost, by_price = instance.cost(layout), np.argsort(instance.prices, kind="stable")
    least = np.sort(np.repeat(instance.spends, instance.stocks))[: len(worst)].sum()
    for limit in np.unique(worst[worst >= worst[:, -1].max()]):
        if limit + least >= cost:
            break
        # What suits a controller suits every less demanding one, so greed is exact.
        smallest, left = (worst > limit).sum(axis=1), instance.stocks.copy()
        types = np.full(len(worst), -1)
        for size in np.unique(smallest)[::-1]:
            wanting, kinds = np.flatnonzero(smallest == size), by_price[by_price >= size]
            taken = np.repeat(kinds, left[kinds])[: len(wanting)]
            types[wanting[: len(taken)]] = taken
            left -= np.bincount(taken, minlength=len(left))
        if types.min() >= 0 and (new := limit + instance.spends[types].sum()) < cost:
            layout, cost = replace(layout, types=types), new
    return layout


def squeeze(instance: CostInstance, layout: Layout, limit_ms: float, deadline: Deadline) -> Layout:
    """Move controllers, and move or swap switches, for as long as the total excess falls."""
    if limit_ms <= 0 or not deadline.allows(PASSES * instance.trips.size):
        return layout
    # Beyond any capacity, the need grows with distance, so that a search can still descend.
    top = instance.capacities[-1]
    needs = np.minimum(instance.headroom(limit_ms), top * (1 + instance.trips / limit_ms))
    layout = Layout(layout.sites.copy(), layout.types, layout.assignment.copy())
    while not deadline.passed:
        spare = instance.capacities[layout.types] - instance.carried(layout)
        own = needs[instance.switches, layout.sites[layout.assignment]]
        excess = np.maximum(layout.greatest(own) - spare, 0)
        if not excess.any():
            break
        moved = _move_sites(layout, needs, np.flatnonzero(excess), top * 1e-9)
        if not moved and not _move_switch(instance, layout, needs[:, layout.sites], spare, excess):
            break
    return layout


def _move_sites(layout: Layout, needs: Floats, overfull: Ints, noise: float) -> bool:
    moved = False
    for controller in overfull:
        most = needs[layout.assignment == controller].max(axis=0)
        present = most[layout.sites[controller]]
        most[layout.sites] = np.inf
        if most.min() < present - noise:
            layout.sites[controller], moved = most.argmin(), True
    return moved


def _move_switch(
    instance: CostInstance, layout: Layout, needs: Floats, spare: Floats, excess: Floats
) -> bool:
    assignment, loads = layout.assignment, instance.loads
    own = needs[instance.switches, assignment]
    most = layout.greatest(own)
    leads = own == most[assignment]
    alone = leads & (np.bincount(assignment, leads)[assignment] == 1)
    # What each switch's controller would need, and would have spare, without it.
    rest = np.where(alone, layout.greatest(np.where(leads, 0, own))[assignment], most[assignment])
    freed = spare[assignment] + loads
    rows = np.flatnonzero(excess[assignment])
    here, load = assignment[rows], loads[rows, None]

    relief = excess[here] - np.maximum(rest - freed, 0)[rows]
    gains = relief[:, None] + excess - np.maximum(np.maximum(needs[rows], most) + load - spare, 0)
    gains[np.arange(len(rows)), here] = 0
    noise = instance.capacities[-1] * 1e-9
    if gains.max() > noise:
        row, controller = divmod(int(gains.argmax()), len(spare))
        assignment[rows[row]] = controller
        return True

    ours = np.maximum(needs[:, here].T, rest[rows, None]) + loads - freed[rows, None]
    theirs = np.maximum(needs[rows][:, assignment], rest) + load - freed
    gains = excess[here, None] + excess[assignment] - np.maximum(ours, 0) - np.maximum(theirs, 0)
    gains[here[:, None] == assignment] = 0
    if gains.max() > noise:
        row, other = divmod(int(gains.argmax()), instance.size)
        assignment[rows[row]], assignment[other] = assignment[other], here[row]
        return True
    return False

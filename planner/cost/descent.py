"""Local search. Under a limit on response time, each switch needs some capacity kept spare.

A controller's *excess* is its load, plus the most that any of its switches needs spare, less its
capacity. A layout meets the limit when no excess is above zero.
"""

from dataclasses import replace

import numpy as np

from planner.cost.task import Layout, Task
from planner.solving.arrays import Floats, Ints
from planner.solving.deadline import Deadline

_FIRST_STEP, _LAST_STEP = 0.05, 1e-6


def polish(task: Task, layout: Layout, deadline: Deadline) -> Layout:
    """Lower the worst response time of a sound layout in shrinking steps, and then its price."""
    step = _FIRST_STEP
    while step > _LAST_STEP and not deadline.passed:
        limit = task.responses(layout).max() * (1 - step)
        tighter = squeeze(task, layout, limit, deadline)
        if task.cost(tighter) < task.cost(layout) * (1 - _LAST_STEP / 100):
            layout = tighter
        else:
            step /= 12
    return retype(task, layout.without_idle())


def retype(task: Task, layout: Layout) -> Layout:
    """Return the best types for these sites and switches, or the same if no others are better."""
    worst = layout.greatest(task.travel(layout)[:, None] + task.processing(layout))
    cost, by_price = task.cost(layout), np.argsort(task.prices, kind="stable")
    least = np.sort(np.repeat(task.spends, task.stocks))[: len(worst)].sum()
    for limit in np.unique(worst[worst >= worst[:, -1].max()]):
        if limit + least >= cost:
            break
        # What suits a controller suits every less demanding one, so greed is exact.
        smallest, left = (worst > limit).sum(axis=1), task.stocks.copy()
        types = np.full(len(worst), -1)
        for size in np.unique(smallest)[::-1]:
            wanting, kinds = np.flatnonzero(smallest == size), by_price[by_price >= size]
            taken = np.repeat(kinds, left[kinds])[: len(wanting)]
            types[wanting[: len(taken)]] = taken
            left -= np.bincount(taken, minlength=len(left))
        if types.min() >= 0 and (new := limit + task.spends[types].sum()) < cost:
            layout, cost = replace(layout, types=types), new
    return layout


def squeeze(task: Task, layout: Layout, limit_ms: float, deadline: Deadline) -> Layout:
    """Move controllers, and move or swap switches, for as long as the total excess falls."""
    if limit_ms <= 0:
        return layout
    # Beyond any capacity, the need grows with distance, so that a search can still descend.
    top = task.capacities[-1]
    needs = np.minimum(task.headroom(limit_ms), top * (1 + task.trips / limit_ms))
    layout = Layout(layout.sites.copy(), layout.types, layout.homes.copy())
    while not deadline.passed:
        spare = task.capacities[layout.types] - task.carried(layout)
        own = needs[task.switches, layout.sites[layout.homes]]
        excess = np.maximum(layout.greatest(own) - spare, 0)
        if not excess.any():
            break
        moved = _move_sites(layout, needs, np.flatnonzero(excess), top * 1e-9)
        if not moved and not _move_switch(task, layout, needs[:, layout.sites], spare, excess):
            break
    return layout


def _move_sites(layout: Layout, needs: Floats, overfull: Ints, noise: float) -> bool:
    moved = False
    for controller in overfull:
        most = needs[layout.homes == controller].max(axis=0)
        present = most[layout.sites[controller]]
        most[layout.sites] = np.inf
        if most.min() < present - noise:
            layout.sites[controller], moved = most.argmin(), True
    return moved


def _move_switch(task: Task, layout: Layout, needs: Floats, spare: Floats, excess: Floats) -> bool:
    homes, loads = layout.homes, task.loads
    own = needs[task.switches, homes]
    most = layout.greatest(own)
    leads = own == most[homes]
    alone = leads & (np.bincount(homes, leads)[homes] == 1)
    # What each switch's controller would need, and would have spare, without it.
    rest = np.where(alone, layout.greatest(np.where(leads, 0, own))[homes], most[homes])
    freed = spare[homes] + loads
    rows = np.flatnonzero(excess[homes])
    here, load = homes[rows], loads[rows, None]

    relief = excess[here] - np.maximum(rest - freed, 0)[rows]
    gains = relief[:, None] + excess - np.maximum(np.maximum(needs[rows], most) + load - spare, 0)
    gains[np.arange(len(rows)), here] = 0
    noise = task.capacities[-1] * 1e-9
    if gains.max() > noise:
        row, controller = divmod(int(gains.argmax()), len(spare))
        homes[rows[row]] = controller
        return True

    ours = np.maximum(needs[:, here].T, rest[rows, None]) + loads - freed[rows, None]
    theirs = np.maximum(needs[rows][:, homes], rest) + load - freed
    gains = excess[here, None] + excess[homes] - np.maximum(ours, 0) - np.maximum(theirs, 0)
    gains[here[:, None] == homes] = 0
    if gains.max() > noise:
        row, other = divmod(int(gains.argmax()), task.size)
        homes[rows[row]], homes[other] = homes[other], here[row]
        return True
    return False

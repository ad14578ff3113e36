"""The paper's two stages: sites by minimum eccentricity, then greedy type matching."""

from dataclasses import replace

import numpy as np

from planner.cost.task import Best, Layout, Task
from planner.solving.arrays import Ints
from planner.solving.deadline import Deadline


def eccentricity(best: Best, deadline: Deadline, first: int = 1) -> int:
    """Offer the layout for each number of controllers, (24). Return the number to resume at."""
    task = best.task
    central = np.argsort(task.trips.max(axis=0), kind="stable")
    cheapest = np.sort(np.repeat(task.spends, task.stocks)).cumsum()
    for number in range(first, task.most + 1):
        if deadline.passed:
            return max(first, number - 1)
        if cheapest[number - 1] >= best.cost:
            break
        if layout := match_types(task, place(task, central[:number]), deadline):
            best.offer(layout)
            deadline.report(best.cost, best.bound)
    return task.most + 1


def place(task: Task, sites: Ints) -> Layout:
    """Steps (c) to (e) of 5.2.3, from these sites. The types are left for `match_types`."""
    seen, each = set(), np.arange(len(sites))
    while True:
        homes = task.round_trips_ms[:, sites].argmin(axis=1)
        homes[sites] = each
        layout = Layout(sites, np.zeros_like(sites), homes)
        if sites.tobytes() in seen:
            return layout
        seen.add(sites.tobytes())
        own = np.where(homes[:, None] == homes, task.trips, 0).max(axis=0)
        centres = np.where(homes == each[:, None], own, np.inf).argmin(axis=1)
        sites = np.where(own[centres] < own[sites], centres, sites)


def match_types(task: Task, layout: Layout, deadline: Deadline) -> Layout | None:
    """Give all controllers the best single type, (28) to (30), and make both repairs."""
    worst = (task.travel(layout)[:, None] + task.processing(layout)).max(axis=0)
    costs = worst + len(layout.sites) * task.spends
    if not np.isfinite(costs.min()):
        return None
    stocked = _keep_stocks(task, layout, int(costs.argmin()))
    return stocked and _even_out(task, stocked, deadline)


def _keep_stocks(task: Task, layout: Layout, first: int) -> Layout | None:
    """Algorithm 1."""
    types = np.full(len(layout.sites), first)
    costs = layout.greatest(task.processing(layout)) + task.spends
    rises = costs - costs[:, [first]]
    while (left := task.left(types))[first] < 0:
        allowed = np.where((types == first)[:, None] & (left > 0), rises, np.inf)
        if not np.isfinite(allowed.min()):
            return None
        controller, kind = divmod(int(allowed.argmin()), len(left))
        types[controller] = kind
    return replace(layout, types=types)


def _even_out(task: Task, layout: Layout, deadline: Deadline) -> Layout:
    """Section 5.4.3. If (17) cannot be met, return the cheapest typing that was tried."""
    processing, spread = task.processing(layout), np.ptp(task.travel(layout))
    costs = layout.greatest(processing) + task.spends
    tried: dict[bytes, Layout] = {}
    while (types := layout.types).tobytes() not in tried:
        tried[types.tobytes()] = layout
        waits = processing[task.switches, types[layout.homes]]
        if np.ptp(waits) <= spread:
            return layout
        slow, quick = layout.homes[waits.argmax()], layout.homes[waits.argmin()]
        if slow == quick:
            moves = [(slow, kind) for kind in range(types[slow] + 1, len(task.types))]
        else:
            moves = [(slow, types[slow] + 1), (quick, types[quick] - 1)]
        stocked = np.flatnonzero(task.left(types) > 0)
        moves = [move for move in moves if move[1] in stocked and np.isfinite(costs[move])]
        if not moves or deadline.passed:
            break
        if slow == quick:
            ranks = [task.cost(_retyped(layout, *move)) for move in moves]
        else:
            ranks = [costs[place, kind] - costs[place, types[place]] for place, kind in moves]
        layout = _retyped(layout, *moves[int(np.argmin(ranks))])
    return min(tried.values(), key=task.cost)


def _retyped(layout: Layout, controller: int, kind: int) -> Layout:
    types = layout.types.copy()
    types[controller] = kind
    return replace(layout, types=types)

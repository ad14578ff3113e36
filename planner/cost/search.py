"""Good layouts quickly: add controllers where switches wait longest, then vary the best."""

import numpy as np

from planner.cost.descent import polish, retype, squeeze
from planner.cost.task import Best, Layout, Task
from planner.solving.deadline import Deadline

_PATIENCE = 4


def grow(best: Best, deadline: Deadline) -> None:
    """Try more and more controllers, each new one at the switch that is worst served."""
    task, failures = best.task, 0
    largest = np.repeat(np.arange(len(task.types)), task.stocks)[::-1]
    sites, least = [int(task.trips.max(axis=0).argmin())], np.inf
    while failures < _PATIENCE and not deadline.passed:
        homes = task.round_trips_ms[:, sites].argmin(axis=1)
        busiest = np.argsort(-np.bincount(homes, task.loads, len(sites)), kind="stable")
        layout = Layout(np.array(sites), largest[np.argsort(busiest)], homes)
        if task.capacities[layout.types].sum() > task.loads.sum():
            layout = squeeze(task, layout, best.cost, deadline)
            if np.isfinite(task.cost(layout)):
                layout = polish(task, layout, deadline)
                best.offer(layout)
                failures = 0 if task.cost(layout) < least else failures + 1
                least = min(least, task.cost(layout))
                deadline.report(best.cost, best.bound)
        if len(sites) == task.most:
            return
        for _ in range(min(1 + len(sites) // 8, task.most - len(sites))):
            far = task.trips[:, sites].min(axis=1)
            far[sites] = -1
            sites.append(int(far.argmax()))


def vary(best: Best, deadline: Deadline, seed: int, patience: int) -> None:
    """Change some controllers at random, and aim at the response time that would pay for it."""
    task, rng, failures = best.task, np.random.default_rng(seed), 0
    assert best.layout is not None
    best.offer(polish(task, best.layout, deadline))
    while failures < patience and not deadline.passed:
        layout = best.layout
        for _ in range(rng.integers(1, 4)):
            layout = _change(task, layout, rng)
        layout = squeeze(task, layout, best.cost * (1 - 1e-4) - task.spend(layout), deadline)
        layout = retype(task, layout.without_idle())
        failures += 1
        if task.cost(layout) < best.cost * (1 - 1e-6):
            best.offer(polish(task, layout, deadline))
            deadline.report(best.cost, best.bound)
            failures = 0


def _change(task: Task, layout: Layout, rng: np.random.Generator) -> Layout:
    """Close a controller, open one, do both, or give one another type."""
    sites, types, homes = layout.sites, layout.types.copy(), layout.homes.copy()
    action, chosen = rng.choice(["close", "open", "move", "type"]), rng.integers(len(sites))
    stocked = np.flatnonzero(task.left(types) > 0)
    if action == "type" and len(stocked):
        types[chosen] = rng.choice(stocked)
    if len(sites) < task.size and (action == "move" or (action == "open" and len(stocked))):
        # Near the worst switch, or near any.
        near = task.responses(layout).argmax() if rng.random() < 0.7 else rng.integers(task.size)
        order = np.argsort(task.round_trips_ms[near], kind="stable")
        free = order[~np.isin(order, sites)]
        site = free[min(rng.geometric(0.4), len(free)) - 1]
        kind = types[chosen] if action == "move" else stocked[task.prices[stocked].argmin()]
        homes[task.trips[:, site] < task.travel(layout)] = len(sites)
        sites, types = np.r_[sites, site], np.r_[types, kind]
    if action in ("close", "move") and len(sites) > 1:
        trips = task.round_trips_ms[:, sites]
        trips[:, chosen] = np.inf
        homes = np.where(homes == chosen, trips.argmin(axis=1), homes)
    return Layout(sites, types, homes).without_idle()

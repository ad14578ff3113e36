"""Ways to choose the few flows that are worth rerouting."""

import contextlib
import math
from collections.abc import Callable, Iterable

import numpy as np

from planner.errors import InputError
from planner.solving import arguments
from planner.solving.arrays import Floats, Ints
from planner.solving.deadline import Deadline, OutOfTimeError
from planner.traffic.matrices import spread
from planner.traffic.rerouting import Outcome, Rerouter
from planner.traffic.routing import Routing, resolve_pair

Ranking = Callable[[Routing, Floats], Ints]
"""From a matrix to all flows, the most critical first."""

_STEPS = 16
_EXCHANGES = 8
_SHORTLIST = 60
_VOTING = 300


def how_many(routing: Routing, share: float) -> int:
    """Return the number of critical flows, which is at least one."""
    if arguments.number("the critical share", share, positive=True) > 1:
        raise InputError(f"the critical share is at most 1, not {share:g}; give it as 0.1")
    return max(int(share * routing.size * (routing.size - 1) + 1e-9), 1)


def largest(routing: Routing, matrix: Floats) -> Ints:
    """Rank flows by their size."""
    flows = routing.flows
    return flows[np.argsort(-matrix[flows], kind="stable")]


def busiest(routing: Routing, matrix: Floats) -> Ints:
    """Rank flows by the busiest link that they use, and then by size."""
    flows, busy = routing.flows, routing.busiest_on_route(routing.utilisation(matrix))
    return flows[np.lexsort((-matrix[flows], -(busy * (matrix > 0))[flows]))]


def listed(routing: Routing, pairs: Iterable[object]) -> list[int]:
    """Return the flows that a user names."""
    found: dict[int, None] = {}
    for pair in pairs:
        source, target = resolve_pair(routing.network, pair)
        if source == target or routing.flow(source, target) in found:
            name = routing.network.describe
            fault = "goes nowhere" if source == target else "is listed twice"
            raise InputError(f"the flow from {name(source)} to {name(target)} {fault}; remove it")
        found[routing.flow(source, target)] = None
    if not found:
        raise InputError("no critical flow is listed; list at least one")
    return list(found)


def most_often(
    ranking: Ranking, routing: Routing, matrices: Floats, count: int, deadline: Deadline
) -> list[int]:
    """Return the flows that are most often among a matrix's first `count`; ties go by size."""
    votes, flows = np.zeros(routing.size**2), routing.flows
    for matrix in spread(matrices, _VOTING):
        votes[ranking(routing, matrix)[:count]] += 1
        if deadline.passed:
            break
    order = np.lexsort((-matrices.mean(axis=0)[flows], -votes[flows]))
    return [int(flow) for flow in flows[order[:count]]]


def priced(rerouter: Rerouter, matrices: Floats, count: int, deadline: Deadline) -> list[int]:
    """Choose flows by column generation: those that the links' dual prices say would gain most.

    Once there are `count`, the least used make way for others, and the best set seen is kept.
    Places that no flow gains from, or that time leaves open, go to the largest flows.
    """
    routing, batch = rerouter.routing, math.ceil(count / _STEPS)
    matrices = spread(matrices, max(4, min(96, 100_000 // routing.size**2 // 4)))
    chosen: list[int] = []
    best, least, dropped = chosen, np.inf, set[int]()
    with contextlib.suppress(OutOfTimeError):
        for _ in range(_STEPS + 2 * _EXCHANGES + 1):
            outcomes = [rerouter.solve(matrix, chosen, deadline) for matrix in matrices]
            if len(chosen) > count:
                moved = {flow: _moved(flow, matrices, outcomes) for flow in chosen}
                ranked = sorted(chosen, key=lambda flow: -moved[flow])
                chosen = ranked[:count]
                dropped.update(flow for flow in ranked[count:] if moved[flow])
                continue
            if (value := sum(math.log(x.after or 1) for x in outcomes)) < least - 1e-9:
                best, least = chosen, value
            gains = _gains(rerouter, matrices, outcomes, [*chosen, *dropped], batch, deadline)
            if not gains:
                break
            chosen = chosen + gains[: min(batch, count - len(chosen)) or batch]
    return list(dict.fromkeys([*best, *largest(routing, matrices.mean(axis=0)).tolist()]))[:count]


def _moved(flow: int, matrices: Floats, outcomes: list[Outcome]) -> float:
    both = zip(matrices, outcomes, strict=True)
    return float(sum(m[flow] * x.shares[flow].sum() / x.after for m, x in both if flow in x.shares))


def _gains(
    rerouter: Rerouter,
    matrices: Floats,
    outcomes: list[Outcome],
    barred: list[int],
    batch: int,
    deadline: Deadline,
) -> list[int]:
    """Return the flows that have a cheaper path than ECMP's, by the greatest saving."""
    routing = rerouter.routing
    prices = np.array([x.prices / (x.after or 1) for x in outcomes]).T
    paid = routing.ecmp @ prices
    ceilings = (paid * matrices.T).sum(axis=1)
    ceilings[barred] = 0
    gains: dict[int, float] = {}
    for flow in np.argsort(-ceilings, kind="stable")[: _SHORTLIST + 4 * batch].tolist():
        if deadline.passed:
            raise OutOfTimeError
        if ceilings[flow] <= 1e-9:
            break
        if len(gains) >= batch and ceilings[flow] <= sorted(gains.values())[-batch]:
            break
        costs = [prices[routing.links_of(path)].sum(axis=0) for path in rerouter.paths(flow)]
        saving = np.maximum(paid[flow] - np.min(costs, axis=0), 0) @ matrices[:, flow]
        if saving > 1e-4:
            gains[flow] = saving
    return sorted(gains, key=lambda flow: -gains[flow])

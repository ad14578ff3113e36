"""`auto`: the most flows by packing, then the least latency by bounds and small programs."""

import numpy as np

from planner.problems.hybrid.instance import TOLERANCE, Incumbent
from planner.problems.hybrid.lagrange import Relaxation
from planner.problems.hybrid.model import Model
from planner.problems.hybrid.packing import most_flows
from planner.problems.hybrid.paper import map_first, weight_first
from planner.solving.deadline import Deadline


def search(best: Incumbent, deadline: Deadline, seed: int) -> None:
    """Prove both stages if time allows. Only without a proof can MapFirst be better."""
    weight_first(best, deadline, seed)
    most_flows(best, deadline.share(0.4), seed)
    _least_latency(best, deadline.share(0.6), seed)
    if not best.optimal:
        map_first(best, deadline, seed)
        _least_latency(best, deadline, seed)


def _least_latency(best: Incumbent, deadline: Deadline, seed: int) -> None:
    if best.latency == 0:
        return
    counts = [
        k for k, most in best.instance.ceilings.items() if most >= best.flows * (1 - TOLERANCE)
    ]
    proved = best.most_flows
    relaxations = []
    for switches in counts:
        if deadline.passed:
            return
        relaxations.append(Relaxation(best, switches))
        relaxations[-1].ascend(deadline.share(0.5))
    relaxations.sort(key=lambda relaxation: relaxation.bound)
    bounds = [_close(best, relaxation, deadline, seed) for relaxation in relaxations]
    if proved:
        best.latency_bound = max(best.latency_bound, min(*bounds, best.latency))


def _close(best: Incumbent, relaxation: Relaxation, deadline: Deadline, seed: int) -> float:
    """Solve over ever more pairs until those left out cannot help, and return the bound."""
    instance, bound = best.instance, relaxation.bound
    penalties = relaxation.penalties()
    margin = 0.003 * (bound or best.latency)
    while not best.within(bound) and not deadline.passed:
        pairs = penalties <= margin + TOLERANCE * best.latency
        model = Model(instance, instance.latencies, pairs)
        model.require(best.flows)
        switches, forced = relaxation.switches, model.x[: relaxation.forced]
        model.program.constrain(1, (0, model.x, 1), lower=switches, upper=switches)
        model.program.constrain(1, (0, model.y, 1), upper=relaxation.controllers)
        model.program.constrain(1, (0, forced, 1), lower=len(forced))
        inside = model.solve(best, deadline, seed).bound
        outside = relaxation.bound + float(penalties[~pairs].min(initial=np.inf))
        bound = max(bound, min(inside, outside))
        if inside <= outside:
            break
        gap = best.latency - relaxation.bound
        margin = gap if gap < 8 * margin else max(3 * margin, outside - relaxation.bound)
    return bound

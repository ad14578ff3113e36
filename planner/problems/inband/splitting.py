"""Each method's way to split control traffic over given paths."""

import numpy as np

from planner.problems.inband.admm import admm
from planner.problems.inband.routes import Routing, Split
from planner.solving.deadline import Deadline
from planner.solving.program import Program

TOLERANCE = 1e-4
_EXACT_TOLERANCE = 1e-6


def split_traffic(routing: Routing, delay: str, method: str, deadline: Deadline) -> Split:
    """Return the method's split, whose delay is infinite if it overflows a link."""
    shortest_ms = routing.delay_ms(delay, routing.shortest)
    if not routing.sent:
        return Split(routing.shortest, shortest_ms, shortest_ms)
    floor_ms = min(routing.queues.floor_ms(delay, routing.sent), shortest_ms)
    known = Split(routing.shortest, shortest_ms, floor_ms)
    if method == "shortest":
        return known
    linear = delay == "greatest" and method in ("auto", "exact")
    if linear or shortest_ms == np.inf:
        if (widest := most_room(routing, deadline)) is None:
            return known
        if linear or widest.delay_ms == np.inf:
            return widest
        known = Split(widest.shares, routing.delay_ms(delay, widest.shares), floor_ms)
    found = admm(routing, delay, _EXACT_TOLERANCE if method == "exact" else TOLERANCE, deadline)
    shares = found.shares if found.delay_ms <= known.delay_ms else known.shares
    delay_ms = routing.delay_ms(delay, shares)
    return Split(shares, delay_ms, min(max(found.bound_ms, floor_ms), delay_ms))


def most_room(routing: Routing, deadline: Deadline) -> Split | None:
    """Minimise the greatest delay by a linear program, and then the distance travelled."""
    scale, exists = routing.loads.max(), routing.exists
    spare, entries = routing.queues.spare, routing.crossings.tocoo()
    # Measuring from the tightest link keeps the numbers small where rates dwarf loads.
    tightest = spare.min()
    lengths = routing.along(routing.queues.latencies_ms + 1e-3).ravel()

    def solve(most: float | None) -> tuple[Split, float] | None:
        program, first = Program(), most is None
        flows = program.variables(exists.size, cost=0 if first else lengths, upper=exists.ravel())
        taken = program.variables(1, cost=first, upper=len(exists) if most is None else most)
        rows, loads = flows // exists.shape[1], routing.loads / scale
        program.constrain(len(exists), (rows, flows, 1), lower=loads, upper=loads)
        terms = (entries.row, flows[entries.col], 1), (np.arange(len(spare)), taken, -1)
        program.constrain(len(spare), *terms, upper=(spare - tightest) / scale)
        if (values := program.solve(deadline).values) is None:
            return None
        shares = routing.shares_of(scale * values[flows].reshape(exists.shape))
        delay_ms, room = routing.delay_ms("greatest", shares), tightest - scale * values[taken[0]]
        bound_ms = min(delay_ms, float(1000 / room)) if room > 0 else delay_ms
        return Split(shares, delay_ms, bound_ms), float(values[taken[0]])

    if (found := solve(None)) is None:
        return None
    widest, most = found
    nearest = solve(most) if widest.delay_ms < np.inf else None
    return nearest[0] if nearest and nearest[0].delay_ms <= widest.delay_ms * (1 + 1e-9) else widest

"""The alternating direction method of multipliers (ADMM): Algorithm 2 of Lin et al.

The flows f have two copies: link traffic z = Af, which bears the delay, and flows h = f, which
are not negative. A round solves least squares for f, steps each link and each switch by itself,
and updates the prices. Every h conserves each switch's load, and the links' prices give a bound.

It departs from the paper by working on path flows, adapting the penalties, and over-relaxing each
step (Boyd, Parikh, Chu, Peleato and Eckstein: Distributed optimization and statistical learning via
the alternating direction method of multipliers).
"""

from collections.abc import Iterator
from itertools import count, islice

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from planner.problems.inband.costs import PeakCost, SumCost, onto_simplex
from planner.problems.inband.routes import Routing, Split
from planner.solving.arrays import Floats
from planner.solving.deadline import Deadline

MOST_ROUNDS = 20_000
_RELAXATION = 1.6


def admm(routing: Routing, delay: str, tolerance: float, deadline: Deadline) -> Split:
    """Run until the bound is within `tolerance`, or the rounds or the time run out."""
    for split, gap in islice(rounds(routing, delay), MOST_ROUNDS):
        if gap <= tolerance or deadline.passed:
            return split
    return split


def rounds(routing: Routing, delay: str) -> Iterator[tuple[Split, float]]:
    """Yield the best split so far and its gap, starting from the shortest paths.

    A mean's gap is a share of what control traffic adds to it, which data would otherwise hide.
    """
    cost = PeakCost(routing) if delay == "greatest" else SumCost(routing, delay)
    crossings, exists, loads = routing.crossings, routing.exists, routing.loads
    best = flows = free = before = routing.shortest * loads[:, None]
    least, bound = cost.value(crossings @ flows.ravel()), -np.inf
    traffic, prices = cost.start(crossings @ flows.ravel())
    flow_prices, next_refit = -routing.along(prices), 0
    by_switch = 0.1 * _cheapest(routing, prices) / np.where(loads > 0, loads, 1)
    by_switch = np.maximum(by_switch, 0.3 * cost.penalties(traffic).min())[:, None]
    for number in count():
        spent = loads @ _cheapest(routing, prices)
        bound = max(bound, cost.value(traffic) + float(spent - prices @ traffic))
        gap = (least - bound) / abs(least) if least and np.isfinite(least) else np.inf
        delays = cost.delay_ms(least), cost.delay_ms(min(bound, least))
        yield Split(routing.shares_of(best), *delays), gap
        if number == next_refit:  # ever more rarely, so that the iteration settles
            by_link = cost.penalties(traffic)
            by_switch = by_switch * _correction(free - flows, flows - before, loads)
            by_switch = np.maximum(by_switch, 1e-3 * by_link.min())
            squares = _LeastSquares(routing, by_link, by_switch)
            next_refit = number + 3 + number // 4
        free = squares.solve(traffic - prices / by_link, flows - flow_prices / by_switch)
        target = traffic + _RELAXATION * (crossings @ free.ravel() - traffic) + prices / by_link
        traffic, prices = cost.step(target, by_link)
        wanted = flows + _RELAXATION * (free - flows) + flow_prices / by_switch
        before, flows = flows, onto_simplex(np.where(exists, wanted, -np.inf), loads)
        flows = routing.shares_of(flows) * loads[:, None]  # rounding must not lose traffic
        flow_prices = by_switch * (wanted - flows) * exists
        if (value := cost.value(crossings @ flows.ravel())) < least:
            best, least = flows, value


def _cheapest(routing: Routing, prices: Floats) -> Floats:
    least: Floats = np.where(routing.exists, routing.along(prices), np.inf).min(axis=1)
    return least


def _correction(apart: Floats, moved: Floats, loads: Floats) -> Floats:
    """Raise a switch's penalty while its copies disagree, and lower it while they creep as one."""
    primal, dual = np.linalg.norm(apart, axis=1), np.linalg.norm(moved, axis=1)
    noise = 1e-9 * loads.max()
    return np.select([primal > 3 * dual + noise, dual > 3 * primal + noise], [2, 0.4], 1)[:, None]


class _LeastSquares:
    """Finds the conserving flows nearest to both copies, by one equation for each link."""

    def __init__(self, routing: Routing, by_link: Floats, by_switch: Floats) -> None:
        self._routing = routing
        exists = routing.exists
        self._even = exists / exists.sum(axis=1, keepdims=True)
        cells = np.arange(exists.size)
        owners = cells // exists.shape[1]
        spread = sparse.csr_array((self._even.ravel(), (cells, owners)))
        gather = sparse.csr_array((exists.ravel().astype(float), (owners, cells)))
        # What a link gains when a switch shifts flow to one path from all its paths evenly.
        self._shifts = routing.crossings - routing.crossings @ spread @ gather
        self._give = np.repeat(1 / by_switch, exists.shape[1])
        system = self._shifts.multiply(self._give) @ self._shifts.T + sparse.diags(1 / by_link)
        self._factors = splu(sparse.csc_matrix(system))

    def solve(self, traffic: Floats, flows: Floats) -> Floats:
        routing = self._routing
        flows = flows * routing.exists
        flows += self._even * (routing.loads - flows.sum(axis=1))[:, None]
        pull = self._factors.solve(traffic - routing.crossings @ flows.ravel())
        moved: Floats = flows + (self._give * (pull @ self._shifts)).reshape(flows.shape)
        return moved

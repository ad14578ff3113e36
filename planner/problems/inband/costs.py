"""The delays as convex functions of the links' control traffic, in the form that ADMM needs."""

import numpy as np

from planner.problems.inband.routes import Routing
from planner.solving.arrays import Floats

_NEWTON_STEPS = 7


class SumCost:
    """What control traffic z adds to a mean delay: a sum of w/(s - z) - w/s + pz over links."""

    def __init__(self, routing: Routing, delay: str) -> None:
        queues = routing.queues
        self._spare = queues.spare
        if delay == "mean":
            self._weights, self._lengths = 1000 * queues.rates, np.zeros(len(queues.arcs))
            self._idle = float(1000 * (queues.data / queues.spare).sum())
            self._arrivals = routing.sent + float(queues.data.sum())
        else:
            self._weights, self._lengths = 1000 * queues.spare, queues.latencies_ms
            self._idle, self._arrivals = 0.0, routing.sent

    def value(self, traffic: Floats) -> float:
        """Return the cost, which is infinite if a link overflows."""
        left = self._spare - traffic
        if (left <= 0).any():
            return np.inf
        return float(traffic @ (self._weights / (self._spare * left) + self._lengths))

    def delay_ms(self, value: float) -> float:
        """Return the delay that a cost stands for."""
        return (self._idle + value) / self._arrivals

    def start(self, traffic: Floats) -> tuple[Floats, Floats]:
        """Return traffic near this that fits, and its prices."""
        traffic = np.minimum(traffic, 0.8 * self._spare)
        return traffic, self._weights / (self._spare - traffic) ** 2 + self._lengths

    def penalties(self, traffic: Floats) -> Floats:
        """Return each link's curvature, since no one penalty suits full and empty links."""
        return 2 * self._weights / (self._spare - traffic) ** 3

    def step(self, target: Floats, penalties: Floats) -> tuple[Floats, Floats]:
        """Minimise the cost plus the penalised squares from `target`; give the slopes there."""
        # The room left solves u^2 (u - a) = c, and Newton's method falls to it from above.
        a, c = self._spare - target + self._lengths / penalties, self._weights / penalties
        with np.errstate(divide="ignore"):
            left = np.maximum(a, 0) + np.minimum(np.cbrt(c), np.where(a > 0, c / a**2, np.inf))
            left = np.where(a < 0, np.minimum(left, np.sqrt(c / np.abs(a))), left)
        for _ in range(_NEWTON_STEPS):
            left -= (left * left * (left - a) - c) / (left * (3 * left - 2 * a))
        return self._spare - left, self._weights / left**2 + self._lengths


class PeakCost:
    """The least room left on any link, negated. Its reciprocal is the greatest delay."""

    def __init__(self, routing: Routing) -> None:
        self._spare = routing.queues.spare
        self._scale = 10 * float(routing.loads.mean())

    def value(self, traffic: Floats) -> float:
        """Return the cost, which is 0 or more if a link overflows."""
        return float((traffic - self._spare).max())

    def delay_ms(self, value: float) -> float:
        """Return the delay that a cost stands for."""
        return -1000 / value if value < 0 else np.inf

    def start(self, traffic: Floats) -> tuple[Floats, Floats]:
        """Return traffic near this, and its prices."""
        return self.step(traffic, self.penalties(traffic))

    def penalties(self, traffic: Floats) -> Floats:
        """Return one penalty for all links."""
        return np.full(len(traffic), 1 / self._scale)

    def step(self, target: Floats, penalties: Floats) -> tuple[Floats, Floats]:
        """Cut the fullest links down to one level; the prices are the shares of the cut."""
        excess = target - self._spare
        cut = onto_simplex((excess - excess.max())[None], np.array([self._scale]))[0]
        return target - cut, cut * penalties


def onto_simplex(points: Floats, totals: Floats) -> Floats:
    """Move each row to the nearest that is not negative and has its total. -inf becomes 0.

    Examples
    --------
    >>> onto_simplex(np.array([[3.0, 2, -np.inf, 0]]), np.array([2.0])).tolist()
    [[1.5, 0.5, 0.0, 0.0]]
    """
    falling = np.sort(points, axis=1)[:, ::-1]
    levels = (falling.cumsum(axis=1) - totals[:, None]) / np.arange(1, points.shape[1] + 1)
    moved: Floats = np.maximum(points - levels.max(axis=1, keepdims=True), 0)
    return moved

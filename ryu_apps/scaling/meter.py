"""Packet-in rates, smoothed over a sliding window."""

from collections import deque
from collections.abc import Mapping

_SHORTEST_SPAN_S = 0.5  # one packet in a new connection's first millisecond is not 1,000 a second


class RateMeter:
    """Turns each switch's running count into packet-ins a second."""

    def __init__(self, window_s: float) -> None:
        self._window_s = window_s
        self._history: dict[str, deque[tuple[float, int]]] = {}

    def rates(self, now: float, counts: Mapping[str, int]) -> dict[str, float]:
        """Take the counts of the connected switches, and return their rates."""
        self._history = {switch: self._history.get(switch, deque()) for switch in counts}
        rates = {}
        for switch, history in self._history.items():
            history.append((now, counts[switch]))
            while len(history) > 1 and history[1][0] <= now - self._window_s:
                history.popleft()
            then, count = history[0]
            rates[switch] = (counts[switch] - count) / max(now - then, _SHORTEST_SPAN_S)
        return rates

"""How late timed work ran, kept in little memory however long the run."""

import math
from collections import Counter

_STEPS_PER_S = 100_000


class Lateness:
    """A histogram of lateness, rounded up to 0.01 ms, or to two digits above 1 ms.

    Examples
    --------
    >>> lateness = Lateness()
    >>> for late_s in (0.0001, 0.0001, 0.004):
    ...     lateness.add(late_s)
    >>> lateness.quantile_ms(0.5), lateness.max_ms
    (0.1, 4.0)
    """

    def __init__(self) -> None:
        self.count = 0
        self.max_ms = 0.0
        self._counts: Counter[int] = Counter()

    def add(self, late_s: float) -> None:
        """Record one piece of work."""
        steps = math.ceil(late_s * _STEPS_PER_S)
        if steps > 100:
            width = 10 ** (len(str(steps)) - 2)
            steps = math.ceil(steps / width) * width
        self._counts[steps] += 1
        self.count += 1
        self.max_ms = max(self.max_ms, late_s * 1000)

    def quantile_ms(self, share: float) -> float:
        """Return the lateness that `share` of the work stayed within, or 0 if there was none."""
        seen = 0
        for steps, count in sorted(self._counts.items()):
            seen += count
            if seen >= share * self.count:
                return min(steps * 1000 / _STEPS_PER_S, self.max_ms)
        return 0.0

"""One time limit for all the steps of a method."""

import time

from planner.errors import NoneFoundError


class OutOfTimeError(NoneFoundError):
    """The time limit passed before a step had any answer."""

    def __init__(self) -> None:
        super().__init__("no plan was found within the time limit; allow more time")


class Deadline:
    """A time limit that starts when it is made.

    Examples
    --------
    >>> Deadline(60).passed, Deadline(0).passed
    (False, True)
    """

    def __init__(self, seconds: float) -> None:
        self._start = time.perf_counter()
        self._seconds = seconds

    @property
    def elapsed(self) -> float:
        """Seconds since the start."""
        return time.perf_counter() - self._start

    @property
    def remaining(self) -> float:
        """Seconds left, never negative."""
        return max(0.0, self._seconds - self.elapsed)

    @property
    def passed(self) -> bool:
        """Whether no time is left."""
        return self.remaining == 0

    def share(self, fraction: float) -> "Deadline":
        """Give one step a fraction of the time that is left."""
        return Deadline(self.remaining * fraction)

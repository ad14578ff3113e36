"""Failures in the leader's work. Each becomes an `error` event, and the work is tried again."""

import logging
from collections.abc import Callable

from planner.errors import WanhelmError
from ryu_apps.events import Error, Event
from ryu_apps.scaling.children import ChildError

RETRY_S = 2.0
_REMEMBERED = 100


class FailureLog:
    """Records each failure once, however often the work is tried, until it succeeds."""

    def __init__(self, record: Callable[[Event], None]) -> None:
        self._record = record
        self._told: set[str] = set()

    def report(self, error: Exception) -> None:
        """Record a failure, if it is news."""
        expected = isinstance(error, ChildError | WanhelmError)
        reason = str(error) if expected else f"the monitor failed: {error!r}"
        if reason in self._told:
            return
        if not expected:
            logging.getLogger("wanhelm").error(reason, exc_info=error)
        if len(self._told) >= _REMEMBERED:
            self.clear()
        self._told.add(reason)
        self._record(Error(reason=reason))

    def clear(self) -> None:
        """Note that the work has succeeded."""
        self._told.clear()

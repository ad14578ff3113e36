"""Waiting on a condition, with a deadline that only a failing test reaches."""

import time


def wait_until(condition, timeout_s=30):
    """Return the condition's first true value."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still {value!r} after {timeout_s} s"
        time.sleep(0.02)
    return value

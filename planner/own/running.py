"""Call code that may never return. Each way gives None once the deadline has passed."""

import ctypes
import os
import signal
import sys
import threading
from collections.abc import Callable
from concurrent import futures
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from typing import TypeVar

from planner.errors import UserCodeError, WanhelmError
from planner.solving.deadline import Deadline

T = TypeVar("T")
_LOOK_S = 0.05  # between looks at the deadline, which Ctrl-C can end
_ORPHAN_S = 2  # after its deadline, a child whose parent was killed ends itself


class _Stopped(BaseException):
    """Passes `except Exception` in the code that it stops."""


def call_in_thread(function: Callable[[], T], deadline: Deadline) -> T | None:
    """Stop it at its next line of Python. A long call into C is left to end first."""
    future: futures.Future[T] = futures.Future()

    def run() -> None:
        try:
            future.set_result(function())
        except BaseException as error:
            future.set_exception(error)

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    try:
        while not futures.wait([future], _LOOK_S).done and not deadline.passed:
            pass
        return future.result() if future.done() else None
    finally:
        if not future.done():
            ident = ctypes.c_ulong(thread.ident or 0)
            ctypes.pythonapi.PyThreadState_SetAsyncExc(ident, ctypes.py_object(_Stopped))


def call_in_child(function: Callable[[], T], deadline: Deadline) -> T | None:
    """Kill it, with whatever it has started. What it prints goes to standard error."""
    if not hasattr(os, "fork"):
        return call_in_thread(function, deadline)
    reader, writer = Pipe(duplex=False)
    sys.stdout.flush()
    sys.stderr.flush()
    if (child := os.fork()) == 0:
        _be_child(function, writer, deadline.remaining)
    writer.close()
    try:
        while not reader.poll(_LOOK_S):
            if deadline.passed:
                return None
        outcome: T | WanhelmError = reader.recv()
    except EOFError:
        raise UserCodeError("the method ended its process without returning anything") from None
    finally:
        reader.close()
        for kill in (os.killpg, os.kill):  # the child may not have its own group yet
            with suppress(OSError):
                kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
    if isinstance(outcome, WanhelmError):
        raise outcome
    return outcome


def _be_child(function: Callable[[], object], writer: Connection, limit_s: float) -> None:
    try:
        os.setsid()
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.alarm(int(min(limit_s, 1e8)) + _ORPHAN_S)
        os.dup2(2, 1)
        sys.stdout = sys.stderr
        try:
            outcome = function()
        except WanhelmError as error:
            outcome = error
        sys.stderr.flush()
        writer.send(outcome)
    finally:
        os._exit(0)

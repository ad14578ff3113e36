"""The leader's child processes: hook commands and the solver. Waiting for one blocks no other."""

import contextlib
import math
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from typing import Any, BinaryIO

from ryu_apps.scaling.questions import Answer, Question
from ryu_apps.settings import MonitorSettings
from ryu_apps.store.records import Intent

HOOK_TIMEOUT_S = 30.0
_START_TIMEOUT_S = 60.0
_RESTART_S = 5.0
_GRACE_S = 2.0
_REMEDIES = 3  # that a built-in decision may try, each within the time limit
_ERROR_TAIL_BYTES = 4096
# A launcher may confine a running controller to one core. Its children should not crowd that core.
_FIRST_CORES = os.sched_getaffinity(0)
# Not `-m`, which would let a folder named planner in the working directory pass for ours.
_SOLVER = "import sys; del sys.path[0]; import ryu_apps.scaling.solver as s; s.main()"


class ChildError(Exception):
    """A hook or the solver failed."""


def run_hook(name: str, argv: Sequence[str], timeout_s: float = HOOK_TIMEOUT_S) -> None:
    """Run a command to its end. `name` is its setting, for the message if it fails."""
    # A file, because a pipe stays open for as long as whatever the hook leaves running.
    with tempfile.TemporaryFile() as errors:
        process = _spawn(name, argv, stdout=subprocess.DEVNULL, stderr=errors)
        # Under eventlet, the exception for a timeout is not subprocess's own.
        with contextlib.suppress(Exception):
            process.wait(timeout_s)
        if process.poll() is None:
            _end(process)
            raise ChildError(f"{name} failed: it was stopped after {timeout_s:g} s")
        if process.returncode:
            errors.seek(max(0, errors.seek(0, os.SEEK_END) - _ERROR_TAIL_BYTES))
            last = errors.read().decode(errors="replace").strip().rpartition("\n")[2]
            raise ChildError(f"{name} failed: {last or f'status {process.returncode}'}")


class SolverProcess:
    """Keeps `ryu_apps.scaling.solver` running, so that no decision waits for Python to start.

    A solver in the controller's process would stop its heartbeats, and it would look dead.
    """

    def __init__(
        self, settings: MonitorSettings, encode: Callable[[Intent], str] = Intent.encode
    ) -> None:
        self._settings = settings
        self._encode = encode
        self._child: tuple[subprocess.Popen[bytes], socket.socket, BinaryIO] | None = None
        self._started_at = -math.inf
        self._warm = False
        self._intent: Intent | None = None  # the one that the child has

    def keep_warm(self) -> None:
        """Have the process do its imports now. One that keeps dying is started only rarely."""
        if time.monotonic() >= self._started_at + _RESTART_S:
            self._start()

    def _start(self) -> None:
        if self._child and self._child[0].poll() is None:
            return
        self.stop()
        self._started_at = time.monotonic()
        ours, theirs = socket.socketpair()
        with theirs, contextlib.ExitStack() as on_failure:
            on_failure.callback(ours.close)
            settings = self._settings.model_dump_json(exclude_none=True)
            argv = [sys.executable, "-u", "-c", _SOLVER, str(theirs.fileno()), settings]
            process = _spawn("the solver", argv, pass_fds=[theirs.fileno()])
            on_failure.pop_all()
        self._child = process, ours, ours.makefile("rb")

    def stop(self) -> None:
        """End the process."""
        child, self._child, self._warm, self._intent = self._child, None, False, None
        if child:
            child[2].close()
            child[1].close()
            _end(child[0])

    def ask(self, intent: Intent, question: Question) -> Answer:
        """Return the answer. A process that gives none in time is ended."""
        self._start()
        assert self._child
        process, connection, lines = self._child
        own = question.for_policy
        who = f"the policy {self._settings.policy}" if own else "the solver"
        limit_s = self._settings.time_limit_s * (1 if own else _REMEDIES)
        if intent is not self._intent:
            question = question.model_copy(update={"intent": self._encode(intent)})
        try:
            if not self._warm:
                connection.settimeout(_START_TIMEOUT_S)
                self._warm = bool(lines.readline())
            connection.settimeout(limit_s + _GRACE_S)
            connection.sendall(question.model_dump_json().encode() + b"\n")
            answer = Answer.model_validate_json(lines.readline())
        except TimeoutError:
            self.stop()
            raise ChildError(f"{who} gave no answer within {limit_s:g} s") from None
        except (OSError, ValueError):
            with contextlib.suppress(Exception):
                process.wait(_GRACE_S)  # Python closes the socket before it exits
            self.stop()
            raise ChildError(f"{who} ended with status {process.returncode}") from None
        self._intent = intent
        if answer.error:
            raise ChildError(answer.error)
        return answer


def _spawn(name: str, argv: Sequence[str], **options: Any) -> "subprocess.Popen[bytes]":
    try:
        process = subprocess.Popen(argv, stdin=subprocess.DEVNULL, **options)
    except (OSError, ValueError) as error:
        raise ChildError(f"{name} failed: {error}") from None
    with contextlib.suppress(OSError):
        os.sched_setaffinity(process.pid, _FIRST_CORES)
    return process


def _end(process: "subprocess.Popen[bytes]") -> None:
    with contextlib.suppress(OSError):  # a hook may run as another user
        process.kill()
        process.wait()

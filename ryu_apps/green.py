"""Green threads. All Ryu apps share one real thread, so nothing here may block it."""

import contextlib
import logging
import os
import socket
import sys
from collections.abc import Callable
from typing import Any, NoReturn, ParamSpec, TypeVar

import eventlet
import eventlet.hubs
import eventlet.queue
import eventlet.tpool

LOG = logging.getLogger("wanhelm")
MAX_UNSENT_BYTES = 8 << 20
_READ_BYTES = 16_384

P = ParamSpec("P")
T = TypeVar("T")


def crash() -> NoReturn:
    """Log the exception being handled and end the process, so that the backups take over.

    Ryu would log it and go on, leaving a controller that looks alive and does half its work.
    """
    LOG.critical("stopping after an internal error", exc_info=sys.exc_info())
    os._exit(os.EX_SOFTWARE)


def spawn(work: Callable[..., None], *args: Any) -> None:
    """Run `work` in a green thread whose failure ends the process."""

    def guarded() -> None:
        try:
            work(*args)
        except Exception:
            crash()

    eventlet.spawn_n(guarded)


def after_fork() -> None:
    """Get an event loop of this process's own. A shared one would wake it for others' sockets."""
    eventlet.hubs.use_hub()


def current() -> object:
    """Return the running green thread."""
    return eventlet.getcurrent()


def sleep(seconds: float) -> None:
    """Let the other green threads run."""
    eventlet.sleep(seconds)


def off_thread(call: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
    """Make a blocking call on a real thread, while the green ones go on."""
    result: T = eventlet.tpool.execute(call, *args, **kwargs)
    return result


def reader(connection: socket.socket) -> Callable[..., bytes]:
    """Return a `recv` that takes all that has arrived, whatever size it is asked for.

    It waits before it reads. Ryu over eventlet would make three reads for each message: the
    header, the rest, and one that finds nothing.
    """
    receive = connection.recv
    decrypted = getattr(connection, "pending", int)  # bytes that TLS holds, unseen by the kernel

    def read(_size: int = 0) -> bytes:
        if connection.fileno() >= 0 and not decrypted():
            timeout_s = connection.gettimeout()
            eventlet.hubs.trampoline(connection, True, timeout=timeout_s, timeout_exc=TimeoutError)
        return receive(_READ_BYTES)

    return read


class Bell:
    """Wakes one waiting green thread; a ring with nobody waiting is kept for the next wait."""

    def __init__(self) -> None:
        self._rings = eventlet.queue.LightQueue()

    def ring(self) -> None:
        """Wake the waiter."""
        if self._rings.empty():
            self._rings.put_nowait(None)

    def wait(self, timeout_s: float | None = None) -> None:
        """Return after a ring or the timeout."""
        with contextlib.suppress(eventlet.queue.Empty):
            self._rings.get(timeout=timeout_s)


class Outbox:
    """Writes to a socket without ever yielding, so that a caller's messages stay in order."""

    def __init__(self, connection: socket.socket) -> None:
        self._connection = connection
        self._unsent = bytearray()
        self._bell = Bell()
        self._open = True
        spawn(self._drain)

    def write(self, data: bytes) -> None:
        """Queue bytes. A receiver that has long stopped reading loses its connection."""
        if len(self._unsent) > MAX_UNSENT_BYTES:
            self.close()
        if self._open:
            self._unsent += data
            self._bell.ring()

    def close(self) -> None:
        """End the connection, which its reader then notices."""
        self._open = False
        self._unsent.clear()
        self._bell.ring()
        with contextlib.suppress(OSError):
            self._connection.shutdown(socket.SHUT_RDWR)

    def _drain(self) -> None:
        while self._open:
            self._bell.wait()
            data, self._unsent = self._unsent, bytearray()
            try:
                if data:
                    self._connection.sendall(data)
            except (OSError, EOFError):
                self.close()

"""How long the controllers and switches wait for a CPU, and how much of one they use.

Linux counts both for each thread, in /proc/PID/schedstat. A process that waits shows a busy
machine. One that runs nearly all the time is itself busy, and would be so on a machine of its own.
"""

import contextlib
import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from emulation.wan.wan import Wan

_WINDOW_S = 0.25
# Shares of the one core that the controllers and the wire keep to, for the reason in `scheduling`.
_CROWDED, _ROOMY = 0.7, 0.45
_ROOMY_WINDOWS = 8


class Shares(NamedTuple):
    """The shares of a window that a process's main thread ran, and was ready to but waited."""

    running: float
    waiting: float


class Window(NamedTuple):
    """The controllers by site, and the switch that waited longest."""

    controllers: dict[str, Shares]
    switch_waiting: float


class CpuWatch:
    """Samples the processes, and lets the controllers leave their core while it is crowded."""

    def __init__(self, wan: Wan, controllers: Callable[[], Mapping[str, int]]) -> None:
        self.windows: list[Window] = []
        self._wan = wan
        self._controllers = controllers
        self._cores = os.sched_getaffinity(0)
        self._counters: dict[int, tuple[int, int, int]] = {}
        self._released: set[int] = set()
        self._roomy_for = _ROOMY_WINDOWS

    @contextlib.contextmanager
    def watching(self) -> Iterator[None]:
        """Sample in the background."""
        done = threading.Event()

        def keep_sampling() -> None:
            while not done.wait(_WINDOW_S):
                self._sample()

        thread = threading.Thread(target=keep_sampling, daemon=True)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()

    def _sample(self) -> None:
        sites = self._controllers()
        switches, sharing = self._wan.switch_pids(), [self._wan.wire.pid, *sites.values()]
        shares = self._shares([*sharing, *switches])
        self.windows.append(
            Window(
                {site: shares[pid] for site, pid in sites.items() if pid in shares},
                max((shares[pid].waiting for pid in switches if pid in shares), default=0.0),
            )
        )
        self._place(sharing, sum(shares[pid].running for pid in sharing if pid in shares))

    def _shares(self, pids: Iterable[int]) -> dict[int, Shares]:
        before, self._counters = self._counters, {}
        for pid in pids:
            with contextlib.suppress(OSError):
                ran_ns, waited_ns, _ = map(int, Path(f"/proc/{pid}/schedstat").read_text().split())
                self._counters[pid] = time.monotonic_ns(), ran_ns, waited_ns
        return {
            pid: Shares(*((now[k] - then[k]) / (now[0] - then[0]) for k in (1, 2)))
            for pid, now in self._counters.items()
            if (then := before.get(pid))
        }

    def _place(self, pids: list[int], used: float) -> None:
        """A queue for one core grows without bound as it fills, while other cores stand idle."""
        if used > _CROWDED or (used > _ROOMY and self._released):
            self._roomy_for = 0
        else:
            self._roomy_for += 1
        self._released.intersection_update(pids)
        home, roomy = {self._wan.core}, self._roomy_for >= _ROOMY_WINDOWS
        for pid in pids:
            with contextlib.suppress(OSError):
                if roomy and pid in self._released:
                    self._released.remove(pid)
                    _confine(pid, home)
                elif not roomy and os.sched_getaffinity(pid) == home:
                    self._released.add(pid)
                    _confine(pid, self._cores)


def _confine(pid: int, cores: set[int]) -> None:
    for task in os.listdir(f"/proc/{pid}/task"):
        os.sched_setaffinity(int(task), cores)

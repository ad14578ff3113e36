"""The priority and the core of a controller's process."""

import contextlib
import os
import socket
import subprocess
import threading
import time

from emulation.wan.namespace import weigh_session

_POLL_S = 0.02
_STARTING_NICENESS = 3  # added to the system's own


def start_gently(
    process: "subprocess.Popen[bytes]", address: tuple[str, int], core: int | None
) -> None:
    """Keep a new process off `core` until it listens at `address`, and then on it.

    Its imports take a second of CPU, which would delay the heartbeats of those already running.
    The host of a virtual machine pauses single cores for over 100 ms. To controllers on other
    cores, those on the paused one would seem to have frozen; hence one core for all.
    """
    usual = os.getpriority(os.PRIO_PROCESS, 0)
    weigh_session(process.pid, usual + _STARTING_NICENESS)
    with contextlib.suppress(OSError):
        os.setpriority(os.PRIO_PROCESS, process.pid, usual + _STARTING_NICENESS)
        os.sched_setaffinity(process.pid, (cores := os.sched_getaffinity(0)) - {core} or cores)

    def promote() -> None:
        while process.poll() is None and not _listens(address):
            time.sleep(_POLL_S)
        with contextlib.suppress(OSError):
            for task in _tasks(process):
                if core is not None:
                    os.sched_setaffinity(task, {core})
                os.setpriority(os.PRIO_PROCESS, task, usual)
                weigh_session(task, usual)

    threading.Thread(target=promote, daemon=True).start()


def end_promptly(process: "subprocess.Popen[bytes]") -> None:
    """Kill a process, and let it end as fast as it would on a machine of its own.

    Its connections close last. Taking turns with the other controllers would put that off.
    """
    with contextlib.suppress(OSError):
        for task in _tasks(process):
            os.sched_setscheduler(task, os.SCHED_FIFO, os.sched_param(1))
    process.kill()
    process.wait()


def _tasks(process: "subprocess.Popen[bytes]") -> list[int]:
    running = process.poll() is None
    return [int(task) for task in os.listdir(f"/proc/{process.pid}/task")] if running else []


def _listens(address: tuple[str, int]) -> bool:
    with socket.socket() as probe:
        probe.settimeout(1)
        return probe.connect_ex(address) == 0

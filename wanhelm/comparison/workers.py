"""Worker processes that end with the comparison, however that ends."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from multiprocessing.connection import Connection

from planner.errors import WanhelmError


@contextmanager
def worker_pool(jobs: int) -> Iterator[Executor]:
    """Start fresh interpreters, since a forked one would lack the solver's threads."""
    context = multiprocessing.get_context("spawn")
    lifeline, held = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(jobs, context, _serve, (lifeline,))
    try:
        yield pool
        pool.shutdown()
    except BrokenProcessPool:
        raise WanhelmError("a worker ended in mid-run, perhaps short of memory") from None
    finally:
        held.close()
        pool.shutdown(cancel_futures=True)
        lifeline.close()


def _serve(lifeline: Connection) -> None:
    def end_with_parent() -> None:
        lifeline.poll(None)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()

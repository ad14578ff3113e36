"""Staged upgrades over five periods: `python -m benchmarks.staged [paths] [auto] [others]`."""

import math
import time
from collections.abc import Sequence

from benchmarks.data import zoo
from benchmarks.runs import main, table
from planner.network.alternatives import all_k_shortest_paths
from planner.problems.staged.planning import plan_staged

_BUDGETS = {"TataNld": 1000, "Cogentco": 1000}


def paths() -> None:
    """Time the three shortest paths of every ordered pair."""

    def row(name: str) -> list[object]:
        network, started = zoo(name), time.perf_counter()
        found = all_k_shortest_paths(network, 3)
        return [name, sum(len(x) - 1 for x in found.values()), time.perf_counter() - started]

    table(["Network", "Alternatives", "s"], map(row, _BUDGETS))


def auto() -> None:
    """Run the default method at the default time limit."""
    _compare(["auto"], 60)


def others() -> None:
    """Run the dissertation's methods with no time limit, so that all 30 runs of ACO-R finish."""
    _compare(["aco", "greedy", "degree"], math.inf)


def _compare(methods: Sequence[str], limit_s: float) -> None:
    """Print five periods' results. Times include the paths and the check."""

    def row(name: str, method: str) -> list[object]:
        network, started = zoo(name), time.perf_counter()
        plan = plan_staged(
            network, budget=_BUDGETS[name], periods=5, method=method, time_limit_s=limit_s
        )
        return [name, method, plan.objective, plan.bound, time.perf_counter() - started]

    rows = (row(name, x) for x in methods for name in _BUDGETS)
    table(["Network", "Method", "Path-periods", "Bound", "s"], rows)


if __name__ == "__main__":
    main({part.__name__: part for part in (paths, auto, others)})

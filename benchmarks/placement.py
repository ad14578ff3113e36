"""The planner against textbook programs and known optima. Run on an idle machine.

WANHELM_DATA=FOLDER python -m benchmarks.placement [PART...]
"""

import json
import os
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from statistics import geometric_mean, mean

import numpy as np

import wanhelm
from benchmarks import data, textbook
from benchmarks.runs import main, table
from benchmarks.textbook import timed
from planner.network.model import Network
from planner.plan import Plan
from planner.solving.balance.programs import relax
from planner.solving.deadline import Deadline
from planner.solving.request import Load, Request
from planner.solving.siting.capacitated import CapacitatedSearch

_AGAINST = ["Proved", "Ours, s", "Textbook, s", "Ratio"]


def _resilient(network: Network, load: Load = 200, time_limit_s: float = 60) -> Plan:
    return wanhelm.place_resilient(
        network,
        capacity=2000,
        load=load,
        max_switch_latency_ms=0.6 * network.diameter_ms,
        max_controller_latency_ms=0.8 * network.diameter_ms,
        time_limit_s=time_limit_s,
    )


def _drawn(network: Network, least: int, most: int, seed: int = 0) -> dict[str, float]:
    loads = np.random.default_rng(seed).integers(least, most + 1, len(network.nodes))
    return dict(zip(network.nodes, loads.tolist(), strict=True))


def _against(plan: Plan, seconds: float, run: textbook.Run) -> list[object]:
    return [plan.optimal, f"{seconds:.3f}", run, round(run.seconds / seconds)]


def resilient() -> None:
    """Solve the dissertation's Table 2.4."""

    def row(name: str) -> list[object]:
        network = data.zoo(name)
        shares = network.latencies / network.diameter_ms
        plan, seconds = timed(lambda: _resilient(network))
        run = textbook.resilient(shares <= 0.6, shares <= 0.8, np.full(len(shares), 200.0), 2000, 2)
        return [name, len(plan.controllers), *_against(plan, seconds, run)]

    table(["Network", "Controllers", *_AGAINST], map(row, ["TataNld", "Colt", "Cogentco"]))


def zoo() -> None:
    """Solve every built-in Zoo network within 10 s."""

    def row(equal: bool) -> list[object]:
        outcomes: Counter[str] = Counter()
        times = []
        for name in (name for name in wanhelm.builtin_networks() if "/" not in name):
            network, started = wanhelm.load_network(name), time.perf_counter()
            try:
                plan = _resilient(network, 200 if equal else _drawn(network, 1, 400), 10)
                gap = plan.objective - (plan.bound or 0)
                outcome = "optimal" if plan.optimal else "one off" if gap == 1 else "worse"
            except wanhelm.InfeasibleError:
                outcome = "infeasible"
            except wanhelm.NoneFoundError:
                outcome = "worse"
            outcomes[outcome] += 1
            times.append(time.perf_counter() - started)
        counts = [outcomes[key] for key in ("optimal", "infeasible", "one off", "worse")]
        return ["200" if equal else "1 to 400", *counts, sum(times), max(times)]

    outcomes = ["Proved optimal", "Proved infeasible", "One above the bound", "Worse or none"]
    table(["Loads", *outcomes, "All, s", "Slowest, s"], map(row, [True, False]))


def median() -> None:
    """Solve pmed1 to pmed20."""

    def rows() -> Iterator[list[object]]:
        ratios = []
        for number in range(1, 21):
            network, count, optimum = data.pmed(number)
            run = textbook.median(network.latencies, count)
            plan, seconds = timed(partial(wanhelm.place_median, network, controllers=count))
            ratios.append(run.seconds / seconds)
            yield [network.name, plan.objective == optimum, *_against(plan, seconds, run)]
        yield ["Geometric mean", "", "", "", "", round(geometric_mean(ratios))]

    table(["Instance", "Published optimum", *_AGAINST], rows())


def capacitated() -> None:
    """Solve the ten capacitated instances within 10 s each."""

    def row(number: int) -> list[object]:
        distances, count, limits, best = data.pmedcap(number)
        search = CapacitatedSearch(distances, count, limits, deadline := Deadline(9.5))
        search.run()
        above = f"{search.value / best - 1:.2%}"
        return [number, best, int(search.value), above, int(search.bound), deadline.elapsed]

    numbers = [*range(1, 6), *range(11, 16)]
    table(["Instance", "Best known", "Ours", "Above", "Bound", "Seconds"], map(row, numbers))


def center() -> None:
    """Solve TataNld for three and five controllers."""
    network = data.zoo("TataNld")

    def row(count: int) -> list[object]:
        run = textbook.center(network.latencies, count)
        plan, seconds = timed(lambda: wanhelm.place_center(network, controllers=count))
        return [count, f"{plan.objective:.3f}", *_against(plan, seconds, run)]

    table(["Controllers", "Worst ms", *_AGAINST], map(row, [3, 5]))


def rebalance() -> None:
    """Rebalance TataNld's 24 sites for drawn loads, and again after a rise; ten seeds."""
    network = data.zoo("TataNld")
    first = replace(wanhelm.place_resilient(network, load=400, capacity=5000), capacity=None)
    found: dict[str, list[list[float]]] = {"drawn": [], "risen": []}
    for seed in range(10):
        plan, load = first, _drawn(network, 200, 600, seed)
        risen = np.random.default_rng(seed).choice(network.nodes, 14, replace=False)
        for case, loads in zip(
            found, [load, {s: x * (1.3 if s in risen else 1) for s, x in load.items()}], strict=True
        ):
            request = Request.of(network, 2, loads, None, None, None)
            linear = relax(request.balancing(request.locate(plan.controllers)), Deadline(60))
            assert linear is not None
            solve = partial(wanhelm.rebalance, plan, load=loads)
            (srbg, srbg_s), (plan, auto_s) = timed(partial(solve, method="srbg")), timed(solve)
            over = [100 * (x.objective / linear.greatest - 1) for x in (plan, srbg)]
            moves = [x.details["moves"] for x in (plan, srbg)]
            found[case].append([*over, auto_s / srbg_s, *moves, moves[0] / moves[1]])
    rows = (
        [case, *(f"{mean(x):.2f} ({max(x):.2f})" for x in zip(*values, strict=True))]
        for case, values in found.items()
    )
    above = ["% above the LP", "SRBG's", "Time over SRBG's"]
    table(["Loads; mean (worst)", *above, "Moves", "SRBG's", "Share"], rows)


def scale() -> None:
    """Time whole commands, with their peak memory, as networks grow."""
    limits = "--capacity 2000 --max-switch-latency 0.6D --max-controller-latency 0.8D"

    def run(problem: str, source: str, options: str) -> tuple[int, list[object]]:
        command = [sys.executable, "-m", "wanhelm", "plan", problem, source, "--json"]
        started = time.perf_counter()
        with subprocess.Popen([*command, *options.split()], stdout=subprocess.PIPE) as process:
            assert process.stdout is not None
            plan = json.load(process.stdout)
            megabytes = os.wait4(process.pid, 0)[2].ru_maxrss // 1024
        gap = f"{1 - plan['bound'] / plan['objective']:.2%}"
        return len(plan["assignment"]), [gap, time.perf_counter() - started, megabytes]

    def row(name: str) -> list[object]:
        source = str(data.folder("zoo") / "Kdl.graphml") if name == "Kdl" else name
        nodes, fewest = run("resilient", source, limits)
        return [name, nodes, *fewest, *run("median", source, "--controllers 10")[1]]

    names = ["gabriel/100/0", "gabriel/300/0", "Kdl", "backbone/americas", "backbone/world"]
    figures = ["s", "MB"]
    table(
        ["Network", "Nodes", "resilient: gap", *figures, "median: gap", *figures], map(row, names)
    )


if __name__ == "__main__":
    # A child's peak memory starts at its parent's, so scale goes first.
    parts = (scale, resilient, zoo, median, capacitated, center, rebalance)
    main({part.__name__: part for part in parts})

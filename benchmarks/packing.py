"""Tight capacities, uneven loads and large networks, as whole commands. Run on an idle machine.

WANHELM_DATA=FOLDER python -m benchmarks.packing [PART...]
"""

import json
import math
import subprocess
import sys
import tempfile
import time
import warnings
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.spatial import Delaunay

import wanhelm
from benchmarks import data
from benchmarks.runs import main, table
from planner.network.model import Network

_HARD = [
    ("Kdl", "Kdl.big.csv", "2000", "0.4D"),
    ("Kdl", "Kdl.small.csv", "2000", "0.35D --max-controller-latency 0.6D"),
    ("Kdl", "Kdl.mid.csv", "Kdl.caps.csv", "0.25D"),
    ("Kdl", "Kdl.mid.csv", "2000", "0.3D"),
    ("TataNld", "TataNld.mid.csv", "2000", "0.3D"),
    ("Cogentco", "Cogentco.big.csv", "2000", "0.4D"),
]
_LARGEST = ["Kdl", "Cogentco", "Colt", "TataNld", "UsCarrier"]
_RESULT = ["Objective", "Bound", "s"]


def _command(problem: str, source: Path, options: str, limit_s: float) -> list[object]:
    """Run `wanhelm plan`; return the objective, the bound and the seconds from start to end."""
    command = [sys.executable, "-m", "wanhelm", "plan", problem, str(source), *options.split()]
    started = time.perf_counter()
    done = subprocess.run(
        [*command, "--json", "--time-limit", str(limit_s)],
        capture_output=True,
        cwd=data.folder("hard"),
        check=False,
    )
    seconds, answer = time.perf_counter() - started, json.loads(done.stdout)
    if "plans" in answer:
        return [f"{len(answer['plans'])} plans", "", seconds]
    if done.returncode:
        return [answer["error"], "", seconds]
    return [f"{answer['objective']:.7g}", f"{answer['bound']:.7g}", seconds]


def _zoo_file(name: str) -> Path:
    return data.folder("zoo").resolve() / f"{name}.graphml"


def _drawn(network: Network) -> dict[str, int]:
    loads = np.random.default_rng(0).integers(100, 701, len(network.nodes))
    return dict(zip(network.nodes, loads.tolist(), strict=True))


def _nine_tenths_full(load: dict[str, int]) -> int:
    return math.ceil(sum(load.values()) / 1800)


def hard() -> None:
    """Solve the `resilient` instances of the folder hard/, within 2 s and within 20 s."""

    def row(name: str, load: str, capacity: str, reach: str) -> list[object]:
        options = f"--load {load} --capacity {capacity} --max-switch-latency {reach}"
        runs = (_command("resilient", _zoo_file(name), options, limit) for limit in (2, 20))
        return [load, capacity, reach, *(cell for run in runs for cell in run)]

    limits = ["In 2 s: objective", "bound", "s", "In 20 s: objective", "bound", "s"]
    table(["Loads", "Capacity", "Reach", *limits], (row(*case) for case in _HARD))


def kdl() -> None:
    """Solve five other problems on Kdl within 20 s."""
    cases = [
        ("median", "--controllers 20 --capacity 7600 --load 200"),
        ("staged", "--budget 1000"),
        ("programmability", "--controllers 10"),
        ("center", "--controllers 20 --capacity 7600 --load 200"),
        ("cost", ""),
    ]
    rows = ([x, options, *_command(x, _zoo_file("Kdl"), options, 20)] for x, options in cases)
    table(["Problem", "Options", *_RESULT], rows)


def zoo() -> None:
    """Solve `resilient` and `median` on every Zoo file, in this process, within 4 s each."""

    def row(problem: str) -> list[object]:
        outcomes, times, gaps = Counter[str](), [], [0.0]
        for network in _zoo_networks():
            load, started = _drawn(network), time.perf_counter()
            try:
                if problem == "resilient":
                    reach = 0.6 * network.diameter_ms
                    plan = wanhelm.place_resilient(
                        network,
                        load=load,
                        capacity=2000,
                        max_switch_latency_ms=reach,
                        time_limit_s=4,
                    )
                else:
                    count = _nine_tenths_full(load)
                    plan = wanhelm.place_median(
                        network, controllers=count, load=load, capacity=2000, time_limit_s=4
                    )
                outcomes["optimal" if plan.optimal else "gap"] += 1
                gaps.append(1 - (plan.bound or 0) / plan.objective if plan.objective else 0)
            except wanhelm.InfeasibleError:
                outcomes["infeasible"] += 1
            except wanhelm.NoneFoundError:
                outcomes["none"] += 1
            times.append(time.perf_counter() - started)
        counts = [outcomes[key] for key in ("optimal", "infeasible", "gap", "none")]
        return [problem, *counts, f"{max(gaps):.1%}", sum(times), max(times)]

    outcomes = ["Proved optimal", "Proved infeasible", "With a gap", "No answer", "Widest gap"]
    table(["Problem", *outcomes, "All, s", "Slowest, s"], map(row, ["resilient", "median"]))


def _zoo_networks() -> Iterator[Network]:
    for path in sorted(data.folder("zoo").glob("*.graphml")):
        try:
            yield wanhelm.load_network(path)
        except wanhelm.InputError:  # a few have no coordinates at all
            continue


def _cases(network: Network, folder: Path) -> dict[str, str]:
    """Return options for each problem, with drawn loads and controllers of 2000."""
    load, path = _drawn(network), folder / "load.csv"
    path.write_text("".join(f"{node},{x}\n" for node, x in load.items()))  # loads or flows
    count, limits = _nine_tenths_full(load), f"--load {path} --capacity 2000"
    sites = np.random.default_rng(0).permutation(network.nodes)[: 2 * count]
    return {
        "resilient": f"{limits} --max-switch-latency 0.6D",
        "median": f"{limits} --controllers {count}",
        "center": f"{limits} --controllers {count}",
        "assign": f"{limits} --sites {','.join(sites)}",
        "hybrid": f"--budget 50% --flows {path} --capacity 2000",
        "cost": f"--load {path} --stock 2000",
        "inband": limits,
        "staged": f"{limits} --budget 1000",
        "programmability": "--controllers 10",
        "pareto": f"--load {path} --controllers 5",
    }


def _each_problem(sources: list[Path], limit_s: float) -> None:
    def rows() -> Iterator[list[object]]:
        for source in sources:
            with tempfile.TemporaryDirectory() as folder:
                for problem, options in _cases(wanhelm.load_network(source), Path(folder)).items():
                    yield [source.stem, problem, *_command(problem, source, options, limit_s)]

    table(["Network", "Problem", *_RESULT], rows())


def largest() -> None:
    """Solve every problem on the five largest Zoo networks, within 20 s each."""
    _each_problem([_zoo_file(name) for name in _LARGEST], 20)


def write_mesh(path: Path, size: int) -> Path:
    """Write an edge list that triangulates random points in a square of 20 ms."""
    points = np.random.default_rng(0).uniform(0, 20, (size, 2))
    sides = np.sort(Delaunay(points).simplices[:, [[0, 1], [1, 2], [0, 2]]].reshape(-1, 2))
    lines = (
        f"{a},{b},{math.dist(points[a], points[b]):.5f}\n" for a, b in np.unique(sides, axis=0)
    )
    path.write_text("source,target,latency_ms\n" + "".join(lines))
    return path


def limit() -> None:
    """Give every problem 20 s for 10,000 nodes."""
    with tempfile.TemporaryDirectory() as folder:
        _each_problem([write_mesh(Path(folder, "mesh.csv"), 10_000)], 20)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main({part.__name__: part for part in (hard, kdl, zoo, largest, limit)})

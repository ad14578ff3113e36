"""Whole commands, start to end, beside those of the checkout that WANHELM_RELEASE names."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from benchmarks import data
from benchmarks.runs import main, release_python, table

_STARTS = 15


def _timed(python: str, *arguments: str) -> tuple[float, str]:
    started = time.perf_counter()
    done = subprocess.run(
        [python, "-I", "-m", "wanhelm", *arguments], capture_output=True, text=True, check=False
    )
    if done.returncode > 1:
        sys.exit(done.stderr)
    return time.perf_counter() - started, done.stdout


def start() -> None:
    """Time a small plan, by turns. The first of each writes the bytecode that an install has."""
    line = ["plan", "median", "Abilene", "--controllers", "3"]
    pythons = sys.executable, release_python()
    turns = [[_timed(python, *line)[0] for python in pythons] for _ in range(_STARTS + 1)][1:]
    now, before = (1000 * median(times) for times in zip(*turns, strict=True))
    table(["ms", "The release's ms", "Ratio"], [(now, before, f"{now / before:.2f}")])


def failures() -> None:
    """Check every two failures of Kdl, within the default time limit."""
    kdl = str(data.folder("zoo") / "Kdl.graphml")
    plan = str(Path(tempfile.mkdtemp(prefix="wanhelm-failures-"), "plan.json"))
    resilient = ["resilient", "--capacity", "2000", "--time-limit", "5", "--load"]
    hard = [str(data.folder("hard") / "Kdl.big.csv"), "--max-switch-latency", "0.4D"]
    lines = (
        ["median", "--controllers", "10", "--replicas", "2"],
        [*resilient, "200"],
        resilient + hard,
    )

    def row(line: list[str]) -> list[object]:
        made = json.loads(_timed(sys.executable, "plan", *line, kdl, "-o", plan, "--json")[1])
        seconds, text = _timed(sys.executable, "check", plan, "--failures", "2", "--json")
        found = json.loads(text)["failures"]
        return [line[0], len(made["controllers"]), found["examined"], found["total"], seconds]

    table(["Plan", "Controllers", "Examined", "Of", "Seconds"], map(row, lines))


if __name__ == "__main__":
    main({"start": start, "failures": failures})

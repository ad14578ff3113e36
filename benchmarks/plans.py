"""What each paper's plan predicts, beside the measurement. Run as root, on an idle machine.

python -m benchmarks.plans [PART...]
"""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.programmability import week
from benchmarks.runs import Report, main, play, table
from planner.plan_file import save_plan
from planner.problems.programmability.planning import plan_programmability


def _show(report: Report) -> None:
    keys = ("name", "case", "predicted", "measured", "unit", "note")
    print(f"\n{report['network']}: passed {report['passed']}, flows {report['flows']}")
    table(keys, ([row[key] for key in keys] for row in report["predictions"]))


def upgrades() -> None:
    """Run the hybrid and the staged scenario as they are shipped."""
    _show(play("hybrid"))
    _show(play("staged"))


def inband() -> None:
    """Run the inband scenario, with half a minute for each measurement."""
    steps = [
        {"verify": {"name": "balanced", "seconds": 30}},
        {"verify": {"name": "shortest", "seconds": 30, "paths": "shortest"}},
        {"load": {"factor": 2}},
        {"wait": {"event": "replan"}},
        {"verify": {"name": "replanned", "seconds": 30}},
    ]
    _show(play("inband", steps=steps))


def cost() -> None:
    """Measure response times on three networks."""
    for network in ("Sprint", "Abilene", "Aarnet"):
        _show(play("cost", network=network, steps=[{"verify": {"seconds": 20}}]))


def programmability() -> None:
    """Plan on five days of the Abilene week, and replay 50 matrices from the other two."""
    network, weights, past, future = week()
    folder = Path(tempfile.mkdtemp())
    np.savetxt(folder / "matrices.txt", future)
    steps = [{"replay": {"traffic": str(folder / "matrices.txt"), "matrices": 50}}]
    for method in ("pe", "location", "flows"):
        plan = plan_programmability(
            network, controllers=3, capacity=500, traffic=past, link_weights=weights, method=method
        )
        save_plan(plan, folder / "plan.json")
        _show(play("programmability", "--plan", str(folder / "plan.json"), steps=steps))


if __name__ == "__main__":
    main({part.__name__: part for part in (upgrades, inband, cost, programmability)})

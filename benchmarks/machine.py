"""`surge` on larger networks, and beside a CPU hog. Run as root, on an idle machine.

python -m benchmarks.machine [PART...]
"""

import subprocess

from benchmarks.runs import main, play, table

_HEADINGS = ["Run", "Passed", "Lost", "Round trips off the plan, ms", "Kept up"]
_SIGNS = ["controller_waiting", "switch_waiting", "spare_cores", "other_work_cores"]


def _row(name: str, network: str) -> list[object]:
    report = play("surge", network=network)
    machine, phases = report["machine"], report["phases"].values()
    off_ms = max(phase["rtt_error_ms"] or 0.0 for phase in phases)
    signs = [f"{machine[key]:.2f}" for key in _SIGNS]
    return [name, report["passed"], report["flows"]["lost"], off_ms, machine["kept_up"], *signs]


def networks() -> None:
    """Give the verdict, and the worst median round trip of any phase."""
    table([*_HEADINGS, *_SIGNS], (_row(name, name) for name in ("Nsfnet", "Agis", "Geant2012")))


def hog() -> None:
    """Run beside one endless loop at the usual priority."""
    with subprocess.Popen(["sh", "-c", "while :; do :; done"]) as process:
        try:
            table([*_HEADINGS, *_SIGNS], [_row("Nsfnet, with a hog", "Nsfnet")])
        finally:
            process.kill()


if __name__ == "__main__":
    main({part.__name__: part for part in (networks, hog)})

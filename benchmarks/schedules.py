"""10,000 random fault schedules on the simulated switches, and 1,000 with the fencing off.

python -m benchmarks.schedules
"""

import importlib
from collections import Counter

from benchmarks.runs import table


def main() -> None:
    """Count the schedules that break a promise."""
    play = importlib.import_module("tests.ryu_apps.simulation.schedules").play

    def row(fenced: bool, schedules: int) -> list[object]:
        failed = {
            seed: broken for seed in range(schedules) if (broken := play(seed, fenced=fenced))
        }
        promises = Counter(promise for broken in failed.values() for promise in broken)
        return ["on" if fenced else "off", schedules, len(failed), list(failed)[:5], dict(promises)]

    rows = (row(*case) for case in ((True, 10_000), (False, 1000)))
    table(["Fencing", "Schedules", "Failed", "First seeds", "Promises broken"], rows)


if __name__ == "__main__":
    main()

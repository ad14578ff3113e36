"""10,000 random fault schedules on the simulated switches, and 500 without each safeguard.

python -m benchmarks.schedules
"""

import importlib
from collections import Counter

from benchmarks.runs import table


def main() -> None:
    """Count the schedules that break a promise."""
    schedules = importlib.import_module("tests.ryu_apps.simulation.schedules")

    def row(name: str, count: int, options: dict[str, bool]) -> list[object]:
        promises: Counter[str] = Counter()
        flows: Counter[str] = Counter()
        failed = []
        for seed in range(count):
            world, converged = schedules.simulate(seed, **options)
            flows.update(all=len(world.offered), twice=len(world.duplicated()))
            flows.update(unheard=len(world.unheard.intersection(world.lost())))
            promises.update(broken := schedules.judge(world, converged))
            failed += [seed] if broken else []
        return [name, count, *flows.values(), len(failed), failed[:5], dict(promises)]

    cases: list[tuple[str, int, dict[str, bool]]] = [
        ("Nothing", 10_000, {}),
        ("Bundles", 500, {"bundles": False}),
        ("Fencing", 500, {"fenced": False}),
    ]
    flows = ["Packet-ins", "Twice", "Sent while the next master was away"]
    headings = ["Without", "Schedules", *flows, "Failed", "First seeds", "Promises broken"]
    table(headings, (row(*case) for case in cases))


if __name__ == "__main__":
    main()

"""Long runs of failovers, migrations and chaos. Run as root, on an idle machine.

python -m benchmarks.resilience [PART...]
"""

import csv
from bisect import bisect_left
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from statistics import median

from benchmarks.runs import Report, events, main, play, table
from emulation.scenario.expectations import unprovoked_takeovers
from planner.network.load import load_network
from ryu_apps.events import Event

_SLACK_MS = 10


def _samples(report: Report, name: str) -> list[dict[str, str]]:
    with Path(report["folder"], "samples", f"{name}.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def _failovers(cause: str) -> None:
    report = play("failover", flows_per_s=200, steps=[{"failover": {"cause": cause, "times": 100}}])
    timed, flows = events(report, "failover"), report["flows"]
    over = sorted(event["duration_ms"] - event["floor_ms"] for event in timed)
    pause = median(event["duration_ms"] for event in timed)
    counts = flows["offered"], flows["lost"], flows["duplicated"]
    row = [cause, len(timed), pause, median(over), over[94], *counts]
    times = ["Pause, median", "Over floor, median", "p95"]
    headings = ["Cause", "Times", *times, "Flows", "Lost", "Duplicated", "Unprovoked takeovers"]
    table(headings, [[*row, unprovoked_takeovers([*map(Event.read, report["events"])])]])


def kills() -> None:
    """Kill each master in turn, 100 times in all."""
    _failovers("kill")


def freezes() -> None:
    """Freeze each master in turn, 100 times in all."""
    _failovers("freeze")


def migrations() -> None:
    """Set each flow's wait in 1,000 migrations against the handover's own propagation."""
    report = play("migration", steps=[{"migrate": {"times": 1000, "at_once": 5}}])
    ms = load_network(report["network"]).latency_ms
    flows, setups = defaultdict(list), defaultdict(list)
    for flow in _samples(report, "flows"):
        if flow["setup_ms"]:
            flows[flow["source"]].append(
                (float(flow["sent_s"]), float(flow["setup_ms"]), flow["master"])
            )
            setups[flow["source"], flow["master"]].append(float(flow["setup_ms"]))
    usual = defaultdict(float, {pair: median(values) for pair, values in setups.items()})
    moved: set[tuple[str, int]] = set()
    beyond = []
    for event in events(report, "migration"):
        switch, source, target = event["switch"], event["source"], event["target"]
        allowed = ms(switch, source) + ms(source, target) + 3 * ms(switch, target)
        allowed += max(usual[switch, source], usual[switch, target])
        span = event["at_s"] - event["duration_ms"] / 1000 - 0.05, event["at_s"] + 0.05
        first, last = (bisect_left(flows[switch], (at_s,)) for at_s in span)
        moved.update((switch, place) for place in range(first, last))
        beyond += [setup - allowed for _, setup, _ in flows[switch][first:last]]
    others = [
        setup - usual[switch, master]
        for switch, sent in flows.items()
        for place, (_, setup, master) in enumerate(sent)
        if (switch, place) not in moved
    ]
    table(
        ["Migrations", *report["flows"]],
        [[len(events(report, "migration")), *report["flows"].values()]],
    )
    rows = (
        [name, len(waits), sum(wait > _SLACK_MS for wait in waits), max(waits)]
        for name, waits in (("In a handover", beyond), ("The rest", others))
    )
    table(["Flows", "Count", "Over 10 ms beyond propagation", "Worst, ms"], rows)


def overload() -> None:
    """Offer twice the capacity for ten minutes, and follow the controllers' memory."""
    steps = [{"load": {"peak": 2}}, {"measure": {"name": "overload", "seconds": 600}}]
    plan = {"sites": 3, "utilisation": 0.9}
    report = play("surge", plan=plan, monitor={"enabled": False}, steps=steps, expect={})
    samples = _samples(report, "load")
    peaks = [
        max(float(row["memory_mb"]) for row in samples if abs(float(row["at_s"]) - at_s) < 10)
        for at_s in (60, 300, 590)
    ]
    dropped = max(int(row["dropped"]) for row in samples)
    table(["MB at 1 min", "5 min", "10 min", "Dropped at the fullest"], [[*peaks, dropped]])


def _chaos(store: str) -> None:
    """Play 20 seeds, three at a time. A run that does not converge ends this."""
    with ThreadPoolExecutor(3) as pool:
        reports = list(pool.map(lambda seed: play("chaos", seed=seed, store=store), range(20)))
    kinds = ("fault", "takeover", "migration", "restore")
    counts = (sum(len(events(report, kind)) for report in reports) for kind in kinds)
    headings = ["Store", "Seeds", "Converged", "Faults", "Takeovers", "Migrations", "Restorations"]
    table(headings, [[store, len(reports), sum(report["passed"] for report in reports), *counts]])


if __name__ == "__main__":
    parts = {part.__name__: part for part in (kills, freezes, migrations, overload)}
    stores = {"chaos-sqlite": "sqlite", "chaos-etcd": "etcd-cluster"}
    main(parts | {name: partial(_chaos, store) for name, store in stores.items()})

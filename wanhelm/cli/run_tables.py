"""A run's report for people to read."""

import statistics
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from planner.network.model import Network
from planner.wording import count
from wanhelm.cli.output import cell, print_table, say, warn
from wanhelm.report.after_run import report_line

Report = Mapping[str, Any]

_MOST_SWITCHES = 40
_COUNTED = {
    "migration": "migration",
    "failover": "failover",
    "rebalance": "reassignment",
    "expand": "expansion",
    "retire": "retirement",
    "restore": "restoration",
    "replan": "replan",
    "reroute": "rerouting",
}


def print_summary(report: Report, network: Network) -> None:
    """Print the latencies, phases, counts and verdict."""
    say()
    say("Summary. Times are in ms; set-up is measured at the hosts.", "bold")
    _print_switches(report, network)
    if len(report["phases"]) > 1:
        _print_phases(report)
    if report.get("predictions"):
        print_predictions(report["predictions"])
    say()
    _print_counts(report)
    if not (machine := report["machine"])["kept_up"]:
        late_ms = max(machine["wire_late_p99_ms"], machine["sender_late_p99_ms"])
        warn(
            f"this machine did not keep up: 1% of frames were over {late_ms:.1f} ms late and "
            f"{machine['dropped']} were dropped, so the figures measure it too"
        )
    _print_verdict(report)


def print_predictions(rows: Sequence[Mapping[str, Any]]) -> None:
    """Print what plans predict beside what was measured, figure by figure."""
    names = list(dict.fromkeys(row["name"] for row in rows))
    print_table(
        ["Figure", "Case", ">Predicted", ">Measured", "Unit"],
        (
            (x["name"], x["case"], _figure(x["predicted"]), _figure(x["measured"]), x["unit"])
            for x in sorted(rows, key=lambda row: names.index(row["name"]))
        ),
    )


def _figure(value: float | None) -> str:
    return cell(value, 1) if isinstance(value, float) else cell(value)


def _print_switches(report: Report, network: Network) -> None:
    switches = list(report["switches"].items())
    if len(switches) > _MOST_SWITCHES:
        say(f"The {_MOST_SWITCHES} switches furthest from the plan; report.json has all.")
        switches.sort(key=lambda s: -abs((s[1]["rtt_ms"]["p50"] or 1e9) - s[1]["planned_rtt_ms"]))
    rows = (
        (
            network.describe(switch),
            network.describe(seen["master"]),
            cell(seen["planned_rtt_ms"], 1),
            cell(seen["rtt_ms"]["p50"], 1),
            cell(seen["rtt_ms"]["p99"], 1),
            cell(seen["setup_ms"]["p50"], 1),
        )
        for switch, seen in switches[:_MOST_SWITCHES]
    )
    print_table(["Switch", "Master", ">Planned RTT", ">Median RTT", ">p99", ">Set-up"], rows)


def _print_phases(report: Report) -> None:
    rows = (
        (
            name,
            phase["controllers"],
            None if phase["utilisation"] is None else f"{phase['utilisation']:.0%}",
            cell(phase["setup_ms"]["p50"], 1),
            cell(phase["setup_ms"]["p95"], 1),
            phase["offered"],
            phase["lost"],
        )
        for name, phase in report["phases"].items()
    )
    print_table(["Phase", ">Controllers", ">Fullest", ">Set-up", ">p95", ">Flows", ">Lost"], rows)


def _print_counts(report: Report) -> None:
    say("Flows: " + ", ".join(f"{number} {name}" for name, number in report["flows"].items()))
    overloaded = any((phase["utilisation"] or 0) > 1 for phase in report["phases"].values())
    if overloaded and report["flows"]["lost"]:
        say("An overloaded controller queues one second of work, and drops the flows beyond that.")
    kinds = Counter(event["kind"] for event in report["events"])
    if told := [count(kinds[kind], noun) for kind, noun in _COUNTED.items() if kinds[kind]]:
        say(f"Events: {', '.join(told)}")
    failovers = [event for event in report["events"] if event["kind"] == "failover"]
    for cause in dict.fromkeys(event["cause"] for event in failovers):
        pause_ms, floor_ms = (
            statistics.median(event[key] for event in failovers if event["cause"] == cause)
            for key in ("duration_ms", "floor_ms")
        )
        say(f"Failover after a {cause}: {pause_ms:.0f} ms, with a floor of {floor_ms:.0f} ms")


def _print_verdict(report: Report) -> None:
    checks = report["expectations"]
    if report["passed"]:
        say(f"Passed: {count(len(checks), 'expectation')} met.", "bold green")
    else:
        say("Failed:", "bold red")
    for problem in report["problems"]:
        say(f"  {problem}")
    for check in checks:
        if not check["passed"] and not report["interrupted"]:
            limits = [(word, check[key]) for word, key in (("least", "min"), ("most", "max"))]
            wanted = " and ".join(f"at {w} {cell(v)}" for w, v in limits if v is not None)
            value = "not measured" if check["value"] is None else cell(check["value"])
            say(f"  {check['name']} was {value}, and should be {wanted}")
    say(f"Plans, events, samples and logs: {report['folder']}")
    say(report_line(report["folder"]))

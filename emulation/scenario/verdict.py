"""A scenario's expectations, checked against a run's report."""

import math
import statistics
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from emulation.scenario.schema import Expectations, Range

Check = dict[str, Any]


def judge(expect: Expectations, report: Mapping[str, Any]) -> list[Check]:
    """Return each expectation with its measured value. What was not measured does not pass."""
    return [
        {"name": name, "value": value, **limits.model_dump(), "passed": _within(value, limits)}
        for name, value, limits in _measured(expect, report)
        if limits is not None
    ]


def unprovoked_takeovers(events: Sequence[Mapping[str, Any]]) -> int:
    """Count the switches taken by force from a controller that no fault had struck."""
    struck: set[str] = set()
    count = 0
    for event in sorted(events, key=lambda event: event["at_s"]):
        if event["kind"] == "fault" and event["action"] == "mend":
            struck.clear()
        elif event["kind"] == "fault" and event["action"] == "recover":
            struck.difference_update(event["nodes"])
        elif event["kind"] == "fault":
            struck.update(event["nodes"])
        elif event["kind"] == "takeover" and event["source"] not in struck:
            count += 1
    return count


def _measured(
    expect: Expectations, report: Mapping[str, Any]
) -> Iterator[tuple[str, float | None, Range[float] | None]]:
    events, flows = report["events"], report["flows"]
    yield "lost", flows["lost"] if flows["offered"] else None, expect.lost
    yield "duplicated", flows["duplicated"] if flows["offered"] else None, expect.duplicated
    yield "rtt_error_ms", _rtt_error_ms(report["switches"]), expect.rtt_error_ms
    yield "unprovoked_takeovers", unprovoked_takeovers(events), expect.unprovoked_takeovers
    for kind, limits in expect.events.items():
        yield f"events.{kind}", sum(event["kind"] == kind for event in events), limits
    for cause, limits in expect.over_floor_ms.items():
        overs = [
            event["duration_ms"] - event["floor_ms"]
            for event in events
            if event["kind"] == "failover" and event["cause"] == cause
        ]
        median = round(statistics.median(overs), 3) if overs else None
        yield f"over_floor_ms.{cause}", median, limits
    for name, expected in expect.phases.items():
        for key, limits in expected:
            yield f"phases.{name}.{key}", report["phases"].get(name, {}).get(key), limits
    for name, wanted in expect.predictions.items():
        figures = _of_prediction([x for x in report.get("predictions", ()) if x["name"] == name])
        for key, limits in wanted:
            yield f"predictions.{name}.{key}", figures.get(key), limits


def _of_prediction(rows: Sequence[Mapping[str, Any]]) -> dict[str, float]:
    own = [row for row in rows if not row["baseline"]]
    if not own or any(row["measured"] is None for row in rows):
        return {}
    figures = {"last": own[-1]["measured"]}
    if all(row["predicted"] is not None for row in own):
        figures["error"] = round(max(abs(row["measured"] - row["predicted"]) for row in own), 3)
    if (others := [row["measured"] for row in rows if row["baseline"]]) and others[0]:
        figures["of_baseline"] = round(own[0]["measured"] / others[0], 3)
    return figures


def _rtt_error_ms(switches: Mapping[str, Any]) -> float | None:
    pairs = [(figures["rtt_ms"]["p50"], figures["planned_rtt_ms"]) for figures in switches.values()]
    if any(measured is None for measured, _ in pairs):
        return None
    return float(round(max(abs(measured - planned) for measured, planned in pairs), 3))


def _within(value: float | None, limits: Range[float]) -> bool:
    low = -math.inf if limits.min is None else limits.min
    high = math.inf if limits.max is None else limits.max
    return value is not None and low <= value <= high

"""Whether the run passed, its main figures, and what the plan predicted."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from statistics import median

from matplotlib.figure import Figure
from matplotlib.patches import Patch

from planner.wording import count
from wanhelm.plots.canvas import BLUE, PALE, grid, legend, name_rows, number, shown
from wanhelm.report.markup import Html, chart, grouped, join, listing, tag
from wanhelm.report.result import Expectation, Prediction
from wanhelm.report.run import Run


def outcome(run: Run) -> str:
    """Return the verdict in a word or so."""
    if not run.finished:
        return "Did not finish"
    return "Interrupted" if run.result.interrupted else "Passed" if run.result.passed else "Failed"


def rtt_error_ms(run: Run) -> float | None:
    """Return the greatest difference between a switch's median round trip and the plan's."""
    pairs = ((x.rtt_ms.get("p50"), x.planned_rtt_ms) for x in run.result.switches.values())
    return max((abs(seen - planned) for seen, planned in pairs if seen is not None), default=None)


def verdict(run: Run) -> Html:
    """Return the top of the page."""
    result, checks = run.result, run.result.expectations
    missed = [check for check in checks if not check.passed]
    summary = f"{len(checks) - len(missed)} of {count(len(checks), 'expectation')} met."
    summary = summary if checks else "No expectations were set." if run.finished else ""
    reasons = [*result.problems]
    if not result.interrupted:
        reasons += [f"{x.name} was {_value(x)}, and should be {_wanted(x)}" for x in missed]
    look = {"Passed": "passed", "Failed": "failed"}.get(outcome(run), "neither")
    lines = [tag("p", tag("strong", f"{outcome(run)}."), " ", summary)]
    lines += [tag("ul", *(tag("li", reason) for reason in reasons))] if reasons else []
    parts = [tag("div", *lines, class_=f"verdict {look}")]
    if (machine := result.machine) and not machine.kept_up:
        late_ms = max(machine.wire_late_p99_ms, machine.sender_late_p99_ms)
        warning = (
            f"The machine did not keep up: 1% of frames were over {late_ms:.1f} ms late and "
            f"{machine.dropped:,} were dropped, so the figures measure it too."
        )
        parts.append(tag("div", tag("p", warning), class_="verdict neither"))
    tiles = (tag("div", tag("b", value), name) for value, name in _tiles(run))
    parts.append(tag("div", *tiles, class_="tiles"))
    if checks:
        marks = {True: "met", False: tag("b", "not met", class_="failed")}
        rows = [(x.name, _value(x), _wanted(x), marks[x.passed]) for x in checks]
        headings = ["Expectation", ">Measured", "Wanted", "Outcome"]
        parts.append(listing("Expectations", headings, rows, "report.json"))
    return tag("section", *parts, id="verdict")


def predictions(run: Run) -> Html:
    """Return the plan's promises beside the measurements."""
    items = run.result.predictions
    if not items:
        return join()
    rows = [
        (x.name, x.label, x.predicted, x.measured, _off(x), x.unit, x.note or "") for x in items
    ]
    headings = ["Quantity", "Case", ">Predicted", ">Measured", ">Difference", "Unit", "Note"]
    groups: dict[tuple[str, str], list[Prediction]] = {}
    for item in items:
        groups.setdefault((item.name, item.unit), []).append(item)
    caption = "What the planner predicted, and what the run measured."
    return join(grouped(headings, rows), chart(partial(_paired_bars, [*groups.values()]), caption))


def _tiles(run: Run) -> Iterator[tuple[str, str]]:
    if (flows := run.result.flows) and flows.offered:
        peaks = (phase.utilisation or 0 for phase in run.result.phases.values())
        why = ", in a run with overload" if flows.lost and max(peaks, default=0) > 1 else ""
        among = f"of {flows.offered:,} flows{why}; {flows.duplicated:,} duplicated"
        yield f"{flows.lost:,} lost", among
    if (error_ms := rtt_error_ms(run)) is not None:
        yield f"{error_ms:.2f} ms", "worst median round trip, off the plan"
    if moves := run.migrations:
        typical = median(move.duration_ms for move in moves)
        yield f"{typical:,.0f} ms", f"median of {count(len(moves), 'migration')}"
    for cause in dict.fromkeys(failover.cause for failover in run.failovers):
        pauses = [x.duration_ms for x in run.failovers if x.cause == cause]
        among = f", median of {len(pauses):,}" if len(pauses) > 1 else ""
        yield f"{median(pauses):,.0f} ms", f"pause after a {cause}{among}"


def _value(check: Expectation) -> str:
    return "not measured" if check.value is None else f"{check.value:,.10g}"


def _wanted(check: Expectation) -> str:
    limits = (("least", check.min), ("most", check.max))
    return " and ".join(f"at {word} {x:,.10g}" for word, x in limits if x is not None) or "measured"


def _off(item: Prediction) -> str | None:
    if item.predicted is None or item.measured is None:
        return None
    if not (difference := item.measured - item.predicted):
        return "none"
    return (
        f"{difference / abs(item.predicted):+.1%}"
        if item.predicted
        else f"{difference:+.4g} {item.unit}"
    )


def _paired_bars(groups: Sequence[Sequence[Prediction]]) -> Figure:
    columns = min(len(groups), 2)
    rows = [max(map(len, groups[at : at + columns])) for at in range(0, len(groups), columns)]
    heights = [0.06 + 0.3 * cases for cases in rows]
    height = sum(heights) + 0.62 * len(heights) + 0.3
    figure, panels = grid(len(heights), columns, height, height_ratios=heights)
    for place, (axes, items) in enumerate(zip(panels, groups, strict=False)):
        for shift, colour, field in ((-0.19, PALE, "predicted"), (0.19, BLUE, "measured")):
            values = [getattr(item, field) for item in items]
            places = [row + shift for row in range(len(items))]
            bars = axes.barh(places, [value or 0 for value in values], 0.38, color=colour)
            names = [f"not {field}" if value is None else number(value) for value in values]
            axes.bar_label(bars, names, padding=2, size=7)
        name_rows(axes, [str(item.case) for item in items], 22)
        axes.set_ylim(bottom=rows[place // columns] - 0.4)  # bars as thick as their neighbours'
        axes.margins(x=0.18)
        if not any(x.predicted or x.measured for x in items):
            axes.set(xlim=(0, 1), xticks=[0, 1])
        axes.set_title(shown(items[0].name, math.ceil(76 / columns)))
        axes.set_xlabel(shown(items[0].unit, 40))
    for axes in panels[len(groups) :]:
        axes.set_visible(False)
    legend(figure, [(Patch(color=PALE), "Predicted"), (Patch(color=BLUE), "Measured")])
    return figure

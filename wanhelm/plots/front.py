"""A Pareto front: the mean latency against each of the other measures."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from planner.plan import Plan
from planner.problems.pareto import PROBLEM
from planner.solving.arrays import Floats
from planner.wording import count
from wanhelm.plots.canvas import BLUE, INK, ORANGE, grid, legend, shown
from wanhelm.plots.labels import Label, add_labels
from wanhelm.plots.layers import key

_MEAN = "mean_latency_ms"
_NAMES = {
    _MEAN: "Mean latency to the master (ms)",
    "worst_latency_ms": "Worst latency to the master (ms)",
    "mean_controller_latency_ms": "Mean between controllers (ms)",
    "worst_controller_latency_ms": "Worst between controllers (ms)",
    "imbalance": "Imbalance",
    "stranded": "Stranded switches",
}
_PAIRS = [
    *((_MEAN, name) for name in _NAMES if name != _MEAN),
    ("worst_latency_ms", "worst_controller_latency_ms"),
]
_MOST_VECTOR_POINTS = 2000
_MOST_NUMBERED = 8


def front_plot(front: Sequence[Plan]) -> Figure:
    """Draw every plan, and number those that are best in each pair of measures."""
    first = front[0]
    title = (
        f"{shown(first.network.name, 30)}: {PROBLEM.details(first)['front']} front of "
        f"{count(len(front), 'plan')} with {count(len(first.controllers), 'controller')}"
    )
    figure, panels = grid(3, 2, 7.6, title)
    drawn, measures = [], [dict(PROBLEM.details(plan)["measures"]) for plan in front]
    for axes, names in zip(panels, _PAIRS, strict=True):
        points = np.array([[values[name] for name in names] for values in measures])
        drawn.append((axes, points, _panel(axes, points)))
        axes.set(xlabel=_NAMES[names[0]], ylabel=_NAMES[names[1]])
        if not names[1].endswith("_ms"):
            axes.yaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    best = key(marker="D", mfc=ORANGE, mec=INK, mew=0.4)
    entries = [(key(marker="o", ms=3, color=BLUE), "A plan of the front")]
    legend(figure, [*entries, (best, "Unbeaten in these two measures; its number is for --pick")])
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    for axes, points, rows in drawn:
        chosen = {*np.linspace(0, len(rows) - 1, _MOST_NUMBERED).round().astype(int)}
        labels = [
            Label(tuple(points[row]), 3, [str(row + 1)] if place in chosen else [])
            for place, row in enumerate(rows)
        ]
        add_labels(axes, labels, 6.5, _covered(points, rows))
    return figure


def _covered(points: Floats, rows: list[int]) -> Floats:
    """Return what a label should keep off: the line through the best, and above all the plans."""
    corners = np.repeat(points[rows], 2, axis=0)
    steps = np.c_[corners[1:, 0], corners[:-1, 1]]
    line = np.linspace(steps[:-1], steps[1:], 12).reshape(-1, 2)
    return np.vstack([line, *[points[:_MOST_VECTOR_POINTS]] * 6])


def _panel(axes: Axes, points: Floats) -> list[int]:
    """Draw two measures, and return the rows that no other beats in both."""
    many = len(points) > _MOST_VECTOR_POINTS
    alpha = float(np.interp(len(points), (50, 2000), (0.7, 0.25)))
    axes.plot(*points.T, "o", ms=2 if many else 3, mew=0, color=BLUE, alpha=alpha, rasterized=many)
    rows: list[int] = []
    for row in np.lexsort(points.T[::-1]).tolist():
        if not rows or points[row, 1] < points[rows[-1], 1]:
            rows.append(row)
    edge = {"drawstyle": "steps-post", "lw": 0.8, "mec": INK, "mew": 0.4, "zorder": 5}
    axes.plot(*points[rows].T, "D-", ms=4, color=ORANGE, **edge)  # type: ignore[arg-type]
    axes.margins(0.11, 0.14)
    return rows

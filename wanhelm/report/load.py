"""Each controller's load over time, against its capacity."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from planner.solving.arrays import Floats
from wanhelm.plots.canvas import BLUE, GREY, RED, SKY, grid, legend, shown
from wanhelm.plots.layers import Entries, key
from wanhelm.report import timeline
from wanhelm.report.markup import Html, chart, join, listing, tag
from wanhelm.report.run import Run
from wanhelm.report.summary import text

_MOST_PANELS = 12
_MOST_POINTS = 240
_GAP = 1.6  # of the usual time between samples: a controller that is down gives none


@dataclass(frozen=True)
class _Site:
    name: str
    at_s: Floats
    active: Floats
    reserved: Floats
    capacity: Floats
    waiting: Floats
    dropped: Floats

    @property
    def fullest(self) -> float | None:
        limited = self.capacity > 0
        return (
            float((self.reserved[limited] / self.capacity[limited]).max()) if any(limited) else None
        )

    @property
    def drops(self) -> float:
        """The counter starts afresh with each restart."""
        steps = np.diff(self.dropped, prepend=0)
        return float(np.where(steps < 0, self.dropped, steps).sum())


def load(run: Run) -> Html:
    """Return the section."""
    sites = _sites(run)
    if not sites:
        return tag("p", "The run has no load samples.")
    fullest = sorted(sites, key=lambda site: (-(site.fullest or 0), -site.reserved.max()))
    names = {site.name for site in fullest[:_MOST_PANELS]}
    caption = (
        "Active load is from the switches that a controller owns; reserved load adds those that it "
        "backs up. A gap is a time when it was not running."
    )
    if len(sites) > _MOST_PANELS:
        caption += f" These are the {_MOST_PANELS} fullest of {len(sites)} controllers."
    rows = [
        (
            site.name,
            *(text(x, 1) for x in (site.active.mean(), site.active.max(), site.reserved.max())),
            None if site.fullest is None else f"{site.fullest:.0%}",
            site.waiting.max(),
            site.drops,
        )
        for site in sites
    ]
    loads = [">Mean active", ">Peak active", ">Peak reserved", ">Peak of capacity"]
    headings = ["Controller", *loads, ">Longest queue", ">Dropped"]
    return join(
        chart(partial(_panels, run, [site for site in sites if site.name in names]), caption),
        listing("Controllers, in packet-ins a second", headings, rows, "samples/load.csv"),
    )


def _sites(run: Run) -> list[_Site]:
    places = run.loads.nodes("site")
    names = ("at_s", "active", "reserved", "capacity", "waiting", "dropped")
    columns = [np.nan_to_num(run.loads.numbers(name)) for name in names]
    return [
        _Site(run.name(run.network.nodes[place]), *(column[places == place] for column in columns))
        for place in dict.fromkeys(places.tolist())
    ]


def _panels(run: Run, sites: list[_Site]) -> Figure:
    columns = len(sites) if len(sites) <= 3 else 2 if len(sites) == 4 else 3
    rows = math.ceil(len(sites) / columns)
    figure, panels = grid(rows, columns, 0.7 + 1.35 * rows, sharey=True)
    times = np.unique(np.concatenate([site.at_s for site in sites]))
    step_s = float(np.median(np.diff(times))) if len(times) > 1 else 1.0
    entries: Entries = [(Patch(color=SKY), "Active"), (key(linestyle="-", color=BLUE), "Reserved")]
    if any(site.fullest is not None for site in sites):
        entries.append((key(linestyle="--", color=RED), "Capacity"))
    decided = False
    for place, (axes, site) in enumerate(zip(panels, sites, strict=False)):
        _panel(axes, site, step_s, timeline.duration_s(run))
        decided = timeline.mark_decisions(axes, run)
        axes.set_xlabel("Time (s)" if place >= len(sites) - columns else "")
    for axes in panels[len(sites) :]:
        axes.set_visible(False)
    panels[0].set_ylim(0, 1.08 * max(max(x.reserved.max(), x.capacity.max(), 1) for x in sites))
    figure.supylabel("Packet-ins a second", size=8)
    entries += (
        [(key(marker="|", ms=9, mew=0.6, color=GREY), "The monitor replans")] if decided else []
    )
    legend(figure, entries)
    return figure


def _panel(axes: Axes, site: _Site, step_s: float, end_s: float) -> None:
    points = np.c_[site.at_s, site.active, site.reserved, site.capacity]
    if (group := math.ceil(len(points) / _MOST_POINTS)) > 1:
        points = np.maximum.reduceat(points, range(0, len(points), group))  # keeps the peaks
    gaps = np.flatnonzero(np.diff(points[:, 0]) > _GAP * step_s * group) + 1
    at_s, active, reserved, capacity = np.insert(points, gaps, np.nan, axis=0).T
    axes.fill_between(at_s, active, color=SKY, lw=0)
    axes.plot(at_s, reserved, color=BLUE, lw=1.1)
    limit = np.where(capacity > 0, capacity, np.nan)
    axes.plot(at_s, limit, color=RED, linestyle="--", lw=1, drawstyle="steps-post")
    axes.set(title=shown(site.name, 30), xlim=(0, end_s))
    axes.locator_params(nbins=4)

"""A network's ground plan, on which any number of maps are drawn. Lengths are in points."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

from planner.network.model import Network
from planner.solving.arrays import Floats
from planner.wording import count
from wanhelm.maps.land import lakes, land
from wanhelm.maps.layout import positions
from wanhelm.plots.canvas import PALE, WIDTH, shown
from wanhelm.plots.labels import Label, add_labels

LINK = "#aab2bb"
SITE_SCALE = 2.1  # a site's marker, over a switch's

_LAND = "#f0eee8"
_MOST_LABELLED = 300
_SHORE_STEP = 0.8


class Atlas:
    """The size of a map, and where each node and shore lies on it."""

    def __init__(self, network: Network) -> None:
        self.network = network
        size = len(network.nodes)
        self.marker = float(np.interp(size, (15, 50, 150, 1000), (7, 5.5, 4.2, 2.2)))
        self.font = float(np.interp(size, (15, 50, 120), (8, 6.8, 5.6)))
        places = positions(network)
        points = np.array([places[node] for node in network.nodes], dtype=float)
        margins = np.array([56.0, 24.0])
        span = np.maximum(np.ptp(points, axis=0), max(np.ptp(points, axis=0).max() / 99, 1e-3))
        self.width = WIDTH * 72 - 8
        tallest = float(np.interp(size, (15, 60, 120), (330, 460, 620)))
        scale = ((np.array([self.width, tallest]) - 2 * margins) / span).min()
        self.height = max(float(span[1] * scale + 2 * margins[1]), 150.0)
        middle = (points.min(axis=0) + points.max(axis=0)) / 2
        corner = np.array([self.width, self.height])

        def flat(shape: Any) -> Floats:
            return np.asarray((np.asarray(shape) - middle) * scale + corner / 2)

        spread = _parted(flat(points), self.marker * 1.25)
        self.at = {node: (x, y) for node, (x, y) in zip(network.nodes, spread, strict=True)}
        self._land, self._lakes = (
            [shore for ring in rings if len(shore := _coarse(flat(ring), corner)) > 3]
            for rings in (land(network), lakes(network))
        )

    def panel(self, figure: Figure, top: float) -> Axes:
        """Draw the land and the links, `top` points under the figure's upper edge."""
        width, height = figure.get_size_inches() * 72
        bottom = height - top - self.height
        axes = figure.add_axes(
            (4 / width, bottom / height, self.width / width, self.height / height)
        )
        axes.set(xlim=(0, self.width), ylim=(0, self.height), xticks=[], yticks=[])
        axes.spines[:].set(visible=True, color=PALE)
        for rings, colour in ((self._land, _LAND), (self._lakes, "white")):
            axes.add_collection(PolyCollection(rings, facecolors=colour, linewidths=0, zorder=0))
        ends = [(link.a, link.b) for link in self.network.links]
        self.lines(axes, ends, colors=LINK, linewidths=0.6, zorder=1)
        return axes

    def lines(self, axes: Axes, ends: Iterable[tuple[str, str]], **style: Any) -> None:
        """Join pairs of nodes."""
        segments = [(self.at[a], self.at[b]) for a, b in ends]
        axes.add_collection(LineCollection(segments, capstyle="round", **style))

    def marks(self, axes: Axes, nodes: Sequence[str], **style: Any) -> None:
        """Put a marker on each node."""
        if nodes:
            axes.plot(*zip(*map(self.at.__getitem__, nodes), strict=True), linestyle="", **style)

    def width_of(self, *, site: bool, ringed: bool) -> float:
        """Return the room that a node's marker takes, which is also the width of its ring."""
        return self.marker * ((SITE_SCALE if site else 1) * 1.2 + (0.7 if ringed else 0))

    def label(
        self,
        axes: Axes,
        sites: Sequence[str] = (),
        notes: Mapping[str, str] | None = None,
        ringed: Sequence[str] = (),
    ) -> str:
        """Name the nodes, sites first, and return a remark on any that found no room."""
        network, notes = self.network, notes or {}
        points = np.array(list(self.at.values()))
        order = list(dict.fromkeys([*sites, *ringed, *notes]))[:_MOST_LABELLED]
        if len(points) <= _MOST_LABELLED:
            crowd = (np.linalg.norm(points[:, None] - points, axis=2) < 30).sum(axis=1)
            rest = [network.nodes[place] for place in np.argsort(-crowd, kind="stable")]
            order = list(dict.fromkeys([*order, *rest]))
        wanted = set(order)
        labels = [
            Label(
                self.at[node],
                self.width_of(site=node in sites, ringed=node in ringed) / 2,
                [
                    shown(name, 26) + notes.get(node, "")
                    for name in (network.labels.get(node) or node, node)
                    if node in wanted
                ],
                bold=node in sites,
            )
            for node in dict.fromkeys([*order, *network.nodes])
        ]
        written = add_labels(axes, labels, self.font, self._along_links()) if order else []
        named = sum(text in x.texts[:1] for text, x in zip(written, labels, strict=False))
        if named == len(labels):
            return ""
        unnamed = count(len(labels) - named, "node")
        return f"For lack of room, no name or only an id is shown for {unnamed}."

    def _along_links(self) -> Floats:
        dots = [np.empty((0, 2))]
        for link in self.network.links[: 3 * _MOST_LABELLED]:
            a, b = np.array(self.at[link.a]), np.array(self.at[link.b])
            dots.append(np.linspace(a, b, int(np.linalg.norm(a - b) / 4) + 2))
        return np.vstack(dots)


def hops(path: Sequence[str]) -> list[tuple[str, str]]:
    """Return a path's links, each with its ends in order."""
    return [(min(pair), max(pair)) for pair in pairwise(path)]


def _parted(points: Floats, apart: float) -> Floats:
    """Nudge markers that would hide each other, such as two nodes in one city."""
    if len(points) > _MOST_LABELLED:
        return points
    turns = np.arange(len(points)) * 2.4
    points = points + 0.01 * np.c_[np.cos(turns), np.sin(turns)]
    for _ in range(20):
        ways = points[:, None] - points
        distances = np.maximum(np.linalg.norm(ways, axis=2, keepdims=True), 1e-6)
        points = points + (ways / distances * np.maximum(apart - distances, 0)).sum(axis=1) / 3
    return np.asarray(points)


def _coarse(ring: Floats, corner: Floats) -> Floats:
    """Drop the detail that lies off the map or is too fine to see."""
    ring = np.clip(ring, -2, corner + 2)
    cells = np.round(ring / _SHORE_STEP)
    ring = ring[(cells != np.roll(cells, 1, axis=0)).any(axis=1)]
    level = (ring == np.roll(ring, 1, axis=0)) & (ring == np.roll(ring, -1, axis=0))
    return np.asarray(np.round(ring[~level.any(axis=1)], 1))

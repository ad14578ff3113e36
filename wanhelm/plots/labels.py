"""Labels beside points, none over another or over a marker. Lengths are in points."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from planner.solving.arrays import Floats, Mask
from wanhelm.plots.canvas import INK

_GAPS = (0.8, 6.0, 12.0, 20.0, 30.0)  # all but the first need a line back to the point
_ANGLES = np.radians([0, 180, 90, 270, 45, 135, 315, 225, 20, 160, 340, 200, 70, 110, 290, 250])
_LINE_HEIGHT = 1.15
_PAD = 1.0
_BACKING = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "boxstyle": "round,pad=0.08"}


@dataclass(frozen=True)
class Label:
    """A marker, and the texts that may name it: the first for which there is room."""

    at: tuple[float, float]
    radius: float
    texts: Sequence[str]
    bold: bool = False


def text_width(text: str, size: float, *, bold: bool = False) -> float:
    """Measure a line of text."""
    font = FontProperties(size=size, weight="bold" if bold else "normal")
    return float(text_to_path.get_text_width_height_descent(text, font, ismath=False)[0])


def add_labels(
    axes: Axes, labels: Sequence[Label], size: float, avoid: Floats | None = None
) -> list[str | None]:
    """Write labels on axes whose place and limits are final, and return the text that each got.

    Earlier labels choose first. They keep off the data points in `avoid` where they can.
    """
    to_points = 72 / axes.figure.dpi
    centres = axes.transData.transform([label.at for label in labels]) * to_points
    radii = np.array([label.radius for label in labels])
    soft = np.empty((0, 2)) if avoid is None else axes.transData.transform(avoid) * to_points
    room = _Room(np.array(axes.bbox.extents) * to_points, centres, radii, soft)
    to_data = axes.transData.inverted().transform
    written: list[str | None] = [None] * len(labels)
    leaders = []
    # Every label tries its best text before any takes up room with a lesser one.
    for choice in range(max(len(label.texts) for label in labels)):
        for place, label in enumerate(labels):
            if written[place] is not None or choice >= len(label.texts):
                continue
            text = label.texts[choice]
            half = np.array([text_width(text, size, bold=label.bold), size * _LINE_HEIGHT]) / 2
            if found := room.take(place, half + np.array([_PAD, 0.3])):
                middle, leader = found
                x, y = to_data(middle / to_points)
                weight = "bold" if label.bold else "normal"
                style = {"size": size, "weight": weight, "color": INK, "zorder": 9}
                axes.text(x, y, text, style, ha="center", va="center", bbox=_BACKING)
                written[place] = text
                leaders += [] if leader is None else [to_data(leader / to_points)]
    lines = LineCollection(leaders, colors=INK, linewidths=0.35, zorder=4)
    axes.add_collection(lines, autolim=False)
    return written


class _Room:
    """What is taken so far. A box is its left, bottom, right and top."""

    def __init__(self, frame: Floats, centres: Floats, radii: Floats, soft: Floats) -> None:
        self._frame, self._centres, self._radii = frame, centres, radii
        self._taken = np.empty((0, 4))
        self._soft = np.hstack([soft, soft])
        self._gaps = np.repeat(_GAPS, len(_ANGLES))
        self._ways = np.tile(np.c_[np.cos(_ANGLES), np.sin(_ANGLES)], (len(_GAPS), 1))

    def take(self, place: int, half: Floats) -> tuple[Floats, Floats | None] | None:
        """Claim the best free box for a marker's label; return its middle, and a line if needed."""
        centre, bare = self._centres[place], self._gaps == _GAPS[0]
        touches = centre + self._ways * (self._radii[place] + self._gaps[:, None])
        middles = touches + np.sign(self._ways.round(6)) * half
        boxes = np.hstack([middles - half, middles + half])
        steps = centre + (touches - centre) * np.linspace(0.2, 0.9, 6)[:, None, None]
        lines = np.concatenate([steps, steps], axis=2)
        clearance = self._clearance(boxes, place)
        free = (boxes[:, :2] >= self._frame[:2]).all(1) & (boxes[:, 2:] <= self._frame[2:]).all(1)
        free &= (clearance > 0) & ~_overlaps(boxes, self._taken).any(axis=1)
        free &= ~_overlaps(lines.reshape(-1, 4), self._taken).any(axis=1).reshape(6, -1).any(axis=0)
        if not free.any():
            return None
        doubtful = (clearance < 3.5) * np.where(bare, 12, 4)  # it could be another marker's
        covered = _overlaps(boxes, self._soft).sum(axis=1)
        costs = self._gaps + doubtful + 0.5 * covered + np.arange(len(boxes)) / 50
        best = int(np.argmin(np.where(free, costs, np.inf)))
        self._taken = np.vstack([self._taken, boxes[best]])
        if bare[best]:
            return middles[best], None
        self._soft = np.vstack([self._soft, *[lines[:, best]] * 8])
        return middles[best], np.array([centre, touches[best]])

    def _clearance(self, boxes: Floats, place: int) -> Floats:
        """Return the distance from each box to the nearest marker but its own."""
        low, high = boxes[:, :2].min(axis=0) - 20, boxes[:, 2:].max(axis=0) + 20
        near = ((self._centres > low) & (self._centres < high)).all(axis=1)
        near[place] = False
        centres = self._centres[near]
        nearest = np.clip(centres, boxes[:, None, :2], boxes[:, None, 2:])
        distances = np.linalg.norm(nearest - centres, axis=2) - self._radii[near]
        return np.asarray(distances.min(axis=1, initial=np.inf))


def _overlaps(boxes: Floats, others: Floats) -> Mask:
    low, high = boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)
    near = others[((others[:, :2] < high) & (others[:, 2:] > low)).all(axis=1)]
    a, b = boxes.T[:, :, None], near.T[:, None, :]
    found: Mask = (a[0] < b[2]) & (b[0] < a[2]) & (a[1] < b[3]) & (b[1] < a[3])
    return found

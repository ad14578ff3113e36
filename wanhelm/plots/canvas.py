"""The style that all figures share, and the way from a figure to a file."""

import contextlib
import io
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from planner.files import write_atomically

Drawing = Callable[[], Figure]
"""Makes a figure. It is called late, since matplotlib reads the style while it builds and saves."""

WIDTH = 7.2  # inches: the text of a page
INK, GREY, PALE = "#1d232a", "#6b7480", "#c3c9d0"
BLUE, ORANGE, GREEN, RED, SKY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#56b4e9"

_FALLBACK_FONTS = ("Noto Sans CJK JP", "WenQuanYi Zen Hei", "Droid Sans Fallback", "Noto Sans")
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_UNDATED: dict[str, dict[str, Any]] = {
    "png": {},
    "pdf": {"CreationDate": None},
    "svg": dict.fromkeys(("Date", "Creator", "Format", "Type")),
}
_STYLE = {
    "axes.axisbelow": True,
    "axes.edgecolor": GREY,
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.labelcolor": INK,
    "axes.linewidth": 0.6,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 8.5,
    "figure.titlesize": 10,
    "figure.titleweight": "bold",
    "font.sans-serif": ["DejaVu Sans", "Arial"],
    "font.size": 8,
    "grid.color": "#e6e9ec",
    "grid.linewidth": 0.5,
    "legend.fontsize": 7.5,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "lines.markersize": 4.5,
    "pdf.fonttype": 42,  # publishers refuse Type 3
    "savefig.dpi": 300,
    "svg.fonttype": "none",
    "text.color": INK,
    "text.parse_math": False,
    "xtick.color": GREY,
    "xtick.labelcolor": INK,
    "xtick.labelsize": 7.5,
    "ytick.color": GREY,
    "ytick.labelcolor": INK,
    "ytick.labelsize": 7.5,
}


@contextlib.contextmanager
def styled(salt: str = "") -> Iterator[None]:
    """Put wanhelm's style in place of the user's. `salt` tells one SVG's ids from another's."""
    installed = set(font_manager.get_font_names())
    fonts = ["sans-serif", *(name for name in _FALLBACK_FONTS if name in installed)]
    style: Any = {**_STYLE, "font.family": fonts, "svg.hashsalt": f"wanhelm{salt}"}
    with matplotlib.rc_context():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(style)
        yield


def render(draw: Drawing, form: str, salt: str = "") -> bytes:
    """Return a drawing as png, svg or pdf. The same drawing gives the same bytes."""
    file = io.BytesIO()
    with styled(salt), warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "Glyph|Matplotlib currently does not support")
        draw().savefig(file, format=form, metadata=_UNDATED[form])
    messages = [str(warning.message) for warning in caught]
    if form != "svg" and any(message.startswith("Glyph") for message in messages):
        warnings.warn(
            "no installed font has all the letters of the labels; an .svg file keeps them",
            stacklevel=1,
        )
    for message in messages:
        if not message.startswith(("Glyph", "Matplotlib currently does not support")):
            warnings.warn(message, stacklevel=1)
    return file.getvalue()


def save(draw: Drawing, path: Path) -> None:
    """Write a drawing in the format that the file's name ends in."""
    write_atomically(path, render(draw, path.suffix.lower()[1:]))


def shown(text: str, most: int = 60) -> str:
    """Return a user's text on one line of at most `most` letters, none of them barred in XML."""
    text = _UNPRINTABLE.sub("\ufffd", " ".join(text.split()))
    return text if len(text) <= most else f"{text[: most - 1]}…"


def grid(
    rows: int, columns: int, height: float, title: str = "", **options: Any
) -> tuple[Figure, list[Axes]]:
    """Return a figure as wide as a page, and its axes row by row."""
    figure = Figure((WIDTH, height), layout="constrained")
    if title:
        figure.suptitle(shown(title, 85), x=0.008, ha="left")
    return figure, list(figure.subplots(rows, columns, squeeze=False, **options).flat)


def legend(figure: Figure, entries: Sequence[tuple[Artist, str]], **options: Any) -> Legend:
    """Add a legend, by default in a row under the axes."""
    options = {"loc": "outside lower center", "ncols": min(len(entries), 5), **options}
    # Matplotlib would drop a label that starts with an underscore.
    made = figure.legend([handle for handle, _ in entries], ["-"] * len(entries), **options)
    for text, (_, label) in zip(made.get_texts(), entries, strict=True):
        text.set_text(label)
    return made


def plain_log_ticks(axis: Axis) -> None:
    """Write the ticks of a logarithmic axis as 0.1 and 10, not as powers."""
    low, high = sorted(axis.get_view_interval())
    steps = (1.0,) if high > 150 * low else (1.0, 2.0, 5.0) if high > 4 * low else range(1, 10)
    axis.set_major_locator(LogLocator(subs=steps))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def name_rows(axes: Axes, names: Sequence[str], most: int = 48) -> None:
    """Label the rows of horizontal bars, the first at the top."""
    axes.set_yticks(range(len(names)), [shown(name, most) for name in names])
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.grid(visible=False, axis="y")


def number(value: float) -> str:
    """Write a figure beside its bar, to about three digits."""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"

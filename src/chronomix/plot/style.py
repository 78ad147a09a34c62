"""Colours and text: what all the figures have in common."""

import math
import re
import textwrap
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedFormatter, FixedLocator, MaxNLocator

from chronomix.errors import InputError

# Okabe and Ito's colours, which colour-blind readers can tell apart. Colour marks conditions only:
# no palette separates 40 clusters, so clusters go by their numbers.
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY = (
    "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9",
)  # fmt: skip
INK, GREY, PALE = "#1F2933", "#7B8794", "#D5DADF"
FONT_SIZE = 9
# At that size, in inches: a letter's width, a line of a title, and a row of a legend.
LETTER, LINE, KEY_ROW = 0.07, 0.15, 0.19

_COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, INK)
_DASHES = ((), (4, 1.5), (1, 1.2), (5, 1.2, 1, 1.2))
_MARKERS = "os^Dv"

# Where a figure is drawn: on the caller's own axes, or on an empty figure, which it sizes.
Canvas = Figure | Axes
GridCanvas = Figure | Iterable[Axes]


class Pen(NamedTuple):
    """How one condition is drawn. Dashes and markers keep it distinct in print without colour."""

    colour: str
    dashes: tuple[float, ...]
    marker: str

    @property
    def line(self) -> dict[str, Any]:
        return {"color": self.colour, "linestyle": (0, self.dashes) if self.dashes else "-"}


def pen(index: int) -> Pen:
    return Pen(_COLOURS[index % 7], _DASHES[index % 4], _MARKERS[index % 5])


def key_line(style: Pen) -> Line2D:
    """A sample of `style` for a legend."""
    return Line2D([], [], marker=style.marker, markersize=4, **style.line)


def plain(text: object, limit: int = 60) -> str:
    """A user's text, cut to fit, and without the control characters that SVG forbids.

    The end stays, since that is where names such as "drug A, 10 mM" differ.
    """
    cleaned = re.sub(r"[\x00-\x1f\x7f\ufffe\uffff]", " ", str(text))
    return cleaned if len(cleaned) <= limit else f"{cleaned[: limit - 6]}…{cleaned[-5:]}"


def wrapped(text: str, width: int, most_lines: int) -> str:
    return textwrap.fill(plain(text, 1000), width, max_lines=most_lines, placeholder=" …")


def text_inches(text: str) -> float:
    """About the width of a text's longest line. The letters of East Asia count twice."""
    widths = (
        sum(1 + (unicodedata.east_asian_width(letter) in "WF") for letter in line)
        for line in text.split("\n")
    )
    return LETTER * max(widths)


def names_room(canvas: Canvas, inches: float) -> float:
    """A layout engine takes the names' room from the figure; without one they hang outside it."""
    return inches if canvas.figure.get_layout_engine() else 0


def single(canvas: Canvas, width: float, height: float, **options: Any) -> Axes:
    """Return the caller's axes, or new ones that fill a figure of this size in inches."""
    if isinstance(canvas, Axes):
        return canvas
    canvas.set_size_inches(width, height)
    return canvas.add_subplot(**options)


def several(axes: Any, count: int) -> np.ndarray:
    """Return the first `count` of the caller's axes, row by row."""
    flat = np.ravel(axes)
    if len(flat) < count:
        raise InputError(f"This figure needs {count} axes, but axes= has {len(flat)}.")
    return flat[:count]


def grid(
    figure: Figure, count: int, most_columns: int, panel: tuple[float, float], **gaps: Any
) -> np.ndarray:
    """Return `count` new axes, row by row. panel: the width and height of each, in inches."""
    columns, rows = min(max(count, 1), most_columns), math.ceil(max(count, 1) / most_columns)
    figure.set_size_inches(panel[0] * columns, panel[1] * rows)
    places = figure.add_gridspec(rows, columns, **gaps)
    return np.array([figure.add_subplot(places[place]) for place in range(count)])


def width_inches(ax: Axes) -> float:
    return ax.bbox.width / ax.figure.dpi


def round_numbers(low: float, high: float, most: int) -> np.ndarray:
    """Ticks between `low` and `high`."""
    ticks = np.round(MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(low, high), 14)
    return ticks[(ticks >= low) & (ticks <= high)] + 0.0


def name_ticks(ax: Axes, places: np.ndarray, names: list[str], upright: bool) -> None:
    """As `set_xticks`, which is slow since it makes all the ticks at once. Names show as typed."""
    if matplotlib.rcParams["text.parse_math"]:
        names = [name.replace("$", r"\$") for name in names]
    ax.xaxis.set_major_locator(FixedLocator(list(places)))
    ax.xaxis.set_major_formatter(FixedFormatter(names))
    if upright:
        ax.tick_params("x", labelrotation=90)


def finish(ax: Axes, xlabel: str = "", ylabel: str = "") -> None:
    """Label the axes and drop the box around them."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize=FONT_SIZE, length=3)
    ax.set_xlabel(xlabel, fontsize=FONT_SIZE, parse_math=False)
    ax.set_ylabel(ylabel, fontsize=FONT_SIZE, parse_math=False)


def legend(
    ax: Axes, handles: Sequence[Any], labels: Iterable[str], inches: float = 4.6, **placement: Any
) -> None:
    """A legend that shows labels as typed, even `$x$` and `_x`, within a width of `inches`."""
    above: dict = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0.3}
    above["fontsize"] = FONT_SIZE
    labels = _key_labels(labels, inches)
    box = ax.legend(
        handles,
        [" "] * len(handles),
        ncols=_key_columns(labels, inches),
        frameon=False,
        columnspacing=1.2,
        handletextpad=0.5,
        borderpad=0,
        **(above | placement),
    )
    for text, label in zip(box.get_texts(), labels, strict=True):
        text.set(text=label, parse_math=False)


def key_inches(labels: Iterable[str], inches: float) -> float:
    """The height of a `legend` of this width."""
    labels = _key_labels(labels, inches)
    lines = [label.count("\n") + 1 for label in labels]
    return KEY_ROW * max(map(sum, np.array_split(lines, _key_columns(labels, inches))))


def _key_labels(labels: Iterable[str], inches: float) -> list[str]:
    return [wrapped(label, max(int((inches - 0.45) / LETTER), 20), 4) for label in labels]


def _key_columns(labels: list[str], inches: float) -> int:
    """The most columns that fit. Matplotlib fills them one after the other."""
    widths = np.array([0.45 + text_inches(label) for label in labels])
    for count in range(len(labels), 1, -1):
        if sum(column.max() for column in np.array_split(widths, count)) <= inches:
            return count
    return 1

"""A panel for each chosen gene: its samples, subjects and means, and where it differs."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from chronomix.genes.comparisons import Contrast
from chronomix.plot import style
from chronomix.plot.panels import (
    at_edges,
    conditions_key,
    fixed_grid,
    key_above,
    room_above,
    set_title,
)
from chronomix.plot.view import View

# Up to this many samples have dots of the full size.
_FULL_DOTS = 60
_WHITE_EDGE = [withStroke(linewidth=3.4, foreground="white")]


def place_of(view: View, contrast: Contrast) -> tuple[int, float] | None:
    """The series in which a contrast is marked, and where; None if that is not drawn."""
    if not view.layout.has_time_axis:
        names = list(view.layout.condition_names)
        return (0, names.index(contrast.condition)) if contrast.condition in names else None
    for index, series in enumerate(view.series):
        first, last = view.axis.span or series.x[[0, -1]]
        if series.name == contrast.condition and first <= contrast.time <= last:
            return index, contrast.time
    return None


def draw_genes(view: View, rows: Sequence[int], canvas: style.GridCanvas) -> np.ndarray:
    """The values are the normalised ones, whatever was made of them for the clusters."""
    view, count = view.as_normalised, len(rows)
    columns, below = 2 if count == 4 else min(count, 3), 0.65 + view.axis.name_inches
    key, key_width = conditions_key(view), min(2.4 * count, 6)
    if any(view.subjects(series) for series in view.series):
        key.append((Line2D([], [], color=style.GREY, linewidth=0.5), "Subjects"))
    top = room_above(key, key_width)
    size = 2.4 * columns + 0.6, (1.45 + below) * math.ceil(count / columns) + top
    gaps = {"wspace": 0.3, "hspace": below / 1.2}
    axes = fixed_grid(canvas, count, columns, size, (0.65, below, top), **gaps)
    for row, ax in zip(rows, axes, strict=True):
        _draw_samples(view, row, ax)
        _mark_differences(view, row, ax)
        view.axis.apply(ax, room=int(style.width_inches(ax) * 12))
        ax.locator_params("y", nbins=5, steps=[1, 2, 5, 10])
        set_title(ax, style.plain(view.names[row], 30))
        _, is_first = at_edges(ax, axes)
        style.finish(ax, view.axis.label, f"Expression ({view.scale})" * is_first)
    key_above(axes[0], key, key_width)
    return axes


def dot_scale(view: View) -> float:
    """The size of the samples' dots, from 1 down: many must not hide the lines."""
    return round(float(np.clip(np.sqrt(_FULL_DOTS / len(view.places)), 0.3, 1)), 2)


def subject_opacity(view: View) -> float:
    """Many subjects' lines are faint, so that they show where most of them run."""
    n_lines = sum(len(view.subjects(series)) for series in view.series)
    return round(float(np.clip(1.6 / np.sqrt(max(n_lines, 1)), 0.06, 0.5)), 2)


def _draw_samples(view: View, row: int, ax: Axes) -> None:
    """Values that were absent, and are estimates, are hollow."""
    expression = view.result.expression
    values, samples = expression.rows.log2[[row]], expression.samples
    absent = np.isnan(values[0])
    if expression.dropout is not None and not absent.all():
        values = expression.dropout.filled(values, samples)
    # Scattered times each have other subjects, whose levels would pass for a course.
    means = view.averaged(values if samples.pliancy is None else samples.without_subjects(values))
    scale, opacity = dot_scale(view), subject_opacity(view)
    for series in view.series:
        pen, own = series.pen, view.samples_of(series)
        paths = [_path(view, values[0], visits) for visits in view.subjects(series)]
        if paths:
            thin: dict = {"colors": pen.colour, "alpha": opacity, "linewidths": 0.5}
            ax.add_collection(LineCollection(paths, zorder=1, **thin), autolim=False)
        # Among subjects' lines or many dots, the mean needs an edge to stand out.
        bold: dict = {"linewidth": 2, "zorder": 4, "path_effects": _WHITE_EDGE}
        look = bold if paths or scale < 1 else {"linewidth": 1.4}
        ax.plot(*series.lines(means)[0].T, **look, **pen.line)
        dots: dict = {"marker": pen.marker, "s": 12 * scale**2, "linewidths": 0.6 * scale}
        x, fill = view.places[own], np.where(absent[own], "white", pen.colour)
        ax.scatter(x, values[0, own], c=fill, edgecolors=pen.colour, zorder=3, **dots)


def _path(view: View, values: np.ndarray, visits: list[np.ndarray]) -> np.ndarray:
    """(n, 2): one subject's points, joined across its gaps."""
    seen = (visit[np.isfinite(values[visit])] for visit in visits)
    points = [(view.places[visit[0]], values[visit].mean()) for visit in seen if len(visit)]
    return np.reshape(points, (-1, 2))


def _mark_differences(view: View, row: int, ax: Axes) -> None:
    """A line of arrows for each condition, above the values."""
    table = view.result.contrast_arrays
    if table is None:
        return
    places = {
        i: place_of(view, table.contrasts[i]) for i in table.foremost() if table.calls[i, row]
    }
    marks = {index: place for index, place in places.items() if place}
    lines, (low, high) = sorted({series for series, _ in marks.values()}), ax.get_ylim()
    step = 0.07 * (high - low)
    for index, (series, x) in marks.items():
        arrow = r"$\uparrow$" if table.calls[index, row] > 0 else r"$\downarrow$"
        y, colour = high + step * (lines.index(series) + 0.5), view.series[series].pen.colour
        ax.plot(x, y, marker=arrow, color=colour, markersize=6, markeredgewidth=0.4)
    ax.set_ylim(low, high + step * (len(lines) + 0.4))

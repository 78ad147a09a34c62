"""A panel for each chosen gene: its samples, their means, and the times at which it differs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from chronomix.genes.comparisons import Contrast
from chronomix.mixture.profiles.record import Profiles
from chronomix.plot import style
from chronomix.plot.panels import conditions_key, key_above
from chronomix.plot.view import View


def gene_grid(view: View, figure: Figure, count: int) -> np.ndarray:
    columns = 2 if count == 4 else min(count, 3)
    rows, below = -(-count // columns), 0.65 + view.axis.name_inches
    width, height = 2.4 * columns + 0.6, (1.45 + below) * rows + 0.6
    figure.set_layout_engine(None)
    figure.set_size_inches(width, height)
    edges: dict = {"left": 0.65 / width, "bottom": below / height, "top": 1 - 0.6 / height}
    grid = figure.add_gridspec(rows, columns, right=0.97, wspace=0.3, hspace=below / 1.2, **edges)
    return np.array([figure.add_subplot(grid[divmod(i, columns)]) for i in range(count)])


def place_of(view: View, contrast: Contrast) -> tuple[int, float] | None:
    """The series in which a contrast is marked, and where; None if that is not drawn."""
    if not view.layout.has_time_axis:
        names = list(view.layout.condition_names)
        return (0, names.index(contrast.condition)) if contrast.condition in names else None
    for index, series in enumerate(view.series):
        if series.name == contrast.condition and series.x[0] <= contrast.time <= series.x[-1]:
            return index, contrast.time
    return None


def draw_genes(view: View, rows: Sequence[int], axes: np.ndarray) -> None:
    """The values are the normalised ones, whatever was made of them for the clusters."""
    view = View(replace(view.result, prepared=Profiles.start(view.result.expression, {})))
    for row, ax in zip(rows, axes, strict=True):
        _draw_samples(view, row, ax)
        _mark_differences(view, row, ax)
        view.axis.apply(ax, room=int(ax.bbox.width / ax.figure.dpi * 12))
        ax.locator_params("y", nbins=5, steps=[1, 2, 5, 10])
        title = style.plain(view.names[row], 30)
        ax.set_title(title, loc="left", fontsize=style.FONT_SIZE, y=1, pad=4, parse_math=False)
        is_first = all(other.bbox.x0 >= ax.bbox.x0 for other in axes)
        unit = "log2" if view.result.expression.is_log2_scale else "SD"
        style.finish(ax, view.axis.label, f"Expression ({unit})" * is_first)
    key_above(axes[0], conditions_key(view), inches=min(2.4 * len(axes), 6))


def _draw_samples(view: View, row: int, ax: Axes) -> None:
    """Values that were absent, and are estimates, are hollow."""
    prepared, group = view.result.prepared, view.layout.group_of_sample
    values, dropout = prepared.rows.log2[row], view.result.expression.dropout
    absent = np.isnan(values)
    if dropout is not None and not absent.all():
        values = dropout.filled(values[None], prepared.samples)[0]
    for series in view.series:
        pen, (line,) = series.pen, series.lines(view.averaged(values[None]))
        ax.plot(*line.T, linewidth=1.4, **pen.line)
        place, sample = np.nonzero(series.groups[:, None] == group)
        look: dict = {"marker": pen.marker, "s": 12, "linewidths": 0.6, "edgecolors": pen.colour}
        fill = np.where(absent[sample], "white", pen.colour)
        ax.scatter(series.x[place], values[sample], c=fill, zorder=3, **look)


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
        marker, y = (
            r"$\uparrow$" if table.calls[index, row] > 0 else r"$\downarrow$",
            high + step * (lines.index(series) + 0.5),
        )
        ax.plot(
            x,
            y,
            marker=marker,
            color=view.series[series].pen.colour,
            markersize=6,
            markeredgewidth=0.4,
        )
    ax.set_ylim(low, high + step * (len(lines) + 0.4))

"""A panel for each cluster: its genes, its fitted curve and the curve's band."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.transforms import ScaledTranslation

from chronomix.plot import style
from chronomix.plot.cluster_view import ClusterView
from chronomix.plot.view import Series, View

_PANEL_INCHES = (2.2, 1.75)


def fixed_grid(
    canvas: style.GridCanvas,
    count: int,
    columns: int,
    size: tuple[float, float],
    margins: tuple[float, float, float],
    **gaps: Any,
) -> np.ndarray:
    """Return `count` axes, row by row. margins: left, bottom and top, in inches as `size` is.

    A layout engine would take longer than the drawing.
    """
    if not isinstance(canvas, Figure):
        return style.several(canvas, count)
    canvas.set_layout_engine(None)
    canvas.set_size_inches(size)
    left, bottom, top = np.divide(margins, [size[0], size[1], size[1]])
    edges: dict = {"left": left, "bottom": bottom, "top": 1 - top, "right": 0.98}
    grid = canvas.add_gridspec(math.ceil(count / columns), columns, **edges, **gaps)
    return np.array([canvas.add_subplot(grid[place]) for place in range(count)])


def at_edges(ax: Axes, axes: np.ndarray) -> tuple[bool, bool]:
    """Return whether a panel is the lowest of its column, and whether the first of its row."""
    x, y = ax.bbox.x0, ax.bbox.y0
    is_lowest = not any(other.bbox.x0 == x and other.bbox.y0 < y for other in axes)
    return is_lowest, not any(other.bbox.y0 == y and other.bbox.x0 < x for other in axes)


def set_title(ax: Axes, title: str) -> None:
    # A given y spares Matplotlib a search for room, which costs as much as the drawing.
    ax.set_title(title, loc="left", fontsize=style.FONT_SIZE, y=1, pad=4, parse_math=False)


def draw_clusters(view: ClusterView, canvas: style.GridCanvas) -> np.ndarray:
    """All panels on one scale, labelled along the left and the bottom of their grid."""
    count, key = view.n_clusters, conditions_key(view) + _marks_key(view)
    columns = count if count <= 3 else min(int(np.ceil(np.sqrt(count))), 5 + count // 50)
    columns += count in (7, 8)
    rows = math.ceil(count / columns)
    scale = 1.5 if count <= 2 else 1.2 if count <= 4 else 1
    left, bottom = 0.65, 0.5 + view.axis.name_inches
    width = scale * _PANEL_INCHES[0] * columns + left
    top = room_above(key, 0.8 * (width - left))
    height = scale * _PANEL_INCHES[1] * rows + bottom + top - 0.3
    gap = 0.12 if view.axis.rotated else max(0.12, 0.04 * max(map(len, view.axis.names)))
    size, margins = (width, height), (left, bottom, top)
    axes = fixed_grid(canvas, count, columns, size, margins, wspace=gap, hspace=0.3)
    for cluster, ax in enumerate(axes):
        _draw_panel(view, cluster, ax)
        is_lowest, is_first = at_edges(ax, axes)
        style.finish(ax, view.axis.label * is_lowest, view.value_label * is_first)
        ax.tick_params(labelbottom=is_lowest, labelleft=is_first)
    # A layout engine would widen the first column to hold a key that spans the row.
    under_key = axes[:1] if axes[0].figure.get_layout_engine() else axes
    width = sum(style.width_inches(ax) for ax in under_key if ax.bbox.y0 == axes[0].bbox.y0)
    key_above(axes[0], key, inches=max(width, 2.8))
    return axes


def draw_cluster(
    view: ClusterView, cluster: int, rows: Sequence[int], canvas: style.Canvas
) -> Axes:
    """One panel, with the genes in `rows` picked out."""
    ax = style.single(canvas, 4.4, 3.2)
    _draw_panel(view, cluster, ax)
    style.finish(ax, view.axis.label, view.value_label)
    entries = conditions_key(view)
    for index, row in enumerate(rows):
        marker, colour = style.pen(index).marker, style.pen(index + len(view.series)).colour
        for series in view.series:
            (points,) = view.lines(np.array([row]), series)
            look: dict = series.pen.line | {"color": colour, "marker": marker, "markersize": 3.5}
            (line,) = ax.plot(*points.T, linewidth=1.2, zorder=5, **look)
            low, high = ax.get_ylim()
            ax.set_ylim(points[:, 1].min(initial=low), points[:, 1].max(initial=high))
            line.set_clip_on(False)
        handle = Line2D([], [], color=colour, marker=marker, markersize=3.5, linewidth=1.2)
        entries.append((handle, view.names[row]))
    key_above(ax, entries, inches=4)
    return ax


def _draw_series(view: ClusterView, cluster: int, series: Series, ax: Axes) -> None:
    look, pen, (x, curve, profile) = view.look(cluster, series), series.pen, view.courses[series]
    if view.curves.error is not None:
        band = curve.low[cluster], curve.high[cluster]
        ax.fill_between(x, *band, color=pen.colour, alpha=view.band_opacity, linewidth=0, zorder=1)
    lines = view.lines(view.drawn[cluster], series)
    faint: dict = {"colors": look.gene_colour, "alpha": look.gene_opacity, "linewidths": 0.5}
    ax.add_collection(LineCollection(lines, zorder=2, **faint), autolim=False)
    ax.plot(x, curve.value[cluster], linewidth=2, zorder=3, **pen.line)
    ax.plot(
        series.x,
        profile[cluster],
        marker=pen.marker,
        color=look.profile_colour,
        linewidth=0.6,
        markersize=3 if len(series.x) <= 24 else 1.8,
        markeredgewidth=0,
        zorder=4,
    )


def _draw_panel(view: ClusterView, cluster: int, ax: Axes) -> None:
    for series in view.series:
        _draw_series(view, cluster, series, ax)
    view.axis.apply(ax, room=int(style.width_inches(ax) * 12))
    ax.set_ylim(view.limits)
    ax.locator_params("y", nbins=5, steps=[1, 2, 5, 10])
    # The usual formatter may write a power of ten where the title is.
    ax.yaxis.set_major_formatter("{x:g}")
    title = f"Cluster {cluster + 1}: {view.count(len(view.members[cluster]))}"
    set_title(ax, title + ", unstable" * view.is_unstable(cluster))


def conditions_key(view: View) -> list[tuple[Any, str]]:
    several = len(view.series) > 1
    return [(style.key_line(series.pen), series.name) for series in view.series if several]


def _marks_key(view: ClusterView) -> list[tuple[Any, str]]:
    colour = style.INK if len(view.series) > 1 else style.BLUE
    curve: Any = Line2D([], [], color=colour, linewidth=2)
    has_band = view.curves.error is not None
    if has_band:
        curve = (Patch(color=colour, alpha=view.band_opacity, linewidth=0), curve)
    entries = [
        (Line2D([], [], color=style.GREY, linewidth=0.5), view.named("Genes")),
        (curve, "Curve" + ", 95% band" * has_band),
        (Line2D([], [], color=style.INK, linewidth=0.6, marker="o", markersize=3), "Profile"),
    ]
    return entries if view.has_shared_effect else entries[:2]


def room_above(entries: list[tuple[Any, str]], inches: float, title_lines: int = 1) -> float:
    """The height that a title and the `key_above` it take."""
    return 0.2 + style.LINE * title_lines + style.key_inches((name for _, name in entries), inches)


def key_above(
    ax: Axes, entries: list[tuple[Any, str]], inches: float, title_lines: int = 1
) -> None:
    """Above the title of `ax`."""
    if entries:
        lift = 0.09 + style.LINE * title_lines
        above = ax.transAxes + ScaledTranslation(0, lift, ax.figure.dpi_scale_trans)
        handles, labels = zip(*entries, strict=True)
        style.legend(ax, handles, labels, inches, borderaxespad=0, bbox_transform=above)

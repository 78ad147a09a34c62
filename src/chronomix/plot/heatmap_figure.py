"""Heat maps: of the clustered genes, of those that were timed, and of the user's own."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.image import AxesImage

from chronomix.errors import InputError, warn
from chronomix.findings.gene_names import rows_named
from chronomix.messages import listing
from chronomix.numerics.transforms import mean_profile, row_moments, zscore_rows
from chronomix.plot import style
from chronomix.plot.time_axis import spaced, time_name
from chronomix.plot.view import View

# About the pixels that a page has room for. Beyond this, neighbouring genes are averaged.
_ROWS = 1000
# The height of a row that has its name beside it, and the most such rows.
_ROW_INCHES, _MOST_NAMED = 0.15, 150


def _width(view: View) -> float:
    return 4.4 if view.values.shape[1] <= 24 else 5.2


def draw_heatmap(view: View, canvas: style.Canvas) -> Axes:
    ax = style.single(canvas, _width(view), float(np.clip(0.19 * view.n_clusters + 2.6, 4, 11)))
    by_phase = view.result.prepared.selection == "rhythm"
    image, label = _by_phase(view, ax) if by_phase else _by_cluster(view, ax)
    return _draw(view, ax, image, label)


def draw_by_half_time(view: View, canvas: style.Canvas) -> Axes:
    """The genes that rise, then those that fall, each by its earliest half-time."""
    ax = style.single(canvas, _width(view), 5)
    result, first = view.result, view.result.timing
    assert first is not None
    # Differences from the reference are drawn only if they are what was timed.
    if result.prepared.reference is not None and (first["versus"] != "").any():
        first = first[first["condition"].isin(result.prepared.samples.arms) & first["delay"].isna()]
    elif result.prepared.reference is not None:
        view = view.as_normalised
        result = view.result
    first = first.sort_values("half_time", kind="stable").drop_duplicates("row")
    first = first.sort_values("direction", ascending=False, kind="stable")
    values = result.prepared.log2_changes(first["row"].to_numpy() - 1)
    start, _ = row_moments(values[:, view.origin])
    values = _in_order(view, values - start[:, None])
    values /= np.fmax(np.fmax.reduce(np.abs(values), axis=1, keepdims=True), 1e-12)
    marks = np.unique(((np.arange(10) + 0.5) / 10 * len(first)).astype(int))
    ax.set_yticks(
        (marks + 0.5) / len(first) * _ROWS,
        [time_name(time, 2) for time in first["half_time"].iloc[marks]],
    )
    ax.axhline(np.mean(first["direction"] == "up") * _ROWS, color=style.INK, linewidth=0.8)
    unit = f" ({view.unit.strip()})" if view.unit else ""
    label = f"{view.count(len(first))}, up then down, by half-time{unit}"
    return _draw(view, ax, _resample(values, _ROWS), label, "Share of the greatest change")


def drawable_rows(view: View, names: Iterable[str]) -> list[int]:
    """Return the rows of these genes that have values, and warn of the rest."""
    found = rows_named(view.result, names)
    has_values = np.isfinite(view.result.prepared.rows.log2).sum(axis=1) > 0
    lost = {
        "Not in the table": [name for name, rows in found.items() if not rows],
        "Without values": [
            name for name, rows in found.items() if rows and not has_values[rows].any()
        ],
    }
    said = " ".join(f"{why}: {listing(own, 40)}." for why, own in lost.items() if own)
    rows = [row for own in found.values() for row in own if has_values[row]]
    if not rows:
        known = listing(view.names, 3)
        raise InputError(f"None of genes= can be drawn. {said} The table has {known}.")
    if said:
        warn(f"Some of genes= can't be drawn. {said}")
    return list(dict.fromkeys(rows))


def draw_own(view: View, rows: list[int], scale: str, canvas: style.Canvas) -> Axes:
    """The rows in the order given, each with its name if there is room."""
    height = 1.2 + _ROW_INCHES * max(len(rows), 6) if len(rows) <= _MOST_NAMED else 6
    ax = style.single(canvas, _width(view) + 0.8, height + view.axis.name_inches)
    values, quantity = view.result.prepared.rows.log2[rows], view.change_label
    if scale == "zscore":
        values, quantity = zscore_rows(values), "Expression (z-score)"
    elif view.result.course.baseline is None:
        values = values - _starts(view, values)[:, None]
    values = _in_order(view, values)
    # One gene of a short list may set the scale, but not a few of a long one.
    reach = np.nanquantile(np.abs(values), 0.995) or 1
    colours = colour_scale(np.array([-reach, reach])) | {"vmin": -reach, "vmax": reach}
    if len(rows) > _MOST_NAMED:
        ax.set_yticks([])
        return _draw(view, ax, _resample(values, _ROWS), view.count(len(rows)), quantity, colours)
    repeats = max(1, 300 // len(rows))
    _draw(view, ax, np.repeat(values, repeats, axis=0), "", quantity, colours)
    names = [style.plain(name, 24) for name in view.names[rows]]
    ax.set_yticks((np.arange(len(rows)) + 0.5) * repeats, names, parse_math=False, size=8)
    ax.tick_params("y", length=0)
    return ax


def _in_order(view: View, values: np.ndarray) -> np.ndarray:
    """Return the values with their columns by condition and time."""
    return values[:, np.concatenate(view.samples_in_order())]


def _starts(view: View, values: np.ndarray) -> np.ndarray:
    """Each row's mean at the first time or, if that is missing, at the earliest that it has."""
    times = view.result.prepared.samples.times
    when = np.where(np.isnan(values), np.inf, 0 if times is None else times)
    is_first = when == when.min(axis=1, keepdims=True)
    return np.where(is_first, values, 0).sum(axis=1) / is_first.sum(axis=1)


def _draw(
    view: View,
    ax: Axes,
    image: np.ndarray,
    label: str,
    quantity: str = "",
    colours: dict[str, Any] | None = None,
) -> Axes:
    picture = paint(image, ax, colours or colour_scale(image))
    label_samples(view, ax)
    style.finish(ax, view.axis.quantity, label)
    ax.spines[:].set_visible(False)
    tall = float(np.clip(1.2 * ax.figure.dpi / ax.bbox.height, 0.1, 0.9))
    beside = ax.inset_axes((1.03, (1 - tall) / 2, 0.035, tall))
    bar = ax.figure.colorbar(picture, cax=beside, extend="both")
    bar.set_label(quantity or view.value_label, fontsize=style.FONT_SIZE)
    bar.ax.tick_params(labelsize=style.FONT_SIZE, length=2)
    return ax


def shown_rows(view: View, rows: np.ndarray, height: int) -> np.ndarray:
    """(height, p): some genes as rows of an image, with the samples in order."""
    return _resample(_ordered(_in_order(view, view.values[rows])), height)


def colour_scale(image: np.ndarray) -> dict[str, Any]:
    low, high = np.nanquantile(image, [0.01, 0.99])
    if signed := low < 0 < high:
        low, high = -max(-low, high), max(-low, high)
    colours = colormaps["RdBu_r" if signed else "viridis"].with_extremes(bad="#9AA0A6")
    return {"cmap": colours, "vmin": low, "vmax": high}


def paint(image: np.ndarray, ax: Axes, scale: dict[str, Any]) -> AxesImage:
    height, width = image.shape
    # Repeated, because some viewers of SVG blur a narrow image when they widen it.
    wide = np.repeat(image, max(1, 300 // width), axis=1)
    return ax.imshow(
        wide, aspect="auto", interpolation="none", extent=(0, width, height, 0), **scale
    )


def _by_cluster(view: View, ax: Axes) -> tuple[np.ndarray, str]:
    """Mark the clusters on `ax`, and return their image and the name of its axis."""
    shown = [cluster for cluster, rows in enumerate(view.members) if len(rows)]
    sizes = np.array([len(view.members[cluster]) for cluster in shown])
    heights = _heights(sizes, least=0.15 * ax.figure.dpi / ax.bbox.height)
    edges = np.cumsum(heights)
    ax.hlines(edges[:-1], 0, view.values.shape[1], color=style.INK, linewidth=0.6)
    ax.set_yticks(edges - heights / 2, [str(cluster + 1) for cluster in shown])
    blocks = [shown_rows(view, view.members[k], h) for k, h in zip(shown, heights, strict=True)]
    return np.vstack(blocks), "Cluster"


def _by_phase(view: View, ax: Axes) -> tuple[np.ndarray, str]:
    """The same by time of peak, in the condition where each gene's rhythm is clearest."""
    table = view.result.gene_statistics[view.result.analysed]
    p, phase = (table.filter(regex=rf"^{name}(\.|$)").to_numpy() for name in ("p_rhythm", "phase"))
    phases = phase[np.arange(len(table)), np.nan_to_num(p, nan=2).argmin(axis=1)]
    order, period = np.argsort(phases, kind="stable"), view.result.summary["evidence"]["period"]
    marks = np.arange(6) * period / 6
    places = np.searchsorted(phases[order], marks) / len(order) * _ROWS
    kept = spaced(places, np.full(len(places), _ROWS / 25))
    ax.set_yticks(places[kept], [time_name(mark) for mark in marks[kept]])
    values = _in_order(view, view.values[view.result.analysed][order])
    unit = f" ({view.unit.strip()})" if view.unit else ""
    return _resample(values, _ROWS), f"{view.count(len(order))}, by time of peak{unit}"


def label_samples(
    view: View, ax: Axes, font: float = style.FONT_SIZE, conditions: bool = True
) -> None:
    """Label an axis on which the i-th sample, by condition and time, runs from i to i + 1."""
    replicates = np.bincount(view.layout.group_of_sample)
    edges = np.concatenate([[0], np.cumsum(replicates)])
    centres = (edges[1:] + edges[:-1]) / 2
    x = np.concatenate([series.x for series in view.series])
    names = [view.axis.names[i] for i in np.searchsorted(view.axis.positions, x)]
    character = edges[-1] * font / (122 * style.width_inches(ax))
    room = character * view.axis.widths(names)
    kept: list[int] = []
    for groups in (series.groups for series in view.series):
        edge = centres[groups[0]] - room[groups[0]] / 2
        kept = [i for i in kept if centres[i] + room[i] / 2 <= edge]
        kept.extend(groups[spaced(centres[groups], room[groups])])
    labels = [names[i] for i in kept]
    style.name_ticks(ax, centres[kept], labels, view.axis.rotated)
    ax.set_xlim(0, edges[-1])
    if len(view.series) > 1:
        borders = edges[[*(series.groups[0] for series in view.series), -1]]
        for border in borders[1:-1]:
            ax.axvline(border, color=style.INK, linewidth=1)
        if conditions:
            _label_conditions(view, ax, borders, character, font)


def _label_conditions(
    view: View, ax: Axes, edges: np.ndarray, character: float, font: float
) -> None:
    # Names go on several lines, and stand upright only where their words would not fit.
    room = int(np.diff(edges).min() / character) - 1
    crowded = any(len(word) > room for series in view.series for word in series.name.split())
    names = [style.wrapped(series.name, 24 if crowded else room, 4) for series in view.series]
    place: dict = {"transform": ax.get_xaxis_transform(), "ha": "center", "va": "bottom"}
    for name, centre in zip(names, (edges[1:] + edges[:-1]) / 2, strict=True):
        ax.text(centre, 1.01, name, size=font, rotation=90 * crowded, parse_math=False, **place)


def _heights(sizes: np.ndarray, least: float) -> np.ndarray:
    """Rows of the image for each cluster: by its size, but a share `least` to hold its label."""
    shares = sizes / sizes.sum()
    if shares.min() < least:
        spare = max(1 - least * len(sizes), 0)
        excess = np.maximum(shares - least, 0)
        shares = least + spare * excess / max(excess.sum(), 1e-12)
    return np.maximum(np.round(_ROWS * shares / shares.sum()).astype(int), 1)


def _ordered(block: np.ndarray) -> np.ndarray:
    """Genes along the direction in which they differ most, so that neighbours look alike."""
    centred = np.nan_to_num(block - mean_profile(block))
    if len(centred) < centred.shape[1]:
        direction = np.linalg.eigh(centred @ centred.T)[1][:, -1] @ centred
    else:
        direction = np.linalg.eigh(centred.T @ centred)[1][:, -1]
    direction *= np.sign(direction[np.abs(direction).argmax()])
    return block[np.argsort(centred @ direction, kind="stable")]


def _resample(block: np.ndarray, height: int) -> np.ndarray:
    """`height` rows: genes repeated if they are fewer, and averaged if they are more."""
    starts = np.arange(height) * len(block) // height
    seen = ~np.isnan(block)
    with np.errstate(invalid="ignore"):
        sums = np.add.reduceat(np.where(seen, block, 0), starts)
        return sums / np.add.reduceat(seen.astype(int), starts)

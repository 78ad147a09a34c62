"""The heat map of all clustered genes."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from chronomix.plot import style
from chronomix.plot.time_axis import spaced
from chronomix.plot.view import View

# About the pixels that a page has room for. Beyond this, neighbouring genes are averaged.
_ROWS = 1000


def heatmap_inches(view: View) -> tuple[float, float]:
    width = 4.4 if view.values.shape[1] <= 24 else 5.2
    return width, float(np.clip(0.19 * view.n_clusters + 2.6, 4, 11))


def draw_heatmap(view: View, ax: Axes) -> None:
    samples = np.concatenate(view.samples_in_order())
    shown = [cluster for cluster, rows in enumerate(view.members) if len(rows)]
    sizes = np.array([len(view.members[cluster]) for cluster in shown])
    heights = _heights(sizes, least=0.15 * ax.figure.dpi / ax.bbox.height)
    image = np.vstack(
        [
            _resample(_ordered(view.values[view.members[cluster]][:, samples]), height)
            for cluster, height in zip(shown, heights, strict=True)
        ]
    )
    low, high = np.nanquantile(image, [0.01, 0.99])
    signed = low < 0 < high
    if signed:
        low, high = -max(-low, high), max(-low, high)
    colours = colormaps["RdBu_r" if signed else "viridis"].with_extremes(bad="#9AA0A6")
    # Repeated, because some viewers of SVG blur a narrow image when they widen it.
    picture = ax.imshow(
        np.repeat(image, max(1, 300 // len(samples)), axis=1),
        cmap=colours,
        vmin=low,
        vmax=high,
        aspect="auto",
        interpolation="none",
        extent=(0, len(samples), len(image), 0),
    )
    edges = np.cumsum(heights)
    ax.hlines(edges[:-1], 0, len(samples), color=style.INK, linewidth=0.6)
    ax.set_yticks(edges - heights / 2, [str(cluster + 1) for cluster in shown])
    label_samples(view, ax)
    style.finish(ax, view.axis.quantity, "Cluster")
    ax.spines[:].set_visible(False)
    bar = ax.figure.colorbar(picture, cax=ax.inset_axes((1.03, 0.3, 0.035, 0.4)), extend="both")
    bar.set_label(view.value_label, fontsize=style.FONT_SIZE)
    bar.ax.tick_params(labelsize=style.FONT_SIZE, length=2)


def label_samples(view: View, ax: Axes) -> None:
    """Label an axis on which the i-th sample, by condition and time, runs from i to i + 1."""
    replicates = np.bincount(view.layout.cell_of_sample)
    edges = np.concatenate([[0], np.cumsum(replicates)])
    centres = (edges[1:] + edges[:-1]) / 2
    x = np.concatenate([series.x for series in view.series])
    names = [view.axis.names[i] for i in np.searchsorted(view.axis.positions, x)]
    character = edges[-1] / (13.5 * ax.bbox.width / ax.figure.dpi)
    room = character * view.axis.widths(names)
    kept: list[int] = []
    for cells in (series.cells for series in view.series):
        edge = centres[cells[0]] - room[cells[0]] / 2
        kept = [i for i in kept if centres[i] + room[i] / 2 <= edge]
        kept.extend(cells[spaced(centres[cells], room[cells])])
    labels = [names[i] for i in kept]
    ax.set_xticks(centres[kept], labels, parse_math=False, rotation=90 * view.axis.rotated)
    ax.set_xlim(0, edges[-1])
    if len(view.series) > 1:
        starts = [series.cells[0] for series in view.series]
        _label_conditions(view, ax, edges[[*starts, -1]], character)


def _label_conditions(view: View, ax: Axes, edges: np.ndarray, character: float) -> None:
    names = [style.plain(series.name, 24) for series in view.series]
    crowded = any(character * np.array([len(name) + 1 for name in names]) > np.diff(edges))
    place: dict = {"transform": ax.get_xaxis_transform(), "ha": "center", "va": "bottom"}
    for name, centre in zip(names, (edges[1:] + edges[:-1]) / 2, strict=True):
        ax.text(
            centre,
            1.01,
            name,
            size=style.FONT_SIZE,
            rotation=90 * crowded,
            parse_math=False,
            **place,
        )
    for edge in edges[1:-1]:
        ax.axvline(edge, color=style.INK, linewidth=1)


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
    seen = ~np.isnan(block)
    mean = np.where(seen, block, 0).sum(axis=0) / np.maximum(seen.sum(axis=0), 1)
    centred = np.where(seen, block - mean, 0)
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

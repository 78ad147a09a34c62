"""The figures of a result, as functions that take and return Matplotlib axes.

Each makes a figure of a fitting size unless it is given axes. Clusters are numbered from 1,
as in the result's tables.
"""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from chronomix.analysis.findings import Findings
from chronomix.errors import InputError
from chronomix.plot import evidence, figures, panels, style
from chronomix.plot.view import View

__all__ = [
    "cluster",
    "clusters",
    "diagnostics",
    "enrichment",
    "heatmap",
    "phases",
    "save",
    "selection",
    "variance",
]


def clusters(result: Findings, *, axes: Iterable[Axes] | None = None) -> np.ndarray:
    """A panel for each cluster, all on one scale. Takes and returns one axes per cluster.

    Thin lines are genes, the thick line is the fitted curve with its 95% band, and the dots are
    the cluster's fitted profile: the curve plus the effect that its genes share.
    """
    view = _view(result)
    return _draw("clusters", view, _several(axes, view.n_clusters))


def cluster(
    result: Findings, number: int, *, genes: str | Iterable[str] = (), ax: Axes | None = None
) -> Axes:
    """The panel of the cluster with this `number`, with `genes` drawn over it and named."""
    view = _view(result)
    if number not in range(1, view.n_clusters + 1):
        raise InputError(f"There is no cluster {number!r}. They run from 1 to {view.n_clusters}.")
    rows: list[int] = []
    for gene in [genes] if isinstance(genes, str) else genes:
        found = np.flatnonzero(result.assignments["gene"] == str(gene))
        if not len(found):
            raise InputError(f"There is no gene {gene!r}. Give it as in result.assignments.")
        rows.extend(found)
    ax = ax or figures.single(_new_figure(), 4.4, 3.2)
    panels.draw_cluster(view, int(number) - 1, ax, rows)
    return ax


def heatmap(result: Findings, *, ax: Axes | None = None) -> Axes:
    """The clustered genes by cluster, with a column for each sample. Missing values are grey."""
    return _draw("heatmap", _view(result), ax)


def phases(result: Findings, *, ax: Axes | None = None) -> Axes:
    """Periodic clusters on a wheel, by peak time and amplitude. `ax` must be polar."""
    if ax is not None and ax.name != "polar":
        raise InputError("The phase wheel needs polar axes: make them with projection='polar'.")
    return _draw("phases", _view(result), ax)


def selection(result: Findings, *, axes: Iterable[Axes] | None = None) -> np.ndarray:
    """The evidence for the number of clusters, on two axes: criteria, then fit and stability."""
    return _draw("selection", _view(result), _several(axes, 2))


def variance(result: Findings, *, ax: Axes | None = None) -> Axes:
    """How each cluster's variance splits into its curve and its shared, gene and noise parts."""
    return _draw("variance", _view(result), ax)


def diagnostics(result: Findings, *, axes: Iterable[Axes] | None = None) -> np.ndarray:
    """On two axes: how well each sample is fitted, and how sure the assignments are."""
    return _draw("diagnostics", _view(result), _several(axes, 2))


def enrichment(result: Findings, *, ax: Axes | None = None) -> Axes:
    """Each cluster's most enriched terms."""
    table = _view(result).result.enrichment
    if table is None:
        raise InputError("There is no enrichment to draw. Give gene_sets= to chronomix.cluster.")
    ax = ax or figures.enrichment_axes(table, _new_figure())
    evidence.draw_enrichment(table, ax)
    return ax


def save(
    drawn: Axes | np.ndarray | Figure, path: str | os.PathLike[str], *, dpi: float = 300
) -> None:
    """Save the figure that holds `drawn`. In SVG and PDF its text can still be edited."""
    style.write(np.asarray(drawn).flat[0].figure, [Path(path)], dpi)


def _view(result: Findings) -> View:
    if not hasattr(result, "assignments"):
        raise InputError(
            f"These figures need the result of chronomix.cluster, not a {type(result).__name__}."
        )
    return View(result)


def _draw(name: str, view: View, axes: Any) -> Any:
    chart = figures.CHARTS[name]
    if (lack := chart.lack(view)) is not None:
        raise InputError(f"Can't draw plot.{name}: {lack}.")
    if axes is None:
        axes = chart.lay_out(view, _new_figure())
    chart.draw(view, axes)
    return axes


def _several(axes: Any, count: int) -> np.ndarray | None:
    if axes is None:
        return None
    flat = np.ravel(axes)
    if len(flat) < count:
        raise InputError(f"This figure needs {count} axes, but axes= has {len(flat)}.")
    return flat[:count]


def _new_figure() -> Figure:
    # Only here, so that writing a report never starts a window system.
    from matplotlib import pyplot

    return pyplot.figure(layout="constrained")

"""The figures of a result, as functions that take and return Matplotlib axes.

Each makes a figure of a fitting size unless it is given axes. Clusters are numbered from 1,
as in the result's tables.
"""

import os
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from chronomix.errors import InputError
from chronomix.findings.gene_lists import list_named
from chronomix.findings.gene_names import rows_named
from chronomix.findings.record import Findings
from chronomix.plot import (
    contrast_figures,
    figures,
    files,
    gene_panels,
    heatmap_figure,
    outcome_panels,
    overlap_figure,
    overview_figure,
    panels,
)
from chronomix.plot.cluster_view import view_of
from chronomix.plot.view import View

__all__ = [
    "cluster",
    "clusters",
    "contrasts",
    "diagnostics",
    "enrichment",
    "genes",
    "heatmap",
    "modules",
    "outcome",
    "overlaps",
    "overview",
    "pathways",
    "phases",
    "regulators",
    "samples",
    "save",
    "selection",
    "timeline",
    "variance",
    "variance_shares",
    "volcano",
]


def clusters(result: Findings, *, axes: Iterable[Axes] | None = None) -> np.ndarray:
    """A panel for each cluster, all on one scale. Takes and returns one axes per cluster.

    Thin lines are genes, the thick line is the fitted curve with its 95% band, and the dots are
    the cluster's fitted profile: the curve plus the effect that its genes share.
    """
    return _chart(result, "clusters", axes)


def cluster(
    result: Findings, number: int, *, genes: str | Iterable[str] = (), ax: Axes | None = None
) -> Axes:
    """The panel of the cluster with this `number`, with `genes` drawn over it and named."""
    view = _view(result, "clusters")
    if number not in range(1, view.n_clusters + 1):
        raise InputError(f"There is no cluster {number!r}. They run from 1 to {view.n_clusters}.")
    return _draw(partial(panels.draw_cluster, view, int(number) - 1, _rows(view, genes)), ax)


def overview(
    result: Findings, *, genes: str | Iterable[str] = (), of: str = "clusters"
) -> np.ndarray:
    """A figure of a page's width: each group's heat map, curve, top terms and marker `genes`.

    of: "clusters", or "modules" for the ten leading ones. Returns a pair of axes for each group.
    """
    view = _view(result, "overview")
    return _draw(partial(overview_figure.draw_overview, view, of=of, markers=_rows(view, genes)))


def modules(result: Findings, *, axes: Iterable[Axes] | None = None) -> np.ndarray:
    """The leading modules' changes on the log2 scale: twelve, or one for each of `axes`."""
    return _chart(result, "modules", axes)


def genes(
    result: Findings, genes: str | Iterable[str], *, axes: Iterable[Axes] | None = None
) -> np.ndarray:
    """A panel for each of `genes`, by ID or symbol, with its normalised samples and their means.

    Arrows mark where it is above or below the reference (q < 0.05); with one condition, the
    first time.
    """
    view = _view(result, "genes")
    if not (rows := _rows(view, genes)):
        raise InputError("plot.genes needs a gene to draw. Give an ID, or a list of them.")
    return _draw(partial(gene_panels.draw_genes, view, rows), axes)


def contrasts(result: Findings, *, ax: Axes | None = None) -> Axes:
    """How many genes are up and down at each time: against the reference, or else the start."""
    return _chart(result, "contrasts", ax)


def volcano(
    result: Findings,
    contrast: str | None = None,
    *,
    time: float | str | None = None,
    condition: str | None = None,
    versus: str | None = None,
    genes: str | Iterable[str] = (),
    ax: Axes | None = None,
) -> Axes:
    """One contrast's fold changes and p-values, with `genes` named, or else the strongest.

    contrast: the name of one of your own contrasts or outcomes. Or else give
    time, condition, versus: as `time` (or `stage`), `condition` and `versus_condition` in
    result.contrasts. Of several that match, it is the one between conditions with most calls.
    """
    view = _view(result, "volcano")
    index, rows = contrast_figures.find_contrast(view, time, condition, versus), _rows(view, genes)
    index = index if contrast is None else list_named(result, contrast)
    return _draw(partial(contrast_figures.draw_volcano, view, index, rows), ax)


def overlaps(
    result: Findings, contrasts: Iterable[str] | None = None, *, ax: Axes | None = None
) -> Axes:
    """An UpSet plot of the genes that lists share. `Result.overlaps` gives each bar's genes."""
    view = _view(result, "volcano")
    return _draw(partial(overlap_figure.draw_overlaps, view, contrasts=contrasts), ax)


def outcome(
    result: Findings, name: str | None = None, *, genes: str | Iterable[str] = ()
) -> np.ndarray:
    """How `genes` follow an outcome; by default the clearest genes, module and pathway.

    A measure that varies within subjects is drawn against them, both less what time and the
    subject explain. For one value per subject, the courses of the high and the low are drawn.
    """
    view = _view(result, "outcomes")
    return _draw(partial(outcome_panels.draw_outcomes, view, name=name, rows=_rows(view, genes)))


def samples(result: Findings, *, ax: Axes | None = None) -> Axes:
    """The samples' principal components, joined in order of time. Flagged ones are ringed."""
    return _chart(result, "samples", ax)


def heatmap(
    result: Findings,
    *,
    genes: str | Iterable[str] | None = None,
    ax: Axes | None = None,
    order: str = "cluster",
    scale: str = "change",
) -> Axes:
    """The genes, with a column for each sample. Missing values are grey.

    genes: your own, by ID, symbol or synonym, in the order to draw them. A warning names any that
    can't be drawn. `scale` is theirs: "change" for log2 from the first time, or "zscore".
    order: without `genes`, "cluster" for the clustered ones, or "half_time" for the timed ones.
    """
    if order not in ("cluster", "half_time"):
        raise InputError(f"order= can't be {order!r}. Give 'cluster' or 'half_time'.")
    if genes is None:
        return _chart(result, "heatmap" if order == "cluster" else "heatmap_by_time", ax)
    if order != "cluster":
        raise InputError("genes= are drawn in the order given. Sort them, and leave out order=.")
    if scale not in ("change", "zscore"):
        raise InputError(f"scale= can't be {scale!r}. Give 'change' or 'zscore'.")
    view = _view(result, "genes").as_normalised.by_sample
    rows = heatmap_figure.drawable_rows(view, [genes] if isinstance(genes, str) else genes)
    return _draw(partial(heatmap_figure.draw_own, view, rows, scale), ax)


def timeline(result: Findings, *, ax: Axes | None = None) -> Axes:
    """The leading modules in order of half-time, with 95% intervals."""
    return _chart(result, "timeline", ax)


def phases(result: Findings, *, ax: Axes | None = None) -> Axes:
    """Periodic clusters, or else the rhythmic groups, on a wheel. `ax` must be polar."""
    if ax is not None and ax.name != "polar":
        raise InputError("The phase wheel needs polar axes: make them with projection='polar'.")
    return _chart(result, "phases", ax)


def selection(result: Findings, *, axes: Iterable[Axes] | None = None) -> np.ndarray:
    """The evidence for the number of clusters, on two axes: criteria, then fit and stability."""
    return _chart(result, "selection", axes)


def variance(result: Findings, *, ax: Axes | None = None) -> Axes:
    """How each cluster's variance splits into its curve and its shared, gene and noise parts."""
    return _chart(result, "variance", ax)


def variance_shares(result: Findings, *, ax: Axes | None = None) -> Axes:
    """The share of the genes' variance that each term of their model accounts for."""
    return _chart(result, "variance_shares", ax)


def diagnostics(result: Findings, *, axes: Iterable[Axes] | None = None) -> np.ndarray:
    """On two axes: how well each sample is fitted, and how sure the assignments are."""
    return _chart(result, "diagnostics", axes)


def enrichment(result: Findings, *, ax: Axes | None = None) -> Axes:
    """Each cluster's most enriched terms."""
    return _chart(result, "enrichment", ax)


def pathways(result: Findings, *, ax: Axes | None = None) -> Axes:
    """The clearest distinct pathways by time. A dot marks q < 0.05."""
    return _chart(result, "pathways", ax)


def regulators(result: Findings, *, ax: Axes | None = None) -> Axes:
    """The clearest regulators' activities by time. A dot marks q < 0.05."""
    return _chart(result, "regulators", ax)


def save(
    drawn: Axes | np.ndarray | Figure, path: str | os.PathLike[str], *, dpi: float = 300
) -> None:
    """Save the figure that holds `drawn`. In SVG and PDF its text can still be edited."""
    files.write(np.asarray(drawn).flat[0].figure, Path(path), dpi)


def _view(result: Findings, name: str) -> Any:
    """Return the view of a result that has the figure with this `name`."""
    if not isinstance(result, Findings):
        raise InputError(
            "These figures need the result of chronomix.cluster or chronomix.load, not a "
            f"{type(result).__name__}."
        )
    view = view_of(result)
    if (lack := figures.lack(view, name)) is not None:
        raise InputError(f"Can't draw this figure: {lack}.")
    return view


def _rows(view: View, genes: str | Iterable[str]) -> list[int]:
    names = [genes] if isinstance(genes, str) else list(genes)
    found = rows_named(view.result, names) if names else {}
    if unknown := [name for name, rows in found.items() if not rows]:
        raise InputError(f"There is no gene {unknown[0]!r}. Give it as in result.assignments.")
    return [row for name in names for row in found[str(name)]]


def _chart(result: Findings, name: str, axes: Any) -> Any:
    return _draw(partial(figures.CHARTS[name].draw, _view(result, name)), axes)


def _draw(draw: Callable[[Any], Any], axes: Any = None) -> Any:
    """Call `draw` with the caller's axes, or with a new figure. Return the axes that it used."""
    # Only here, so that writing a report never starts a window system.
    from matplotlib import pyplot

    canvas = pyplot.figure(layout="constrained") if axes is None else axes
    try:
        drawn = draw(canvas)
    except InputError:
        if axes is None:
            pyplot.close(canvas)
        raise
    # Their owner may save them, so they get fonts for all their letters now.
    for ax in np.ravel(drawn)[:1]:
        files.add_fallback_fonts(ax.get_figure(root=True))
    return drawn

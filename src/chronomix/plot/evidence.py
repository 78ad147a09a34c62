"""The evidence for a fit: the number of clusters, parts of the variance, misfit and terms."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter, StrMethodFormatter

from chronomix.annotation.enrichment import top_terms
from chronomix.genes.shares import REST
from chronomix.numerics.false_discoveries import FALSE_DISCOVERY_RATE
from chronomix.plot import style
from chronomix.plot.cluster_view import ClusterView
from chronomix.plot.heatmap_figure import label_samples
from chronomix.plot.view import View

_PARTS = {
    "curve": ("Curve", style.BLUE),
    "shared": ("Shared", style.SKY),
    "gene": ("Gene", style.ORANGE),
    "noise": ("Noise", style.PALE),
}
_MOST_TERMS = 40


def _stacked(view: View, canvas: style.GridCanvas) -> np.ndarray:
    """Return two axes, one above the other."""
    if not isinstance(canvas, Figure):
        return style.several(canvas, 2)
    gap = 0.7 + view.axis.name_inches
    canvas.set_size_inches(4.8, 4.1 + gap)
    room = {} if canvas.get_layout_engine() else {"hspace": gap / 1.45}
    return canvas.subplots(2, gridspec_kw=room)


def draw_selection(view: ClusterView, canvas: style.GridCanvas) -> np.ndarray:
    axes = _stacked(view, canvas)
    tried = pd.DataFrame(view.model.selection_).set_index("n_clusters").sort_index()
    criteria = {name.upper(): tried[name] - tried[name].min() for name in ("bic", "icl", "aic")}
    shares = {"Variance explained": tried["explained"], "Stability": tried["stability"]}
    for ax, lines in zip(axes, (criteria, shares), strict=True):
        lines = {name: line.astype(float).dropna() for name, line in lines.items()}
        lines = {name: line for name, line in lines.items() if len(line)}
        handles = [
            ax.plot(line, marker=style.pen(i).marker, markersize=3.5, **style.pen(i).line)[0]
            for i, line in enumerate(lines.values())
        ]
        k = view.n_clusters
        chosen = ax.axvspan(k - 0.2, k + 0.2, color=style.PALE, linewidth=0, zorder=0)
        style.legend(ax, [*handles, chosen], [*lines, "Chosen"])
        ax.xaxis.set_major_locator(MaxNLocator(12, integer=True))
    axes[1].set_xlim(axes[0].get_xlim())
    axes[0].yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axes[1].set_ylim(0, 1.04)
    style.finish(axes[0], "", "Excess over the best\n(lower is better)")
    style.finish(axes[1], "Number of clusters", "Score from 0 to 1\n(higher is better)")
    return axes


def variance_shares(view: ClusterView) -> pd.DataFrame:
    """Each cluster's share of variance in each part that the model has."""
    parts = pd.DataFrame(view.model.fitted_.variance_parts())[list(_PARTS)]
    if np.isfinite(view.model.fitted_.degrees_of_freedom):
        # With heavy tails the parameters are scales, and well below the variance that is there.
        own = parts[["gene", "noise"]]
        factor = (_spread_within(view) / own.sum(axis=1)).fillna(1)
        parts[["gene", "noise"]] = own.mul(factor, axis=0)
    shares = parts.div(parts.sum(axis=1), axis=0).fillna(0)
    return shares.loc[:, shares.any()]


def _spread_within(view: ClusterView) -> np.ndarray:
    """(K,): the variance of each cluster's genes about its profile; NaN if it has none."""
    basis, spread = view.model.fitted_.basis, np.full(view.n_clusters, np.nan)
    for cluster, rows in enumerate(view.members):
        residuals = view.values[rows] - view.model.means_[cluster]
        if len(rows) > 1:
            squares = np.sum((np.nan_to_num(residuals) @ basis) ** 2)
            spread[cluster] = squares / np.sum(~np.isnan(residuals))
    return spread


def draw_variance(view: ClusterView, canvas: style.Canvas) -> Axes:
    ax = style.single(canvas, 4.8, 0.9 + 0.21 * view.n_clusters)
    shares, clusters = variance_shares(view), np.arange(1, view.n_clusters + 1)
    starts = shares.cumsum(axis=1) - shares
    bars = [
        ax.barh(clusters, shares[part], 0.75, starts[part], color=_PARTS[part][1], linewidth=0)
        for part in shares
    ]
    style.legend(ax, bars, [view.named(_PARTS[part][0]) for part in shares])
    ax.set(xlim=(0, 1), ylim=(view.n_clusters + 0.6, 0.4), yticks=clusters)
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    style.finish(ax, "Share of the cluster's variance", "Cluster")
    return ax


def draw_term_shares(view: View, canvas: style.Canvas) -> Axes:
    """A box for each term: the middle half of the genes, their median, and 5% to 95% of them."""
    assert view.result.variance_shares is not None
    shares = view.result.variance_shares.iloc[:, 1:].dropna()
    ax = style.single(canvas, 3.8 + style.names_room(canvas, 2.2), 0.8 + 0.3 * shares.shape[1])
    low, first, median, third, high = 100 * np.quantile(shares, [0.05, 0.25, 0.5, 0.75, 0.95], 0)
    places = np.arange(shares.shape[1])
    colours = [
        style.PALE if name == REST else style.ORANGE if "|" in name else style.SKY
        for name in shares
    ]
    ax.hlines(places, low, high, color=style.GREY, linewidth=0.9, zorder=1)
    ax.barh(places, third - first, 0.6, first, color=colours, edgecolor=style.GREY, linewidth=0.6)
    ax.vlines(median, places - 0.3, places + 0.3, color=style.INK, linewidth=1.4)
    ax.set_yticks(places, [style.plain(name, 44) for name in shares], parse_math=False)
    ax.set(xlim=(-1, 100), ylim=(len(places) - 0.4, -0.6))
    style.finish(ax, view.named("Share of a gene's variance (%)"))
    return ax


def sample_misfit(view: ClusterView) -> np.ndarray:
    """(n_samples,): the root mean square of the clustered genes' residuals; NaN with no values."""
    squares, counts = np.zeros((2, view.values.shape[1]))
    for rows, profile in zip(view.members, view.model.means_, strict=True):
        residuals = view.values[rows] - profile
        squares += np.nansum(residuals**2, axis=0)
        counts += np.sum(~np.isnan(residuals), axis=0)
    with np.errstate(invalid="ignore"):
        return np.sqrt(squares / counts)


def draw_diagnostics(view: ClusterView, canvas: style.GridCanvas) -> np.ndarray:
    misfit, certainty = axes = _stacked(view, canvas)
    best = view.posteriors[view.labels >= 0].max(axis=1)
    counts, edges = np.histogram(np.minimum(best, 1), bins=20, range=(0, 1))
    certainty.stairs(counts, edges, fill=True, color=style.BLUE)
    certainty.set_xlim(0, 1)
    certainty.yaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    certainty.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    labels = "Probability that a gene belongs to its cluster", "Genes"
    style.finish(certainty, *map(view.named, labels))

    by_sample, start = sample_misfit(view), 0
    for series, samples in zip(view.series, view.samples_in_order(), strict=True):
        x, colour = start + 0.5 + np.arange(len(samples)), series.pen.colour
        misfit.vlines(x, 0, by_sample[samples], color=colour, linewidth=0.8, alpha=0.5)
        misfit.plot(x, by_sample[samples], series.pen.marker, color=colour, markersize=3.5)
        start += len(samples)
    misfit.set_ylim(0, 1.15 * np.nanmax(by_sample) or 1)
    label_samples(view, misfit)
    style.finish(misfit, f"Samples, by {view.axis.quantity.lower()}", "Typical residual")
    return axes


def draw_enrichment(table: pd.DataFrame, canvas: style.Canvas) -> Axes:
    """As many of each cluster's top terms as stay legible."""
    n_enriched = len(top_terms(table, 1))
    terms = top_terms(table, int(np.clip(_MOST_TERMS // max(n_enriched, 1), 1, 5)))
    ax = style.single(canvas, 3.6 + style.names_room(canvas, 3.9), 0.9 + 0.23 * len(terms))
    style.finish(ax, "−log10 of the corrected p-value")
    if terms.empty:
        ax.text(0.5, 0.5, "No term is enriched in any cluster", ha="center", size=style.FONT_SIZE)
        ax.set_axis_off()
        return ax
    rows = np.arange(len(terms))
    strength = -np.log10(np.maximum(terms["q_value"], np.finfo(float).tiny))
    is_first = ~terms["cluster"].duplicated().to_numpy()
    ax.barh(rows, strength, 0.7, color=np.where(np.cumsum(is_first) % 2, style.BLUE, style.SKY))
    ax.axvline(-np.log10(FALSE_DISCOVERY_RATE), color=style.INK, linewidth=0.6, linestyle=":")
    ax.set_yticks(rows, [style.plain(name, 64) for name in terms["name"]], parse_math=False)
    ax.set_ylim(len(terms) - 0.4, -0.6)
    for row, cluster in zip(rows[is_first], terms["cluster"][is_first], strict=True):
        place: dict = {"transform": ax.get_yaxis_transform(), "va": "center"}
        ax.text(1.02, row, f"Cluster {cluster}", size=style.FONT_SIZE, **place)
        if row:
            ax.axhline(row - 0.5, color=style.PALE, linewidth=0.6)
    return ax

"""A result as it is drawn: what the figures and the report's panels both need, worked out once."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from chronomix.mixture.summaries.curves import Curves, Estimate, cell_averager, fitted_curves
from chronomix.plot.findings import Findings
from chronomix.annotation.gene_matching import name_columns
from chronomix.mixture.summaries.peaks import time_grid
from chronomix.plot.style import GREY, INK, Pen, pen, plain
from chronomix.plot.time_axis import TimeAxis

# More lines than these only darken a panel, and slow down whatever opens the figure.
_LINES_PER_PANEL = 100
_LINES_IN_ALL = 800
_GENE = re.compile(r"(?<![\w\"#-])[Gg]ene(?=s?(?![\w\"-]| sets?\b))")


class Series(NamedTuple):
    """One condition's course; or, with no time axis, all the conditions side by side.

    cells: indices of its distinct times, in order, at the positions `x`.
    curve: (K, len(curve_x)). profile: (K, len(x)), the curve plus the shared effect.
    """

    name: str
    pen: Pen
    cells: np.ndarray
    x: np.ndarray
    curve_x: np.ndarray
    curve: Estimate
    profile: np.ndarray

    def lines(self, means: np.ndarray) -> list[np.ndarray]:
        """The (x, y) points of each row of `means` (n, n_cells), joined across its gaps."""
        return [np.column_stack([self.x, row])[~np.isnan(row)] for row in means[:, self.cells]]


class Look(NamedTuple):
    gene_colour: str
    gene_opacity: float
    profile_colour: str


@dataclass(frozen=True)
class View:
    """Clusters count from 0 here, as in the model."""

    result: Findings

    @property
    def n_clusters(self) -> int:
        return self.result.model.n_clusters_

    @property
    def layout(self) -> Any:
        return self.result.model.fitted_.layout

    @property
    def has_shared_effect(self) -> bool:
        return bool(np.any(self.result.model.d2_))

    @cached_property
    def values(self) -> np.ndarray:
        return self.result.values.to_numpy(dtype=float)

    @cached_property
    def labels(self) -> np.ndarray:
        return self.result.labels

    @cached_property
    def members(self) -> list[np.ndarray]:
        return [np.flatnonzero(self.labels == cluster) for cluster in range(self.n_clusters)]

    @cached_property
    def posteriors(self) -> np.ndarray:
        return self.result.posteriors.iloc[:, -self.n_clusters :].to_numpy(dtype=float)

    @cached_property
    def curves(self) -> Curves:
        result = self.result
        return fitted_curves(
            result.model, None if result.predicted else self.values[result.analysed]
        )

    @cached_property
    def axis(self) -> TimeAxis:
        if not self.curves.has_time_axis:
            return TimeAxis.of_groups(self.curves.conditions)
        course, times = self.result.course, self.layout.cell_times
        if course.stages is not None:
            return TimeAxis.of_stages(times, course.stages)
        periodic = self.result.model.periods_ is not None
        return TimeAxis.of_times(times, course.time_unit, periodic)

    @cached_property
    def value_label(self) -> str:
        transforms = self.result.summary["transforms"]
        if "scale-rows" in transforms:
            return "Change (scaled)"
        if {"zscore-rows", "zscore-columns"} & set(transforms):
            return "Expression (z-score)"
        logged = bool({"log", "counts"} & set(transforms))
        if "center-rows" in transforms:
            return "Expression (log2, centred)" if logged else "Expression (centred)"
        return "Expression (log2)" if logged else "Expression"

    @property
    def change_label(self) -> str:
        return "Change (log2)" if self.result.prepared.has_sizes else "Change (SD)"

    @cached_property
    def origin(self) -> np.ndarray:
        """The samples that changes are measured from: none for differences, all with no time."""
        samples = self.result.recipe.fitted_samples
        if samples.times is None or self.result.recipe.is_signed:
            return np.arange(0 if self.result.recipe.is_signed else len(samples.names))
        return np.flatnonzero(samples.times == samples.times.min())

    @cached_property
    def names(self) -> np.ndarray:
        """Each row's symbol, where the table has one; or else its ID."""
        names = self.result.assignments["gene"].astype(str).to_numpy(dtype=object)
        others = name_columns(self.result.course.annotations)
        symbols = others.filter(regex=r"(?i)symbol|name")
        for _, column in list(symbols.items())[::-1]:
            short = column.str.len().between(1, 16) & (column != "NA")
            names = np.where(short.to_numpy(), column.to_numpy(dtype=object), names)
        return names

    @cached_property
    def series(self) -> list[Series]:
        curves, layout = self.curves, self.layout
        profiles = self.result.model.means_ @ cell_averager(curves.fitted)
        if not curves.has_time_axis:
            x, curve = self.axis.positions, curves.estimate(curves.cell_gradient())
            return [Series("", pen(0), np.arange(len(x)), x, x, curve, profiles)]
        series = []
        for index, condition in enumerate(curves.conditions):
            cells = np.flatnonzero(layout.cell_conditions == condition)
            x = layout.cell_times[cells]
            if curves.is_continuous and len(x) > 1:
                curve_x = time_grid(x, max(80, 3 * len(x)))
                curve = curves.estimate(curves.gradient(curve_x, condition))
            else:
                curve_x, curve = x, curves.estimate(curves.cell_gradient()[:, cells])
            name = str(condition)
            series.append(Series(name, pen(index), cells, x, curve_x, curve, profiles[:, cells]))
        return series

    @cached_property
    def drawn(self) -> list[np.ndarray]:
        """For each cluster, the rows drawn as lines: all, or some spread evenly over the table."""
        limit = min(_LINES_PER_PANEL, _LINES_IN_ALL // self.n_clusters) // len(self.series)
        return [
            rows[
                np.linspace(
                    0, len(rows) - 1, min(len(rows), max(limit, 30 // len(self.series), 5))
                ).astype(int)
            ]
            for rows in self.members
        ]

    @cached_property
    def limits(self) -> tuple[float, float]:
        """One vertical range for all panels: every curve, and all but the wildest values."""
        spans = [part for each in self.series for part in (each.curve.value, each.profile)]
        for rows in self.drawn:
            if len(rows):
                spans.append(np.nanquantile(self.cell_means(rows), [0.005, 0.995]))
        low, high = min(span.min() for span in spans), max(span.max() for span in spans)
        margin = 0.05 * (high - low) or 1.0
        return low - margin, high + margin

    def cell_means(self, rows: np.ndarray) -> np.ndarray:
        return self.averaged(self.values[rows])

    def averaged(self, values: np.ndarray) -> np.ndarray:
        """(n, n_cells): the mean of each row's observed replicates; NaN if none."""
        weights = cell_averager(self.curves.fitted)
        seen = ~np.isnan(values)
        with np.errstate(invalid="ignore"):
            return (np.where(seen, values, 0) @ weights) / (seen @ weights)

    def lines(self, rows: np.ndarray, series: Series) -> list[np.ndarray]:
        """Each gene's (x, y) points in one series, joined across its gaps."""
        return series.lines(self.cell_means(rows))

    def column(self, name: str, series: Series) -> np.ndarray:
        """A column of the clusters table, for the condition of `series`; NaN if it is absent."""
        table = self.result.clusters
        name = f"{name}.{series.name}" if len(self.series) > 1 else name
        if name not in table:
            return np.full(self.n_clusters, np.nan)
        return table[name].to_numpy(dtype=float)

    def has_no_clear_peak(self, series: Series) -> np.ndarray:
        """(K,): whether a periodic cluster's interval for its peak takes in the whole cycle."""
        width = self.column("peak_time_high", series) - self.column("peak_time_low", series)
        return width > 0.99 * np.asarray(self.result.model.periods_)

    @property
    def band_opacity(self) -> float:
        return round(min(0.18, 0.36 / len(self.series)), 2)

    def look(self, cluster: int, series: Series) -> Look:
        """With one series, grey and black set the genes and the profile off from the curve."""
        n_lines = max(len(self.drawn[cluster]) * len(self.series), 1)
        opacity = round(float(np.clip(2.4 / np.sqrt(n_lines), 0.2, 0.7)), 2)
        if len(self.series) > 1:
            return Look(series.pen.colour, round(0.6 * opacity, 2), series.pen.colour)
        return Look(GREY, opacity, INK if self.has_shared_effect else series.pen.colour)

    def samples_in_order(self) -> list[np.ndarray]:
        """For each series, its samples by time, with replicates side by side."""
        cell_of_sample = self.layout.cell_of_sample
        return [
            np.concatenate([np.flatnonzero(cell_of_sample == cell) for cell in each.cells])
            for each in self.series
        ]

    def is_unstable(self, cluster: int) -> bool:
        stability = self.result.stability
        return stability is not None and not stability["stable"].iloc[cluster]

    @property
    def unit(self) -> str:
        """The unit of time with a space before it, or nothing."""
        unit = self.result.course.time_unit
        return f" {plain(unit, 20)}" if unit else ""

    def count(self, number: int) -> str:
        """As in "1,200 genes"."""
        return f"{number:,} {self.result.course.row_kind}" + "s" * (number != 1)

    def named(self, text: str) -> str:
        """Our own `text`, with "gene" replaced by what the rows are."""
        kind = re.sub(r"[^\w ]", "", self.result.course.row_kind)
        return _GENE.sub(lambda word: kind.capitalize() if word[0] == "Gene" else kind, text)

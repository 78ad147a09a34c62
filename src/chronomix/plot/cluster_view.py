"""A result's clusters as they are drawn: their curves, genes and common scale."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from chronomix.findings.record import Findings
from chronomix.mixture.estimator import TimeCourseMixture
from chronomix.mixture.summaries.curves import Curves, Estimate, fitted_curves, time_grid
from chronomix.plot.style import GREY, INK
from chronomix.plot.view import Series, View, evenly_spread

# More lines than these only darken a panel, and slow down whatever opens the figure.
_LINES_PER_PANEL = 100
_LINES_IN_ALL = 800


class Course(NamedTuple):
    """The fit in one series. curve: (K, len(x)). profile: at its times, with the shared effect."""

    x: np.ndarray
    curve: Estimate
    profile: np.ndarray


class Look(NamedTuple):
    gene_colour: str
    gene_opacity: float
    profile_colour: str


def view_of(result: Findings) -> View:
    return View(result) if result.model is None else ClusterView(result, result.model)


@dataclass(frozen=True)
class ClusterView(View):
    model: TimeCourseMixture

    @property
    def has_shared_effect(self) -> bool:
        return bool(np.any(self.model.d2_))

    @cached_property
    def curves(self) -> Curves:
        has_band = self.result.has_values and not self.result.predicted
        return fitted_curves(self.model, self.values[self.result.analysed] if has_band else None)

    @cached_property
    def courses(self) -> dict[Series, Course]:
        curves, profiles, found = self.curves, self.averaged(self.model.means_), {}
        for series in self.series:
            if curves.is_continuous and len(series.x) > 1:
                x = time_grid(series.x, max(80, 3 * len(series.x)))
                gradient = curves.gradient(x, series.name)
            else:
                x, gradient = series.x, curves.group_gradient()[:, series.groups]
            found[series] = Course(x, curves.estimate(gradient), profiles[:, series.groups])
        return found

    @cached_property
    def drawn(self) -> list[np.ndarray]:
        """For each cluster, the rows drawn as lines: all, or some spread evenly over the table."""
        per_panel = min(_LINES_PER_PANEL, _LINES_IN_ALL // self.n_clusters)
        most = max(max(per_panel, 30) // len(self.series), 5)
        return [evenly_spread(rows, most) for rows in self.members]

    @cached_property
    def limits(self) -> tuple[float, float]:
        """One vertical range for all panels: every curve, and all but the wildest values."""
        spans = [
            part for each in self.courses.values() for part in (each.curve.value, each.profile)
        ]
        for rows in self.drawn:
            if len(rows):
                spans.append(np.nanquantile(self.averaged(self.values[rows]), [0.005, 0.995]))
        low, high = min(span.min() for span in spans), max(span.max() for span in spans)
        margin = 0.05 * (high - low) or 1.0
        return low - margin, high + margin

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
        return width > 0.99 * np.asarray(self.model.periods_)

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

    def is_unstable(self, cluster: int) -> bool:
        return "stable" in self.result.clusters and not self.result.clusters["stable"].iloc[cluster]

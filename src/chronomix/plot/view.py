"""A result as it is drawn: its samples, axes and names, which need no mixture."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from chronomix.data.curves import smoothed, smoother
from chronomix.findings.record import Findings
from chronomix.mixture.model.layout import Layout
from chronomix.mixture.profiles.record import Profiles
from chronomix.mixture.profiles.windows import GatherTimes
from chronomix.mixture.search.options import check_layout
from chronomix.numerics.regression import group_means
from chronomix.plot.style import Pen, pen, plain
from chronomix.plot.time_axis import TimeAxis

_GENE = re.compile(r"(?<![\w\"#-])[Gg]ene(?=s?(?![\w\"-]| sets?\b))")


@dataclass(frozen=True, eq=False)
class Series:
    """One condition's course; or, with no time axis, all the conditions side by side.

    groups: indices of its distinct times, in order, at the positions `x`.
    smoother: takes the means at those times to a curve, where they are scattered.
    """

    name: str
    pen: Pen
    groups: np.ndarray
    x: np.ndarray
    smoother: np.ndarray | None = None

    def lines(self, means: np.ndarray) -> list[np.ndarray]:
        """The (x, y) points of each row of `means` (n, n_groups), joined across its gaps."""
        return [np.column_stack([self.x, row])[~np.isnan(row)] for row in means[:, self.groups]]


@dataclass(frozen=True)
class View:
    """Clusters count from 0 here, as in the model."""

    result: Findings

    @property
    def n_clusters(self) -> int:
        return len(self.result.clusters)

    @cached_property
    def layout(self) -> Layout:
        samples = self.result.prepared.samples
        return check_layout(samples.times, samples.conditions, len(samples.names))

    @cached_property
    def by_sample(self) -> "View":
        """The same with a column for each sample, where replicates were pooled."""
        return View(replace(self.result, prepared=self.result.prepared.by_sample))

    @cached_property
    def as_normalised(self) -> "View":
        """The same with the normalised values, whatever was made of them for the clusters."""
        expression, period = self.result.expression, self.result.summary["evidence"]["period"]
        table = Profiles.start(expression, {})
        windows = GatherTimes.learn(table.samples, expression.course.baseline, period)
        return View(replace(self.result, prepared=table.after(windows) if windows else table))

    @cached_property
    def places(self) -> np.ndarray:
        """Where each column is drawn along the axis: a sample at its own time, not its window's."""
        prepared, expression = self.result.prepared, self.result.expression
        if not self.layout.has_time_axis:
            return self.axis.positions[self.layout.group_of_sample]
        if not prepared.has_windows or prepared.before_pools is not None:
            return self.layout.times
        own = np.empty(expression.course.values.shape[1])
        own[expression.table.columns] = expression.samples.times
        is_baseline = self.layout.times == expression.course.baseline
        return np.where(is_baseline, self.layout.times, own[prepared.columns])

    def samples_of(self, series: Series) -> np.ndarray:
        return np.flatnonzero(np.isin(self.layout.group_of_sample, series.groups))

    def subjects(self, series: Series) -> list[list[np.ndarray]]:
        """For each subject that was followed in a series, the samples of each visit in turn."""
        samples, own = self.result.prepared.samples, self.samples_of(series)
        if samples.subjects is None:
            return []
        followed = []
        for of_subject in _split_by(own, samples.subjects[own]):
            if len(visits := _split_by(of_subject, self.places[of_subject])) > 1:
                followed.append(visits)
        return followed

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
        return self.result.posteriors.iloc[:, 1:].to_numpy(dtype=float)

    @cached_property
    def axis(self) -> TimeAxis:
        if not self.layout.has_time_axis:
            return TimeAxis.of_groups(self.layout.condition_names)
        course, times = self.result.course, self.layout.group_times
        periodic = self.result.summary.get("periods") is not None
        axis = TimeAxis.of_times(times, course.time_unit, course.stages, periodic)
        if course.stages is not None or not self.result.prepared.has_windows:
            return axis
        sampled = np.append(np.asarray(self.result.expression.samples.times), times)
        return replace(axis, span=(sampled.min(), sampled.max()))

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
    def scale(self) -> str:
        """The unit of the normalised values."""
        return "log2" if self.result.expression.is_log2_scale else "SD"

    @property
    def change_label(self) -> str:
        return f"Change ({self.scale})"

    @cached_property
    def origin(self) -> np.ndarray:
        """The samples that changes are measured from. Differences need none."""
        samples = self.result.prepared.samples
        if self.result.prepared.is_signed:
            return np.arange(0)
        if samples.times is None:
            return np.arange(len(samples.names))
        return np.flatnonzero(samples.times == samples.times.min())

    @property
    def names(self) -> np.ndarray:
        return self.result.names

    @cached_property
    def series(self) -> list[Series]:
        layout, pliancy, found = self.layout, self.result.expression.samples.pliancy, []
        if not layout.has_time_axis:
            return [Series("", pen(0), np.arange(layout.n_groups), self.axis.positions)]
        sizes = np.bincount(self.by_sample.layout.group_of_sample)
        for index, name in enumerate(layout.condition_names):
            groups = np.flatnonzero(layout.group_conditions == name)
            x, counts = layout.group_times[groups], sizes[groups]
            matrix = None if pliancy is None else smoother(x, counts, pliancy)
            found.append(Series(str(name), pen(index), groups, x, matrix))
        return found

    def averaged(self, values: np.ndarray) -> np.ndarray:
        """(n, n_groups): the means of the observed replicates, or NaN; a curve if times scatter."""
        means = group_means(values, self.layout.group_of_sample)
        for series in self.series:
            if series.smoother is not None:
                means[:, series.groups] = smoothed(means[:, series.groups], series.smoother)
        return means

    def lines(self, rows: np.ndarray, series: Series) -> list[np.ndarray]:
        """Each gene's (x, y) points in one series, joined across its gaps."""
        return series.lines(self.averaged(self.values[rows]))

    def samples_in_order(self) -> list[np.ndarray]:
        """For each series, its samples by time, with replicates side by side."""
        group = self.layout.group_of_sample
        each = map(self.samples_of, self.series)
        return [own[np.argsort(group[own], kind="stable")] for own in each]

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


def evenly_spread(rows: np.ndarray, most: int) -> np.ndarray:
    """Return all the rows, or `most` of them at even steps."""
    return rows[np.linspace(0, len(rows) - 1, min(len(rows), most)).astype(int)]


def _split_by(samples: np.ndarray, keys: np.ndarray) -> list[np.ndarray]:
    """The `samples` that share each of the `keys`, in the keys' order."""
    order = np.argsort(keys, kind="stable")
    return np.split(samples[order], np.unique(keys[order], return_index=True)[1][1:])

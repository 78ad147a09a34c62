"""What the genes' mixed model says of their rhythms: their courses, and their waves' own tests.

The mixture in `gene_test.py` tells a wave from other shapes, but sees only the mean at each time.
If each subject has an amplitude and a phase of its own, their mean is a clean wave whether or not
they share one. So where those means depend on each other, a wave must pass the model's F test too.

Shapes: n rows, p samples, m times of one condition.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import stdtrit

from chronomix.data.samples import Samples
from chronomix.genes.hypotheses import Hypothesis, among_cells
from chronomix.genes.model.design import Design
from chronomix.genes.model.fitted import Fitted
from chronomix.genes.model.formula import quoted
from chronomix.genes.study import Study
from chronomix.numerics.arrays import Array
from chronomix.numerics.regression import orthonormal
from chronomix.numerics.transforms import row_moments
from chronomix.rhythms.backgrounds import wave
from chronomix.rhythms.gene_test import sees_repeats
from chronomix.rhythms.series import MOST_BORROWED_DF, Series, series_by_arm


@dataclass(frozen=True, eq=False)
class ModelledRows:
    """Rows under a study's model. values: (n, p), in log2. levels: (n, cells)."""

    study: Study
    values: Array
    levels: Array

    @classmethod
    def of_genes(cls, study: Study) -> Self:
        expression = study.expression
        return cls(study, expression.rows.log2[expression.testable], study.levels[0])

    @classmethod
    def of_means(cls, study: Study, values: Array) -> Self:
        """values: (n, p), the mean profiles of groups of the study's genes."""
        fitted = Fitted.of_means(study.design, values, study.fitted.model.prior)
        return cls(Study(study.expression, fitted), values, fitted.sums(study.design.cell_rows)[0])

    @cached_property
    def series(self) -> list[Series]:
        """One for each condition.

        A curve would smooth a rhythm away and take it for noise. Under one, the series are the
        samples' own values, less the model's other terms.
        """
        design = self.study.design
        if not (self.study.can_test and _has_mean_at_each_time(design)):
            return series_by_arm(self.values, _with_terms_of(design))
        return [self._cell_series(_sampled_cells(design, arm)) for arm in design.samples.arms]

    def wave_tests(self, period: float) -> "WaveTests | None":
        """None where the times' means are independent, so that the F test would add nothing."""
        study, fitted = self.study, self.study.fitted
        # The error in a covariate's effect goes with time as far as the covariate does.
        follows_time = study.design.samples.curves.T @ _with_terms_of(study.design).covariates
        are_linked = bool(study.design.covariance.parts) or not np.allclose(follows_time, 0)
        if not (are_linked and study.can_test):
            return None
        if not _has_mean_at_each_time(study.design):
            design = _with_wave(study.design, period)
            fitted = Fitted.of_genes(design, fitted.response, fitted.model.prior)
        return WaveTests(Study(study.expression, fitted), period)

    def _cell_series(self, cells: Array) -> Series:
        fitted, design = self.study.fitted, self.study.design
        levels, members = self.levels[:, cells], design.cell_members[cells]
        is_seen = np.isfinite(self.values) * 1.0 @ members.T
        counts = np.where(np.isfinite(levels), np.maximum(is_seen, 1), 0)
        # Steps from one time to the next are free of the subjects' levels, and of most drift.
        steps = fitted.estimate(np.diff(design.cell_rows[cells], axis=0))
        of_means = 1 / np.maximum(counts, 1)
        noise = row_moments(steps.variance / (of_means[:, 1:] + of_means[:, :-1]))[0]
        noise = np.where(np.isnan(noise), fitted.components(slice(None))[:, 0], noise)
        most_df = len(design.basis) + MOST_BORROWED_DF
        df = np.minimum(np.nan_to_num(row_moments(steps.df)[0]), most_df) * np.isfinite(noise)
        level = np.nan_to_num(row_moments(levels)[0])
        means, squares = np.nan_to_num(levels - level[:, None]), np.nan_to_num(noise) * df
        return Series(design.cells.times[cells], means, counts, squares, df, level, True)


@dataclass(frozen=True, eq=False)
class WaveTests:
    """The model's moderated F tests of the first harmonic. Each gives (n,) p-values."""

    study: Study
    period: float

    def of_rhythm(self, arm: str) -> Array:
        return self.study.p_values(f"rhythm in {arm}", self._has_wave(arm), plain=True)

    def of_change(self, arm: str, other: str) -> Array:
        design = self.study.design
        null = np.hstack([self._waves, self._courses(arm), self._courses(other)])
        own = self._waves * self._cells(arm)[:, None]
        asked = among_cells(design, own, null, self._cells(arm) | self._cells(other))
        return self.study.p_values(f"rhythm in {arm} and {other}", asked, plain=True)

    def margins(self, arm: str) -> Array:
        """(n,): half the width of the 95% interval of the wave's cosine, or of its sine."""
        own = self._cells(arm)[:, None]
        weights = np.linalg.pinv(np.hstack([self._waves * own, self._courses(arm)]), 1e-6)[:2]
        found = self.study.fitted.estimate(weights @ self.study.design.cell_rows)
        return np.sqrt(found.variance.mean(axis=1)) * stdtrit(found.df.mean(axis=1), 0.975)

    def _has_wave(self, arm: str) -> Hypothesis:
        return among_cells(self.study.design, self._waves, self._courses(arm), self._cells(arm))

    @cached_property
    def _waves(self) -> Array:
        return wave(self.study.design.cells.times, self.period)

    def _cells(self, arm: str) -> Array:
        cells = self.study.design.cells
        return (cells.arms == arm) & cells.is_own

    def _courses(self, arm: str) -> Array:
        """(cells, 1 or 2): a condition's level, and its trend if that can be told from a wave."""
        times, own = self.study.design.cells.times, self._cells(arm)
        has_trend = sees_repeats(times[own], self.period)
        return own[:, None] * np.vander((times - times.mean()) / np.ptp(times), 1 + has_trend)


def _sampled_cells(design: Design, arm: str) -> Array:
    return np.flatnonzero((design.cells.arms == arm) & design.cell_members.any(axis=1))


def _has_mean_at_each_time(design: Design) -> bool:
    """Whether each time's mean is free in every condition, with replicates to give the noise."""
    samples = design.samples
    return not design.is_as_measured and all(
        np.linalg.matrix_rank(design.cell_rows[_sampled_cells(design, arm)], 1e-8)
        == len(np.unique(np.asarray(samples.times)[samples.in_arm(arm)]))
        for arm in samples.arms
    )


def _with_terms_of(design: Design) -> Samples:
    """Return the samples with the model's covariates and units, in place of the sheet's roles."""
    samples = design.samples
    of_course = {design.time, "condition", *samples.factors}
    columns = [
        column
        for term in design.terms.values()
        if not design.columns_of(term) <= of_course
        for column in term.columns
        if orthonormal(design.matrix[:, [column]], samples.curves).size
    ]
    covariates = design.matrix[:, columns] - design.matrix[:, columns].mean(axis=0)
    units = design.subjects.argmax(axis=1).astype(str) if design.subjects.size else None
    return replace(samples, covariates=covariates, subjects=units)


def _with_wave(design: Design, period: float) -> Design:
    """Return the model with a cosine and a sine for each condition."""
    samples, time = design.samples, design.time or "time"
    table = {time: tuple(map(repr, np.asarray(samples.times).tolist()))}
    for name, levels in samples.factors.items():
        if len(set(levels.values())) > 1:
            table[name] = tuple(levels[arm] for arm in samples.conditions)
    angle = f"{2 * np.pi / period!r} * {quoted(time)}"
    arms = "".join(f"C({quoted(name)}):" for name in table if name != time)
    fixed = f"{design.formula.fixed} + {arms}(cos({angle}) + sin({angle}))"
    return Design(samples, replace(design.formula, fixed=fixed), table | design.table, time)

"""A hypothesis as comparisons within subjects, and comparisons between them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import chdtrc

from chronomix.genes.hypotheses import Hypothesis
from chronomix.numerics.arrays import Array, indicators
from chronomix.numerics.regression import covariate_effects, group_means, orthonormal
from chronomix.numerics.transforms import row_moments


@dataclass(frozen=True, eq=False)
class Stratum:
    """values: (n, p), with NaN for a gap. level: (n,), which a gene's noise depends on.

    null, tested: (p, k) and (p, d), orthonormal together. expected: (p, p), of real changes.
    surprise: (n, p), how many standard deviations below `predicted` an absent value counts as; 0
        for the other values. predicted: (n, p), by the null model.
    """

    values: Array
    level: Array
    null: Array
    tested: Array
    expected: Array
    surprise: Array | None = None
    predicted: Array | None = None

    @property
    def residual_df(self) -> int:
        return len(self.null) - self.null.shape[1] - self.tested.shape[1]

    @property
    def has_level(self) -> bool:
        """Whether the null model gives each gene a level of its own."""
        return bool(np.isclose(np.sum(self.null.sum(axis=0) ** 2), len(self.null)))

    def split(self, values: Array) -> tuple[Array, Array]:
        """Return the residuals (n, p) and the contrasts (n, d) of rows that have no gaps."""
        contrasts = values @ self.tested
        return values - values @ self.null @ self.null.T - contrasts @ self.tested.T, contrasts

    def of_genes(self, genes: Array, values: Array) -> Self:
        return replace(self, values=values, level=self.level[genes], surprise=None, predicted=None)

    def without_gaps(self, genes: Array) -> Array:
        """Return the genes' values, with each of a few gaps at about the null model's fit."""
        values = self.values[genes]
        if not (gaps := np.isnan(values)).any():
            return values
        filled = np.where(gaps, np.nanmean(values, axis=1, keepdims=True), values)
        for _ in range(10):
            filled = np.where(gaps, filled @ self.null @ self.null.T, values)
        return filled

    def with_absent(self, genes: Array, deviations: Array) -> Self:
        """Return those genes, whose noise has these standard deviations, with the absent values."""
        assert self.surprise is not None and self.predicted is not None
        low = self.predicted[genes] - self.surprise[genes] * deviations[:, None]
        return self.of_genes(genes, np.where(self.surprise[genes] > 0, low, self.values[genes]))


def within_subjects(values: Array, level: Array, hypothesis: Hypothesis) -> Stratum:
    """Without subjects, this is the whole of the hypothesis."""
    null = orthonormal(hypothesis.null_with_subjects)
    return Stratum(values, level, null, orthonormal(hypothesis.extra, null), hypothesis.expected)


def between_subjects(log2: Array, level: Array, hypothesis: Hypothesis) -> Stratum:
    """A subject's level is its mean, less the null model's effects as seen within subjects."""
    from scipy.linalg import null_space

    null, subjects = hypothesis.null, hypothesis.subjects
    assert subjects is not None
    members = indicators(subjects)
    levels = group_means(log2 - covariate_effects(log2, subjects, null) @ null.T, subjects)
    averager = (members / members.sum(axis=0)).T

    def constant_within(columns: Array) -> Array:
        columns = orthonormal(columns)
        unseen = null_space(np.round(columns - members @ averager @ columns, 12), rcond=1e-8)
        # As a projection, whose columns don't depend on the axes that null_space chose.
        projection = averager @ columns @ unseen
        return np.round(projection @ projection.T, 12)

    basis = orthonormal(constant_within(null))
    tested = orthonormal(constant_within(np.hstack([null, hypothesis.extra])), basis)
    return Stratum(levels, level, basis, tested, averager @ hypothesis.expected @ averager.T)


def plain_strata(log2: Array, hypothesis: Hypothesis) -> list[Stratum]:
    """Return the strata of values whose noise is Gaussian, and whose gaps are random."""
    level = row_moments(log2)[0]
    strata = [within_subjects(log2, level, hypothesis)]
    if hypothesis.subjects is not None:
        strata.append(between_subjects(log2, level, hypothesis))
    return strata


def combined(p_values: list[Array]) -> Array:
    """Fisher's combination of the strata's p-values, of those that a gene has."""
    if len(p_values) == 1:
        return p_values[0]
    count = np.isfinite(p_values).sum(axis=0)
    logs = np.nansum(np.log(np.maximum(p_values, 1e-300)), axis=0)
    return np.where(count > 0, chdtrc(2 * np.maximum(count, 1), -2 * logs), np.nan)

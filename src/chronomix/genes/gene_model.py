"""The one model of a gene under every test, for counts, for logs, and for gaps that are low."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from chronomix.data.expression import Expression
from chronomix.genes import count_model
from chronomix.genes.count_model import Dispersion
from chronomix.genes.hypotheses import Hypothesis, hypothesis
from chronomix.genes.strata import Stratum, between_subjects, within_subjects
from chronomix.numerics.arrays import Array, apply
from chronomix.numerics.regression import chunks, gram, orthonormal
from chronomix.numerics.transforms import row_moments

# A value whose prediction has this many times the variance of a measurement is not predicted.
UNPREDICTABLE = 10.0


@dataclass(frozen=True, eq=False)
class GeneModel:
    """The genes of an `Expression` that can be tested. dispersion: None unless they are counts."""

    expression: Expression
    dispersion: Dispersion | None

    @classmethod
    def learn(cls, expression: Expression) -> Self:
        model = cls(expression, None)
        if expression.size_factors is None or not len(model.log2):
            return model
        design = model.full_design
        # With nothing left to measure it, change counts as noise.
        design = design if design.shape[1] < len(design) else orthonormal(np.ones((len(design), 1)))
        return cls(expression, count_model.learn_dispersion(model.counts, model.sizes, design))

    @cached_property
    def log2(self) -> Array:
        return self.expression.rows.log2[self.expression.testable]

    @cached_property
    def counts(self) -> Array:
        return self.expression.raw[self.expression.testable]

    @property
    def sizes(self) -> Array:
        return np.asarray(self.expression.size_factors)

    @cached_property
    def level(self) -> Array:
        if self.dispersion is None:
            return row_moments(self.log2)[0]
        return count_model.mean_level(self.counts, self.sizes)

    @cached_property
    def full_design(self) -> Array:
        """(p, k), orthonormal: the courses, the covariates and the subjects."""
        asked = hypothesis(self.expression.samples, "any")
        return np.hstack([asked.extra, orthonormal(asked.null_with_subjects, asked.extra)])

    @cached_property
    def filled(self) -> Array:
        """The log2 values, with those that are absent because they are low at their estimates."""
        dropout = self.expression.dropout
        return self.log2 if dropout is None else dropout.filled(self.log2, self.expression.samples)

    def strata(self, asked: Hypothesis) -> list[Stratum]:
        """Return the values of a test, whose noise is even and Gaussian under its null model."""
        within, dropout = within_subjects(self.log2, self.level, asked), self.expression.dropout
        if self.dispersion is not None:
            alpha = self.dispersion.at(self.level)
            means = count_model.fitted_means(self.counts, self.sizes, within.null, alpha)
            within = replace(
                within, values=count_model.standard_residuals(self.counts, means, alpha)
            )
        elif dropout is not None:
            predicted = _predicted(self.log2, within.null)
            surprise = dropout.surprise(self.log2, predicted, self.expression.samples)
            within = replace(within, surprise=surprise, predicted=predicted)
        if asked.subjects is None:
            return [within]
        return [within, between_subjects(self.filled, self.level, asked)]

    def estimates(self) -> Array:
        """(n, p): log2 values whose means at each time estimate the true ones, at any level."""
        samples = self.expression.samples
        if self.dispersion is None or samples.order is not None:
            return self.filled
        return np.where(np.isnan(self.counts), np.nan, np.log2(self.full_means / self.sizes))

    @cached_property
    def full_means(self) -> Array:
        return self.means(self.full_design)

    def means(self, design: Array) -> Array:
        """(n, p): the counts' fitted means under an orthonormal `design`."""
        assert self.dispersion is not None
        # Half a read for each coefficient keeps the log of none finite, and unbiased (Firth 1993).
        counts = self.counts + np.sum(design**2, axis=1) / 2
        return count_model.fitted_means(counts, self.sizes, design, self.dispersion.at(self.level))


def _predicted(values: Array, design: Array) -> Array:
    """(n, p): each gap as the gene's other values predict it; NaN where they can't."""
    found, genes = np.full(values.shape, np.nan), np.flatnonzero(np.isnan(values).any(axis=1))
    for part in chunks(len(genes), design.size + 1):
        own = values[genes[part]]
        inverse = np.linalg.inv(
            gram(np.isfinite(own) * 1.0, design) + 1e-6 * np.eye(design.shape[1])
        )
        fit = apply(inverse, np.nan_to_num(own) @ design) @ design.T
        variance = np.sum(design @ inverse * design, axis=-1)
        found[genes[part]] = np.where(variance < UNPREDICTABLE, fit, np.nan)
    return found

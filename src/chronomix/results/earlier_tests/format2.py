"""The tests of formats 1 and 2: weighted least squares on stabilised values."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.special import fdtrc

from chronomix.data.expression import Expression
from chronomix.data.rows import Rows
from chronomix.data.samples import Samples
from chronomix.genes.changes import changes
from chronomix.genes.hypotheses import questions
from chronomix.genes.noise_prior import NoisePrior
from chronomix.mixture.profiles.flat_genes import FlatTest, SetAsideFlat
from chronomix.numerics.arrays import Array, expanded, indicators
from chronomix.numerics.false_discoveries import q_values
from chronomix.numerics.regression import regress
from chronomix.numerics.transforms import row_moments
from chronomix.preprocessing.counts import POOLED_OFFSET
from chronomix.preprocessing.steps import Counts
from chronomix.results.earlier_tests.strata import (
    Hypothesis,
    Stratum,
    combined,
    likely_change_test,
    null_columns,
    plain_strata,
)

MOST_WAVES = 24


@dataclass(frozen=True, eq=False)
class StoredStratum:
    """shapes: the covariance of a change. deflation: shrinks the scores of an F test."""

    noise: NoisePrior
    shapes: Array | None = None
    deflation: Array | None = None

    def p_values(self, stratum: Stratum, precision: Array | float) -> Array:
        values, parts, first = stratum.values, [], 0
        for fit in regress(values, np.isfinite(values) * precision, stratum.null, stratum.tested):
            level = stratum.level[first : (first := first + len(fit.score))]
            variance, df = self.noise.moderated(level, fit.squares, fit.residual_df)
            seen, explained = fit.explained_df > 0, fit.explained / variance
            if self.shapes is not None:
                parts_of_test = fit.score, fit.information[fit.pattern], variance, df
                root = np.linalg.cholesky(self.shapes)
                p = likely_change_test(root, *(each[seen] for each in parts_of_test))
            else:
                if self.deflation is not None:
                    lengths = [
                        np.sum(s**2, axis=1) for s in (fit.score @ self.deflation, fit.score)
                    ]
                    explained = explained * lengths[0] / np.maximum(lengths[1], 1e-300)
                p = fdtrc(
                    fit.explained_df[seen], df[seen], explained[seen] / fit.explained_df[seen]
                )
            parts.append(expanded(p, seen))
        return np.concatenate(parts)


@dataclass(frozen=True, eq=False)
class StoredTest:
    within: StoredStratum | None
    between: StoredStratum | None = None

    def p_values(self, values: Array, asked: Hypothesis, precision: Array | float) -> Array:
        strata = plain_strata(values, asked)
        each = zip((self.within, self.between), strata, (precision, 1.0), strict=False)
        return combined(
            [test.p_values(part, weights) for test, part, weights in each if test is not None]
        )


@dataclass(frozen=True, eq=False)
class Format2Tests:
    tests: dict[str, StoredTest]

    def statistics(self, expression: Expression) -> dict[str, Array]:
        rows, samples, from_zero = expression.rows, expression.samples, expression.from_zero
        counts = next((step for step in expression.table.steps if isinstance(step, Counts)), None)
        values = samples.without_covariates(rows.values[rows.kept])
        found = changes(samples.without_subjects(rows.log2[rows.kept]), samples, from_zero)
        precision = _precision(expression.raw[rows.kept], counts)
        for name in questions(samples):
            p = np.full(len(values), np.nan)
            if name in self.tests and len(values):
                p = self.tests[name].p_values(values, _asked(samples, name, from_zero), precision)
            found |= {f"p_{name}": p, f"q_{name}": q_values(p)}
        return {name: expanded(column, rows.kept) for name, column in found.items()}

    def describe(self, samples: Samples) -> str | None:
        return "Each gene had the moderated F tests that the model stored." if self.tests else None


@dataclass(frozen=True, eq=False, kw_only=True)
class StoredFlatTest(FlatTest):
    """counts: the step that stabilised the values, where pools of cells were weighted by depth.

    by_arm: format 1 ranked the times within each condition.
    """

    test: StoredTest
    from_zero: bool = False
    counts: Counts | None = None
    by_arm: bool = False

    def p_values(self, rows: Rows, samples: Samples) -> Array:
        precision: Array | float = 1.0
        if self.counts is not None and (alpha := self.counts.dispersion) is not None:
            means = np.sinh((rows.values * np.log(2) + np.log(4 * alpha)) / 2) ** 2 / alpha
            precision = _precision(means * self.counts.size_factors - POOLED_OFFSET, self.counts)
        asked = _asked(samples, self.question, self.from_zero, self.by_arm)
        return self.test.p_values(rows.values, asked, precision)


@dataclass(frozen=True)
class StoredFlat(SetAsideFlat):
    name: ClassVar[str] = "flat"
    test: StoredFlatTest | None


def _precision(counts: Array, step: Counts | None) -> Array | float:
    """How precise each stabilised value is, with the gene's mean rounded to a power of two."""
    if step is None or step.dispersion is None:
        return 1.0
    mean = (
        2 ** np.round(np.log2(np.maximum(row_moments(counts / step.size_factors)[0], 1)))[:, None]
    )
    return (1 + step.dispersion * mean) / (1 / step.size_factors + step.dispersion * mean)


def _asked(samples: Samples, question: str, from_zero: bool, by_arm: bool = False) -> Hypothesis:
    """With no replicates at all, the slower half of a cosine basis in the rank of time."""
    curves, common = indicators(samples.groups), samples.common_curves
    if not samples.has_replicates:
        arms = [(samples.conditions == arm) & ~samples.is_shared for arm in samples.arms]
        places = np.empty(len(samples.names))
        for own in arms if by_arm else [np.ones(len(places), dtype=bool)]:
            distinct, rank = np.unique(np.asarray(samples.times)[own], return_inverse=True)
            places[own] = (rank + 0.5) / len(distinct)
        waves = np.cos(np.pi * np.outer(places, range(MOST_WAVES + 1)))
        blocks = [own[:, None] * waves[:, : own.sum() // 2 + 1] for own in arms]
        common = waves[:, : max(block.shape[1] for block in blocks)]
        curves = np.hstack([*blocks, samples.is_shared[:, None]])
    null = null_columns(samples, common, question, from_zero)
    return Hypothesis(null, curves, samples.subjects)

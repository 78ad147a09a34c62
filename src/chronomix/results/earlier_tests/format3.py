"""The tests of format 3: least squares in a stratum, with the noise that genes share taken out."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from scipy.special import fdtrc

from chronomix.data.expression import Expression
from chronomix.data.rows import Rows
from chronomix.data.samples import Samples
from chronomix.genes import count_model
from chronomix.genes.changes import changes
from chronomix.genes.effects import predicted_gaps
from chronomix.genes.factors import TERM
from chronomix.genes.hypotheses import questions
from chronomix.genes.noise_prior import NoisePrior
from chronomix.mixture.profiles.flat_genes import FlatTest, SetAsideFlat
from chronomix.numerics.arrays import Array, dots, expanded
from chronomix.numerics.false_discoveries import q_values
from chronomix.numerics.regression import orthonormal, pseudo_inverse, weight_patterns
from chronomix.numerics.transforms import row_moments
from chronomix.results.earlier_tests import strata
from chronomix.results.earlier_tests.strata import Hypothesis, Stratum

SIGNAL = 10.0


@dataclass(frozen=True, eq=False)
class CorrelatedNoise:
    factors: Array
    variances: Array
    predicts: Array
    covariance: Array


@dataclass(frozen=True, eq=False)
class Band:
    top: float
    prior: NoisePrior
    correlated: CorrelatedNoise | None = None

    def whitening(self, stratum: Stratum) -> tuple[Array, Array, Array]:
        """Return what takes a row to its residuals and to its contrasts, and the latter's scale."""
        fitted, contrasts = np.hstack([stratum.null, stratum.tested]), stratum.tested
        residuals = np.eye(len(fitted)) - fitted @ fitted.T
        if (noise := self.correlated) is None:
            return residuals, contrasts, np.eye(contrasts.shape[1])
        scores, scales = residuals @ noise.factors.T, noise.variances**-0.5
        even = residuals * scales[-1] + (scores * (scales[:-1] - scales[-1])) @ noise.factors
        whitener = np.linalg.inv(np.linalg.cholesky(noise.covariance))
        return even, (contrasts - (scores * scales[:-1]) @ noise.predicts) @ whitener.T, whitener


@dataclass(frozen=True, eq=False)
class StratumTest:
    bands: tuple[Band, ...]
    shapes: Array | None = None

    def p_values(self, stratum: Stratum, surprise: Array | None, predicted: Array | None) -> Array:
        """surprise, predicted: (n, p), where absent values count as low."""
        p = np.full(len(stratum.level), np.nan)
        places = np.searchsorted([band.top for band in self.bands[:-1]], stratum.level, "right")
        for place, band in enumerate(self.bands):
            genes = np.flatnonzero(places == place)
            whitening, values = band.whitening(stratum), stratum.values[genes]
            squares, df = _scores(values, stratum, whitening)[-2:]
            variance, df = band.prior.moderated(stratum.level[genes], squares, df)
            if surprise is not None and predicted is not None:
                low = predicted[genes] - surprise[genes] * np.sqrt(variance)[:, None]
                values = np.where(surprise[genes] > 0, low, values)
            score, information, explained, rank, *_ = _scores(values, stratum, whitening)
            seen = rank > 0
            if self.shapes is None:
                ratio = (explained / variance)[seen] / rank[seen]
                p[genes[seen]] = fdtrc(rank[seen], df[seen], ratio)
                continue
            root = whitening[2] @ np.linalg.cholesky(self.shapes)
            root = root * np.sqrt(SIGNAL / np.sum(root**2))
            p[genes[seen]] = strata.likely_change_test(
                root, *(each[seen] for each in (score, information, variance, df))
            )
        return p


def _scores(values: Array, stratum: Stratum, whitening: tuple[Array, ...]) -> tuple[Array, ...]:
    """Return each gene's score, its information, and the squares and df of change and of noise.

    A gap is a further parameter of the gene, which takes whatever value fits best.
    """
    n, d = len(values), stratum.tested.shape[1]
    m = len(stratum.null) - stratum.null.shape[1] - d
    of_noise = whitening[0] @ whitening[0].T
    of_both = of_noise + whitening[1] @ whitening[1].T
    score, information, sums = np.zeros((n, d)), np.zeros((n, d, d)), np.zeros((4, n))
    patterns, pattern = weight_patterns(np.isnan(values) * 1.0)
    for place, gaps in enumerate(patterns > 0):
        own, found = pattern == place, []
        for precision in (of_noise, of_both):
            (inverse,), (rank,) = pseudo_inverse(precision[None, gaps][..., gaps], np.array([10.0]))
            filled = np.nan_to_num(values[own])
            filled[:, gaps] -= (filled @ precision)[:, gaps] @ inverse

            found.append((np.maximum(dots(filled @ precision, filled), 0), rank))
        (squares, lost), (total, rank) = found
        squares = squares * (lost < m)
        score[own], hidden = filled @ whitening[1], whitening[1][gaps]
        information[own] = np.eye(d) - hidden.T @ inverse @ hidden
        sums[:, own] = np.broadcast_arrays(
            np.maximum(total - squares, 0), d + lost - rank, squares, m - lost
        )
    return score, information, *sums


@dataclass(frozen=True, eq=False)
class GeneTest:
    within: StratumTest | None
    between: StratumTest | None = None

    def p_values(
        self, parts: list[Stratum], surprise: Array | None = None, predicted: Array | None = None
    ) -> Array:
        absent = (surprise, predicted), (None, None)
        each = zip((self.within, self.between), parts, absent, strict=False)
        return strata.combined([test.p_values(part, *low) for test, part, low in each if test])


@dataclass(frozen=True, eq=False)
class Format3Tests:
    tests: dict[str, GeneTest]
    dispersion: count_model.Dispersion | None = None

    def statistics(self, expression: Expression) -> dict[str, Array]:
        samples, from_zero, dropout = expression.samples, expression.from_zero, expression.dropout
        log2, counts = (
            expression.rows.log2[expression.testable],
            expression.raw[expression.testable],
        )
        level, sizes = row_moments(log2)[0], np.asarray(expression.size_factors)
        estimates = filled = log2 if dropout is None else dropout.filled(log2, samples)
        if self.dispersion is not None:
            alpha = self.dispersion.at(level := count_model.mean_level(counts, sizes))
            if samples.order is None:
                asked = strata.hypothesis(samples, "any", False)
                full = orthonormal(np.hstack([asked.extra, asked.null_with_subjects]))
                means = count_model.fitted_means(counts + dots(full, full) / 2, sizes, full, alpha)
                estimates = np.where(np.isnan(counts), np.nan, np.log2(means / sizes))
        found = changes(samples.without_subjects(estimates), samples, from_zero)

        def p_values(name: str, asked: Hypothesis) -> Array:
            if name not in self.tests or not len(log2):
                return np.full(len(log2), np.nan)
            within, absent = strata.within_subjects(log2, level, asked), []
            if self.dispersion is not None:
                means = count_model.fitted_means(counts, sizes, within.null, alpha)
                within = replace(
                    within, values=count_model.standard_residuals(counts, means, alpha)
                )
            elif dropout is not None:
                predicted = predicted_gaps(log2, within.null)
                absent = [dropout.surprise(log2, predicted, samples), predicted]
            between = (
                [] if asked.subjects is None else [strata.between_subjects(filled, level, asked)]
            )
            return self.tests[name].p_values([within, *between], *absent)

        each = {name: strata.hypothesis(samples, name, from_zero) for name in questions(samples)}
        each |= {TERM + name: asked for name, asked in strata.term_hypotheses(samples)}
        has_twin = len(samples.factors) == 1 and not from_zero
        for name, asked in each.items():
            is_twin = has_twin and name.endswith(":time")
            p = found["p_interaction"] if is_twin else p_values(name, asked)
            found |= {f"p_{name}": p, f"q_{name}": q_values(p)}
        return {name: expanded(column, expression.testable) for name, column in found.items()}

    def describe(self, samples: Samples) -> str | None:
        return "Each gene had the moderated F tests that the model stored." if self.tests else None


@dataclass(frozen=True, eq=False)
class Format3FlatTest(FlatTest):
    """test: None to go by the genes' own tests."""

    test: GeneTest | None = None
    from_zero: bool = False

    def p_values(self, rows: Rows, samples: Samples) -> Array:
        if self.test is None:
            return super().p_values(rows, samples)
        asked = strata.hypothesis(samples, self.question, self.from_zero)
        return self.test.p_values(strata.plain_strata(rows.values, asked))


@dataclass(frozen=True)
class Format3Flat(SetAsideFlat):
    name: ClassVar[str] = "flat-genes"
    test: Format3FlatTest | None

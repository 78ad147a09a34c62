"""A test of one hypothesis in every gene: a moderated F test that may look along learnt shapes.

Where subjects were sampled repeatedly, what can be compared within a subject is tested against the
noise within subjects, and the rest against the differences between them. The two strata are
independent, and Fisher's method combines them.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space
from scipy.special import chdtrc, fdtrc

from chronomix.genes.noise_prior import NoisePrior, learn_noise_prior
from chronomix.genes.shapes import learn_shapes
from chronomix.genes.tail_probability import weighted_f_tail
from chronomix.numerics.arrays import Array, apply, indicators, transposed
from chronomix.numerics.regression import (
    Regression,
    covariate_effects,
    group_means,
    orthonormal,
    regress,
)

# Fewer genes than this say too little about the noise.
MIN_GENES = 20
# Shapes are learnt from at least, and at most, this many genes.
SHAPE_GENES = (100, 20_000)


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """That the columns `extra` (p, k) add nothing to `null` (p, k0). subjects: (p,) or None."""

    null: Array
    extra: Array
    subjects: Array | None = None


@dataclass(frozen=True, eq=False)
class StratumTest:
    """What one stratum learnt from a table. `learn_shapes` describes the matrices."""

    noise: NoisePrior
    shapes: Array | None = None
    deflation: Array | None = None


@dataclass(frozen=True, eq=False)
class GeneTest:
    """The strata within and between subjects; None for one that can't be tested."""

    within: StratumTest | None
    between: StratumTest | None = None

    def p_values(
        self, values: Array, hypothesis: Hypothesis, precision: Array | None = None
    ) -> Array:
        """(n,); NaN for a gene whose values can't show the difference."""
        strata = zip(
            (self.within, self.between), _strata(values, hypothesis, precision), strict=False
        )
        level = _levels(values)
        each = np.array([_p_values(test, part, level) for test, part in strata if test is not None])
        if len(each) == 1:
            return each[0]
        count = np.isfinite(each).sum(axis=0)
        logs = np.nansum(np.log(np.maximum(each, 1e-300)), axis=0)
        return np.where(count > 0, chdtrc(2 * np.maximum(count, 1), -2 * logs), np.nan)


@dataclass(frozen=True, eq=False)
class _Stratum:
    values: Array
    weights: Array
    null: Array
    tested: Array

    @property
    def residual_df(self) -> int:
        return len(self.null) - self.null.shape[1] - self.tested.shape[1]

    def fits(self) -> Iterator[Regression]:
        return regress(self.values, self.weights, self.null, self.tested)


def learn_gene_test(
    values: Array, hypothesis: Hypothesis, precision: Array | None = None, *, borrow: bool = True
) -> GeneTest | None:
    """Return the test for these genes; None if the design or the genes can't measure the noise.

    precision: (n, p), the relative precision of each value. borrow: whether to learn shapes.
    """
    level = _levels(values)
    tests = [_learn(stratum, level, borrow) for stratum in _strata(values, hypothesis, precision)]
    return GeneTest(*tests) if any(tests) else None


def _levels(values: Array) -> Array:
    return np.nansum(values, axis=1) / np.maximum(np.isfinite(values).sum(axis=1), 1)


def _strata(values: Array, hypothesis: Hypothesis, precision: Array | None) -> Iterator[_Stratum]:
    null, subjects = hypothesis.null, hypothesis.subjects
    weights = np.isfinite(values) if precision is None else np.isfinite(values) * precision
    members = null[:, :0] if subjects is None else indicators(subjects)
    basis = orthonormal(np.hstack([members, null]))
    yield _Stratum(values, weights, basis, orthonormal(hypothesis.extra, basis))
    if subjects is None:
        return

    # A subject's level is its mean, less the null model's effects as seen within subjects.
    levels = group_means(values - covariate_effects(values, subjects, null) @ null.T, subjects)
    averager = (members / members.sum(axis=0)).T

    def constant_within(columns: Array) -> Array:
        columns = orthonormal(columns)
        unseen = null_space(np.round(columns - members @ averager @ columns, 12), rcond=1e-8)
        # As a projection, whose columns don't depend on the axes that null_space chose.
        projection = averager @ columns @ unseen
        return np.round(projection @ projection.T, 12)

    basis = orthonormal(constant_within(null))
    tested = orthonormal(constant_within(np.hstack([null, hypothesis.extra])), basis)
    yield _Stratum(levels, np.isfinite(levels), basis, tested)


def _learn(stratum: _Stratum, level: Array, borrow: bool) -> StratumTest | None:
    if not stratum.tested.shape[1] or stratum.residual_df < 1 or len(level) < MIN_GENES:
        return None
    parts, stride = [], 1 + len(level) // SHAPE_GENES[1]
    for fit in stratum.fits():
        rows = fit.score @ stratum.tested.T + fit.residuals
        parts.append((fit.squares, fit.residual_df, fit.explained, rows[::stride]))
    squares, df, explained, rows = (np.concatenate(part) for part in zip(*parts, strict=True))
    # Replicates that agree exactly were copied or rounded, and are no measure of noise.
    measured = (df > 0) & (squares > 1e-20 * (explained + level**2))
    if measured.sum() < max(MIN_GENES, np.sum(df > 0) / 2):
        return None
    noise = learn_noise_prior(level[measured], squares[measured], df[measured])
    if not borrow or measured.sum() < SHAPE_GENES[0]:
        return StratumTest(noise)
    return StratumTest(noise, *learn_shapes(rows, stratum.tested, stratum.residual_df))


def _p_values(test: StratumTest, stratum: _Stratum, level: Array) -> Array:
    p, first = np.full(len(level), np.nan), 0
    for fit in stratum.fits():
        rows = slice(first, first := first + len(fit.score))
        variance, df = test.noise.moderated(level[rows], fit.squares, fit.residual_df)
        testable = fit.explained_df > 0
        if test.shapes is not None:
            statistic, weights = _along_shapes(fit, test.shapes)
            found = weighted_f_tail(
                (statistic / variance)[testable], weights[testable], df[testable]
            )
            p[rows][testable] = found
            continue
        explained = fit.explained
        if test.deflation is not None:
            lengths = [np.sum(s**2, axis=1) for s in (fit.score @ test.deflation, fit.score)]
            explained = explained * lengths[0] / np.maximum(lengths[1], 1e-300)
        rank = np.maximum(fit.explained_df, 1)
        p[rows] = np.where(testable, fdtrc(rank, df, explained / rank / variance), np.nan)
    return p


def _along_shapes(fit: Regression, shapes: Array) -> tuple[Array, Array]:
    """The likelihood ratio statistic for a change drawn from N(0, shapes), and its null weights."""
    root = np.linalg.cholesky(shapes)
    signal, axes = np.linalg.eigh(root.T @ fit.information @ root)
    signal = np.maximum(signal, 0)[fit.pattern]
    along = apply(transposed(axes)[fit.pattern], fit.score @ root)
    return np.sum(along**2 / (1 + signal), axis=1), signal / (1 + signal)

"""A test of one hypothesis in every gene: a moderated F test, weighted towards likely changes.

Where subjects were sampled repeatedly, what can be compared within a subject is tested against the
noise within subjects, and the rest against the differences between them. The two strata are
independent, and Fisher's method combines them.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import fdtrc

from chronomix.genes.correlated_noise import CorrelatedNoise, learn_correlated_noise
from chronomix.genes.noise_prior import NoisePrior, learn_noise_prior
from chronomix.genes.scores import Scores, residual_squares, scores_of
from chronomix.genes.strata import Stratum, combined
from chronomix.genes.tail_probability import weighted_f_tail
from chronomix.numerics.arrays import Array, dots
from chronomix.numerics.false_discoveries import q_values
from chronomix.numerics.transforms import row_moments

# Fewer genes than this say too little about the noise.
MIN_GENES = 20
# Weak and strong genes differ in their noise, so each band of levels learns its own.
GENES_PER_BAND, MOST_BANDS = 1200, 4
# What genes share is learnt from at least, and at most, this many, with at most this share of gaps.
LEARNING_GENES, MOST_GAPS = (200, 3000), 0.1
# The test is tuned for a gene that is only just significant: this ratio of signal to noise.
SIGNAL = 10.0
# The expected shapes count as this many changing genes, and never for less than this share.
PRIOR_GENES, LEAST_PRIOR = 30, 0.3


@dataclass(frozen=True, eq=False)
class Band:
    """The noise of the genes whose level is below `top`, and not below the last band's."""

    top: float
    prior: NoisePrior
    correlated: CorrelatedNoise | None = None


@dataclass(frozen=True, eq=False)
class StratumTest:
    """shapes: (d, d) with a trace of 1, the covariance of real changes; None for a plain F test."""

    bands: tuple[Band, ...]
    shapes: Array | None = None

    def p_values(self, stratum: Stratum) -> Array:
        p = np.full(len(stratum.level), np.nan)
        for band, genes in in_bands(self.bands, stratum.level):
            for rows, scores in scores_of(stratum, genes, band.correlated):
                variance, df = band.prior.moderated(stratum.level[rows], scores.squares, scores.df)
                p[rows] = self._tail(scores, band, variance, df)
                if (
                    stratum.surprise is not None
                    and (absent := stratum.surprise[rows].any(axis=1)).any()
                ):
                    # A value that is absent counts in the change, but says nothing of the noise.
                    filled = stratum.with_absent(rows[absent], np.sqrt(variance[absent]))
                    for own, found in scores_of(filled, np.arange(absent.sum()), band.correlated):
                        noise = variance[absent][own], df[absent][own]
                        p[rows[absent][own]] = self._tail(found, band, *noise)
        return p

    def _tail(self, scores: Scores, band: Band, variance: Array, df: Array) -> Array:
        p, seen = np.full(len(variance), np.nan), scores.rank > 0
        if self.shapes is None:
            rank = scores.rank[seen]
            p[seen] = fdtrc(rank, df[seen], (scores.explained / variance)[seen] / rank)
            return p
        # The likelihood ratio for a change drawn from N(0, shapes).
        root = np.linalg.cholesky(self.shapes)
        root = root if band.correlated is None else band.correlated.whitener @ root
        root = root * np.sqrt(SIGNAL / np.sum(root**2))
        signal, axes = np.linalg.eigh(root.T @ scores.information @ root)
        signal = np.broadcast_to(np.maximum(signal, 0), scores.score.shape)
        along = np.einsum("...ij,...i->...j", axes, scores.score @ root)
        statistic = dots(along, along / (1 + signal))
        weights = signal / (1 + signal)
        p[seen] = weighted_f_tail((statistic / variance)[seen], weights[seen], df[seen])
        return p


@dataclass(frozen=True, eq=False)
class GeneTest:
    """The strata within and between subjects; None for one that can't be tested."""

    within: StratumTest | None
    between: StratumTest | None = None

    def p_values(self, strata: list[Stratum]) -> Array:
        """(n,); NaN for a gene whose values can't show the difference."""
        each = zip((self.within, self.between), strata, strict=False)
        return combined([test.p_values(stratum) for test, stratum in each if test is not None])


def learn_gene_test(strata: list[Stratum], *, plain: bool = False) -> GeneTest | None:
    """Return the test for these genes; None if the design or the genes can't measure the noise.

    plain: for the moderated F test, which weighs all changes alike and takes genes as independent.
    """
    tests = [_learn(stratum, plain) for stratum in strata]
    return GeneTest(*tests) if any(tests) else None


def _learn(stratum: Stratum, plain: bool) -> StratumTest | None:
    level, d = stratum.level, stratum.tested.shape[1]
    if not d or stratum.residual_df < 1 or len(level) < MIN_GENES:
        return None
    if not (bands := learn_bands(stratum, correlated=not plain, most=1 if plain else MOST_BANDS)):
        return None
    if plain:
        return StratumTest(bands)
    genes = _learning(stratum, np.argsort(level, kind="stable"), 3)
    return _with_learnt_shapes(StratumTest(bands, _expected_shapes(stratum)), stratum, genes)


def learn_bands(stratum: Stratum, *, correlated: bool, most: int = MOST_BANDS) -> tuple[Band, ...]:
    """Return the noise of each band of levels; none if the genes don't measure it."""
    n_bands = int(np.clip(len(stratum.level) // GENES_PER_BAND, 1, most))
    shapes = _expected_shapes(stratum) if correlated else None
    parts = np.array_split(np.argsort(stratum.level, kind="stable"), n_bands)
    return tuple(filter(None, (_band(stratum, genes, shapes) for genes in parts)))


def in_bands(bands: tuple[Band, ...], level: Array) -> list[tuple[Band, Array]]:
    """Return each band with its genes."""
    which = np.searchsorted([band.top for band in bands[:-1]], level, "right")
    return [(band, np.flatnonzero(which == i)) for i, band in enumerate(bands)]


def _expected_shapes(stratum: Stratum) -> Array:
    shapes = stratum.tested.T @ stratum.expected @ stratum.tested
    shapes += 1e-9 * np.eye(len(shapes))
    return shapes / np.trace(shapes)


def _learning(stratum: Stratum, genes: Array, times: int = 1) -> Array:
    """Some of the genes with few gaps and any noise, spread evenly; none if those are too few."""
    genes = genes[np.isnan(stratum.values[genes]).mean(axis=1) <= MOST_GAPS]
    genes = genes[:: 1 + len(genes) // (times * LEARNING_GENES[1])]
    squares = np.sum(stratum.split(stratum.without_gaps(genes))[0] ** 2, axis=1)
    genes = genes[_is_noise(squares, stratum.values[genes])]
    return genes if len(genes) >= LEARNING_GENES[0] else genes[:0]


def _is_noise(squares: Array, values: Array) -> Array:
    """Replicates that agree exactly were copied or rounded, and are no measure of noise."""
    mean, spread = row_moments(values)
    return squares > 1e-20 * mean**2 + 1e-10 * spread**2


def _band(stratum: Stratum, genes: Array, shapes: Array | None) -> Band | None:
    """None if these genes don't measure the noise. shapes: None to take genes as independent."""
    correlated, level = None, stratum.level
    if shapes is not None and len(some := _learning(stratum, genes)):
        parts = stratum.split(stratum.without_gaps(some))
        correlated = learn_correlated_noise(*parts, stratum.residual_df, level[some], shapes)
    squares, df = residual_squares(stratum, genes, correlated)
    measured = (df > 0) & _is_noise(squares, stratum.values[genes])
    if measured.sum() < max(MIN_GENES, np.sum(df > 0) / 2):
        return None
    prior = learn_noise_prior(level[genes][measured], squares[measured], df[measured])
    return Band(float(level[genes].max()), prior, correlated)


def _with_learnt_shapes(test: StratumTest, stratum: Stratum, genes: Array) -> StratumTest:
    """Move the expected shapes towards those of the genes that clearly change."""
    assert test.shapes is not None
    some = stratum.of_genes(genes, stratum.without_gaps(genes))
    plain = replace(test, shapes=None)
    p = np.minimum(2 * np.fmin(test.p_values(some), plain.p_values(some)), 1)
    changing, scatter = q_values(p) < 0.01, np.zeros(test.shapes.shape)
    for band, rows in in_bands(test.bands, some.level):
        rows = rows[changing[rows]]
        residuals, changes = some.split(some.values[rows])
        covariance = np.eye(len(scatter))
        if (noise := band.correlated) is not None:
            (residuals, changes), covariance = noise.whitened(residuals, changes), noise.covariance
            changes = changes @ np.linalg.cholesky(covariance).T
        squares = np.sum(residuals**2, axis=1)
        variance = band.prior.moderated(some.level[rows], squares, np.array(some.residual_df))[0]
        weights = 1 / np.sum(changes**2, axis=1)
        scatter += (changes.T * weights) @ changes - (variance @ weights) * covariance
    strengths, axes = np.linalg.eigh(scatter)
    if not strengths[-1] > 0:
        return test
    strengths = np.maximum(strengths, 0) / np.maximum(strengths, 0).sum()
    kept = max(PRIOR_GENES / (PRIOR_GENES + changing.sum()), LEAST_PRIOR)
    return replace(test, shapes=kept * test.shapes + (1 - kept) * (axes * strengths) @ axes.T)

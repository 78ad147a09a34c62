"""The noise that contrasts are held against: within subjects, between them, and shared by genes."""

from dataclasses import dataclass

import numpy as np

from chronomix.genes.contrast_fit import ContrastFit
from chronomix.genes.gene_model import GeneModel
from chronomix.genes.gene_tests import MIN_GENES, Band, in_bands, learn_bands
from chronomix.genes.hypotheses import can_measure_noise, expected_changes, hypothesis
from chronomix.genes.noise_prior import learn_noise_prior
from chronomix.genes.scores import residual_squares
from chronomix.genes.strata import Stratum
from chronomix.numerics.arrays import Array
from chronomix.numerics.regression import orthonormal

# Each gene's moderated variance (n,), and its degrees of freedom.
Variance = tuple[Array, Array]


@dataclass(frozen=True, eq=False)
class SharedNoise:
    stratum: Stratum
    bands: tuple[Band, ...]
    left: Variance

    def adjusted(self, fit: ContrastFit, statistic: Array, df: Array) -> tuple[Array, Array]:
        """Return the statistics and their df, without the noise that the residuals predict.

        That is done for genes with no gaps, and for contrasts within subjects.
        """
        stratum, statistic, df = self.stratum, statistic.copy(), df.copy()
        within = np.flatnonzero(fit.between < 1e-9)
        directions = (
            stratum.tested.T @ (fit.weights / np.linalg.norm(fit.weights, axis=0))[:, within]
        )
        for band, genes in in_bands(self.bands, stratum.level):
            if (noise := band.correlated) is None:
                continue
            genes = genes[np.isfinite(stratum.values[genes]).all(axis=1)]
            scores = stratum.values[genes] @ noise.factors.T / np.sqrt(noise.variances[:-1])
            own = np.ix_(genes, within)
            left = fit.statistic[own] - scores @ noise.predicts @ directions
            spread = np.sum(directions * (noise.covariance @ directions), axis=0)
            spread += np.maximum(1 - np.sum(directions**2, axis=0), 0)
            # A gene is never called against the direction of the fold change that is given for it.
            left *= left * fit.statistic[own] > 0
            statistic[own] = left / np.sqrt(spread * self.left[0][genes, None])
            df[own] = self.left[1][genes, None]
        return statistic, df


@dataclass(frozen=True, eq=False)
class Noise:
    """between: of the subjects' contrasts, if there are any. NaN where it can't be measured."""

    within: Variance
    between: Variance
    shared: SharedNoise | None

    def of_changes(self, fit: ContrastFit) -> tuple[Array, Array]:
        """Return the changes' variances (n, c), and Satterthwaite's degrees of freedom."""
        (within, df), (between, df_between) = (
            (v[:, None], d[:, None]) for v, d in (self.within, self.between)
        )
        # The subjects' contrasts hold some of the noise within subjects already.
        first = within * np.maximum(fit.variance - fit.subject_variance[:, None] * fit.between, 0)
        second = np.where(fit.between > 1e-9, between * fit.between, 0)
        doubt = first**2 / df + np.where(second > 0, second**2 / df_between, 0)
        return first + second, (first + second) ** 2 / doubt


def contrast_noise(model: GeneModel, fit: ContrastFit) -> Noise:
    samples, level = model.expression.samples, model.level
    unknown = np.full(len(level), np.nan), np.full(len(level), np.nan)
    null = orthonormal(hypothesis(samples, "any", model.expression.from_zero).null_with_subjects)
    null = null if samples.has_repeated_measures else orthonormal(hypothesis(samples, "any").null)
    tested = orthonormal(fit.noise_columns, null)
    stratum = Stratum(fit.values, level, null, tested, expected_changes(samples))
    if not can_measure_noise(samples) or stratum.residual_df < 1 or len(level) < MIN_GENES:
        return Noise(unknown, unknown, None)
    if not (plain := learn_bands(stratum, correlated=False)):
        return Noise(unknown, unknown, None)
    shared = None
    can_share = samples.order is None and tested.size
    if can_share and (bands := learn_bands(stratum, correlated=True)):
        shared = SharedNoise(stratum, bands, _moderated(stratum, bands, fit.unseen))
    between, squares = unknown, np.sum(fit.subjects**2, axis=1)
    if (measured := squares > 0).sum() >= MIN_GENES:
        df = np.full(len(level), fit.subjects.shape[1])
        prior = learn_noise_prior(level[measured], squares[measured], df[measured])
        between = prior.moderated(level, squares, df)
    return Noise(_moderated(stratum, plain, fit.unseen), between, shared)


def _moderated(stratum: Stratum, bands: tuple[Band, ...], unseen: Array) -> Variance:
    variance, freedom = np.empty((2, len(unseen)))
    for band, genes in in_bands(bands, stratum.level):
        squares, df = residual_squares(stratum, genes, band.correlated)
        found = band.prior.moderated(stratum.level[genes], squares, df * (1 - unseen[genes]))
        variance[genes], freedom[genes] = found
    return variance, freedom

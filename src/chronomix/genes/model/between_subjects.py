"""A check of each variance against the scatter among the subjects themselves.

No model of drift is right for every gene: subjects may differ most at the height of a response, or
after a meal. But any comparison can also be made in each subject alone, and the scatter of those
gives its variance with no model, as a t test does (Liang and Zeger 1986). That rests on few
subjects, so it is weighed against the model's variance by how far the genes show the model to err.

Shapes: n genes, k coefficients, m sums of them, g subjects.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy.special import digamma

from chronomix.genes.model.equations import Estimates
from chronomix.genes.noise_prior import MIN_GENES
from chronomix.numerics.arrays import Array, transposed

# The variance of the log of the model's error, where there are too few rows to learn it from.
USUAL_MISFIT = 0.3
# The model was fitted to the same subjects, which hides this much of it.
LEAST_MISFIT = 0.05
# Beyond this it comes from values that tie, as at a limit of detection, and is no cause for doubt.
MOST_MISFIT = 0.6
# The scatter of fewer degrees of freedom than this says nothing.
LEAST_DF = 1.5


class Scatter(NamedTuple):
    """ratio: (n, m), of the subjects' scatter to what the model expects. df: (n, m), its own."""

    ratio: Array
    df: Array

    @property
    def is_measured(self) -> Array:
        return (self.df >= LEAST_DF) & (self.ratio > 1e-12) & np.isfinite(self.ratio)


@dataclass(frozen=True, eq=False)
class Misfit:
    """How the true variances of m sums stand to the model's, among all the genes.

    usual: (m,), their typical ratio, or 1 if that is less. spread: (m,), the variance of its log.
    axes: (m, m), where the sums are the directions of one test: how those were turned first.
    """

    usual: Array
    spread: Array
    axes: Array | None = None

    @classmethod
    def learn(cls, scatter: Scatter, model_df: Array, coherence: float, n_turned: int = 1) -> Self:
        """By the moments of the logs of the ratios, less what chance gives them.

        coherence: the mean squared correlation of two genes. n_turned: among how many directions
        those with the greatest ratios were picked.
        """
        is_measured = scatter.is_measured & np.isfinite(model_df)
        count = is_measured.sum(axis=0)
        own = np.where(is_measured, scatter.df, 2) / 2
        model = np.maximum(np.where(is_measured, model_df, 2) / 2, own)
        logs = np.log(np.where(is_measured, scatter.ratio, 1))
        logs -= digamma(own) - np.log(own) - digamma(model) + np.log(model)
        bias = np.sum(logs * is_measured, axis=0) / np.maximum(count, 1)
        excess = (logs - bias) ** 2 - _trigamma(own) + _trigamma(model)
        # The scatter's degrees of freedom are only approximate, which matters where they are few.
        excess -= 1 / (2 * own**3)
        spread = np.sum(excess * is_measured, axis=0) / np.maximum(count - 1, 1)
        # Genes that move together are few witnesses.
        usual = _beyond_chance(np.exp(bias), n_turned * coherence / (2 * own.mean(axis=0)))
        is_learnt = count >= MIN_GENES
        unlearnt = USUAL_MISFIT if len(logs) < MIN_GENES else 0
        spread = np.where(is_learnt, np.clip(spread, LEAST_MISFIT, MOST_MISFIT), unlearnt)
        return cls(np.where(is_learnt, usual, 1), spread)

    def corrected(self, scatter: Scatter, model_df: Array) -> tuple[Array, Array]:
        """Return (n, m) factors for the model's variances, and the variances of their logs."""
        # The model was fitted to the same subjects, so the scatter holds only so much that is new.
        news = np.maximum(2 / np.maximum(scatter.df, LEAST_DF) - 2 / model_df, 0.02)
        share = np.where(
            scatter.is_measured & np.isfinite(news), self.spread / (self.spread + news), 0
        )
        own = np.where(share > 0, share * (scatter.ratio - self.usual), 0)
        return self.usual + own, self.spread * (1 - share)


def whitened_scatters(estimates: Estimates, rows: Array, noise: Array) -> Array:
    """(n, m, m): the subjects' scatter of the sums `rows`, where the model expects the identity.

    noise: (n,), the genes' noise variances.
    """
    observed, expected = (
        replace(estimates, covariance=each).covariances(rows) for each in estimates.scatters
    )
    observed /= np.where(noise > 0, noise, np.inf)[:, None, None]
    # Where a single subject has a time, nothing scatters, and the ratio is to be 1.
    floor = 1e-3 * np.einsum("nii->ni", estimates.covariances(rows))
    for each in (observed, expected):
        np.einsum("nii->ni", each)[:] += floor
    whitener = np.linalg.inv(np.linalg.cholesky((expected + transposed(expected)) / 2))
    return whitener @ observed @ transposed(whitener)


def _beyond_chance(ratios: Array, crowding: Array) -> Array:
    """Return the true variances along the axes of a sample covariance, from its eigenvalues.

    crowding: its dimensions for each witness. Chance alone gives eigenvalues up to an edge, and
    those are taken for 1 (Donoho, Gavish and Johnstone 2018).
    """
    ratios = np.maximum(ratios, (1 + np.sqrt(crowding)) ** 2)
    gap = np.sqrt(np.maximum((ratios + 1 - crowding) ** 2 - 4 * ratios, 0))
    excess = (ratios - 1 - crowding + gap) / 2
    return 1 + (excess**2 - crowding) / (excess + crowding)


def _trigamma(x: Array) -> Array:
    """To 0.1% from x = 0.75, and a hundred times as quick as SciPy's."""
    next_one = x + 1
    return 1 / x**2 + 1 / next_one + 1 / (2 * next_one**2) + 1 / (6 * next_one**3 + 2 * next_one)

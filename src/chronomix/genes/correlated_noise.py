"""The noise that genes share, learnt from all of them.

Real genes move together from one replicate to the next, along a few directions in the samples. Part
of each direction lies among the residuals, and part among the tested contrasts, where it would pass
for a change in many genes at once. A gene's residuals therefore predict some of the noise in its
contrasts. That is subtracted, which both finds more and protects against false calls.

Shapes: n genes, p samples, m residual and d tested directions, k factors.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import fdtrc, softmax

from chronomix.genes.noise_prior import learn_noise_prior
from chronomix.numerics.arrays import Array, dots

MOST_FACTORS, GENES_PER_FACTOR, LEAST_RESIDUALS = 40, 25, 4
TURNS = 6
# The ratios of signal to noise of unchanged genes, and of ever more strongly changing ones.
SIGNALS = np.array([0.0, 10, 40, 160, 1000])
# A factor that passes the F test itself, at this level for all of them together, is a response.
LEVEL = 0.01
# Unchanged genes may vary this many times as much as predicted before that is put down to a factor
# that the residuals don't show. It is then allowed for, up to the second figure.
TOLERATED, MOST_HIDDEN = 1.1, 3.0
# That is given up as the share of the genes that change goes from the one figure to the other.
MANY = (0.3, 0.6)


@dataclass(frozen=True, eq=False)
class CorrelatedNoise:
    """factors: (k, p), orthonormal, among the residuals.

    variances: (k + 1,), along each factor, and then along every other residual direction.
    predicts: (k, d), from the standardised factors to the noise in the contrasts.
    covariance: (d, d), of what that leaves.
    """

    factors: Array
    variances: Array
    predicts: Array
    covariance: Array

    def whitened(self, residuals: Array, contrasts: Array) -> tuple[Array, Array]:
        """Return residuals (n, p) and contrasts (n, d) whose noise is independent and even."""
        scores, scales = residuals @ self.factors.T, self.variances**-0.5
        even = residuals * scales[-1] + (scores * (scales[:-1] - scales[-1])) @ self.factors
        return even, (contrasts - (scores * scales[:-1]) @ self.predicts) @ self.whitener.T

    @property
    def whitener(self) -> Array:
        return np.linalg.inv(np.linalg.cholesky(self.covariance))


def learn_correlated_noise(
    residuals: Array, contrasts: Array, m: int, level: Array, shapes: Array
) -> CorrelatedNoise | None:
    """None if the genes' noise is independent, as far as the residuals (n, p) show.

    shapes: (d, d) with a trace of 1, the covariance of real changes.
    """
    factors, variances = _factors(residuals, m)
    k, d = len(factors), contrasts.shape[1]
    if not k:
        return None
    noise = CorrelatedNoise(factors, variances, np.zeros((k, d)), np.eye(d))
    squares = np.sum(noise.whitened(residuals, contrasts)[0] ** 2, axis=1)
    variance, df = learn_noise_prior(level, squares, np.full(len(level), m)).moderated(
        level, squares, np.array(m)
    )
    scale, strengths = np.sqrt(variance)[:, None], variances[:-1]
    scores, contrasts = residuals @ factors.T / np.sqrt(strengths) / scale, contrasts / scale
    most_hidden = min((strengths.sum() + (m - k) * variances[-1]) / m, MOST_HIDDEN)
    shares = None
    for _ in range(TURNS):
        # The unchanged genes alone are asked, since a response may well follow a factor's loadings.
        left = contrasts - scores @ noise.predicts
        unchanged, weights, shares = _unchanged(left, noise.covariance, shapes, float(df), shares)
        weighted = scores.T * weights
        predicts = np.linalg.solve(weighted @ scores + m * np.eye(k), weighted @ contrasts)
        is_noise = fdtrc(d, m, np.sum(predicts**2, axis=1) / strengths * m / d) > LEVEL / m
        # Genes differ in how far they follow the factors. The prediction is halfway to that for a
        # gene that doesn't at all, and the noise that it adds to such a gene is allowed for.
        predicts *= (is_noise * strengths / (strengths + 1))[:, None]
        covariance = np.eye(d) + (predicts.T / strengths) @ predicts
        left = contrasts - scores @ predicts
        seen = ((left.T * weights) @ left + d * np.eye(d)) / (unchanged.sum() + d)
        hidden = _raised(covariance, seen / TOLERATED, most_hidden)
        noise = CorrelatedNoise(factors, variances, predicts, hidden)
    # Where many genes change even so, many more change weakly, and would pass for that noise. And a
    # factor could then make few of the calls false.
    doubt = np.interp(1 - np.mean(unchanged), MANY, [1, 0])
    return replace(noise, covariance=doubt * hidden + (1 - doubt) * covariance)


def _factors(residuals: Array, m: int) -> tuple[Array, Array]:
    """Return the principal directions that stand out, and the variances along them and the rest.

    Every gene counts alike, whatever its noise (Tyler 1987). The variances have a harmonic mean of
    1, which is what a further direction can be expected to have left once these are known.
    """
    n, most = len(residuals), min(MOST_FACTORS, len(residuals) // GENES_PER_FACTOR, m - 1)
    factors, variances = residuals[:0], np.ones(1)
    squares = dots(residuals, residuals)
    for _ in range(4 if m >= LEAST_RESIDUALS else 0):
        scores = (residuals @ factors.T) ** 2
        rest = squares - scores.sum(axis=1)
        rows = residuals / np.sqrt(scores @ (1 / variances[:-1]) + rest / variances[-1])[:, None]
        strengths, axes = np.linalg.eigh(rows.T @ rows)
        strengths, axes = strengths[::-1][:m], axes.T[::-1]
        remaining = np.arange(m, 0, -1)
        floors = np.cumsum(strengths[::-1])[::-1] / remaining
        # The largest eigenvalue of independent noise (Marchenko and Pastur 1967), and its spread.
        chance = floors * (1 + np.sqrt(remaining / n) + 1 / np.sqrt(n)) ** 2
        # Directions in which no gene varies, as when the rows were centred, are no noise at all.
        is_factor = (strengths > chance) & (np.append(floors[1:], 0) > 1e-3 * floors[0])
        k = min(int(np.argmin(is_factor)), most)
        factors, variances = axes[:k], np.append(strengths[:k], floors[k])
        variances *= (np.sum(1 / variances[:-1]) + (m - k) / variances[-1]) / m
    return factors, variances


def _unchanged(
    contrasts: Array, noise: Array, shapes: Array, df: float, shares: Array | None
) -> tuple[Array, Array, Array]:
    """One step of EM for a mixture of Student laws, one for each of the `SIGNALS`.

    Return each gene's chance of being unchanged, its weight as such, and the laws' new shares.
    """
    d, whitener = len(noise), np.linalg.inv(np.linalg.cholesky(noise))
    strengths, axes = np.linalg.eigh(whitener @ shapes @ whitener.T)
    spreads = 1 + np.outer(np.maximum(strengths, 0), SIGNALS)
    distances = (1 / spreads.T) @ (axes.T @ whitener @ contrasts.T) ** 2
    shares = np.where(SIGNALS > 0, 0.05, 0.8) if shares is None else shares
    levels = np.log(shares) - np.log(spreads).sum(axis=0) / 2
    chances = softmax(levels[:, None] - (df + d) / 2 * np.log(1 + distances / df), axis=0)
    weights = chances[0] * (df + d) / (df + distances[0])
    return chances[0], weights, chances.mean(axis=1) + 1e-6


def _raised(covariance: Array, seen: Array, most: float) -> Array:
    """Return `covariance`, raised by up to `most` times in the directions where more was `seen`."""
    root = np.linalg.cholesky(covariance)
    ratios, axes = np.linalg.eigh(np.linalg.solve(root, np.linalg.solve(root, seen).T))
    return (root @ axes * np.clip(ratios, 1, most)) @ (root @ axes).T

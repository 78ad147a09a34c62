"""Counts as negative binomial, with variance μ + α μ² and a log-linear mean."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from chronomix.numerics.arrays import Array, dots
from chronomix.numerics.regression import chunks
from chronomix.parallel.threads import map_chunks
from chronomix.preprocessing.counts import LOG_OFFSET

NEWTON_STEPS, INNER_STEPS = 25, 8
# A gene's fit is done when a step moves it by less than this, in squared standard errors.
CONVERGED = 1e-4
LEARNING_GENES, GENES_PER_LEVEL, MOST_LEVELS = 3000, 200, 12
_DISPERSIONS = np.geomspace(1e-4, 10, 21)


@dataclass(frozen=True, eq=False)
class Dispersion:
    """The typical α, by the log2 of a gene's mean count."""

    levels: Array
    log_dispersions: Array

    def at(self, level: Array) -> Array:
        """(n, 1)."""
        return np.exp(np.interp(level, self.levels, self.log_dispersions))[:, None]


def mean_level(counts: Array, sizes: Array) -> Array:
    """(n,): the log2 of each gene's mean normalised count."""
    return np.log2(
        (np.nansum(counts, axis=1) + 0.5) / np.maximum(np.isfinite(counts) @ sizes, 1e-9)
    )


def learn_dispersion(
    counts: Array, sizes: Array, level: Array, design: Array, n_fitted: int
) -> Dispersion:
    """Return the α at which the middle gene of each level has the deviance that it should.

    A gene's own departure from that is left to its moderated variance, as in quasi-likelihood.
    sizes: (n, p). design: (p, k), orthonormal. n_fitted: its columns, and any within the `sizes`.
    """
    if n_fitted >= len(design):
        # With nothing left to measure it, change counts as noise.
        design, n_fitted = np.full((len(design), 1), len(design) ** -0.5), 1
    df = np.isfinite(counts).sum(axis=1) - n_fitted
    means = fitted_means(counts, sizes, design, np.full((len(counts), 1), 0.05))
    df = np.maximum(df, 1)
    middle = df * (1 - 2 / (9 * df)) ** 3
    ratios = [np.nansum(deviances(counts, means, each), axis=1) / middle for each in _DISPERSIONS]
    n_levels = int(np.clip(len(level) // GENES_PER_LEVEL, 1, MOST_LEVELS))
    bins = np.array_split(np.argsort(level, kind="stable"), n_levels)
    medians = [np.median(np.array(ratios)[:, genes], axis=1) for genes in bins]
    found = np.array([np.interp(-1, -median, np.log(_DISPERSIONS)) for median in medians])
    # A few reads hardly show their dispersion, which is no less than that of stronger genes.
    found = np.maximum.accumulate(found[::-1])[::-1]
    return Dispersion(np.array([level[genes].mean() for genes in bins]), found)


def fitted_means(counts: Array, sizes: Array, design: Array, dispersion: Array) -> Array:
    """(n, p): the likeliest means, whose logs are those of `sizes` plus a mix of `design`.

    counts, sizes: (n, p), with NaN for a gap. design: (p, k), orthonormal. dispersion: (n, 1).
    """
    sizes = np.broadcast_to(sizes, counts.shape)

    def fit(own: slice) -> Array:
        return _fitted(counts[own], sizes[own], design, dispersion[own])

    return np.vstack(list(map_chunks(fit, chunks(len(counts), 60 * counts.shape[1]))))


def _fitted(counts: Array, sizes: Array, design: Array, dispersion: Array) -> Array:
    seen, counts = np.isfinite(counts), np.nan_to_num(counts)
    # From above the likeliest means, Newton's steps on the log scale don't overshoot.
    typical = (counts.sum(axis=1, keepdims=True) + 0.5) / np.maximum(dots(seen, sizes), 1e-9)[
        :, None
    ]
    logs = np.log(np.where(seen, counts / sizes, typical) + 0.1 * typical + 0.1) @ design @ design.T
    moving = np.arange(len(counts))
    for _ in range(NEWTON_STEPS if design.shape[1] else 0):
        means, own, alpha = sizes[moving] * np.exp(logs[moving]), counts[moving], dispersion[moving]
        damping = seen[moving] / (1 + alpha * means)
        gradient = ((own - means) * damping) @ design
        step = _solved(means * (1 + alpha * own) * damping**2, design, gradient)
        change = step @ design.T
        logs[moving] += change / np.maximum(np.abs(change).max(axis=1, keepdims=True) / 2, 1)
        if not len(moving := moving[dots(step, gradient) > CONVERGED]):
            break
    return sizes * np.exp(np.maximum(logs, -50))


def _solved(weights: Array, design: Array, gradient: Array) -> Array:
    """Solve X'WX step = gradient for every gene by conjugate gradients, which forms no matrix."""
    diagonal = weights @ design**2 + 1e-4
    step, left = np.zeros(gradient.shape), gradient
    direction = left / diagonal
    size = dots(left, direction)[:, None]
    for _ in range(min(INNER_STEPS, design.shape[1])):
        pushed = (direction @ design.T * weights) @ design + 1e-4 * direction
        length = size / np.maximum(dots(direction, pushed)[:, None], 1e-300)
        step, left = step + length * direction, left - length * pushed
        size, last = dots(left, scaled := left / diagonal)[:, None], size
        if size.max() < CONVERGED / 100:
            break
        direction = scaled + size / np.maximum(last, 1e-300) * direction
    return step


def standard_residuals(counts: Array, means: Array, dispersion: Array) -> Array:
    """(n, p): deviance residuals, which are nearly Gaussian with a variance of 1, less their bias.

    The bias is a sixth of the skewness. It fades where hardly any count is above 0.
    """
    skewness = (1 + 2 * dispersion * means) / np.sqrt(means * (1 + dispersion * means))
    roots = np.sign(counts - means) * np.sqrt(deviances(counts, means, dispersion))
    return roots - skewness / 6 * np.expm1(-2.5 * means)


def deviances(counts: Array, means: Array, dispersion: Array | float) -> Array:
    # With plain logs, which are several times as quick as `log1p` and `xlogy`.
    own = counts * np.log(np.maximum(counts, 1e-200) / means)
    spread = np.log((1 + dispersion * counts) / (1 + dispersion * means))
    return np.maximum(2 * (own - (counts + 1 / dispersion) * spread), 0)


def log_slope(means: Array) -> Array:
    """Return how much of a change of Poisson means shows in the normalised log2 values."""
    grid, counts = np.geomspace(0.01, 100, 60), np.arange(250)[:, None]
    chances = np.exp(counts * np.log(grid) - grid - gammaln(counts + 1))
    slopes = grid * np.sum(chances * np.log1p(1 / (counts + LOG_OFFSET)), axis=0)
    return np.interp(means, grid, slopes)

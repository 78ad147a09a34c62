"""RNA-seq counts: sequencing depth, barely expressed genes, and a scale of even variance."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtri

from chronomix.preprocessing.transforms import Array, row_moments

MIN_COUNT = 10
MIN_DISPERSION = 1e-3


def size_factors(counts: Array) -> Array:
    """Each sample's median ratio to the genes' geometric means (Anders and Huber 2010).

    Genes counted in every sample are used. Where there are none, each gene is compared in the
    samples that have it. Every column must hold a positive count.
    """
    logs = np.log(np.where(counts > 0, counts, np.nan))
    seen = np.isfinite(logs)
    everywhere = seen.all(axis=1)
    logs = logs[everywhere if everywhere.any() else seen.any(axis=1)]
    return np.exp(np.nanmedian(logs - np.nanmean(logs, axis=1, keepdims=True), axis=0))


def is_expressed(
    normalised: Array, min_samples: int, level: float = MIN_COUNT
) -> NDArray[np.bool_]:
    """Genes that reach `level` in enough samples to fill one group of replicates."""
    return (normalised >= level).sum(axis=1) >= min_samples


def dispersion(normalised: Array, groups: NDArray[np.intp]) -> float:
    """The typical α in variance = μ + α μ², among the better expressed half of the genes.

    groups: (n_samples,) codes of the replicates. With none, change over time counts as noise,
    which errs towards a plain log.
    """
    if len(np.unique(groups)) == len(groups):
        groups = np.zeros_like(groups)
    level = row_moments(normalised)[0]
    better = normalised[level >= np.median(level)]
    # A sample variance is below the true one more often than not, which a median would show.
    unbiased = np.arange(1, len(groups)) / chdtri(np.arange(1, len(groups)), 0.5)
    estimates = []
    for group in np.unique(groups):
        replicates = better[:, groups == group]
        mean, spread = row_moments(replicates)
        df = np.isfinite(replicates).sum(axis=1) - 1
        used = (df > 0) & (mean > 0)
        variance = spread[used] ** 2 * unbiased[df[used] - 1]
        estimates.append((variance - mean[used]) / mean[used] ** 2)
    pooled = np.concatenate(estimates)
    return max(float(np.median(pooled)), MIN_DISPERSION) if len(pooled) else MIN_DISPERSION


def stabilise(normalised: Array, dispersion: float) -> Array:
    """The scale on which negative binomial counts have even variance. It tends to log2."""
    return 2 * np.arcsinh(np.sqrt(dispersion * normalised)) / np.log(2) - np.log2(4 * dispersion)

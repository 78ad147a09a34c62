"""Transforms of a genes × samples array. NaN is missing, and stays so."""

import numpy as np

from chronomix.numerics.arrays import Array, dots

GAP_TURNS = 3


def row_moments(values: Array) -> tuple[Array, Array]:
    """Each row's mean and sample standard deviation, which is 0 unless its values differ."""
    mean, count = _row_means(values)
    deviations = values - mean[:, None]
    if (count < values.shape[1]).any():
        deviations[np.isnan(deviations)] = 0
    squares = dots(deviations, deviations)
    spread = np.sqrt(squares / np.maximum(count - 1, 1))
    # Rounding leaves a constant row a little spread, which z-scoring would blow up.
    return mean, np.where(spread > 1e-13 * np.abs(mean), spread, 0.0)


def _row_means(values: Array) -> tuple[Array, Array]:
    """Also return how many values each row has."""
    total, count = values.sum(axis=1), np.full(len(values), values.shape[1])
    if len(gapped := np.flatnonzero(~np.isfinite(total))):
        own = values[gapped]
        total[gapped], count[gapped] = np.nansum(own, axis=1), np.isfinite(own).sum(axis=1)
    return total / np.maximum(count, 1), count


def are_scaled(spreads: Array) -> bool:
    """Whether rows with these standard deviations were all given one, and so lost their sizes."""
    if len(spreads) < 2:
        return False
    return bool(np.ptp(np.quantile(spreads, [0.25, 0.75])) < 0.05 * np.median(spreads))


def center_rows(values: Array) -> Array:
    return values - _row_means(values)[0][:, None]


def zscore_rows(values: Array) -> Array:
    """Mean 0 and sample standard deviation 1 in each row. A constant row becomes zeros."""
    mean, spread = row_moments(values)
    return (values - mean[:, None]) / np.where(spread > 0, spread, np.inf)[:, None]


def scale_rows(values: Array) -> Array:
    """A root mean square of 1 in each row, so that signs are kept. A row of zeros stays so."""
    count = np.maximum(np.isfinite(values).sum(axis=1, keepdims=True), 1)
    size = np.sqrt(np.nansum(values**2, axis=1, keepdims=True) / count)
    return values / np.where(size > 0, size, np.inf)


def zscore_columns(values: Array) -> Array:
    return zscore_rows(values.T).T


def column_shifts(values: Array) -> Array:
    """(p,): each sample's median difference from the genes' means, whichever genes it lacks."""
    values, shifts = values[np.isfinite(values).sum(axis=1) > 1], np.zeros(values.shape[1])
    seen = np.isfinite(values).any(axis=0)
    # A gene's mean depends on the shifts of the samples that it lacks, until they are taken out.
    for _ in range(GAP_TURNS if seen.any() else 0):
        shifts[seen] += np.nanmedian(center_rows(values - shifts)[:, seen], axis=0)
    return shifts


def mean_profile(values: Array) -> Array:
    """(p,): the mean of each column's observed values; NaN if it has none."""
    with np.errstate(invalid="ignore"):
        return np.nansum(values, axis=0) / np.isfinite(values).sum(axis=0)

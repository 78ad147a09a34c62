"""The null law of a weighted F statistic."""

import numpy as np
from scipy.special import fdtrc, log_ndtr

from chronomix.numerics.arrays import Array, dots

NEWTON_STEPS = 40


def weighted_f_tail(statistic: Array, weights: Array, df: Array) -> Array:
    """Return P(Σ_k w_k χ²_1 > statistic · χ²_df / df) for each row of weights (n, d).

    The saddlepoint approximation, which holds far into the tail, serves only to correct the F law
    with the same two moments. So equal weights give the F test exactly.
    """
    total, squares = weights.sum(axis=1), dots(weights, weights)
    rank, ratio = total**2 / squares, np.maximum(statistic / total, 1e-12)
    weighted = _log_tail(ratio, weights / total[:, None], np.ones(weights.shape), df)
    equal = _log_tail(ratio, 1 / rank[:, None], rank[:, None], df)
    exact = fdtrc(rank, df, ratio)
    with np.errstate(divide="ignore"):
        correction = np.where(exact > 1e-290, np.log(exact) - equal, 0.0)
    return np.exp(np.minimum(weighted + correction, 0))


def _log_tail(ratio: Array, weights: Array, counts: Array, df: Array) -> Array:
    """log P(Σ_k w_k χ²_{count_k} − ratio · χ²_df / df > 0), by Barndorff-Nielsen's formula."""
    # At the mean itself the formula is 0 / 0.
    ratio = np.where(np.abs(ratio - 1) < 1e-3, 1.001, ratio)
    terms = np.column_stack([weights, -ratio / df])
    counts = np.column_stack([counts, df])
    low, high = 0.5 / terms[:, -1], 0.5 / weights.max(axis=1)
    # From the saddlepoint of the F law with the same two moments.
    point = (ratio - 1) / (2 * ratio * (1 / df + dots(counts[:, :-1], weights**2)))
    point = np.where(point < high, point, 0.9 * high)
    moving = np.arange(len(ratio))
    for _ in range(NEWTON_STEPS):
        here, term, count = point[moving], terms[moving], counts[moving]
        tilted = term / (1 - 2 * here[:, None] * term)
        slope, bend = dots(count, tilted), 2 * dots(count, tilted**2)
        # The cumulant function has poles at both ends, which a step must not jump.
        nearest = (here + 3 * low[moving]) / 4, (here + 3 * high[moving]) / 4
        point[moving] = np.clip(here - slope / bend, *nearest)
        if not len(moving := moving[slope**2 > 1e-14 * bend]):
            break
    shrink = -2 * point[:, None] * terms
    root = np.sign(point) * np.sqrt(dots(counts, np.log1p(shrink)))
    standardised = point * np.sqrt(2 * dots(counts, (terms / (1 + shrink)) ** 2))
    return log_ndtr(-root - np.log(standardised / root) / root)

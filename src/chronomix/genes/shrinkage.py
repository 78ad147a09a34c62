"""Fold changes drawn towards zero as far as their errors warrant (after Stephens 2017)."""

import numpy as np

from chronomix.numerics.arrays import Array, expanded

# The standard deviations of the true log2 changes, which are a mixture of normal laws about 0.
SPREADS = np.array([0.01, 0.1, 0.25, 0.6, 1.5, 4.0])
LEARNING_GENES, EM_STEPS = 1500, 60


def shrunk(change: Array, error: Array) -> Array:
    """(n,): the posterior means, under the mixture that the genes' changes show."""
    known = np.isfinite(change + error)
    if not known.any():
        return np.full(len(change), np.nan)
    totals = SPREADS[:, None] ** 2 + error[known] ** 2
    squares = change[known] ** 2 / totals
    likelihoods = np.exp(np.maximum(squares[-1] - squares, -200) / 2) / np.sqrt(totals)
    some = np.ascontiguousarray(likelihoods[:, :: 1 + known.sum() // LEARNING_GENES])
    shares = np.full(len(SPREADS), 1 / len(SPREADS))
    for _ in range(EM_STEPS):
        # One gene's worth in each part, for a strong change that few genes have.
        shares = (shares * (some @ (1 / (shares @ some))) + 1) / (some.shape[1] + len(shares))
    kept = (shares * SPREADS**2) @ (likelihoods / totals) / (shares @ likelihoods)
    return expanded(change[known] * kept, known)

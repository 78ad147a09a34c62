"""Genes as directions, in which no one trend decides everything.

Each sample is a coordinate of its own, since co-regulated genes move together from one replicate to
the next. The genes' covariance is learnt from the table, and taken to a power below 1: the one or
two largest trends then count for less, but more than noise does.
"""

from dataclasses import dataclass

import numpy as np

from chronomix.gene_models.regression import chunks
from chronomix.model.arrays import Array

# The power of the covariance by which distances are measured: 0 is Euclidean, 1 Mahalanobis.
TEMPERING = 0.75
MOST_DIRECTIONS, GENES_PER_DIRECTION = 64, 10
FILLING_TURNS = 3
# Added to the covariance's diagonal, as a share of its mean, where gaps are filled.
RIDGE = 0.1


@dataclass(frozen=True, eq=False)
class Directions:
    """covariance: (p, p), of the rows once they have unit length. whitening: (p, r).

    centred: whether a row's level is taken out. It is not for differences, whose sign matters.
    """

    covariance: Array
    whitening: Array
    centred: bool

    def of(self, values: Array) -> Array:
        """(n, r): unit vectors. A gap takes its expected value, given the gene's others."""
        return unit_rows(_filled(values, self.covariance, self.centred) @ self.whitening)


def learn_directions(values: Array, centred: bool) -> Directions:
    covariance = np.eye(values.shape[1])
    for _ in range(FILLING_TURNS if np.isnan(values).any() else 1):
        rows = _filled(values, covariance, centred)
        covariance = rows.T @ rows / len(rows)
    variances, axes = np.linalg.eigh(covariance)
    most = int(np.clip(len(values) // GENES_PER_DIRECTION, 3, MOST_DIRECTIONS))
    kept = np.flatnonzero(variances > 1e-9 * variances[-1])[-most:]
    return Directions(covariance, axes[:, kept] * variances[kept] ** (-TEMPERING / 2), centred)


def unit_rows(rows: Array) -> Array:
    return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-30)


def _filled(values: Array, covariance: Array, centred: bool) -> Array:
    p, missing = len(covariance), np.isnan(values)
    rows = values - np.nanmean(values, axis=1, keepdims=True) if centred else values.copy()
    rows[missing] = 0.0
    # A centred row's true level is unknown, which a large constant in the covariance says.
    precision = np.linalg.inv(covariance + np.trace(covariance) * (RIDGE / p * np.eye(p) + centred))
    counts = missing.sum(axis=1)
    for count in np.unique(counts[counts > 0]):
        alike = np.flatnonzero(counts == count)
        for part in chunks(len(alike), max(count**2, p)):
            genes = alike[part]
            gaps = np.nonzero(missing[genes])[1].reshape(-1, count)
            pull = np.take_along_axis(rows[genes] @ precision, gaps, axis=1)
            block = precision[gaps[:, :, None], gaps[:, None, :]]
            rows[genes[:, None], gaps] = -np.linalg.solve(block, pull[..., None])[..., 0]
    return unit_rows(rows - rows.mean(axis=1, keepdims=True) if centred else rows)

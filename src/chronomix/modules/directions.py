"""Genes as directions, in which no one trend decides everything.

Each sample is a coordinate of its own, since co-regulated genes move together from one replicate to
the next. The genes' covariance is learnt from the table, and taken to a power below 1: the one or
two largest trends then count for less, but more than noise does.
"""

from dataclasses import dataclass

import numpy as np

from chronomix.numerics.arrays import Array
from chronomix.numerics.regression import chunks, gram
from chronomix.numerics.transforms import center_rows

# The power of the covariance by which distances are measured: 0 is Euclidean, 1 Mahalanobis.
TEMPERING = 0.75
MOST_DIRECTIONS, GENES_PER_DIRECTION = 64, 10
FILLING_TURNS = 3
# Added to the covariance's diagonal, as a share of its mean, where gaps are filled.
RIDGE = 0.1


@dataclass(frozen=True, eq=False)
class Directions:
    """The covariance of the rows, once they have unit length, by its leading components.

    axes: (p, r). variances: (r,). rest: the mean variance in the other directions.
    centred: whether a row's level is taken out. It is not for differences, whose sign matters.
    """

    axes: Array
    variances: Array
    rest: float
    centred: bool

    def of(self, values: Array) -> Array:
        """(n, r): unit vectors."""
        return unit_rows(self.filled(values) @ (self.axes * self.variances ** (-TEMPERING / 2)))

    def filled(self, values: Array) -> Array:
        """(n, p): unit vectors, in which a gap takes its expected value given the gene's others."""
        p, seen = len(self.axes), ~np.isnan(values)
        rows = np.nan_to_num(center_rows(values) if self.centred else values)
        if seen.all():
            return unit_rows(center_rows(rows) if self.centred else rows)
        # A centred row's true level is unknown, which a factor with a large variance says.
        excess = np.maximum(self.variances - self.rest, 0)
        factors = np.column_stack([self.axes * np.sqrt(excess), np.full(p, float(self.centred))])
        ridge = (self.rest + RIDGE / p) * np.eye(factors.shape[1])
        counts = np.sum(~seen, axis=1)
        # A gene's equations are in its gaps or in its factors' scores, whichever are fewer.
        many = np.flatnonzero(counts > len(ridge))
        for part in chunks(len(many), max(ridge.size, p)) if len(many) else ():
            genes = many[part]
            information = gram(seen[genes].astype(float), factors) + ridge
            scores = np.linalg.solve(information, (rows[genes] @ factors)[..., None])[..., 0]
            rows[genes] = np.where(seen[genes], rows[genes], scores @ factors.T)
        precision = np.eye(p) - factors @ np.linalg.solve(factors.T @ factors + ridge, factors.T)
        for count in np.intersect1d(counts, np.arange(1, len(ridge) + 1)):
            alike = np.flatnonzero(counts == count)
            for part in chunks(len(alike), max(count**2, p)):
                genes = alike[part]
                gaps = np.nonzero(~seen[genes])[1].reshape(-1, count)
                pull = np.take_along_axis(rows[genes] @ precision, gaps, axis=1)
                among = precision[gaps[:, :, None], gaps[:, None, :]]
                rows[genes[:, None], gaps] = -np.linalg.solve(among, pull[..., None])[..., 0]
        return unit_rows(center_rows(rows) if self.centred else rows)


def learn_directions(values: Array, centred: bool) -> Directions:
    n, p = values.shape
    found = Directions(np.empty((p, 0)), np.empty(0), 1 / p, centred)
    most = int(np.clip(n // GENES_PER_DIRECTION, 3, MOST_DIRECTIONS))
    for _ in range(FILLING_TURNS if np.isnan(values).any() else 1):
        variances, axes = _components(found.filled(values))
        kept = np.flatnonzero(variances > 1e-9 * variances[-1])[-most:]
        rest = max(float(variances[: kept[0]].sum()), 0.0) / max(p - len(kept), 1)
        found = Directions(axes[:, kept], variances[kept], rest, centred)
    return found


def _components(rows: Array) -> tuple[Array, Array]:
    """The rows' mean squares along their principal axes, ascending; and those axes (p, k)."""
    n, p = rows.shape
    if 2 * n >= p:
        return np.linalg.eigh(rows.T @ rows / n)
    # With few genes for the samples, this is linear in the samples, and not cubic.
    _, lengths, axes = np.linalg.svd(rows, full_matrices=False)
    return lengths[::-1] ** 2 / n, axes[::-1].T


def unit_rows(rows: Array) -> Array:
    return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-30)

"""A gene's likelihood under one background, with its level and noise variance integrated out."""

from dataclasses import dataclass

import numpy as np

from chronomix.numerics.arrays import Array, apply, transposed
from chronomix.numerics.regression import weight_patterns
from chronomix.rhythms.series import Series

# A time with no value counts as this many replicates, which gives it no weight.
UNSEEN = 1e-9


def typical_noise(counts: Array) -> float:
    """The variance of a time's mean in a design with `counts` (m,) replicates, per noise."""
    return float(np.mean(1 / counts))


def precisions(counts: Array, covariance: Array) -> tuple[Array, Array]:
    """Return (..., m, m) precisions that ignore the level, and the covariances' log-determinants.

    counts: (..., m), the replicates at each time.
    """
    total = covariance + np.eye(counts.shape[-1]) / np.maximum(counts, UNSEEN)[..., None]
    inverse = np.linalg.inv(total)
    pull = inverse.sum(axis=-1)
    weight = pull.sum(axis=-1)
    inverse -= pull[..., :, None] * (pull / weight[..., None])[..., None, :]
    return inverse, np.linalg.slogdet(total)[1] + np.log(weight)


def principal_axes(matrices: Array) -> tuple[Array, Array]:
    """As `eigh`, whose calls of LAPACK are slow for a stack of a wave's 2 × 2 matrices."""
    if matrices.shape[-1] != 2:
        return np.linalg.eigh(matrices)
    a, b, c = matrices[..., 0, 0], matrices[..., 1, 0], matrices[..., 1, 1]
    angle, middle, radius = np.arctan2(2 * b, a - c) / 2, (a + c) / 2, np.hypot(b, (a - c) / 2)
    cos, sin = np.cos(angle), np.sin(angle)
    axes = np.stack([-sin, cos, cos, sin], axis=-1).reshape(matrices.shape)
    return np.stack([middle - radius, middle + radius], axis=-1), axes


@dataclass(frozen=True, eq=False)
class Background:
    """Some genes, under one background.

    precision: (patterns, m, m). complete: (m, m), that of a gene with no gaps.
    pull: (n, m), precision times means. squares, df, log_det: (n,), all that is left unexplained.
    """

    pattern: Array
    precision: Array
    complete: Array
    pull: Array
    squares: Array
    df: Array
    log_det: Array

    @property
    def log_likelihood(self) -> Array:
        return -(self.log_det + self.df * np.log(self.squares)) / 2

    def scales(self, shapes: Array) -> Array:
        """(t,): the variance of the coefficients of `shapes` (t, m, k) that gives a signal of 1."""
        return 1 / np.maximum(np.sum(shapes * (self.complete @ shapes), axis=(1, 2)), 1e-9)

    def with_shapes(self, shapes: Array, signals: tuple[float, ...]) -> Array:
        """(n, t, signals): log-likelihoods with each of `shapes` (t, m, k) added, at any size."""
        rows = transposed(shapes) * np.sqrt(self.scales(shapes))[:, None, None]
        t, k, m = rows.shape
        seen = (rows.reshape(t * k, m) @ self.precision).reshape(-1, t, k, m)
        information = np.einsum("tai,ptbi->ptab", rows, seen)
        # The genes go on the last axis, since the others are short.
        score = (rows.reshape(t * k, m) @ self.pull.T).reshape(t, k, -1)
        strengths = information[..., 0]
        if k > 1:
            strengths, axes = principal_axes(information)
            score = self._times(transposed(axes), score)
        sizes = np.array(signals)[:, None]
        growth = 1 + sizes * np.maximum(strengths, 0)[:, :, None]
        left = self.squares - self._times(sizes / growth, score**2)
        found = np.log(np.maximum(left, 1e-14 * self.squares, out=left), out=left)
        found *= self.df
        found += np.moveaxis(self._for_genes(np.log(growth).sum(axis=-1)), 0, -1)
        found += self.log_det
        return np.moveaxis(found, -1, 0) / -2

    def least_squares(self, design: Array) -> tuple[Array, Array, Array, Array]:
        """Return coefficients (n, k), their covariances, degrees of freedom and log-evidence."""
        information = design.T @ self.precision @ design
        # A wave sampled only where it crosses zero must not be inverted.
        ridge = 1e-9 * np.trace(information, axis1=1, axis2=2)[:, None, None]
        information += ridge * np.eye(design.shape[1])
        inverse, score = self._for_genes(np.linalg.inv(information)), self.pull @ design
        coef = apply(inverse, score)
        left = np.maximum(self.squares - np.sum(coef * score, axis=1), 1e-14 * self.squares)
        df = np.maximum(self.df - design.shape[1], 1)
        cost = self.log_det + self._for_genes(np.linalg.slogdet(information)[1])
        return coef, inverse * (left / df)[:, None, None], df, -(cost + df * np.log(left)) / 2

    def _times(self, by_pattern: Array, vectors: Array) -> Array:
        """(t, a, n): each gene's matrices (patterns, t, a, b) times its `vectors` (t, b, n)."""
        if len(by_pattern) == 1:
            return np.einsum("tab,tbn->tan", by_pattern[0], vectors)
        return np.einsum("ntab,tbn->tan", by_pattern[self.pattern], vectors)

    def _for_genes(self, by_pattern: Array) -> Array:
        if len(by_pattern) == 1:
            return np.broadcast_to(by_pattern, (len(self.pattern), *by_pattern.shape[1:]))
        return by_pattern[self.pattern]


def under_backgrounds(series: Series, counts: Array, covariances: Array) -> list[Background]:
    """counts: (m,), the design's replicates. covariances: (b, m, m)."""
    distinct, pattern = weight_patterns(series.counts)
    df = np.count_nonzero(series.counts, axis=1) - 1 + series.df
    found = []
    for covariance in covariances * typical_noise(counts):
        precision, log_det = precisions(distinct, covariance)
        if len(distinct) == 1:
            pull = series.means @ precision[0]
        else:
            pull = apply(precision[pattern], series.means)
        squares = np.maximum(np.sum(pull * series.means, axis=1) + series.squares, 1e-300)
        complete = precisions(counts, covariance)[0]
        found.append(Background(pattern, precision, complete, pull, squares, df, log_det[pattern]))
    return found

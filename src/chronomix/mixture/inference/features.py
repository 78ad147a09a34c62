"""Routes to a gene's distances from the clusters, and to the clusters' sums over genes.

Both are linear in the features [y y', y, 1], so each is one matrix product. Only the part of
y y' that some precision matrix of the model can see is needed: for AR(1) plus noise on an even
grid that is about 2p numbers, rather than p(p+1)/2.
"""

from typing import Protocol

import numpy as np
from scipy.linalg.blas import dtrmm

from chronomix.mixture.model.mixture import Model
from chronomix.numerics.arrays import Array, apply

# Wider tables have too many products y_i y_k to keep them all.
WIDEST_TRIANGLE = 64
# Finding the span of the precisions costs about as much as passing this many genes by clusters.
SPAN_PAYS_FROM = 20_000
SPAN_MAX_NUMBERS = 4e6


class Route(Protocol):
    """Arrays have the clusters of all runs on their first axis, C, and the genes on their last."""

    width: int

    def features(self, values: Array) -> Array:
        """(width, n) from values (p, n)."""

    def coefficients(self, precision: Array, mean: Array, offset: Array) -> Array:
        """What `distances` needs for (y − mean)' precision (y − mean) + offset."""

    def distances(self, coefficients: Array, features: Array) -> Array:
        """(C, n)."""

    def sums(self, weights: Array, features: Array) -> Array:
        """Weighted sums that add up over chunks of genes, from weights (C, n)."""

    def moments(self, sums: Array) -> tuple[Array, Array, Array]:
        """Σ w (C,), Σ w y (C, p) and Σ w y y' (C, p, p), as far as precisions see it."""


class Products:
    """Features that hold the quadratic part: all of it, or its coordinates in `span`."""

    def __init__(self, n_samples: int, span: Array | None) -> None:
        self._p, self._span = n_samples, span
        self._rows, self._columns, self._factor = _triangle(n_samples)
        self._n_quadratic = len(self._rows) if span is None else len(span)
        self.width = self._n_quadratic + n_samples + 1
        self._place = np.empty((n_samples, n_samples), dtype=np.intp)
        self._place[self._rows, self._columns] = np.arange(len(self._rows))
        self._place[self._columns, self._rows] = np.arange(len(self._rows))

    def features(self, values: Array) -> Array:
        products = np.empty((len(self._rows), values.shape[1]))
        for row, start in enumerate(np.diagonal(self._place)):
            np.multiply(values[row:], values[row], out=products[start : start + self._p - row])
        if self._span is not None:
            products = (self._span * self._factor) @ products
        else:
            products *= self._factor[:, None]
        return np.vstack([products, values, np.ones(values.shape[1])])

    def coefficients(self, precision: Array, mean: Array, offset: Array) -> Array:
        quadratic = precision[:, self._rows, self._columns] * self._factor
        if self._span is not None:
            quadratic = quadratic @ self._span.T
        pull = apply(precision, mean)
        constant = np.sum(pull * mean, axis=1) + offset
        return np.hstack([quadratic, -2 * pull, constant[:, None]])

    def distances(self, coefficients: Array, features: Array) -> Array:
        return coefficients @ features

    def sums(self, weights: Array, features: Array) -> Array:
        return weights @ features.T

    def moments(self, sums: Array) -> tuple[Array, Array, Array]:
        quadratic = sums[:, : self._n_quadratic]
        if self._span is not None:
            quadratic = quadratic @ self._span
        second = np.take(quadratic / self._factor, self._place, axis=1)
        return sums[:, -1], sums[:, self._n_quadratic : -1], second


class Direct:
    """For wide tables: the features are [y, 1], and each cluster takes products of its own."""

    def __init__(self, n_samples: int) -> None:
        self.width = n_samples + 1

    def features(self, values: Array) -> Array:
        return np.vstack([values, np.ones(values.shape[1])])

    def coefficients(self, precision: Array, mean: Array, offset: Array) -> Array:
        form = np.empty((len(mean), self.width, self.width))
        pull = apply(precision, mean)
        form[:, :-1, :-1] = precision
        form[:, :-1, -1] = form[:, -1, :-1] = -pull
        form[:, -1, -1] = np.sum(pull * mean, axis=1) + offset
        # Folded onto one triangle, a quadratic form takes half the work.
        return form + np.triu(form, 1)

    def distances(self, coefficients: Array, features: Array) -> Array:
        halves = (dtrmm(1.0, form.T, features.T, side=1, lower=1).T for form in coefficients)
        return np.stack([np.einsum("in,in->n", half, features) for half in halves])

    def sums(self, weights: Array, features: Array) -> Array:
        sums = np.empty((len(weights), self.width, self.width))
        for total, weight in zip(sums, weights, strict=True):
            # With many samples, most genes weigh less in a cluster than rounding error does.
            held = np.flatnonzero(~(weight <= 1e-18 * weight.max()))
            scaled = features[:, held] * np.sqrt(weight[held])
            np.matmul(scaled, scaled.T, out=total)
        return sums

    def moments(self, sums: Array) -> tuple[Array, Array, Array]:
        return sums[:, -1, -1], sums[:, -1, :-1], sums[:, :-1, :-1]


def choose_route(model: Model, n_genes: int, n_components: int, in_axes: bool) -> Route:
    """The quickest route for fits with about `n_components` clusters in all their runs.

    in_axes: the genes come in the model's axes, and not as samples.
    """
    p = model.axes.shape[in_axes]
    narrow = p <= WIDEST_TRIANGLE
    span = None
    if n_genes * n_components >= SPAN_PAYS_FROM:
        # On a wide table, a direction of the span costs as much as one pass of one cluster.
        most = p * (p + 1) // 3 if narrow else min(4 * n_components, SPAN_MAX_NUMBERS / p**2)
        span = precision_span(model, most, in_axes)
    return Products(p, span) if narrow or span is not None else Direct(p)


def precision_span(model: Model, most: float, in_axes: bool = False) -> Array | None:
    """Orthonormal rows spanning every precision of the model; None if more than `most` are needed.

    The span is found to rounding error from precisions drawn all over the parameter space.
    """
    if not model.covariance.scored.all():
        return None
    rows, columns, factor = _triangle(model.axes.shape[in_axes])
    lowest, highest, _ = model.covariance.bounds
    bounded = np.isfinite(highest)
    z2 = model.effect_loading
    rng = np.random.default_rng(0)
    draws = 12
    while draws <= 4 * most:
        values = 10.0 ** rng.uniform(-2, 2, (draws, len(lowest)))
        # Cosines crowd towards the ends of the range, where precisions change fastest.
        share = (1 + np.cos(rng.uniform(0, np.pi, (draws, bounded.sum())))) / 2
        values[:, bounded] = lowest[bounded] + share * (highest - lowest)[bounded]
        covariance = model.covariance.matrix(values)
        if model.classic:
            d2 = 10.0 ** rng.uniform(-2, 2, draws) * (np.arange(draws) % 2)
            covariance = covariance + d2[:, None, None] * (z2 @ z2.T)
        precision = np.linalg.inv(covariance)
        flat = (precision if in_axes else model.lift(precision, values))[:, rows, columns] * factor
        flat /= np.linalg.norm(flat, axis=1, keepdims=True)
        _, singular, directions = np.linalg.svd(flat, full_matrices=False)
        rank = int(np.sum(singular > 1e-12 * singular[0]))
        if 3 * rank <= draws:
            return directions[:rank] if rank <= most else None
        draws *= 2
    return None


def _triangle(p: int) -> tuple[Array, Array, Array]:
    """The upper triangle, with factors that make its dot products those of whole matrices."""
    rows, columns = np.triu_indices(p)
    return rows, columns, np.where(rows == columns, 1.0, np.sqrt(2.0))

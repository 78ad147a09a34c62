"""Routes to a gene's distances from the clusters, and to the clusters' sums over genes.

Both are linear in the features [y y', y, 1], so each is one matrix product. Only the part of
y y' that lies in the span of the model's precision matrices is needed: for AR(1) plus noise on an
even grid that is about 2p numbers, rather than p(p+1)/2.
"""

import numpy as np
from scipy.linalg.blas import dtrmm
from scipy.sparse import csr_array

from chronomix.mixture.model.mixture import Model
from chronomix.numerics.arrays import Array, apply

# Wider tables have too many products y_i y_k to keep them all.
WIDEST_TRIANGLE = 64
# Finding the span of the precisions costs about as much as passing this many genes by clusters.
SPAN_PAYS_FROM = 20_000
SPAN_MAX_NUMBERS = 4e6


class Route:
    """Arrays have the clusters of all runs on their first axis, C, and the genes on their last."""

    width: int

    def features(self, values: Array) -> Array:
        """(width, n) from values (p, n)."""
        raise NotImplementedError

    def coefficients(self, precision: Array, mean: Array, offset: Array) -> Array:
        """What `distances` needs for (y − mean)' precision (y − mean) + offset."""
        raise NotImplementedError

    def distances(self, coefficients: Array, features: Array) -> Array:
        """(C, n)."""
        return coefficients @ features

    def sums(self, weights: Array, features: Array) -> Array:
        """Weighted sums that add up over chunks of genes, from weights (C, n)."""
        return weights @ features.T

    def moments(self, sums: Array) -> tuple[Array, Array, Array]:
        """Σ w (C,), Σ w y (C, p) and Σ w y y' (C, p, p), as far as any precision depends on it."""
        raise NotImplementedError


class Products(Route):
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
        return _with_linear_part(quadratic, precision, mean, offset)

    def moments(self, sums: Array) -> tuple[Array, Array, Array]:
        quadratic = sums[:, : self._n_quadratic]
        if self._span is not None:
            quadratic = quadratic @ self._span
        second = np.take(quadratic / self._factor, self._place, axis=1)
        return sums[:, -1], sums[:, self._n_quadratic : -1], second


class Lags(Route):
    """For a long series at even times: the sums of y y' along its diagonals and anti-diagonals.

    The inverse of AR(1) plus noise is a Toeplitz matrix plus a Hankel one, and depends on those
    alone. They are a gene's autocorrelation and autoconvolution, which take two Fourier transforms.
    """

    def __init__(self, n_samples: int) -> None:
        p = self._p = n_samples
        self.width = 3 * p + 1
        i, k = np.divmod(np.arange(p * p), p)
        # The series looks the same backwards, so the anti-diagonals are folded in two.
        sums = np.concatenate([np.abs(i - k), p + np.minimum(i + k, 2 * p - 2 - i - k)])
        self._basis = csr_array((np.ones(2 * p * p), (sums, np.tile(i * p + k, 2))))
        self._inverse = np.linalg.pinv((self._basis @ self._basis.T).toarray(), 1e-10, True)

    def spans(self, precisions: Array) -> bool:
        again = self._matrices(precisions.reshape(len(precisions), -1) @ self._basis.T)
        errors = np.abs(again - precisions).max(axis=(1, 2))
        return bool(np.all(errors < 1e-10 * np.abs(precisions).max(axis=(1, 2))))

    def features(self, values: Array) -> Array:
        p, spectrum = self._p, np.fft.rfft(values.T, 2 * self._p)
        lagged = 2 * np.fft.irfft(np.abs(spectrum) ** 2)[:, :p].T
        crossed = np.fft.irfft(spectrum**2).T
        folded = crossed[:p] + crossed[2 * p - 2 : p - 2 : -1]
        lagged[0] /= 2
        folded[-1] /= 2
        return np.vstack([lagged, folded, values, np.ones(values.shape[1])])

    def coefficients(self, precision: Array, mean: Array, offset: Array) -> Array:
        quadratic = (self._basis @ precision.reshape(len(precision), -1).T).T @ self._inverse
        return _with_linear_part(quadratic, precision, mean, offset)

    def moments(self, sums: Array) -> tuple[Array, Array, Array]:
        return sums[:, -1], sums[:, 2 * self._p : -1], self._matrices(sums[:, : 2 * self._p])

    def _matrices(self, sums: Array) -> Array:
        """(C, p, p): the least matrices that have these sums."""
        return np.ascontiguousarray(sums @ self._inverse @ self._basis).reshape(-1, *[self._p] * 2)


class Direct(Route):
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
        may_be_series = model.covariance.scored.all() and p == model.layout.n_groups
        if not narrow and may_be_series:
            lags, rng = Lags(p), np.random.default_rng(0)
            if lags.spans(_some_precisions(model, 4, rng, in_axes)):
                return lags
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
    rng, draws = np.random.default_rng(0), 12
    while draws <= 4 * most:
        flat = _some_precisions(model, draws, rng, in_axes)[:, rows, columns] * factor
        flat /= np.linalg.norm(flat, axis=1, keepdims=True)
        _, singular, directions = np.linalg.svd(flat, full_matrices=False)
        rank = int(np.sum(singular > 1e-12 * singular[0]))
        if 3 * rank <= draws:
            return directions[:rank] if rank <= most else None
        draws *= 2
    return None


def _some_precisions(model: Model, draws: int, rng: np.random.Generator, in_axes: bool) -> Array:
    """(draws, p, p), from all over the range of the parameters."""
    lowest, highest, _ = model.covariance.bounds
    bounded, z2 = np.isfinite(highest), model.effect_loading
    values = 10.0 ** rng.uniform(-2, 2, (draws, len(lowest)))
    # Cosines crowd towards the ends of the range, where precisions change fastest.
    share = (1 + np.cos(rng.uniform(0, np.pi, (draws, bounded.sum())))) / 2
    values[:, bounded] = lowest[bounded] + share * (highest - lowest)[bounded]
    covariance = model.covariance.matrix(values)
    if model.classic:
        d2 = 10.0 ** rng.uniform(-2, 2, draws) * (np.arange(draws) % 2)
        covariance = covariance + d2[:, None, None] * (z2 @ z2.T)
    precision = np.linalg.inv(covariance)
    return precision if in_axes else model.lift(precision, values)


def _with_linear_part(quadratic: Array, precision: Array, mean: Array, offset: Array) -> Array:
    pull = apply(precision, mean)
    constant = np.sum(pull * mean, axis=1) + offset
    return np.hstack([quadratic, -2 * pull, constant[:, None]])


def _triangle(p: int) -> tuple[Array, Array, Array]:
    """The upper triangle, with factors that make its dot products those of whole matrices."""
    rows, columns = np.triu_indices(p)
    return rows, columns, np.where(rows == columns, 1.0, np.sqrt(2.0))

"""Covariance structures: B, the covariance of one gene around its cluster's profile.

B is a sum of terms. Each term reads its own slice of a vector of variance parameters, whose
leading axes run over runs and clusters.
"""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from chronomix.numerics.arrays import Array, transposed

# Variances stop at this share of the data's variance, which keeps B invertible.
FLOOR = 1e-8
MAX_CORRELATION = 0.999

Pool = Callable[[Array], Array]


class Term:
    """One source of a gene's variance.

    A term either has `derivatives`, and is fitted by Fisher scoring within its bounds, or has
    too many parameters for that and improves itself in `refine`.
    """

    size: int
    scored = True
    shared = False

    @property
    def n_parameters(self) -> int:
        return self.size

    def start(self, variance: float) -> Array:
        return np.full(self.size, variance)

    def bounds(self, unit: float) -> tuple[Array, Array, Array]:
        """The lowest and highest values, and the longest step, of each parameter."""
        unbounded = np.full(self.size, np.inf)
        return np.full(self.size, FLOOR * unit), unbounded, unbounded

    def matrix(self, values: Array) -> Array:
        """(..., r, r) from values (..., size)."""
        raise NotImplementedError

    def derivatives(self, values: Array) -> Array:
        """(..., size, r, r), or (size, r, r) where they are constant."""
        raise NotImplementedError

    def refine(self, values: Array, precision: Array, scatter: Array, pool: Pool) -> Array:
        """Values with a lower loss. `pool` averages over the clusters of a run."""
        raise NotImplementedError

    def reported(self, values: Array) -> tuple[Array, Array]:
        """The variance and the autocorrelation, as the paper states them."""
        variance = values[..., 0] if self.size == 1 else values
        return variance, np.zeros(values.shape[:-1])


class Independent(Term):
    """Independent effects: Σ_k value_k Z_k Z_k'. Noise, and a scalar gene effect."""

    def __init__(self, loadings: list[Array]) -> None:
        self.size = len(loadings)
        self._shapes = np.stack([z @ z.T for z in loadings])

    def matrix(self, values: Array) -> Array:
        flat = values @ self._shapes.reshape(self.size, -1)
        return flat.reshape(*values.shape[:-1], *self._shapes.shape[1:])

    def derivatives(self, values: Array) -> Array:
        return self._shapes


class Autoregressive(Term):
    """An AR(1) gene effect. Its values are the stationary variance θ²/(1−ρ²), and ρ."""

    size = 2

    def __init__(self, loading: Array, lags: Array, signed: bool) -> None:
        distinct, index = np.unique(lags, return_inverse=True)
        self._index = index.reshape(lags.shape)
        self._within = np.isfinite(distinct)
        self._lags = np.where(self._within, distinct, 0.0)
        self._loading = None if np.array_equal(loading, np.eye(len(lags))) else loading
        # A fractional power of ρ has no derivative at 0, and no value below it.
        self._lowest = -MAX_CORRELATION if signed else 1e-6

    def start(self, variance: float) -> Array:
        return np.array([variance, 0.4])

    def bounds(self, unit: float) -> tuple[Array, Array, Array]:
        lowest = np.array([FLOOR * unit, self._lowest])
        return lowest, np.array([np.inf, MAX_CORRELATION]), np.array([np.inf, 0.25])

    def matrix(self, values: Array) -> Array:
        return self._spread(values[..., :1] * values[..., 1:] ** self._lags)

    def derivatives(self, values: Array) -> Array:
        variance, rho, lags = values[..., :1], values[..., 1:], self._lags
        by_rho = variance * lags * rho ** np.where(lags > 0, lags - 1, 0)
        return self._spread(np.concatenate([(rho**lags)[..., None, :], by_rho[..., None, :]], -2))

    def reported(self, values: Array) -> tuple[Array, Array]:
        return values[..., 0] * (1 - values[..., 1] ** 2), values[..., 1]

    def _spread(self, by_lag: Array) -> Array:
        groups = (by_lag * self._within).take(self._index, axis=-1)
        return groups if self._loading is None else self._loading @ groups @ self._loading.T


class Full(Term):
    """A gene effect with any covariance G; the values are its entries, row by row."""

    scored = False

    def __init__(self, loading: Array, shared: bool) -> None:
        self._loading = loading
        self._order = loading.shape[1]
        self.size = self._order**2
        self.shared = shared

    @property
    def n_parameters(self) -> int:
        return self._order * (self._order + 1) // 2

    def start(self, variance: float) -> Array:
        return self._pack(variance * np.eye(self._order))

    def matrix(self, values: Array) -> Array:
        return self._loading @ self._unpack(values) @ self._loading.T

    def refine(self, values: Array, precision: Array, scatter: Array, pool: Pool) -> Array:
        """A minorise-maximise step, which nears a zero variance geometrically.

        EM's step would slow down as the square of the variance.
        """
        seen = precision @ self._loading
        expected, observed = self._loading.T @ seen, transposed(seen) @ scatter @ seen
        if self.shared:
            expected, observed = pool(expected), pool(observed)
        return self._balance(values, expected, observed)

    def _balance(self, values: Array, expected: Array, observed: Array) -> Array:
        """The G that solves G expected G = current observed current."""
        current = self._unpack(values)
        ridge = 1e-12 * expected.max(axis=(-2, -1), keepdims=True) * np.eye(self._order)
        root = np.linalg.cholesky(expected + ridge)
        spectrum, axes = np.linalg.eigh(transposed(current @ root) @ observed @ current @ root)
        # The floor lets a variance that has vanished grow back.
        half = (
            np.linalg.solve(transposed(root), axes)
            * np.maximum(spectrum, 1e-14)[..., None, :] ** 0.25
        )
        return self._pack(half @ transposed(half))

    def reported(self, values: Array) -> tuple[Array, Array]:
        return self._unpack(values), np.zeros(values.shape[:-1])

    def _pack(self, covariance: Array) -> Array:
        return covariance.reshape(*covariance.shape[:-2], -1)

    def _unpack(self, values: Array) -> Array:
        return values.reshape(*values.shape[:-1], self._order, self._order)


class Diagonal(Full):
    """A gene effect with its own variance in each column of Z1."""

    def __init__(self, loading: Array, shared: bool) -> None:
        super().__init__(loading, shared)
        self.size = self._order

    @property
    def n_parameters(self) -> int:
        return self.size

    def reported(self, values: Array) -> tuple[Array, Array]:
        return values, np.zeros(values.shape[:-1])

    def _balance(self, values: Array, expected: Array, observed: Array) -> Array:
        curvature = np.maximum(self._pack(expected), 1e-290)
        grown = values * np.sqrt(np.maximum(self._pack(observed), 0.0) / curvature)
        return np.maximum(grown, 1e-7 / curvature.max(axis=-1, keepdims=True))

    def _pack(self, covariance: Array) -> Array:
        return np.diagonal(covariance, axis1=-2, axis2=-1).copy()

    def _unpack(self, values: Array) -> Array:
        return values[..., None] * np.eye(self._order)


class Covariance:
    """B = gene effect + noise. `unit` is the data's variance, which sets the floors.

    n_within: further directions, which are in no matrix. Their variance is the last value, σ².
    """

    def __init__(
        self, gene: Term | None, noise: Term | None, unit: float, n_within: int = 0
    ) -> None:
        self.gene, self.noise, self.unit, self.n_within = gene, noise, unit, n_within
        self.terms = [term for term in (gene, noise) if term is not None]
        ends = np.cumsum([term.size for term in self.terms])
        self.slices = {
            term: slice(end - term.size, end) for term, end in zip(self.terms, ends, strict=True)
        }
        self.size = int(ends[-1])

    def parts(self, values: Array) -> Iterator[tuple[Term, Array]]:
        return ((term, values[..., where]) for term, where in self.slices.items())

    def start(self) -> Array:
        """Values that share the data's variance out among the terms."""
        parts = []
        for term in self.terms:
            size = float(self.mean_variance(term, term.start(1.0)))
            parts.append(term.start(self.unit / len(self.terms) / (size if size > 1e-12 else 1)))
        return np.concatenate(parts)

    def matrix(self, values: Array) -> Array:
        first, *others = (term.matrix(part) for term, part in self.parts(values))
        return sum(others, first)

    def scaled(self, values: Array, factor: Array) -> Array:
        """The values of B times `factor` (...), as far as the floors allow."""
        lowest, is_variance = np.full(self.size, -np.inf), np.ones(self.size, bool)
        lowest[self.scored], is_variance[self.scored] = self.bounds[0], np.isinf(self.bounds[1])
        return np.maximum(values * factor[..., None] ** is_variance, lowest)

    def mean_variance(self, term: Term, values: Array) -> Array:
        """(...): what a term with these `values` of its own adds to a direction, on average."""
        matrix = term.matrix(values)
        within = self.n_within * values[..., -1] * (term is self.noise)
        return (np.trace(matrix, axis1=-2, axis2=-1) + within) / (matrix.shape[-1] + self.n_within)

    def within_loss(self, values: Array, squares: Array | float) -> Array | float:
        """log|B| + tr(B⁻¹ S) in the directions within groups, where S has the trace `squares`."""
        if not self.n_within:
            return 0.0
        return self.n_within * np.log(values[..., -1]) + squares / values[..., -1]

    @cached_property
    def scored(self) -> Array:
        """Which of the values Fisher scoring fits."""
        return np.concatenate([np.full(term.size, term.scored) for term in self.terms])

    @cached_property
    def bounds(self) -> Array:
        """(3, n_scored): lowest values, highest values and longest steps."""
        return np.hstack([term.bounds(self.unit) for term in self.terms if term.scored])

    def derivatives(self, values: Array) -> Array:
        """(..., n_scored, r, r)."""
        parts = [term.derivatives(part) for term, part in self.parts(values) if term.scored]
        if len(parts) == 1:
            return parts[0]
        first, second = parts
        split = first.shape[-3]
        both = np.empty((*values.shape[:-1], split + second.shape[-3], *first.shape[-2:]))
        both[..., :split, :, :], both[..., split:, :, :] = first, second
        return both

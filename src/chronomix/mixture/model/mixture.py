"""A model as the engine takes it, and the record of its parameters."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from chronomix.mixture.model import specification
from chronomix.mixture.model.covariance import Autoregressive, Covariance
from chronomix.mixture.model.directions import (
    group_axes,
    removed_directions,
    restricted,
    usable_rows,
)
from chronomix.mixture.model.layout import Layout
from chronomix.mixture.model.means import MatrixMean, Mean
from chronomix.mixture.model.screen import Screen
from chronomix.mixture.model.specification import ModelSpec
from chronomix.numerics.arrays import Array, Batch


@dataclass(frozen=True, eq=False)
class Model:
    """A mixture to be fitted: its random effects, its mean, and how it is estimated.

    basis: (p, r) orthonormal directions in which the data vary, and the model is fitted.
    unit: the data's variance per direction.
    classic: whether the E-step is the authors', rather than the variational one.
    pooling: None gives each cluster its own B. With a number, the clusters of a run share B up
        to a factor, which is shrunk towards 1 with the weight of that many genes.
    tails: the degrees of freedom of the genes' Student t law; None for Gaussian genes.
    leaves_unassigned: whether genes that fit no cluster are left unassigned.
    screen: what finds wild values, where the data have many.
    by_groups: False keeps every direction in the matrices, which changes no result.
    """

    spec: ModelSpec
    mean: Mean
    basis: Array
    unit: float
    classic: bool = False
    pooling: float | None = None
    tails: float | None = None
    leaves_unassigned: bool = False
    screen: Screen | None = None
    by_groups: bool = True
    _last_design: list[Any] = field(init=False, repr=False, default_factory=lambda: [(None, None)])

    @property
    def layout(self) -> Layout:
        return self.mean.layout

    @property
    def rank(self) -> int:
        return self.basis.shape[1]

    @cached_property
    def group_axes(self) -> Array | None:
        """The axes in which replicates agree, if this model may be reduced to their means."""
        spec = self.spec
        by_times = self._loadings == ("times", "times")
        even_noise = spec.noise and spec.noise_groups is None
        is_small = self.pooling is not None and spec.gene_covariance not in ("diagonal", "full")
        if self.by_groups and by_times and even_noise and is_small:
            return (
                None if isinstance(self.mean, MatrixMean) else group_axes(self.layout, self.basis)
            )
        return None

    @property
    def _loadings(self) -> tuple[str | None, ...]:
        """The names of Z1 and Z2; "" for a matrix."""
        return tuple(
            z if z is None or isinstance(z, str) else "" for z in (self.spec.z1, self.spec.z2)
        )

    @property
    def axes(self) -> Array:
        """(p, r): the directions of all matrices and vectors. The rest hold noise alone."""
        return self.basis if self.group_axes is None else self.group_axes

    @property
    def has_closed_form_gaps(self) -> bool:
        """Whether a gene's groups are independent but for its level, whichever values it lacks."""
        return self.group_axes is not None and self.is_chain and self.spec.gene_covariance != "ar1"

    @cached_property
    def is_chain(self) -> bool:
        """Whether a gene's own effect is a Markov chain over the groups, beside any free level."""
        spec, (z1, z2), removed = self.spec, self._loadings, removed_directions(self.basis)
        effects = {("times", "ar1"), ("times", "scalar"), ("times", "none"), ("ones", "scalar")}
        has_chain = (z1, spec.gene_covariance) in effects and z2 in (None, "times")
        replicates_agree = spec.noise_groups is None and not isinstance(self.mean, MatrixMean)
        only_level_is_free = removed.shape[1] <= 1 and np.allclose(removed, removed[0])
        return has_chain and replicates_agree and only_level_is_free

    def chain(self, variances: Array) -> tuple[Array, Array, Array]:
        """Return that chain's variance (R, Kv, 1), what each group keeps of the last, and σ²."""
        parts = {term: own[..., None] for term, own in self.covariance.parts(variances)}
        gene, noise = self.covariance.gene, self.covariance.noise
        zero = np.zeros((*variances.shape[:-1], 1))
        carry = np.zeros((self.layout.n_groups, *zero.shape))
        if isinstance(gene, Autoregressive):
            lags = np.diagonal(self.layout.lags, 1)
            within = np.flatnonzero(np.isfinite(lags))
            carry[within + 1] = parts[gene][..., 1, :] ** lags[within, None, None, None]
        elif self.spec.z1 == "ones":
            carry[1:] = 1
        return (
            parts[gene][..., 0, :] if gene else zero,
            carry,
            parts[noise][..., 0, :] if noise else zero,
        )

    @cached_property
    def covariance(self) -> Covariance:
        n_within = self.rank - self.axes.shape[1]
        return specification.covariance(self.spec, self.layout, self.axes, self.unit, n_within)

    @cached_property
    def z2(self) -> Array | None:
        """(p, q), or None without a cluster effect."""
        choice = self.spec.z2
        return None if choice is None else specification.loading(choice, "z2", self.layout)

    @cached_property
    def effect_loading(self) -> Array:
        """(r, q): Z2 in the fitted directions; q = 0 without a cluster effect."""
        return self.axes.T[:, :0] if self.z2 is None else restricted(self.z2, self.axes)

    def usable(self, values: Array) -> Array:
        """Which genes have enough values."""
        return usable_rows(values, self.layout, self.basis, self.leaves_unassigned)

    def screened(self, values: Array) -> Array:
        """Without wild values, unless that leaves a gene too few."""
        if self.screen is None:
            return values
        cleaned = self.screen.clean(values)
        lost = ~self.usable(cleaned)
        cleaned[lost] = values[lost]
        return cleaned

    def design(self, periods: Array) -> Array:
        """X in the fitted directions."""
        # Most iterations ask twice for the periods that the last one had.
        key = periods.shape, periods.tobytes()
        last_key, columns = self._last_design[0]
        if key != last_key:
            columns = restricted(self.mean.matrix(periods), self.axes)
            self._last_design[0] = key, columns
        return columns

    def project(self, matrices: Array) -> Array:
        """(..., p, p) -> (..., r, r)."""
        axes = self.axes
        return matrices if axes.shape[1] == len(axes) else axes.T @ matrices @ axes

    def lift(self, precision: Array, variances: Array) -> Array:
        """(..., p, p): the whole of B⁻¹, from its part (..., r, r) and B's parameters."""
        axes = self.axes
        lifted = precision if axes.shape[1] == len(axes) else axes @ precision @ axes.T
        if self.covariance.n_within:
            return lifted + self.within / variances[..., -1, None, None]
        return lifted

    @cached_property
    def within(self) -> Array:
        """(p, p): the projection on the differences between replicates."""
        return np.eye(len(self.basis)) - self.layout.averager @ self.layout.to_groups.T

    @cached_property
    def between(self) -> Array:
        """(r, r): the projection on the rest, in the model's axes."""
        return (self.axes.T @ self.layout.averager) @ (self.layout.to_groups.T @ self.axes)

    def n_parameters(self, n_clusters: int, free_periods: bool) -> int:
        """Free parameters, for information criteria."""
        generic_period = np.array(self.layout.spacing * 2 * np.pi**2)
        curve = int(np.linalg.matrix_rank(self.design(generic_period), tol=1e-9))
        # A curve that can take any shape leaves nothing to a cluster effect.
        effect = self.z2 is not None and curve < np.linalg.matrix_rank(self.effect_loading)
        pooled = self.pooling is not None
        variances = sum(
            term.n_parameters * (1 if term.shared or pooled else n_clusters)
            for term in self.covariance.terms
        )
        # The factors on a pooled B are not counted, since their prior already penalises them.
        each = 1 + curve + free_periods + int(effect)
        return n_clusters * each - 1 + variances + (self.tails is not None)


@dataclass(frozen=True, eq=False)
class Parameters(Batch):
    """The parameters of a batch of runs, and what is known of their cluster effects v."""

    weights: Array  # (R, K)
    coef: Array  # (R, K, n_coef)
    periods: Array  # (R, K); ones for a mean that is not periodic
    variances: Array  # (R, Kv, covariance.size)
    scale: Array  # (R, K): the factor on B
    d2: Array  # (R, K)
    effects: Array  # (R, K, q): the posterior mean of v
    blur: Array  # (R, K): tr(B⁻¹ Z2 V Z2'), what not knowing v adds to a gene's distance
    divergence: Array  # (R, K): KL(posterior of v ‖ its prior)

    @property
    def n_clusters(self) -> int:
        return self.weights.shape[1]

    def reordered(self, order: Array) -> "Parameters":
        """With the clusters in another order."""
        return Parameters(*(a[:, order] if a.shape[1:2] == order.shape else a for a in self.parts))


def blank_parameters(model: Model, periods: Array) -> Parameters:
    """Parameters to begin a first M-step from, for periods (R, K)."""
    runs, clusters = shape = periods.shape
    rows = clusters if model.pooling is None else 1
    return Parameters(
        weights=np.full(shape, 1 / clusters),
        coef=np.zeros((*shape, model.mean.n_coef)),
        periods=periods,
        variances=np.tile(model.covariance.start(), (runs, rows, 1)),
        scale=np.ones(shape),
        d2=np.zeros(shape),
        effects=np.zeros((*shape, model.effect_loading.shape[1])),
        blur=np.zeros(shape),
        divergence=np.zeros(shape),
    )

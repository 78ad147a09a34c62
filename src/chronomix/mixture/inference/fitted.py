"""One finished fit, and what it says about genes."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import chdtri, fdtri

from chronomix.mixture.inference.density import (
    conditional_density,
    fitting_density,
    profiles,
)
from chronomix.mixture.inference.engine import Engine, Runs
from chronomix.mixture.inference.expectation import posteriors
from chronomix.mixture.inference.gaps import Gaps
from chronomix.mixture.inference.genes import Genes
from chronomix.mixture.inference.replicate_gaps import GroupGaps
from chronomix.mixture.model.layout import Layout
from chronomix.mixture.model.means import Fourier
from chronomix.mixture.model.mixture import Model, Parameters
from chronomix.numerics.arrays import Array, apply

CLUSTERED, TOO_FEW_VALUES, FITS_NO_CLUSTER = "clustered", "too few values", "fits no cluster"
# A gene fits no cluster if its cluster's shape describes it no better than a flat line does, and
# it is further away than all but these shares of Gaussian and of Student t genes would be.
FAR_GAUSSIAN, FAR_HEAVY = 1e-3, 0.05


@dataclass(frozen=True, eq=False)
class Assignment:
    posteriors: Array  # (n, K); the weights, for a gene with too few values
    labels: Array  # (n,); −1 unless clustered
    status: Array
    log_density: Array  # (n,); 0 for a gene with too few values
    distance: Array  # (n,): squared Mahalanobis distance to the best cluster, per direction


@dataclass(frozen=True, eq=False)
class Fitted:
    """A single run. `centre` is the mean of the genes that it was fitted to."""

    model: Model
    parameters: Parameters
    centre: Array
    free_periods: bool
    objective: float
    n_iter: int
    converged: bool

    @staticmethod
    def of(engine: Engine, run: Runs) -> "Fitted":
        return Fitted(
            engine.model,
            run.parameters,
            engine.genes.centre,
            free_periods=engine.period_step is not None,
            objective=float(run.objective[0]),
            n_iter=int(run.n_iter[0]),
            converged=bool(run.converged[0]),
        )

    @property
    def layout(self) -> Layout:
        return self.model.layout

    @property
    def basis(self) -> Array:
        return self.model.basis

    @property
    def z2(self) -> Array | None:
        return self.model.z2

    @property
    def n_clusters(self) -> int:
        return self.parameters.n_clusters

    @property
    def weights(self) -> Array:
        return self.parameters.weights[0]

    @property
    def d2(self) -> Array:
        return self.parameters.d2[0]

    @property
    def periods(self) -> Array | None:
        return self.parameters.periods[0] if isinstance(self.model.mean, Fourier) else None

    @property
    def degrees_of_freedom(self) -> float:
        return self.model.tails or np.inf

    @property
    def n_parameters(self) -> int:
        return self.model.n_parameters(self.n_clusters, self.free_periods)

    @property
    def effects(self) -> Array:
        """(K, q): v̂; zeros, one per group, for a model without it."""
        if self.z2 is None:
            return np.zeros((self.n_clusters, self.layout.n_groups))
        return self.parameters.effects[0]

    @cached_property
    def means(self) -> Array:
        """(K, p): X β + Z2 v̂, level with the data in any direction that was not fitted."""
        level = self.centre - self.basis @ (self.centre @ self.basis)
        return level + profiles(self.model, self.parameters)[0] @ self.model.axes.T

    @cached_property
    def coef(self) -> Array:
        """(K, n_coef). What the fitted directions leave open is set to match `means`."""
        coef = self.parameters.coef[0].copy()
        if self.model.rank < self.layout.n_samples:
            shared = 0.0 if self.z2 is None else self.effects @ self.z2.T
            rest = self.means - shared - apply(self.design(), coef)
            for cluster, design in enumerate(self.design()):
                _, singular, right = np.linalg.svd(self.model.axes.T @ design)
                free = right[np.sum(singular > 1e-10 * np.abs(design).max()) :].T
                coef[cluster] += free @ np.linalg.pinv(design @ free) @ rest[cluster]
        return coef

    def design(self) -> Array:
        """(K, p, n_coef)."""
        return self._for_each(self.model.mean.matrix(self.parameters.periods[0]))

    def curve_design(self, times: Array, condition: str | int) -> Array | None:
        """(K, len(times), n_coef) in a condition, given by name or position.

        None for a mean that has no values between the samples.
        """
        if isinstance(condition, str):
            condition = self.layout.condition_names.index(condition)
        times = np.asarray(times, dtype=float)
        design = self.model.mean.between(times, condition, self.parameters.periods[0])
        return None if design is None else self._for_each(design)

    def variance_parameters(self) -> tuple[Array, Array, Array]:
        """θ², ρ and σ², cluster first; zeros for those that the model lacks."""
        covariance, zeros = self.model.covariance, np.zeros(self.n_clusters)
        found = {}
        for term, values in covariance.parts(self._variances):
            variance, rho = term.reported(values)
            found[term] = (variance.T * self.parameters.scale[0]).T, rho
        theta2, rho = found[covariance.gene] if covariance.gene else (zeros, zeros.copy())
        return theta2, rho, found[covariance.noise][0] if covariance.noise else zeros

    def variance_parts(self) -> dict[str, Array]:
        """Each cluster's mean variance per sample, by source."""
        model, covariance = self.model, self.model.covariance
        parts = {
            "curve": np.var(apply(self.design(), self.coef), axis=1),
            "shared": self.d2 * np.sum(model.effect_loading**2) / model.rank,
            "gene": np.zeros(self.n_clusters),
            "noise": np.zeros(self.n_clusters),
        }
        for term, values in covariance.parts(self._variances):
            variance = covariance.mean_variance(term, values) * self.parameters.scale[0]
            parts["gene" if term is covariance.gene else "noise"] = variance
        return parts

    def assign(self, values: Array) -> Assignment:
        values = self.model.screened(values)
        n, usable = len(values), np.flatnonzero(self.model.usable(values))
        probability, status = np.tile(self.weights, (n, 1)), np.full(n, TOO_FEW_VALUES, object)
        log_density, distance = np.zeros(n), np.full(n, np.nan)
        chosen = values if len(usable) == n else values[usable]
        genes = Genes(chosen, self.model, 0, self.centre, cache=False)
        density = conditional_density(self.model, self.parameters)
        for part in posteriors(genes, density, with_distances=True):
            assert part.distance is not None
            rows, best = usable[part.chunk.rows], part.responsibility[0].argmax(axis=0)
            probability[rows], log_density[rows] = part.responsibility[0].T, part.log_density[0]
            squares = np.maximum(part.distance[0, best, np.arange(len(rows))], 0.0)
            distance[rows], status[rows] = squares / part.dimension, CLUSTERED
            if self.model.leaves_unassigned:
                is_far = squares > self._far[part.dimension]
                far, profile = rows[is_far], self.means[best[is_far]]
                flat_is_better = np.nanvar(values[far] - profile, 1) >= np.nanvar(values[far], 1)
                status[far[flat_is_better]] = FITS_NO_CLUSTER
        if self.model.classic:
            for part in posteriors(genes, fitting_density(self.model, self.parameters)):
                log_density[usable[part.chunk.rows]] = part.log_density[0]
        labels = np.where(status == CLUSTERED, probability.argmax(axis=1), -1)
        return Assignment(probability, labels, status, log_density, distance)

    @property
    def cost(self) -> float:
        """What the objective subtracts from the sum of the genes' log-densities."""
        return float(fitting_density(self.model, self.parameters).cost[0])

    def information(self, values: Array) -> Array:
        """(K, r, r): the precision of each cluster's mean profile given v, from usable genes."""
        values = self.model.screened(values)
        genes = Genes(values, self.model, 0, self.centre, cache=False, by_samples=True)
        density = conditional_density(self.model, self.parameters)
        precision = genes.precision(density)[0]
        total = np.zeros((self.n_clusters, *precision.shape[1:]))
        for part in posteriors(genes, density):
            shares, gaps = part.responsibility[0], part.chunk.gaps
            if density.tails is not None:
                # Fisher's information about the centre of a t law, relative to a Gaussian's.
                shares = shares * (1 - 2 / (density.tails + part.dimension + 2))
            if isinstance(gaps, GroupGaps):
                total += gaps.information(part.gap_fit, shares)
                continue
            total += shares.sum(axis=1)[:, None, None] * precision
            if isinstance(gaps, Gaps):
                total -= precision @ gaps.unseen(part.gap_fit.spread, shares) @ precision
        total /= density.scale[0, :, None, None]
        return total if genes.in_axes else self.model.project(total)

    def sample(self, n: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """New genes of the fitted clusters, which share the cluster effects that were found."""
        labels = rng.choice(self.n_clusters, size=n, p=self.weights)
        noise = rng.standard_normal((n, self.model.rank))
        if (tails := self.model.tails) is not None:
            noise *= np.sqrt(tails / rng.chisquare(tails, (n, 1)))
        scale = self.parameters.scale[0, :, None, None]
        covariance = replace(self.model, by_groups=False).covariance
        roots = np.linalg.cholesky(covariance.matrix(self._variances) * scale)
        values = self.means[labels]
        for cluster, root in enumerate(roots):
            values[labels == cluster] += noise[labels == cluster] @ (self.basis @ root).T
        return values, labels

    @cached_property
    def _far(self) -> Array:
        """The squared distance that counts as far, by the number of directions observed."""
        dimension = np.maximum(np.arange(self.model.rank + 1), 1)
        far = chdtri(dimension, FAR_GAUSSIAN)
        if self.model.tails is None:
            return far
        return np.maximum(far, dimension * fdtri(dimension, self.model.tails, 1 - FAR_HEAVY))

    @property
    def _variances(self) -> Array:
        variances = self.parameters.variances[0]
        return np.repeat(variances, self.n_clusters // len(variances), axis=0)

    def _for_each(self, design: Array) -> Array:
        return np.broadcast_to(design, (self.n_clusters, *design.shape[-2:]))

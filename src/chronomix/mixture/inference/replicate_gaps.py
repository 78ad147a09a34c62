"""Missing values in closed form, where B is θ² for each group plus σ² for each sample.

A gene's mean of n replicates has the precision d = 1 / (θ² + σ²/n), and its groups are independent
but for its level. So no matrix is inverted, and each sum over genes is one matrix product.
With D the precision of a full group and a = d / D, its residual has the conditional mean
a (residual − level) and the variance (1 − a) / D.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from chronomix.mixture.inference.density import Density
from chronomix.mixture.model.mixture import Model
from chronomix.numerics.arrays import Array
from chronomix.numerics.regression import group_summary


@dataclass(frozen=True, eq=False)
class RunFit:
    """One run's clusters, held against some genes."""

    precision: Array  # (n, q): d
    by_state: Array  # (states,): d
    full: Array  # (q,): D
    noise: float  # σ²
    mean: Array  # (K, q)
    level: Array  # (K, n); zero where the rows have no free level
    level_variance: Array  # (n,)
    between: Array  # (K, n): the distance of the groups' means
    distance: Array  # (K, n): with that of the replicates from those
    log_det: Array  # (n,): of the covariance of what is observed


class GroupFit(NamedTuple):
    runs: list[RunFit]
    distance: Array  # (R, K, n)
    log_det: Array  # (R, 1, n)


class GroupGaps:
    """Genes as the counts and centred means (n, q) of their replicates, and their squares (n,)."""

    def __init__(self, values: Array, centre: Array, model: Model) -> None:
        layout, members = model.layout, model.layout.to_groups
        seen, means, self._squares = group_summary(values, layout.group_of_sample)
        self.counts, self._seen = np.isnan(values).sum(axis=1), seen.astype(np.intp)
        self._sizes, self._has_level = members.sum(axis=0), model.rank < layout.n_samples
        self._layout, self._to_axes = layout, members.T @ model.axes
        self._centre = centre @ layout.averager
        self._means = (means - self._centre) * (self._seen > 0)
        # Groups of one size are a kind, and a state is a kind with so many values seen. Sums over
        # a gene's groups of 1, y and y², weighted by their states, are then sums of a few tallies.
        sizes, kind = np.unique(self._sizes, return_inverse=True)
        states, self._state = np.unique(self._seen * len(sizes) + kind, return_inverse=True)
        self._state = self._state.reshape(self._seen.shape)
        self._state_seen, state_kind = np.divmod(states, len(sizes))
        self._kinds, self._state_kinds = (np.eye(len(sizes))[k].T for k in (kind, state_kind))
        places = (self._state * len(values) + np.arange(len(values))[:, None]).ravel()
        self._tallies = [
            np.bincount(places, (self._means**power).ravel(), len(states) * len(values)).reshape(
                len(states), -1
            )
            for power in range(3)
        ]

    def fit(self, density: Density, kind: DTypeLike = float) -> GroupFit:
        """Run by run, so that the arrays (n, q) stay in the cache; always in double precision."""
        runs = [self._fit_run(density, run) for run in range(len(density.mean))]
        distance, log_det = (
            np.array([f.distance for f in runs]),
            np.array([f.log_det for f in runs]),
        )
        return GroupFit(runs, distance, log_det[:, None])

    def moments(self, fit: GroupFit, weights: Array, shares: Array) -> tuple[Array, ...]:
        """As `ChainGaps.moments`."""
        each = map(self._run_moments, fit.runs, weights, shares)
        return tuple(map(np.concatenate, zip(*each, strict=True)))

    def _fit_run(self, density: Density, run: int) -> RunFit:
        *gene, noise = density.variances[run, 0]
        n, (ones, sums, squares) = self._state_seen, self._tallies
        totals = sum(gene) * n + noise
        d = n / totals
        precision = d.take(self._state)
        mean = density.mean[run] @ self._layout.averager - self._centre
        log_det = (np.log(totals) + (n - 1) * np.log(noise)) @ ones
        between, along = np.split(np.vstack([mean**2, mean]) @ precision.T, 2)
        between += d @ squares - (2 * mean) @ (precision * self._means).T
        level, variance = np.zeros(between.shape), np.zeros(len(precision))
        if self._has_level:
            variance, pull = 1 / (d @ ones), d @ sums - along
            level = pull * variance
            between -= pull * level
            log_det -= np.log(variance * self._sizes.sum())
        full = self._sizes / (sum(gene) * self._sizes + noise)
        distance = between + self._squares / noise
        return RunFit(precision, d, full, noise, mean, level, variance, between, distance, log_det)

    def _run_moments(
        self, fit: RunFit, weights: Array, shares: Array
    ) -> tuple[Array, Array, Array]:
        """Σ w y (K, r), Σ w y y' (K, r, r) as in `Route.moments`, and the squares within (K,).

        weights, shares: (K, n), which weigh the conditional means and covariances.
        """
        mean, kinds, (ones, sums, squares) = fit.mean, self._kinds, self._tallies
        sizes, weight, levelled = kinds.sum(axis=1), weights.sum(axis=1), weights * fit.level
        full = kinds @ fit.full / sizes
        by_kind = self._state_kinds * fit.by_state / full[:, None]
        reach, squared_reach = by_kind @ ones, by_kind**2 @ ones

        # In place, and with a's divisor D left for last, since passes over (n, q) are the cost.
        d, both = fit.precision, np.vstack([weights, levelled])
        work = d * self._means
        on_a, level_on_a = np.split(both @ d / fit.full, 2)
        first = weights @ work / fit.full - mean * on_a - level_on_a
        on_aay = weights @ np.multiply(work, d, out=work)
        on_aa, level_on_aa = np.split(both @ np.multiply(d, d, out=work), 2)
        traces = mean * (mean * on_aa + 2 * (level_on_aa - on_aay)) / fit.full**2 @ kinds.T
        traces += weights @ (by_kind**2 @ squares).T - 2 * levelled @ (by_kind**2 @ sums).T
        traces += (levelled * fit.level) @ squared_reach.T

        # The distance that the filled means leave over is that of the missing replicates.
        spare = fit.by_state @ ones - full @ squared_reach
        unknown = spare * fit.level_variance + reach.sum(axis=0) + self.counts - len(fit.full)
        within = np.einsum("kg,kg->k", weights, fit.between) - traces @ full + shares @ unknown
        within = weights @ self._squares + fit.noise * within

        # Only the trace and the sum over each kind of group affect a product with a precision.
        doubt = (sizes[:, None] - reach) / full[:, None]
        traces += shares @ (doubt + squared_reach * fit.level_variance).T
        along = (mean[:, None] * kinds / fit.full).reshape(-1, len(fit.full)) @ d.T
        along = along.reshape(len(mean), len(kinds), -1)
        sums = by_kind @ sums - along - fit.level[:, None] * reach
        blocks = (sums * weights[:, None]) @ sums.transpose(0, 2, 1)
        blocks += (reach * (shares * fit.level_variance)[:, None]) @ reach.T
        blocks += (shares @ doubt.T)[..., None] * np.eye(len(kinds))
        each = (traces - blocks.diagonal(0, 1, 2) / sizes) / np.maximum(sizes - 1, 1)
        blocks = blocks / np.outer(sizes, sizes) - (each / sizes)[..., None] * np.eye(len(kinds))
        axes, of_kinds = self._to_axes, kinds @ self._to_axes
        second = of_kinds.T @ blocks @ of_kinds + (axes.T * (each @ kinds)[:, None]) @ axes

        # So far they are about the cluster's mean.
        first, mean = first @ axes, mean @ axes
        cross = (first + weight[:, None] * mean / 2)[..., None] * mean[:, None]
        return first + weight[:, None] * mean, second + cross + cross.transpose(0, 2, 1), within

    def information(self, fit: GroupFit, shares: Array) -> Array:
        """(K, r, r): the sum of the genes' precisions in one run, weighed by `shares` (K, n)."""
        (run,), to_groups = fit.runs, np.linalg.pinv(self._to_axes)
        d = run.precision
        groups = [np.diag(w @ d) - (d.T * (w * run.level_variance)) @ d for w in shares]
        return to_groups @ np.array(groups) @ to_groups.T

    def expected(self, fit: GroupFit) -> Array:
        """(n, p): the conditional mean of a further replicate, under the first cluster."""
        (run,) = fit.runs
        own = run.mean[0] + run.level[0][:, None]
        trust = (1 - run.noise * run.precision / np.maximum(self._seen, 1)) * (self._seen > 0)
        return (self._centre + own + trust * (self._means - own))[:, self._layout.group_of_sample]

"""Missing values by a state-space recursion, whose cost is linear in the times whatever is missing.

A gene's own effect is a Markov chain over the groups of replicates, and is seen through their
means. Kalman's filter gives the density, and Rauch, Tung and Striebel's smoother the missing
values. A free level is fitted by filtering a row of ones too.

It works on residuals, in units of the data's spread, so single precision can serve it.

Shapes: q groups, R runs, K clusters, Kv of them with variances of their own, n genes.
"""

from copy import copy
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import DTypeLike

from chronomix.mixture.inference.density import Density
from chronomix.mixture.model.mixture import Model
from chronomix.numerics.arrays import Array, apply, transposed
from chronomix.numerics.regression import group_summary

# By precision: the least product of the smoother's gains that can't underflow, and the share
# below which a covariance, or a gene's weight, counts for nothing.
_RANGES = {np.dtype(float): (1e-200, 1e-11), np.dtype(np.float32): (1e-28, 3e-4)}
_TINY = 1e-30


@dataclass(frozen=True, eq=False)
class Filter:
    """What depends on a gene's gaps but not on its values. Each is (q, R, Kv, n) or broadcasts.

    carry: the share of the last group's effect that is kept. predicted: the effect's variance
    before a group's values are seen. precision: of the innovation in their mean.
    """

    carry: Array
    predicted: Array
    precision: Array
    gain: Array

    def innovations(self, residuals: Array) -> Array:
        """(q, …, n): the part of the `residuals` that the earlier groups don't predict."""
        innovations, state = np.empty_like(residuals), np.zeros_like(residuals[0])
        for g, innovation in enumerate(innovations):
            state *= self.carry[g]
            np.subtract(residuals[g], state, out=innovation)
            state += self.gain[g] * innovation
        return innovations

    def misses(self, innovations: Array, shared: Array) -> Array:
        """(q, …, n): the conditional mean of what a group's replicates share, less their own mean.

        shared: the variance of what they share beside the chain.
        """
        misses, later = np.empty_like(innovations), np.zeros_like(innovations[0])
        has_shared = shared.any()
        for g in reversed(range(len(misses))):
            # The residual times the precision matrix of the observed means.
            pull = innovations[g] * self.precision[g] - self.gain[g] * later
            later += pull
            np.subtract(self.predicted[g] * later, innovations[g], out=misses[g])
            if has_shared:
                misses[g] += shared * pull
            later *= self.carry[g]
        return misses


def _filter(
    seen: Array, variance: Array, carry: Array, noise: Array, shared: Array
) -> tuple[Filter, Array]:
    """Also return the log-determinant (R, Kv, n) of the covariance of the observed means."""
    kept, new = (carry**2).astype(seen.dtype), (variance * (1 - carry**2)).astype(seen.dtype)
    shape = np.broadcast_shapes(seen.shape, noise.shape, shared.shape)
    predicted, precision, gain = np.empty((3, *shape), seen.dtype)
    left, log_det = np.zeros_like(gain[0]), np.zeros(shape[1:])
    is_seen, is_unseen = (seen > 0).astype(seen.dtype), (seen == 0).astype(seen.dtype)
    has_shared, product = shared.any(), np.ones(left.shape)
    for g, before in enumerate(predicted):
        np.add(kept[g] * left, new[g], out=before)
        own = is_seen[g] * noise + is_unseen[g]
        if has_shared:
            own = own + seen[g] * shared
        total = own + seen[g] * before
        left = before * own / total
        np.multiply(before, np.divide(seen[g], total, out=precision[g]), out=gain[g])
        # Logs are slow, and a dozen variances above their floor can't underflow.
        product *= total
        if g % 12 == 11 or g == len(seen) - 1:
            log_det += np.log(product)
            product[:] = 1
    return Filter(carry.astype(seen.dtype), predicted, precision, gain), log_det


@dataclass(frozen=True, eq=False)
class ChainFit:
    """All runs' clusters, held against some genes."""

    density: Density
    filter: Filter
    noise: Array  # (R, Kv, 1): σ²
    shared: Array  # (R, Kv, 1): what a group's replicates share beside the chain
    mean: Array  # (R, K, q)
    residuals: Array  # (q, R, K, n), with any level taken out
    innovations: Array  # (q, R, K, n), likewise
    level: Array  # (R, K, n)
    of_ones: Array | None  # (q, R, Kv, n): the innovations of a row of ones, if the level is free
    level_variance: Array  # (R, Kv, n)
    distance: Array  # (R, K, n)
    log_det: Array  # (R, Kv, n): of the covariance of what is observed


class ChainGaps:
    """Genes as the counts and centred means (q, 1, 1, n) of their replicates, and their squares.

    The two axes of length 1 are for runs and clusters, which may each be given genes of their own.
    """

    def __init__(self, values: Array, centre: Array, model: Model, in_axes: bool) -> None:
        layout = model.layout
        seen, means, self._squares = group_summary(values, layout.group_of_sample)
        self.counts, self._sizes = np.isnan(values).sum(axis=1), layout.to_groups.sum(axis=0)
        self._model, self._in_axes, self._spread = model, in_axes, float(np.sqrt(model.unit))
        self._centre, self._group_centre = centre, centre @ layout.averager
        self._spare = np.maximum(seen - 1, 0).sum(axis=1)
        self._seen = np.ascontiguousarray(seen.T, np.float32)[:, None, None]
        means = (means - self._group_centre) / self._spread
        self._means = np.ascontiguousarray(means.T)[:, None, None]

    def __getitem__(self, genes: slice | Array) -> Self:
        """genes: a slice, or (R, K, n) for each cluster's own."""
        part = copy(self)
        part.counts, part._squares = self.counts[genes], self._squares[genes]
        part._spare = self._spare[genes]
        part._seen, part._means = (
            each[..., genes] if isinstance(genes, slice) else each[:, 0, 0].take(genes, axis=1)
            for each in (self._seen, self._means)
        )
        return part

    def fit(self, density: Density, kind: DTypeLike = float) -> ChainFit:
        """kind: the precision of the recursion."""
        unit, seen = self._model.unit, self._seen.astype(kind, copy=False)
        variance, carry, noise = self._model.chain(density.variances)
        variance, noise, shared = variance / unit, noise / unit, density.shared[..., None] / unit
        noise, shared = noise.astype(kind), shared.astype(kind)
        found, log_det = _filter(seen, variance, carry, noise, shared)
        safe, precision = np.where(noise > 0, noise, 1), found.precision
        log_det += self._spare * np.log(safe) + (len(self._centre) - self.counts) * np.log(unit)

        mean = density.mean @ self._model.layout.averager - self._group_centre
        by_group = np.moveaxis(mean / self._spread, -1, 0)[..., None]
        residuals = self._means.astype(kind) - by_group.astype(kind)
        innovations = found.innovations(residuals)
        level, of_ones, level_variance = np.zeros(1, kind), None, np.zeros(1, kind)
        if self._model.rank < len(self._centre):
            of_ones = found.innovations(np.ones_like(precision))
            level_variance = 1 / np.sum(precision * of_ones**2, axis=0)
            level = np.einsum("g...,g...->...", innovations, precision * of_ones) * level_variance
            innovations -= level * of_ones
            residuals -= level
            log_det -= np.log(level_variance * len(self._centre)) + np.log(unit)
        distance = np.einsum("g...,g...->...", innovations * precision, innovations)
        distance = distance + self._squares / unit / safe
        return ChainFit(
            density, found, noise, shared, mean, residuals, innovations, level, of_ones,
            level_variance, distance, log_det,
        )  # fmt: skip

    def moments(self, fit: ChainFit, weights: Array, shares: Array) -> tuple[Array, Array, Array]:
        """Σ w y, Σ w y y' as in `Route.moments`, and the squares within, for the R K clusters.

        weights, shares: (R, K, n), which weigh the conditional means and covariances.
        """
        # With many times, most genes count for nothing in a cluster, which then takes its own.
        kind = fit.innovations.dtype
        counts = weights > _RANGES[kind][1] * weights.max(axis=-1, keepdims=True)
        if 2 * (most := counts.sum(axis=-1).max()) > weights.shape[-1]:
            return self._moments(fit, weights, shares)
        genes = np.argsort(~counts, axis=-1, kind="stable")[..., : max(most, 1)]
        own = self[genes]
        theirs, shares = (np.take_along_axis(each, genes, -1) for each in (weights, shares))
        rest = weights.sum(axis=-1, keepdims=True) / theirs.sum(axis=-1, keepdims=True)
        return own._moments(own.fit(fit.density, kind), theirs * rest, shares * rest)

    def _moments(self, fit: ChainFit, weights: Array, shares: Array) -> tuple[Array, Array, Array]:
        kind, unit, noise = fit.innovations.dtype, self._model.unit, fit.noise
        seen, sizes = self._seen, self._sizes.astype(kind)[:, None, None, None]
        lacking, shares = 1 - seen / sizes, shares.astype(kind, copy=False)
        first, scatter, within = self._expected_moments(fit, weights.astype(kind), lacking)
        unknown, variances = self._conditional_covariances(fit, shares, lacking)
        diagonal = np.einsum("...gg->...g", unknown)
        diagonal += noise * apply(np.moveaxis(lacking, 0, -2), shares) / sizes.ravel()
        if (self._sizes > 1).any():
            doubt = np.sum(seen * lacking * variances + noise * lacking * (sizes - 1), axis=0)
            within += np.sum(shares * doubt, axis=-1)
        first = first.astype(float) * self._spread
        scatter = (scatter + unknown).astype(float) * unit
        within = within.astype(float) * unit + np.sum(weights * self._squares, axis=-1)

        # So far they are of the groups' means, about the cluster's.
        members, weight = self._model.layout.to_groups, weights.sum(axis=-1)[..., None]
        lift = members.T @ self._model.axes if self._in_axes else members.T
        mean = (fit.mean + self._group_centre) @ members.T - self._centre
        mean = mean @ self._model.axes if self._in_axes else mean
        first = first @ lift
        cross = (first + weight * mean / 2)[..., None] * mean[..., None, :]
        if (self._sizes > 1).any() or self._in_axes or (np.diff(lift.argmax(axis=1)) < 0).any():
            scatter = lift.T @ scatter @ lift
        second, size = scatter + cross + transposed(cross), first.shape[-1]
        if not self._in_axes and (spare := len(members) - len(self._sizes)):
            second += within[..., None, None] / spare * self._model.within
        first += weight * mean
        return first.reshape(-1, size), second.reshape(-1, size, size), within.ravel()

    def expected(self, fit: ChainFit) -> Array:
        """(n, p): the conditional mean of a further replicate, under the first cluster."""
        own = fit.filter.misses(fit.innovations, fit.shared) + fit.residuals + fit.level
        own = self._spread * own[:, 0, 0].T + fit.mean[0, 0] + self._group_centre
        return own[:, self._model.layout.group_of_sample]

    def _expected_moments(
        self, fit: ChainFit, weights: Array, lacking: Array
    ) -> tuple[Array, Array, Array]:
        """Σ w y and Σ w y y' of the groups' filled means, and what filling adds within them."""
        apart, between = fit.filter.misses(fit.innovations, fit.shared), np.zeros(weights.shape[:2])
        if (self._sizes > 1).any():
            spread = np.einsum("g...,g...,g...->...", self._seen * lacking, apart, apart)
            between = np.sum(weights * spread, axis=-1)
        # Any level is left out, since it lies outside the fitted directions.
        apart *= lacking
        apart += fit.residuals
        apart *= (roots := np.sqrt(weights))
        filled = np.moveaxis(apart, 0, -2)
        return (filled @ roots[..., None])[..., 0], filled @ transposed(filled), between

    def _conditional_covariances(
        self, fit: ChainFit, shares: Array, lacking: Array
    ) -> tuple[Array, Array]:
        """Σ share × the covariance of those means (R, K, q, q); and each group's variance."""
        found, seen = fit.filter, self._seen
        variances = found.predicted * (1 - found.gain)
        gains = variances[:-1] * np.abs(found.carry[1:])
        gains /= np.maximum(found.predicted[1:], _TINY)
        for g in range(len(gains) - 1, -1, -1):
            variances[g] += gains[g] ** 2 * (variances[g + 1] - found.predicted[g + 1])
        own, reach = np.ones(1, lacking.dtype), lacking
        if fit.shared.any():
            own = 1 - seen * fit.shared / np.maximum(seen * fit.shared + fit.noise, _TINY)
            reach = lacking * own
        total = _chained(reach, gains, reach * variances, shares)
        signs = np.moveaxis(np.cumprod(np.where(found.carry[..., 0] < 0, -1, 1), axis=0), 0, -1)
        total *= signs[..., None] * signs[..., None, :]
        if fit.shared.any():
            variances = own * (own * variances + fit.shared)
            diagonal = np.einsum("...gg->...g", total)
            diagonal += np.einsum("g...n,...n->...g", lacking * reach * fit.shared, shares)
        if fit.of_ones is not None:
            unmet = -found.misses(fit.of_ones, fit.shared)
            rows = np.moveaxis(lacking * unmet, 0, -2)
            total += rows * (shares * fit.level_variance)[..., None, :] @ transposed(rows)
            variances = variances + unmet**2 * fit.level_variance
        return total, variances


def _chained(left: Array, gains: Array, right: Array, shares: Array) -> Array:
    """(R, K, q, q), symmetric: the sum over genes of share left_g gains_g ⋯ gains_h−1 right_h.

    No gain is negative. Within a block the product of gains is a ratio of running products, so the
    sum is a product of matrices.
    """
    q, (smallest, nothing) = len(right), _RANGES[right.dtype]
    np.maximum(gains, nothing, out=gains)
    block = int(np.log(smallest) / np.log(np.fmin.reduce(gains, None, initial=0.5)))
    total = np.zeros((*shares.shape[:2], q, q), right.dtype)
    rows, first = np.empty((q, *shares.shape), right.dtype), 0
    for start in range(0, q, block):
        end = min(start + block, q)
        running = np.ones_like(right[start:end])
        for g in range(start + 1, end):
            np.multiply(running[g - start - 1], gains[g - 1], out=running[g - start])
        np.multiply(left[start:end] / running, shares, out=rows[start:end])
        columns = np.moveaxis(right[start:end] * running, 0, -1)
        total[..., first:end, start:end] = np.moveaxis(rows[first:end], 0, -2) @ columns
        if end < q:
            rows[first:end] *= running[-1] * gains[end - 1]
            # Skip the groups whose covariance with later ones has died away in every gene.
            while first < end and rows[first].max() < nothing:
                first += 1
    return np.triu(total) + transposed(np.triu(total, 1))

"""Missing values by a state-space recursion, whose cost is linear in the times whatever is missing.

A gene's own effect is a Markov chain over the groups of replicates, and is seen through their
means. Kalman's filter gives the density, and Rauch, Tung and Striebel's smoother the missing
values. A free level is fitted by filtering a row of ones too.

Shapes: q groups, R runs, K clusters, Kv of them with variances of their own, n genes.
"""

from copy import copy
from dataclasses import dataclass
from typing import Self

import numpy as np

from chronomix.mixture.inference.density import Density
from chronomix.mixture.model.mixture import Model
from chronomix.numerics.arrays import Array, transposed

# Products of this many of the smoother's gains, none below the second figure, can't underflow.
_BLOCK, _LEAST_GAIN = 18, 1e-11


@dataclass(frozen=True, eq=False)
class Filter:
    """What depends on a gene's gaps but not on its values. Each is (q, R, Kv, n) or broadcasts.

    carry: the share of the last group's effect that is kept. predicted: the effect's variance
    before a group's values are seen. precision: of the surprise in their mean.
    """

    carry: Array
    predicted: Array
    precision: Array
    gain: Array

    def surprises(self, residuals: Array) -> Array:
        """Turn `residuals` (q, …, n), in place, into what the earlier groups don't foretell."""
        state = np.zeros(residuals.shape[1:])
        for residual, carry, gain in zip(residuals, self.carry, self.gain, strict=True):
            state *= carry
            residual -= state
            state += gain * residual
        return residuals

    def pulls(self, surprises: Array) -> Array:
        """(q, …, n): the residuals times the precision matrix of the observed means."""
        pulls, later = surprises * self.precision, np.zeros(surprises.shape[1:])
        for pull, carry, gain in zip(pulls[::-1], self.carry[::-1], self.gain[::-1], strict=True):
            pull -= gain * later
            later += pull
            later *= carry
        return pulls


@dataclass(frozen=True, eq=False)
class ChainFit:
    """All runs' clusters, held against some genes."""

    filter: Filter
    noise: Array  # (R, Kv, 1): σ²
    shared: Array  # (R, Kv, 1): what a group's replicates share beside the chain
    mean: Array  # (R, K, q)
    surprises: Array  # (q, R, K, n), with any level taken out
    level: Array  # (R, K, n)
    of_ones: Array | None  # (q, R, Kv, n): the surprises of a row of ones, if the level is free
    level_variance: Array  # (R, Kv, n)
    distance: Array  # (R, K, n)
    log_det: Array  # (R, Kv, n): of the covariance of what is observed


class ChainGaps:
    """Genes as the counts and centred means (q, n) of their replicates, and their squares (n,)."""

    def __init__(self, values: Array, centre: Array, model: Model, in_axes: bool) -> None:
        members, seen = model.layout.to_groups, ~np.isnan(values)
        self.counts = np.sum(~seen, axis=1)
        self._model, self._sizes, self._in_axes = model, members.sum(axis=0), in_axes
        self._centre, self._group_centre = centre, centre @ members / self._sizes
        self._seen = np.ascontiguousarray((seen @ members).T)
        means = (np.nan_to_num(values) @ members).T / np.maximum(self._seen, 1)
        self._squares = np.nansum((values - means[model.layout.group_of_sample].T) ** 2, axis=1)
        self._means = np.ascontiguousarray(means - self._group_centre[:, None])

    def __getitem__(self, genes: slice) -> Self:
        part = copy(self)
        part.counts, part._squares = self.counts[genes], self._squares[genes]
        part._seen, part._means = self._seen[:, genes], self._means[:, genes]
        return part

    def fit(self, density: Density) -> ChainFit:
        variance, carry, noise = self._model.chain(density.variances)
        shared, seen = density.shared[..., None], self._seen[:, None, None]
        shape = np.broadcast_shapes(seen.shape, variance.shape, shared.shape)
        predicted, totals = np.empty(shape), seen * shared + np.where(seen > 0, noise, 1)
        totals, left = np.array(np.broadcast_to(totals, shape)), np.zeros(shape[1:])
        for g, (kept, new) in enumerate(zip(carry**2, variance * (1 - carry**2), strict=True)):
            np.add(kept * left, new, out=predicted[g])
            whole = totals[g] + seen[g] * predicted[g]
            left, totals[g] = predicted[g] * totals[g] / whole, whole
        precision = seen / totals
        found = Filter(carry, predicted, precision, predicted * precision)
        spare, safe = np.maximum(self._seen - 1, 0).sum(axis=0), np.where(noise > 0, noise, 1)
        log_det = np.log(totals, out=totals).sum(axis=0) + spare * np.log(safe)

        mean = density.mean @ (self._model.layout.to_groups / self._sizes) - self._group_centre
        surprises = found.surprises(self._residuals(mean))
        level, of_ones, level_variance = np.zeros(1), None, np.zeros(1)
        if self._model.rank < len(self._centre):
            of_ones = found.surprises(np.ones(shape))
            level_variance = 1 / np.sum(precision * of_ones**2, axis=0)
            level = np.einsum("g...,g...->...", surprises, precision * of_ones) * level_variance
            surprises -= level * of_ones
            log_det -= np.log(level_variance * len(self._centre))
        distance = np.einsum("g...,g...,g...->...", surprises, surprises, precision)
        distance += self._squares / safe
        return ChainFit(
            found, noise, shared, mean, surprises, level, of_ones, level_variance, distance, log_det
        )

    def moments(self, fit: ChainFit, weights: Array, shares: Array) -> tuple[Array, Array, Array]:
        """Σ w y, Σ w y y' as precisions see it, and the squares within, for the R K clusters.

        weights, shares: (R, K, n), which weigh the conditional means and covariances.
        """
        seen, sizes, noise = self._seen[:, None, None], self._sizes[:, None, None, None], fit.noise
        lacking = 1 - seen / sizes
        first, scatter, between = self._expected_moments(fit, weights, lacking)
        unknown, variances = self._doubt(fit, shares, lacking)
        diagonal = np.einsum("...gg->...g", unknown)
        diagonal += noise * (shares @ (lacking / sizes)[:, 0, 0].T)
        scatter += unknown
        within = weights @ self._squares + between
        if (self._sizes > 1).any():
            doubt = np.sum(seen * lacking * variances + noise * lacking * (sizes - 1), axis=0)
            within += np.sum(shares * doubt, axis=-1)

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
        own = self._smoothed(fit, self._residuals(fit.mean) - fit.level, fit.surprises) + fit.level
        own = own[:, 0, 0].T + fit.mean[0, 0] + self._group_centre
        return own[:, self._model.layout.group_of_sample]

    def _residuals(self, mean: Array) -> Array:
        return self._means[:, None, None] - np.moveaxis(mean, -1, 0)[..., None]

    def _smoothed(self, fit: ChainFit, residuals: Array, surprises: Array) -> Array:
        """(q, …, n): the conditional mean of all that a group's replicates share."""
        found, pulls = fit.filter, fit.filter.pulls(surprises)
        # The prediction is a residual less its surprise, and the later groups' pulls correct it.
        smoothed, later = residuals - surprises, np.zeros(pulls.shape[1:])
        for g in range(len(pulls) - 1, -1, -1):
            later += pulls[g]
            smoothed[g] += found.predicted[g] * later
            later *= found.carry[g]
        return smoothed + fit.shared * pulls if fit.shared.any() else smoothed

    def _expected_moments(
        self, fit: ChainFit, weights: Array, lacking: Array
    ) -> tuple[Array, Array, Array]:
        """Σ w y and Σ w y y' of the groups' filled means, and what filling adds within them."""
        residuals = self._residuals(fit.mean)
        if fit.of_ones is not None:
            residuals -= fit.level
        apart = self._smoothed(fit, residuals, fit.surprises)
        apart -= residuals
        between = np.zeros(weights.shape[:2])
        if (self._sizes > 1).any():
            spread = self._seen * lacking[:, 0, 0]
            between = np.sum(
                weights * np.einsum("gn,grkn,grkn->rkn", spread, apart, apart), axis=-1
            )
        # Any level is left out, since no direction that is fitted sees it.
        apart *= lacking
        apart += residuals
        apart *= (roots := np.sqrt(weights))
        filled = np.moveaxis(apart, 0, -2)
        return (filled @ roots[..., None])[..., 0], filled @ transposed(filled), between

    def _doubt(self, fit: ChainFit, shares: Array, lacking: Array) -> tuple[Array, Array]:
        """Σ share × the covariance of those means (R, K, q, q); and each group's variance."""
        found, seen = fit.filter, self._seen[:, None, None]
        variances = found.predicted * (1 - found.gain)
        gains = variances[:-1] * found.carry[1:]
        gains /= np.maximum(found.predicted[1:], 1e-300)
        for g in range(len(gains) - 1, -1, -1):
            variances[g] += gains[g] ** 2 * (variances[g + 1] - found.predicted[g + 1])
        own, reach = np.ones(1), lacking
        if fit.shared.any():
            own = 1 - seen * fit.shared / np.maximum(seen * fit.shared + fit.noise, 1e-300)
            reach = lacking * own
        total = _chained(reach, gains, reach * variances, shares)
        if fit.shared.any():
            variances = own * (own * variances + fit.shared)
            diagonal = np.einsum("...gg->...g", total)
            diagonal += np.einsum("g...n,...n->...g", lacking * reach * fit.shared, shares)
        if fit.of_ones is not None:
            unmet = 1 - self._smoothed(fit, np.ones(1), fit.of_ones)
            rows = np.moveaxis(lacking * unmet, 0, -2)
            total += rows * (shares * fit.level_variance)[..., None, :] @ transposed(rows)
            variances = variances + unmet**2 * fit.level_variance
        return total, variances


def _chained(left: Array, gains: Array, right: Array, shares: Array) -> Array:
    """(R, K, q, q), symmetric: the sum over genes of share left_g gains_g ⋯ gains_h−1 right_h.

    Within a block the product of gains is a ratio of running products, so the sum is a product of
    matrices.
    """
    q = len(right)
    gains = np.where(np.abs(gains) < _LEAST_GAIN, _LEAST_GAIN, gains)
    total, rows = np.zeros((*shares.shape[:2], q, q)), np.empty((q, *shares.shape))
    for start in range(0, q, _BLOCK):
        end = min(start + _BLOCK, q)
        running = np.ones((end - start, *right.shape[1:]))
        for g in range(start + 1, end):
            np.multiply(running[g - start - 1], gains[g - 1], out=running[g - start])
        np.multiply(left[start:end] / running, shares, out=rows[start:end])
        columns = np.moveaxis(right[start:end] * running, 0, -1)
        total[..., :end, start:end] = np.moveaxis(rows[:end], 0, -2) @ columns
        if end < q:
            rows[:end] *= running[-1] * gains[end - 1]
            np.putmask(rows[:end], np.abs(rows[:end]) < 1e-90, 0)
    return np.triu(total) + transposed(np.triu(total, 1))

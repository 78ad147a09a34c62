"""The E-step: one pass over the genes, for all clusters of all runs of a batch."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import gammaln

from chronomix.mixture.inference.density import Density
from chronomix.mixture.inference.gaps import Gaps
from chronomix.mixture.inference.genes import Chunk, Genes, ReplicateGaps
from chronomix.mixture.model.mixture import Model
from chronomix.numerics.arrays import Array, Batch, dots, inner

# exp() of less gives subnormal numbers, which slow every later product down.
LOG_NEGLIGIBLE: dict[type, float] = {np.float64: -200.0, np.float32: -50.0}


@dataclass(frozen=True, eq=False)
class Statistics(Batch):
    """All that the M-step knows of the genes.

    τ is a gene's responsibility and w its weight, which is 1 unless the tails are heavy.
    """

    count: Array  # (R, K): Σ τ
    weight: Array  # (R, K): Σ τ w
    mean: Array  # (R, K, r): the weighted mean, in the model's axes
    scatter: Array  # (R, K, r, r): Σ τ w (y − mean)(y − mean)'
    within: Array  # (R, K): Σ τ w times the squares in the other fitted directions

    def ahead_of(self, last: "Statistics", reach: Array, model: Model) -> "Statistics":
        """With the clusters' means and sizes moved on by `reach` (R,) times their last step.

        Differences between replicates stay, since some routes take them for noise alone.
        """
        growth = np.clip(self.count / last.count, 0.5, 2) ** reach[:, None]
        mean = self.mean + reach[:, None, None] * (self.mean - last.mean) @ model.between
        scatter = self.scatter * growth[..., None, None]
        return Statistics(
            self.count * growth, self.weight * growth, mean, scatter, self.within * growth
        )


@dataclass(frozen=True, eq=False)
class Posterior:
    """What one chunk of genes says."""

    chunk: Chunk
    responsibility: Array  # (R, K, n)
    log_density: Array  # (R, n)
    stretch: Array | None  # (R, K, n): ν + distance, where the tails are heavy
    dimension: Array  # () or (n,): the number of directions observed
    gap_fit: Any  # what the chunk's gaps worked out, which their `moments` take
    distance: Array | None  # (R, K, n): squared Mahalanobis distances, if they were asked for


def posteriors(
    genes: Genes, density: Density, coarse: bool = False, with_distances: bool = False
) -> Iterator[Posterior]:
    """Each chunk's responsibilities.

    coarse: take logs and powers in single precision, which is three times as quick, and good to
    about 1e-5 for a gene. Distances are differences of large sums, and are always in double.
    """
    kind = np.float32 if coarse else np.float64
    mean, tails, precision = genes.placed(density.mean), density.tails, genes.precision(density)
    runs, clusters, p = mean.shape
    log_scale = np.log(density.scale)
    constant = density.log_weights - (density.log_det + genes.rank * log_scale) / 2
    # What all clusters share is added last, since it would cost the others their digits.
    common = constant.max(axis=1, keepdims=True)
    constant = constant - common
    # The product gives the log-density itself for Gaussian genes, and ν + distance for t.
    if tails is None:
        factor, offset = -0.5 / density.scale, constant - density.blur / 2
    else:
        factor, offset = 1 / density.scale, tails + density.blur
    form = (precision * factor[..., None, None]).reshape(-1, p, p)
    coefficients = genes.route.coefficients(form, mean.reshape(-1, p), offset.ravel())
    levels = _log_normaliser(np.arange(genes.rank + 1), tails)

    for chunk in genes.for_clusters(runs * clusters):
        gaps, stretch, distance, log_det = chunk.gaps, None, None, np.zeros(())
        gap_fit: Any = None
        if isinstance(gaps, ReplicateGaps):
            gap_fit = gaps.fit(density, kind)
            joint = gap_fit.distance * factor[..., None] + offset[..., None]
            log_det = gap_fit.log_det - density.log_det[..., None]
        else:
            joint = genes.route.distances(coefficients, chunk.features).reshape(runs, clusters, -1)
            if chunk.within is not None:
                joint += (factor / density.variances[..., -1])[..., None] * chunk.within
        if isinstance(gaps, Gaps):
            gap_fit = gaps.complete(precision, mean)
            joint += gap_fit.distance.reshape(joint.shape) * factor[..., None]
            log_det = gap_fit.log_det
        if with_distances:
            distance = (joint - offset[..., None]) / (factor * density.scale)[..., None]
        dimension = np.array(genes.rank) if gaps is None else genes.rank - gaps.counts
        if tails is not None:
            stretch = joint.astype(kind, copy=False)
            joint = np.log(stretch)
            joint *= (-(tails + dimension) / 2).astype(kind)
            joint += constant[..., None].astype(kind)
        if gaps is not None:
            joint += log_scale[..., None] * (gaps.counts / 2) - log_det / 2
        joint, log_density = _normalised(joint, kind)
        log_density += levels[dimension] + common
        yield Posterior(chunk, joint, log_density, stretch, dimension, gap_fit, distance)


def expectation(genes: Genes, density: Density, coarse: bool = False) -> tuple[Statistics, Array]:
    """The statistics for the next M-step, and each run's objective."""
    shape = density.scale.shape
    objective, count = -density.cost, np.zeros(shape)
    totals = _Totals(genes, shape)
    for part in posteriors(genes, density, coarse):
        objective = objective + part.log_density.sum(axis=1)
        weights, gaps = part.responsibility, part.chunk.gaps
        if part.stretch is not None and density.tails is not None:
            count += weights.sum(axis=2)
            weights = np.divide(weights, part.stretch, out=part.stretch)
            weights *= (density.tails + part.dimension).astype(weights.dtype)
        weights = weights.astype(float, copy=False)
        totals.add(weights, part.chunk, by_features=not isinstance(gaps, ReplicateGaps))
        if gaps is not None:
            shares = part.responsibility * density.scale[..., None]
            totals.add_moments(*gaps.moments(part.gap_fit, weights, shares))
    return totals.statistics(None if density.tails is None else count), objective


def objective_of(genes: Genes, density: Density, coarse: bool = False) -> Array:
    """Each run's objective alone."""
    parts = posteriors(genes, density, coarse)
    return sum((part.log_density.sum(axis=1) for part in parts), -density.cost)


def partition_statistics(genes: Genes, labels: Array, n_clusters: int) -> Statistics:
    """Statistics of hard partitions (R, n), in which a gene labelled −1 takes no part.

    Gaps count as their column's mean, which only has to be good enough for a start.
    """
    totals = _Totals(genes, (len(labels), n_clusters))
    for chunk in genes:
        member = labels[:, None, chunk.rows] == np.arange(n_clusters)[:, None]
        totals.add(member.astype(float), chunk)
    return totals.statistics(None)


class _Totals:
    """Weighted sums over the chunks, with the clusters of all runs on their first axis."""

    def __init__(self, genes: Genes, shape: tuple[int, ...]) -> None:
        self._genes, self._shape = genes, shape
        self._sums: Array | None = None
        self._weight, self._within = np.zeros((2, shape[0] * shape[1]))
        self._first = self._second = np.zeros(())

    def add(self, weights: Array, chunk: Chunk, by_features: bool = True) -> None:
        """by_features: False counts the genes only, and leaves their moments to `add_moments`."""
        weights = weights.reshape(len(self._weight), -1)
        if not by_features:
            self._weight += weights.sum(axis=1)
            return
        sums = self._genes.route.sums(weights, chunk.features)
        self._sums = sums if self._sums is None else self._sums + sums
        if chunk.within is not None:
            self._within += weights @ chunk.within

    def add_moments(self, first: Array, second: Array, within: Array | float = 0.0) -> None:
        self._first, self._second = self._first + first, self._second + second
        self._within += within

    def statistics(self, count: Array | None) -> Statistics:
        """count: None where it is the weight."""
        genes, model = self._genes, self._genes.model
        weight, first, second, within = self._weight, self._first, self._second, self._within
        if self._sums is not None:
            more = genes.route.moments(self._sums)
            weight, first, second = weight + more[0], first + more[1], second + more[2]
        # The floor keeps an emptied cluster finite.
        weight = np.maximum(weight, 1e-12)
        mean = first / weight[:, None]
        scatter = second - first[:, :, None] * mean[:, None, :]
        if genes.in_axes:
            mean += genes.centre @ model.axes
        else:
            mean += genes.centre
            if model.covariance.n_within:
                within = inner(model.within, scatter) + weight * dots(mean @ model.within, mean)
            mean, scatter = mean @ model.axes, model.project(scatter)
        weight, within = weight.reshape(self._shape), within.reshape(self._shape)
        mean, scatter = (part.reshape(*self._shape, *part.shape[1:]) for part in (mean, scatter))
        count = weight if count is None else np.maximum(count, 1e-12)
        return Statistics(count, weight, mean, scatter, within * bool(model.covariance.n_within))


def _normalised(joint: Array, kind: type) -> tuple[Array, Array]:
    """Return responsibilities from log joint densities (R, K, n), in place; and log-sums."""
    top = joint.max(axis=1)
    joint -= top[:, None]
    if joint.min() < (least := LOG_NEGLIGIBLE[kind]):
        np.maximum(joint, least, out=joint)
    shares: Array = joint.astype(kind, copy=False)
    total = np.exp(shares, out=shares).sum(axis=1)
    shares *= (1 / total)[:, None]
    return shares, np.add(top, np.log(total), dtype=float)


def _log_normaliser(dimension: Array, tails: float | None) -> Array:
    if tails is None:
        return -dimension / 2 * np.log(2 * np.pi)
    gammas = gammaln((tails + dimension) / 2) - gammaln(tails / 2)
    return gammas + (tails * np.log(tails) - dimension * np.log(np.pi)) / 2

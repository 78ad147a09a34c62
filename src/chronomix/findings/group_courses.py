"""The mean course of a group of genes, with an interval for any comparison within it.

Shapes: p samples as they were tested, q columns as they were clustered, m comparisons.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.special import stdtrit

from chronomix.data.curves import smoother
from chronomix.data.expression import Expression
from chronomix.data.samples import Samples
from chronomix.genes.model.design import Design
from chronomix.genes.model.fitted import Fitted, satterthwaite
from chronomix.genes.model.variances import VariancePrior
from chronomix.genes.study import Study
from chronomix.mixture.profiles.record import Profiles
from chronomix.modules.ranking import ANY_TEST, passes
from chronomix.numerics.arrays import Array, evenly_picked, expanded, indicators
from chronomix.numerics.regression import orthonormal, variation_beside
from chronomix.numerics.transforms import center_rows, mean_profile

LEVEL = 0.05
# The q-value below which a gene is beyond doubt.
BEYOND_DOUBT = 0.005
# Genes are grouped by their noise too, which therefore doesn't average out. So a group's mean is
# at best trusted as that of this many independent genes.
INDEPENDENT_GENES = 4
# The typical gene's noise is measured on this many.
MOST_GENES = 40
# In a series this long without replicates, each level is a running median of three times.
LONG_SERIES = 12
# Stands for a variance that can't be measured. It is so large that no claim is made.
UNKNOWN = 1e12
# The curve's highest point must lie within this share of a cycle of a peak, or within one sample.
NEAR_PEAK = 1 / 6


class Estimate(NamedTuple):
    """Each is (m,). margin: of a 95% interval. wide: of one that holds for all times at once."""

    value: Array
    margin: Array
    wide: Array

    @property
    def is_sure(self) -> np.ndarray:
        """Whether it differs from zero, allowing for its having been picked as the largest."""
        return np.abs(self.value) > self.wide

    def is_within(self, limit: float) -> np.ndarray:
        return np.abs(self.value) + self.margin < limit


# Takes the weights (m, q) of some comparisons to a part of their variances, and its df.
Noise = Callable[[Array], tuple[Array, Array]]


@dataclass(frozen=True, eq=False)
class GroupCourse:
    """mean: (q,), on the log2 scale, NaN where no gene has a value."""

    samples: Samples
    mean: Array
    noise: tuple[Noise, ...]

    @cached_property
    def times(self) -> dict[str, Array]:
        """The times at which each condition has values; a single 0 where there is no time."""
        each = {arm: np.unique(self._times[self._columns(arm)]) for arm in self.samples.arms}
        return {arm: times for arm, times in each.items() if len(times)}

    def level(self, arm: str, times: Array | None = None) -> Array:
        """(m, q): the weights of a condition's level at its own times, or at these between them."""
        own, weights = self.times[arm], self._levels[arm]
        if times is None:
            return weights
        return np.transpose([np.interp(times, own, unit) for unit in np.eye(len(own))]) @ weights

    def estimate(self, weights: Array, n_tried: int = 0) -> Estimate:
        """weights: (m, q). n_tried: how many comparisons were looked at, if more than the times."""
        parts, freedom = np.swapaxes([noise(weights) for noise in self.noise], 0, 1)
        total = np.maximum(parts.sum(axis=0), 1e-20)
        # Satterthwaite's degrees of freedom.
        df = 1 / np.maximum(np.sum((parts / total) ** 2 / freedom, axis=0), 1e-3)
        tails = LEVEL / 2, LEVEL / 2 / max(n_tried, sum(map(len, self.times.values())))
        margins = (-stdtrit(df, tail) * np.sqrt(total) for tail in tails)
        return Estimate(weights @ np.nan_to_num(self.mean), *margins)

    def visible_peak(self, arm: str, peak: float, period: float) -> float:
        """Return the first of a wave's peaks at which the curve has one too; NaN if there is none.

        A trend, or the aftermath of synchronisation, can hide the first ones or all.
        """
        if len(times := self.times.get(arm, np.empty(0))) < 2 or not np.isfinite(peak + period):
            return np.nan
        levels, gap = self.level(arm) @ np.nan_to_num(self.mean), np.median(np.diff(times))
        cycles = np.arange((times[0] - peak) // period, (times[-1] - peak) // period + 2)
        peaks = peak + period * cycles
        is_outside = (peaks < times[0]) | (peaks > times[-1])
        for time in peaks[np.argsort(is_outside, kind="stable")]:
            if len(around := np.flatnonzero(np.abs(times - time) <= period / 2)) < 2:
                continue
            top = around[levels[around].argmax()]
            is_end = top in (0, len(times) - 1)
            if abs(times[top] - time) <= (gap if is_end else max(gap, NEAR_PEAK * period)):
                return float(time if time >= 0 else peak)
        return np.nan

    @cached_property
    def _times(self) -> Array:
        return np.zeros(len(self.mean)) if self.samples.times is None else self.samples.times

    def _columns(self, arm: str) -> np.ndarray:
        return self.samples.in_arm(arm) & np.isfinite(self.mean)

    @cached_property
    def _levels(self) -> dict[str, Array]:
        levels = {}
        for arm, times in self.times.items():
            members = (self._times == times[:, None]) & self._columns(arm)
            counts = members.sum(axis=1)
            weights = members / counts[:, None]
            if self.samples.pliancy is not None:
                weights = smoother(times, counts, self.samples.pliancy) @ weights
            elif counts.sum() == len(times) >= LONG_SERIES:
                around = np.clip(np.arange(len(times))[:, None] + [-1, 0, 1], 0, len(times) - 1)
                middle = np.argsort((weights @ np.nan_to_num(self.mean))[around], axis=1)[:, 1]
                weights = weights[around[np.arange(len(times)), middle]]
            levels[arm] = weights
        return levels


@dataclass(frozen=True, eq=False)
class GroupModel:
    """What the groups of one study share: the model of a gene, and how the genes were prepared.

    components: (n_genes, c), each gene's, as variances. typical: (c,), a usual gene's weights.
    """

    expression: Expression
    prepared: Profiles
    design: Design
    prior: VariancePrior
    components: Array
    typical: Array

    @classmethod
    def of(cls, study: Study, prepared: Profiles) -> Self:
        """It leaves most of the fit behind, and so is small enough to send to the workers."""
        expression, fitted = study.expression, study.fitted
        components = expanded(fitted.components(slice(None)), expression.testable)
        usual = fitted.typical.weights[0]
        return cls(expression, prepared, study.design, fitted.model.prior, components, usual)

    def course(self, genes: np.ndarray) -> GroupCourse:
        """genes: the rows of one group."""
        design, values = self.design, center_rows(self.expression.rows.log2[genes])
        changes = self.prepared.log2_changes(genes)
        some = evenly_picked(np.arange(len(genes)), MOST_GENES)
        # The mean has the noise that the genes share, and each gene has more of its own.
        mean = mean_profile(values)
        shared = Fitted.of_means(design, mean[None], self.prior)
        (variance,), (df,) = shared.noise.plain
        own = (values[some] - mean * (len(genes) > 1)) / np.sqrt(1 - 1 / max(len(genes), 2))
        if self.expression.samples.has_replicates:
            typical = self._own_components(genes[some], np.nan_to_num(variance) * shared.weights[0])
        else:
            variance, df, scale = self._without_replicates(np.vstack([mean, own]), changes[some])
            typical = scale * self.typical
        count = min(
            max(np.median(np.isfinite(values).sum(axis=0)), 1), self._independent_genes(genes)
        )
        typical = np.nan_to_num(typical / count, nan=UNKNOWN)

        def of_genes(weights: Array) -> tuple[Array, Array]:
            variances = design.blocks.variances(weights @ self._mixing.T) @ typical
            return variances, np.full(len(weights), max(np.nan_to_num(df), 1) * len(some))

        def of_mean(weights: Array) -> tuple[Array, Array]:
            weights = weights @ self._mixing.T
            factors, doubts = shared.checked(weights @ design.basis)
            variances = design.blocks.variances(weights) @ shared.weights[0]
            return variance * variances * factors[0], satterthwaite(df, doubts[0])

        noise: tuple[Noise, ...] = (of_genes, of_mean)[: 1 + bool(np.isfinite(variance))]
        if self.expression.samples.stretches is not None:
            noise += (self._of_batches,)
        return GroupCourse(self.prepared.samples, mean_profile(changes), noise)

    def _of_batches(self, weights: Array) -> tuple[Array, Array]:
        """Nothing is known of a comparison across batches that no replicates link."""
        across = np.abs(weights @ self._stretch_weights).max(axis=1) > 1e-6
        return UNKNOWN * across, np.full(len(weights), UNKNOWN)

    @cached_property
    def _stretch_weights(self) -> Array:
        """(q, s − 1): how much of each stretch but the first is in each column, as measured."""
        samples = self.expression.samples
        mixing = self.prepared.mixing(replace(samples, stretches=None))
        return mixing.T @ indicators(np.asarray(samples.stretches))[:, 1:]

    def _own_components(self, genes: np.ndarray, shared: Array) -> Array:
        """(c,): the typical gene's components of the covariance, beyond those that are `shared`."""
        typical = np.array([_median(each) for each in self.components[genes].T])
        beyond = (typical - shared * (len(genes) > 1)) / (1 - 1 / max(len(genes), 2))
        # All are scaled by one factor, since a negative component makes sense only beside the rest.
        return typical * np.clip(beyond @ self._sizes / (typical @ self._sizes), 0, 1)

    @cached_property
    def _sizes(self) -> Array:
        return self.design.covariance.diagonals.mean(axis=1)

    def _independent_genes(self, genes: np.ndarray) -> float:
        """How many independent genes the group's mean is worth.

        Genes that are each beyond doubt were grouped by their signal. Others may have been grouped
        by their noise, which is the more extreme the smaller their share of the table is.
        """
        by_chance = 3 / max(np.log(len(self._is_beyond_doubt) / len(genes)), 2)
        return by_chance * (INDEPENDENT_GENES / by_chance) ** self._is_beyond_doubt[genes].mean()

    @cached_property
    def _is_beyond_doubt(self) -> np.ndarray:
        rows = self.prepared.rows
        return passes(rows.statistics, ANY_TEST, len(rows.kept), BEYOND_DOUBT) == 1

    @cached_property
    def _mixing(self) -> Array:
        return self.prepared.mixing(self.expression.samples)

    def _without_replicates(self, rows: Array, changes: Array) -> tuple[float, float, float]:
        """Return the first row's noise variance and its df, and the typical one of the others.

        A curve takes a sharp response for noise. A response that the conditions share is no noise,
        nor is one that the genes share, so the least of these three estimates is taken.

        changes: (n, q), those of the genes.
        """
        samples, design = self.expression.samples, self.design
        variances, df = Fitted.of_means(design, rows, self.prior).noise.plain
        if samples.times is not None and len(samples.arms) > 1 and design.is_as_measured:
            parts = indicators(samples.times), indicators(samples.conditions)
            squares, other_df = variation_beside(rows, orthonormal(np.hstack(parts)))
            is_better = (other_df > 0) & (squares < variances * other_df)
            variances = np.where(is_better, squares / np.maximum(other_df, 1), variances)
            df = np.where(is_better, other_df, df)
        typical = _median(variances[1:])
        if not design.covariance.parts:
            typical = np.fmin(typical, _scatter(changes))
        return variances[0], df[0], typical


def _scatter(changes: Array) -> float:
    """The typical gene's variance about its own multiple of the group's mean."""
    n, q = changes.shape
    if n < INDEPENDENT_GENES or q < 3:
        return np.nan
    shape = orthonormal(np.column_stack([np.ones(q), np.nan_to_num(mean_profile(changes))]))
    squares, df = variation_beside(changes, shape)
    return _median(squares / np.where(df > 0, df, np.nan)) * n / (n - 1)


def _median(values: Array) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else np.nan

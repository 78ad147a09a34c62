"""The mean course of a group of genes, with an interval for any comparison within it.

Shapes: p samples as they were tested, q columns as they were clustered, m comparisons.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from chronomix.data.curves import smoother
from chronomix.data.expression import Expression
from chronomix.data.samples import Samples
from chronomix.genes.hypotheses import can_measure_noise
from chronomix.mixture.profiles.record import Profiles
from chronomix.modules.ranking import ANY_TEST, passes
from chronomix.numerics.arrays import Array, indicators
from chronomix.numerics.regression import orthonormal, variation_beside
from chronomix.numerics.transforms import center_rows, mean_profile

LEVEL = 0.05
# A q-value.
BEYOND_DOUBT = 0.005
# Genes are grouped by their noise too, which therefore doesn't average out. So a group's mean is
# at best trusted as that of this many independent genes.
INDEPENDENT_GENES = 4
# The typical gene's noise is measured on this many.
MOST_GENES = 40
# In a series this long without replicates, a single time may be an accident.
LONG_SERIES = 12
# The variance of noise that nothing measures, under which no claim stands.
UNKNOWN = 1e12


class Estimate(NamedTuple):
    """Each is (m,). margin: of a 95% interval. wide: of one that holds for all times at once."""

    value: Array
    margin: Array
    wide: Array

    @property
    def is_sure(self) -> np.ndarray:
        """Whether it is not zero, though it may have been picked for being large."""
        return np.abs(self.value) > self.wide

    def is_within(self, limit: float) -> np.ndarray:
        return np.abs(self.value) + self.margin < limit


class Noise(NamedTuple):
    """A part of the columns' covariance (q, q), and its degrees of freedom."""

    covariance: Array
    df: float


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
        parts = np.array([np.sum(weights @ n.covariance * weights, axis=1) for n in self.noise])
        total = np.maximum(parts.sum(axis=0), 1e-20)
        # Satterthwaite's degrees of freedom.
        df = 1 / np.maximum([1 / n.df for n in self.noise] @ (parts / total) ** 2, 1e-3)
        tails = LEVEL / 2, LEVEL / 2 / max(n_tried, sum(map(len, self.times.values())))
        margins = (-stdtrit(df, tail) * np.sqrt(total) for tail in tails)
        return Estimate(weights @ np.nan_to_num(self.mean), *margins)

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
    """What the groups of one study share: the linear model of a gene, and how it was prepared."""

    expression: Expression
    prepared: Profiles

    def course(self, genes: np.ndarray) -> GroupCourse:
        """genes: the rows of one group."""
        values = center_rows(self.expression.rows.log2[genes])
        changes = self.prepared.log2_changes(genes)
        some = np.linspace(0, len(genes) - 1, min(len(genes), MOST_GENES)).astype(int)
        # The first row has the noise that the genes share, and the others each gene's own.
        mean = mean_profile(values)
        own = (values[some] - mean * (len(genes) > 1)) / np.sqrt(1 - 1 / max(len(genes), 2))
        within, between, df = self._variances(np.vstack([mean, own]))
        typical = _median(within[1:])
        if not self.expression.samples.has_replicates:
            # A curve takes a sharp response for noise, which the genes' agreement shows it is not.
            typical = np.fmin(typical, _scatter(changes[some]))
        count = np.minimum(np.maximum(np.isfinite(values).sum(axis=0), 1), self._trust(genes))
        mixing, subjects = self._mixing, self._subjects @ self._mixing
        typical = np.nan_to_num(typical, nan=UNKNOWN)
        noise = [Noise(typical * (mixing.T / count) @ mixing, max(df[0], 1) * len(some))]
        if np.isfinite(within[0]):
            noise.append(Noise(within[0] * mixing.T @ mixing, df[0]))
        if np.isfinite(between[0]):
            variance = between[0] + np.nan_to_num(_median(between[1:])) / count.max()
            noise.append(Noise(variance * subjects.T @ subjects, df[1]))
        return GroupCourse(self.prepared.samples, mean_profile(changes), tuple(noise))

    def _trust(self, genes: np.ndarray) -> float:
        """How many independent genes the group's mean is worth.

        Genes that are each beyond doubt were grouped by their signal. Others may be the most alike
        of all the table's noise, which lies the further out, the fewer they are of the more.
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

    @cached_property
    def _subjects(self) -> Array:
        """(subjects, p)."""
        samples = self.expression.samples
        if not samples.has_repeated_measures:
            return np.empty((0, len(samples.names)))
        return indicators(np.asarray(samples.subjects)).T

    @cached_property
    def _designs(self) -> tuple[Array, Array]:
        """Orthonormal: the courses and covariates; and those with the subjects."""
        samples = self.expression.samples
        fixed = np.hstack([samples.curves, orthonormal(samples.covariates, samples.curves)])
        return fixed, np.hstack([fixed, orthonormal(self._subjects.T, fixed)])

    @cached_property
    def _additive(self) -> Array | None:
        """Where there are no replicates: a level for each time, condition and subject."""
        samples = self.expression.samples
        if samples.has_replicates or samples.times is None or len(samples.arms) < 2:
            return None
        parts = indicators(samples.times), indicators(samples.conditions), self._subjects.T
        return orthonormal(np.hstack([*parts, samples.covariates]))

    def _variances(self, rows: Array) -> tuple[Array, Array, tuple[float, float]]:
        """Return each row's variance within and between subjects, and the first row's df."""
        unknown = np.full(len(rows), np.nan)
        if not can_measure_noise(self.expression.samples):
            return unknown, unknown, (0, 0)
        fixed, full = self._designs
        squares, df = variation_beside(rows, full)
        within = squares / np.where(df > 0, df, np.nan)
        if (additive := self._additive) is not None:
            # A curve takes a sharp response for noise, unless the conditions show it alike.
            other, other_df = variation_beside(rows, additive)
            is_better = (other_df > 0) & (other < within * other_df)
            within = np.where(is_better, other / np.maximum(other_df, 1), within)
            df = np.where(is_better, other_df, df)
        if not (extra := full.shape[1] - fixed.shape[1]):
            return within, unknown, (df[0], 0)
        all_squares, all_df = variation_beside(rows, fixed)
        weight = np.sum(self._subjects**2) - np.sum((self._subjects @ fixed) ** 2)
        return within, np.maximum(all_squares - within * all_df, 0) / weight, (df[0], extra)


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

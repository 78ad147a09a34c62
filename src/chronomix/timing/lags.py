"""How alike two courses are, and how much later one is, when their times differ."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator
from scipy.special import stdtrit

from chronomix.numerics.arrays import Array, apply, dots
from chronomix.numerics.regression import gram
from chronomix.timing.averaging import Library
from chronomix.timing.courses import Courses
from chronomix.timing.delays import difference
from chronomix.timing.shapes import Shapes

STEPS, LEAST_POINTS, RISES = 40, 3, 48
COLUMNS = ["correlation", "lag", "unshifted_correlation", "lag_low", "lag_high"]


@dataclass(frozen=True, eq=False)
class ArmCourses:
    """One condition of one study, as in `Courses`. means, variances: (n, times)."""

    times: Array
    means: Array
    variances: Array
    df: Array
    errors_are_smooth: bool

    def take(self, rows: np.ndarray) -> Self:
        return replace(
            self, means=self.means[rows], variances=self.variances[rows], df=self.df[rows]
        )

    def at_places(self, places: np.ndarray) -> Self:
        means, variances = self.means[:, places], self.variances[:, places]
        return replace(self, times=self.times[places], means=means, variances=variances)

    def timed(self) -> pd.DataFrame:
        parts = self.means[:, None], self.variances[:, None], self.df, self.errors_are_smooth
        courses, is_timed = Courses(self.times, [""], *parts), np.ones((len(self.df), 1), bool)
        return Library.learn(courses, is_timed, Shapes(self.times, RISES)).timed(courses, 0)

    def phases(self, period: float) -> tuple[Array, Array]:
        """Return the angles of the peaks, and their 95% margins; NaN where there is no wave."""
        angles = 2 * np.pi * self.times / period
        design = np.column_stack([np.cos(angles), np.sin(angles), np.ones(len(angles))])
        weights = np.nan_to_num(1 / np.maximum(self.variances, 1e-12))
        means, inverse = np.nan_to_num(self.means), np.linalg.pinv(gram(weights, design))
        coef = apply(inverse, (weights * means) @ design)
        # A course that the wave fits poorly has more noise than its replicates show.
        left = np.maximum(np.count_nonzero(weights, axis=1) - 3, 1)
        misfit = np.maximum(dots(weights, (means - coef @ design.T) ** 2) / left, 1)
        angle, amplitude = np.arctan2(coef[:, 1], coef[:, 0]), np.hypot(coef[:, 0], coef[:, 1])
        across = np.column_stack([-np.sin(angle), np.cos(angle), 0 * angle])
        error = np.sqrt(misfit * np.abs(dots(across, apply(inverse, across))))
        sine = stdtrit(self.df + left, 0.975) * error / np.maximum(amplitude, 1e-12)
        return angle, np.arcsin(np.where(sine < 1, sine, np.nan))

    @cached_property
    def _curves(self) -> PchipInterpolator:
        table = pd.DataFrame(self.means.T, self.times)
        if np.isnan(self.means).any():
            table = table.interpolate(method="index", limit_direction="both")
        return PchipInterpolator(self.times, table.fillna(0).to_numpy(), axis=0)

    def at(self, times: Array) -> Array:
        """(n, len(times)), about each row's mean. Before its first time a course is at rest."""
        values = self._curves(np.clip(times, *self.times[[0, -1]])).T
        is_known = np.isfinite(self.means).sum(axis=1, keepdims=True) >= LEAST_POINTS
        return (values - values.mean(axis=1, keepdims=True)) * is_known


def shared_times(one: Array, other: Array) -> Array:
    """The times of either that both span."""
    times = np.union1d(one, other)
    return times[(times >= max(one[0], other[0])) & (times <= min(one[-1], other[-1]))]


def correlations(pairs: list[tuple[ArmCourses, ArmCourses]], lag: float, is_cycle: bool) -> Array:
    """(n,): over all the paired conditions, with the earlier course put back by the `lag`."""
    sums = []
    for one, other in pairs:
        times = shared_times(one.times, other.times)
        times = np.union1d(times, (times[1:] + times[:-1]) / 2)
        # `at` holds a course constant before its first time, which is wrong for a cycle.
        times = times[times >= min(times[0] + abs(lag), times[-2])] if is_cycle else times
        a, b = one.at(times - max(lag, 0)), other.at(times + min(lag, 0))
        sums.append([np.sum(product, axis=1) for product in (a * b, a * a, b * b)])
    both, first, second = np.sum(sums, axis=0)
    return both / np.sqrt(np.where(np.minimum(first, second) > 1e-20, first * second, np.nan))


def lag_table(
    pairs: list[tuple[ArmCourses, ArmCourses]], responds: Array, cycles: Array, period: float | None
) -> pd.DataFrame:
    """Return the `COLUMNS` for each row. responds, cycles: (n,), in both studies and in either.

    Of several pairs of conditions, the lag is that of the one that measures it best.
    """
    if not len(responds):
        return pd.DataFrame(columns=COLUMNS, dtype=float)
    each = np.array([_lags(one, other, responds, cycles, period) for one, other in pairs])
    span = min(np.ptp(shared_times(one.times, other.times)) for one, other in pairs)
    widths = np.minimum(each[:, 0] - each[:, 1], span) + np.minimum(each[:, 2] - each[:, 0], span)
    rows = np.arange(len(responds))
    lag, low, high = each[np.nan_to_num(widths, nan=np.inf).argmin(axis=0), :, rows].T

    steps = np.linspace(-1, 1, 2 * STEPS + 1)
    grid = steps * np.abs(steps) * span / 2
    nearest = np.abs(np.nan_to_num(lag) - grid[:, None]).argmin(axis=0)
    found = np.array([correlations(pairs, shift, period is not None) for shift in grid])
    columns = found[nearest, rows], lag, found[STEPS], low, high
    return pd.DataFrame(dict(zip(COLUMNS, columns, strict=True)))


def _lags(
    one: ArmCourses, other: ArmCourses, responds: Array, cycles: Array, period: float | None
) -> Array:
    """(3, n): how much later the `other` is, and the 95% limits, over the span that they share."""
    shared = shared_times(one.times, other.times)
    one, other = (each.at_places(np.isin(each.times, shared)) for each in (one, other))
    found = np.full((3, len(responds)), np.nan)
    if period is not None and len(rows := np.flatnonzero(responds & cycles)):
        (first, margin), (second, other_margin) = (
            c.take(rows).phases(period) for c in (one, other)
        )
        turn, margin = np.angle(np.exp(1j * (second - first))), np.hypot(margin, other_margin)
        limits = turn + np.outer([0, -1, 1], margin)
        found[:, rows] = limits * period / (2 * np.pi)
    if len(rows := np.flatnonzero(responds & ~(cycles & (period is not None)))):
        ours, theirs = one.take(rows).timed(), other.take(rows).timed()
        is_alike = (ours["direction"] == theirs["direction"]).to_numpy()
        is_seen = np.minimum(ours["evidence"], theirs["evidence"]).to_numpy() > 0
        found[:, rows] = np.where(is_alike & is_seen, difference(theirs, ours), np.nan)
    return found

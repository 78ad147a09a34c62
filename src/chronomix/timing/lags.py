"""How alike two courses are, and how much later one is, when their times differ."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator

from chronomix.numerics.arrays import Array

STEPS, LEAST_POINTS = 40, 3
# Courses that are less alike than this at their best have no lag.
ALIKE = 0.7


@dataclass(frozen=True, eq=False)
class Course:
    """One condition of one study. means: (n, times), with NaN for a gap."""

    times: Array
    means: Array

    def take(self, rows: np.ndarray) -> "Course":
        return Course(self.times, self.means[rows])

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


def correlations(pairs: list[tuple[Course, Course]], lag: float, is_cycle: bool) -> Array:
    """(n,): over all the paired conditions, with the earlier course put back by the `lag`."""
    sums = []
    for one, other in pairs:
        times = shared_times(one.times, other.times)
        times = np.union1d(times, (times[1:] + times[:-1]) / 2)
        # A cycle was not at rest before it was first sampled.
        times = times[times >= min(times[0] + abs(lag), times[-2])] if is_cycle else times
        a, b = one.at(times - max(lag, 0)), other.at(times + min(lag, 0))
        sums.append([np.sum(product, axis=1) for product in (a * b, a * a, b * b)])
    both, first, second = np.sum(sums, axis=0)
    return both / np.sqrt(np.where(np.minimum(first, second) > 1e-20, first * second, np.nan))


def lag_table(
    pairs: list[tuple[Course, Course]], responds: np.ndarray, period: float | None
) -> pd.DataFrame:
    """Return `correlation`, `lag` and `unshifted_correlation` for each row.

    A row has a lag if it `responds` in both studies and is alike at some lag within half of the
    shared span, or of the `period`. Its correlation is then the one at that lag.
    """
    if not len(responds):
        return pd.DataFrame(columns=["correlation", "lag", "unshifted_correlation"], dtype=float)
    span = min(np.ptp(shared_times(one.times, other.times)) for one, other in pairs)
    steps = np.linspace(-1, 1, 2 * STEPS + 1)
    lags = steps * np.abs(steps) * min(span, period or np.inf) / 2
    found = np.array([correlations(pairs, lag, period is not None) for lag in lags])
    # Of lags that fit equally, the shortest.
    best = np.argmax(np.nan_to_num(found, nan=-2) - 1e-9 * np.abs(steps)[:, None], axis=0)
    top = found[best, np.arange(len(best))]
    has_lag = responds & (top >= ALIKE) & (np.abs(steps[best]) < 1)
    return pd.DataFrame(
        {
            "correlation": np.where(has_lag, top, found[STEPS]),
            "lag": np.where(has_lag, lags[best], np.nan),
            "unshifted_correlation": found[STEPS],
        }
    )

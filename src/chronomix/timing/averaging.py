"""A course's timing, averaged over all the shapes by how well each fits and how common it is."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from chronomix.numerics.arrays import Array, dots
from chronomix.numerics.regression import chunks
from chronomix.parallel.threads import map_chunks
from chronomix.timing.courses import Courses
from chronomix.timing.shapes import Shapes

MIN_TIMES = 3
# No shape is exact: at each time it may be off by this share of the change.
MISFIT = 0.015
# With no more degrees of freedom than this, a course that no shape fits widens its own interval.
MOST_DF = 12
# The degrees of freedom that the choice of a shape and its amplitude uses up.
SHAPE_DF = 3
# The log of the Bayes factor from which a course responds.
RESPONDS = 3.0
LEARNING_ROWS, EM_STEPS = 1500, 12
# The even part of the shapes' prior counts as this many courses, and is at least this share.
EVEN_ROWS, EVEN_SHARE = 30, 0.1


@dataclass(frozen=True, eq=False)
class Fits:
    """likelihoods, amplitudes: (n, K). best: (n,), the log Bayes factor of a likelihood of 1."""

    likelihoods: Array
    amplitudes: Array
    best: Array
    misfit: Array


@dataclass(frozen=True, eq=False)
class Library:
    """The shapes, with their prior weights and the typical size of a change in one study.

    errors_are_smooth: as in `Courses`.
    """

    shapes: Shapes
    weights: Array
    size: float
    errors_are_smooth: bool = False

    @classmethod
    def learn(cls, courses: Courses, is_timed: np.ndarray, shapes: Shapes) -> Self:
        """is_timed: (n, conditions), the courses that change."""
        means, variances = courses.means[is_timed], courses.variances[is_timed]
        df = np.broadcast_to(courses.df[:, None], is_timed.shape)[is_timed]
        every = slice(None, None, 1 + len(means) // LEARNING_ROWS)
        # Rises that last are as likely as all those that fall again.
        of_its_kind = np.bincount(shapes.is_transient)[shapes.is_transient.astype(int)]
        even = 1 / of_its_kind / np.sum(1 / of_its_kind)
        size = max(float(np.median(_ranges(means))), 1e-6) if len(means) else 1.0
        first = cls(shapes, even, size, courses.errors_are_smooth)
        fits = first.fit(means[every], variances[every], df[every])
        found = fits.likelihoods[fits.best + np.log(fits.likelihoods @ even) > RESPONDS]
        share = max(EVEN_ROWS / (len(found) + EVEN_ROWS), EVEN_SHARE)
        weights = even
        for _ in range(EM_STEPS if len(found) else 0):
            taken = weights * ((1 / (found @ _single(weights))) @ found) / len(found)
            weights = (1 - share) * taken + share * even
        return replace(first, weights=weights)

    def fit(self, means: Array, variances: Array, df: Array) -> Fits:
        """Integrate out a free level, a Gaussian amplitude and the scale of the noise."""
        return self._fit_weighed(*self._weighed(means, variances, df))

    def _fitter(self, courses: Courses, arm: int) -> Callable[[slice], Fits]:
        """Return what gives the `fit` of some rows. All that needs no shapes is done at once."""
        parts = self._weighed(courses.means[:, arm], courses.variances[:, arm], courses.df)
        return lambda rows: self._fit_weighed(*(part[rows] for part in parts))

    def _weighed(self, means: Array, variances: Array, df: Array) -> list[Array]:
        ranges = _ranges(means)[:, None]
        weights = np.nan_to_num(1 / (variances + (MISFIT * ranges) ** 2 + (1e-4 * self.size) ** 2))
        total = np.maximum(weights.sum(axis=1, keepdims=True), 1e-30)
        level = np.nansum(weights * means, axis=1, keepdims=True) / total
        left, df = np.nan_to_num(means - level), np.minimum(df, MOST_DF)[:, None]
        power = (df + np.count_nonzero(weights, axis=1)[:, None] - 1) / 2
        null = df + np.sum(weights * left**2, axis=1, keepdims=True)
        ridge = 1 / np.maximum(ranges, self.size) ** 2
        return [_single(each) for each in (weights, total, left, df, power, null, ridge)]

    def _fit_weighed(self, *parts: Array) -> Fits:
        weights, total, left, df, power, null, ridge = parts
        values = self.shapes.single_values
        # In place, since passes over (n, K) are the cost.
        spread, work = weights @ values**2, weights / np.sqrt(total) @ values
        spread -= np.square(work, out=work)
        np.maximum(spread, 0, out=spread)
        spread += ridge
        score = np.matmul(weights * left, values, out=work)
        amplitudes = score / spread
        rest = np.subtract(null, np.multiply(score, amplitudes, out=work), out=work)
        least = np.maximum(rest, df, out=rest).min(axis=1, keepdims=True, initial=np.inf)
        misfit = least - df
        if self.errors_are_smooth:
            # Some shape fits smooth errors too, so a close fit is no sign that they are small.
            lacking = np.maximum(2 * power - SHAPE_DF - least, 0)
            rest += lacking
            null, least = null + lacking, least + lacking
        logs = np.log(np.divide(least, rest, out=work), out=work)
        logs *= power
        # The floor avoids subnormal numbers, which are slow to compute with.
        likelihoods = np.exp(np.maximum(logs, -30, out=work), out=work)
        likelihoods *= np.sqrt(np.divide(ridge, spread, out=spread), out=spread)
        return Fits(likelihoods, amplitudes, (power * np.log(null / least))[:, 0], misfit[:, 0])

    def timed(self, courses: Courses, arm: int) -> pd.DataFrame:
        """A row for each course: its timing, `amplitude`, `misfit`, `evidence` and `responds`.

        `start` is the level from which it sets out.
        """
        fit = self._fitter(courses, arm)
        parts = map_chunks(lambda rows: self._averages(fit(rows)), self._chunks(len(courses.df)))
        return self._table(courses, arm, parts)

    def timed_together(self, pairs: Courses) -> tuple[pd.DataFrame, pd.DataFrame, Array]:
        """Return `timed` of both conditions, and the first column of `shifted`, from one fit."""
        fitters, weights = [self._fitter(pairs, arm) for arm in (0, 1)], _single(self.weights)

        def together(rows: slice) -> tuple[Any, ...]:
            fits = [fit(rows) for fit in fitters]
            one, other = (each.likelihoods for each in fits)
            factors = (one * other) @ weights / (one @ weights) / (other @ weights)
            return *map(self._averages, fits), factors

        parts = map_chunks(together, self._chunks(len(pairs.df)))
        first, second, factors = zip(*parts, strict=True)
        return self._table(pairs, 0, first), self._table(pairs, 1, second), np.concatenate(factors)

    def shifted(self, pairs: Courses) -> Array:
        """Return Bayes factors for one shape in both conditions of `pairs`, over a shape each.

        The columns are for no shift, the first course's being later by each shift, and earlier.
        """
        fitters, weights = [self._fitter(pairs, arm) for arm in (0, 1)], _single(self.weights)
        later = self.shapes.later

        def factors(rows: slice) -> Array:
            one, other = (fit(rows).likelihoods.T.copy() for fit in fitters)
            both = [weights @ (one * other)]
            for late, early in ((one, other), (other, one)):
                both += [weights @ (late.take(like, axis=0) * early) for like in later]
            return np.transpose(both / (weights @ one) / (weights @ other))

        return np.vstack(list(map_chunks(factors, self._chunks(len(pairs.df))))).astype(float)

    def _chunks(self, n: int) -> Iterator[slice]:
        """Few enough courses for their fits to stay in the processor's cache."""
        return chunks(n, 20 * len(self.weights))

    def _averages(self, fits: Fits) -> tuple[Array, ...]:
        """Over the shapes that go the likelier way. First come the fitted changes, and `traits`."""
        masses = fits.likelihoods * _single(self.weights)
        rising = masses * (fits.amplitudes > 0)
        total, of_rises = masses.sum(axis=1), rising.sum(axis=1)
        rises = of_rises > total / 2
        masses -= rising
        masses[rises] = rising[rises]
        kept = np.where(rises, of_rises, total - of_rises)
        traits = masses @ self.shapes.traits / kept[:, None]
        amplitude = dots(masses, fits.amplitudes) / kept
        changes = masses @ self.shapes.single_values.T * (amplitude / kept)[:, None]
        return changes, traits, rises, amplitude, fits.misfit, fits.best + np.log(total)

    def _table(self, courses: Courses, arm: int, parts: Iterable[tuple]) -> pd.DataFrame:
        """parts: the `_averages` of each chunk."""
        changes, traits, rises, amplitude, misfit, evidence = map(
            np.concatenate, zip(*parts, strict=True)
        )
        means, variances = courses.means[:, arm], courses.variances[:, arm]
        seen, weights = np.isfinite(means), np.nan_to_num(1 / np.maximum(variances, 1e-12))
        start = np.nansum(weights * (means - changes), axis=1)
        shapes, times = self.shapes, self.shapes.times
        unfinished, transient, peak = traits[:, :3].T
        below = np.cumsum(traits[:, 3:], axis=1, dtype=float)
        low, half, high = (_quantile(below, shapes.edges, q) for q in (0.025, 0.5, 0.975))
        # A change before the second sample may have come at any time since the first.
        first, second = (times[np.argmax(np.cumsum(seen, axis=1) == n, axis=1)] for n in (1, 2))
        last = times[len(times) - 1 - np.argmax(seen[:, ::-1], axis=1)]
        low = np.where(half < second, np.minimum(first, low), low)
        high = np.where(half < second, np.maximum(second, high), high)
        is_open = (unfinished > 0.5) | (high > last)
        return pd.DataFrame(
            {
                "direction": np.where(rises, "up", "down").astype(object),
                "pattern": np.where(transient > 0.5, "transient", "lasting").astype(object),
                "half_time": half,
                "half_time_low": low,
                "half_time_high": np.where(is_open, np.inf, high),
                "peak_time": np.maximum(np.minimum(times[0] + peak.astype(float), last), half),
                "amplitude": amplitude,
                "misfit": misfit,
                "evidence": evidence,
                "responds": (evidence > RESPONDS) & (seen.sum(axis=1) >= MIN_TIMES),
                "start": start / np.maximum(weights.sum(axis=1), 1e-30),
            }
        )


def _single(values: Array) -> Array:
    """Single precision is enough here, and twice as fast."""
    return values.astype(np.float32)


def _ranges(means: Array) -> Array:
    return np.nan_to_num(np.fmax.reduce(means, axis=1) - np.fmin.reduce(means, axis=1))


def _quantile(below: Array, edges: Array, share: float) -> Array:
    """below: (n, bins), the mass up to each bin's upper edge."""
    below = np.pad(below, ((0, 0), (1, 0)))
    rows, upper = np.arange(len(below)), np.argmax(below >= share, axis=1)
    start, end = below[rows, upper - 1], below[rows, upper]
    return edges[upper - 1] + (share - start) / (end - start) * np.diff(edges)[upper - 1]

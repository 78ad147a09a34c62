"""The shapes that a response may take: rises of any time and steepness, which may fall again."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from scipy.special import expit, ndtr

from chronomix.numerics.arrays import Array
from chronomix.numerics.regression import chunks
from chronomix.parallel.threads import map_chunks

SHIFTS, _FINE = 9, 360
STEEPNESS = (1.2, 2.0, 3.3, 5.5, 10.0, 22.0)
# When the fall is half done, as a multiple of that time for the rise; and the share that it leaves.
FALLS = ((np.inf, 1.0), *product((1.4, 2.2, 4.0, 8.0), (0.0, 0.45)))
FALLS += tuple(product((2.2, 5.0), (-0.6, -1.6)))
# Nothing is measured between two samples, so a half-time is blurred by this share of their gap.
BETWEEN = 0.08
# Shares of the greatest change: under the first it counts as gone, and from the second as reached.
GONE, REACHED = 0.5, 0.95
# The samples show a rise before a fall if it has this share of that fall's size.
SHOWN = 1 / 3
# A rise is unfinished if the last fifth of the study, or its last gap, adds this share of it.
STILL_RISING = 0.15


@dataclass(frozen=True, eq=False)
class Shapes:
    """K shapes that start at 0 and whose greatest change is 1, rising at `n_rises` different times.

    Those lie as densely as the samples' `times` do.
    """

    times: Array
    n_rises: int

    @cached_property
    def values(self) -> Array:
        """(K, times)."""
        return self._heights(self.times) / self._tops

    @cached_property
    def single_values(self) -> Array:
        """(times, K), in single precision."""
        return np.ascontiguousarray(self.values.T.round(7), np.float32)

    @cached_property
    def traits(self) -> Array:
        """(K, 3 + bins): `is_unfinished`, `is_transient`, time to the peak, `half_times`."""
        each = self.is_unfinished, self.is_transient, self.peaks - self.times[0], self.half_times
        return np.column_stack(each).astype(np.float32)

    @cached_property
    def edges(self) -> Array:
        return self._spaced(np.linspace(0, 1, 2 * self.n_rises + 1))

    @cached_property
    def half_times(self) -> Array:
        """(K, bins): each one's half-time, as masses between the `edges`."""
        places, which = np.unique(np.argmax(self._curves >= 0.5, axis=1), return_inverse=True)
        half = (places[:, None] - 0.5) / _FINE
        # Each stands for the shapes between it and its neighbours.
        blur = max(BETWEEN / (len(self.times) - 1), 1 / (3 * self.n_rises))
        masses = np.diff(ndtr((np.linspace(0, 1, len(self.edges)) - half) / blur))
        return (masses / masses.sum(axis=1, keepdims=True)).round(7).astype(np.float32)[which]

    @cached_property
    def peaks(self) -> Array:
        """The time of the greatest value; or, for one that stays there, of reaching it."""
        curves = self._curves / self._curves.max(axis=1, keepdims=True)
        is_top = curves >= np.where(curves[:, -1:] < REACHED, 1, REACHED)
        return self._spaced(np.argmax(is_top, axis=1) / _FINE)

    @cached_property
    def is_transient(self) -> Array:
        """As the samples would show it: a peak between two of them may leave a level that lasts."""
        return self.values[:, -1] < GONE * self.values.max(axis=1)

    @cached_property
    def is_unfinished(self) -> Array:
        late = min(self.times[-2], self.times[-1] - np.ptp(self.times) / 5)
        before = self._heights(np.array([late])) / self._tops
        return self.values[:, -1] - before[:, 0] > STILL_RISING

    @cached_property
    def later(self) -> Array:
        """(SHIFTS, K): the shape that is most like each one after a delay, from short to long."""
        some, span = self._spaced(np.linspace(0, 1, min(len(self.times), 25))), np.ptp(self.times)
        shifts = np.geomspace(max(np.median(np.diff(some)), span / 12) / 2, span / 2, SHIFTS)
        own = _unit_rows(self._heights(some) / self._tops)
        moved = np.vstack(
            [_unit_rows(self._heights(some - shift) / self._tops) for shift in shifts]
        )
        parts = chunks(len(moved), 10 * len(own))
        nearest = map_chunks(lambda rows: np.argmax(moved[rows] @ own.T, axis=1), parts)
        return np.concatenate(list(nearest)).reshape(SHIFTS, -1)

    @cached_property
    def _parameters(self) -> Array:
        rises = self._spaced((np.arange(self.n_rises) + 0.5) / self.n_rises) - self.times[0]
        grid = np.array([(r, s, *f) for r, s, f in product(rises, STEEPNESS, FALLS)])
        is_seen = np.isinf(grid[:, 2]) | (grid[:, 0] * grid[:, 2] < 1.5 * np.ptp(self.times))
        return grid[is_seen].T[:, :, None]

    @cached_property
    def _fine(self) -> Array:
        return self._heights(self._spaced(np.linspace(0, 1, _FINE + 1)))

    @cached_property
    def _tops(self) -> Array:
        """Each one's greatest change, with the sign that it has on first reaching half of it.

        A first rise that the samples hardly show is no part of the response.
        """
        tops = np.abs(self._fine).max(axis=1, keepdims=True)
        first = np.argmax(np.abs(self._fine) >= tops / 2, axis=1)[:, None]
        tops *= np.sign(np.take_along_axis(self._fine, first, axis=1))
        sampled = self._heights(self.times)
        is_unseen = sampled.max(axis=1) < SHOWN * -sampled.min(axis=1)
        return np.where(is_unseen[:, None], self._fine.min(axis=1, keepdims=True), tops)

    @cached_property
    def _curves(self) -> Array:
        return self._fine / self._tops

    def _spaced(self, shares: Array) -> Array:
        return np.interp(shares, np.linspace(0, 1, len(self.times)), self.times)

    def _heights(self, times: Array) -> Array:
        rise, steepness, fall, left = self._parameters
        # Neighbours share their rise, and differ in how they fall.
        is_new = np.diff(np.hstack([rise, steepness]), axis=0, prepend=0).any(axis=1)
        since = np.maximum(times - self.times[0], 1e-12 * np.ptp(self.times))
        which = np.cumsum(is_new) - 1
        logs = np.log(since / rise[is_new])
        fallen = expit(np.maximum(steepness / 1.5, 2.5) * (logs[which] - np.log(fall)))
        return expit(steepness[is_new] * logs)[which] * (1 - (1 - left) * fallen)


def _unit_rows(values: Array) -> Array:
    values = values - values.mean(axis=1, keepdims=True)
    values /= np.maximum(np.linalg.norm(values, axis=1, keepdims=True), 1e-12)
    return values.round(7).astype(np.float32)

"""Scattered times, gathered into a few windows in which the samples can count as replicates."""

from collections.abc import Iterable
from functools import cache
from itertools import pairwise

import numpy as np

from chronomix.data.curves import elapsed
from chronomix.data.samples import Samples
from chronomix.numerics.arrays import Array, indicators

# A condition with no more times than this keeps them, and no course is cut into more windows.
MOST_WINDOWS = 24
# So many times show all of a course that a smooth curve can follow.
MOST_FINE_TIMES = 200
# A window spans at most this share of the study, or of a rhythm's period, if it has the samples.
WIDEST = 1 / 6
# A condition that has samples in a window has this many, if it can spare them.
LEAST_SAMPLES = 3
# A window holds two visits if a cut removes this share of the variance of its times (of evenly
# spread ones it removes three quarters), and leaves too many samples on each side for chance.
TWO_VISITS, VISIT_SAMPLES = 0.9, 5
# A cut that removes less than this share only takes off a sliver.
SLIVER = 0.3


def is_irregular(times: Array) -> bool:
    """Whether sorted, distinct times keep changing their spacing, as visits do and plans don't."""
    return bool(np.median(np.abs(np.diff(np.log(np.diff(times))))) > np.log(1.4))


def window_times(
    samples: Samples, baseline: float | None = None, period: float | None = None
) -> Array | None:
    """(n_samples,): the time of each sample's window; None unless times are scattered, and many.

    The conditions share the windows. The `baseline`, and a start at which many samples tie, are
    windows of their own, since changes are measured from them.
    """
    if samples.times is None or not samples.has_scattered_times:
        return None
    times, which = np.unique(samples.times, return_inverse=True)
    counts = np.zeros((len(times), len(set(samples.conditions))))
    np.add.at(counts, which, indicators(samples.conditions))
    if np.count_nonzero(counts, axis=0).max() <= MOST_WINDOWS:
        return None
    least = np.clip(counts.sum(axis=0) // 8, 1, LEAST_SAMPLES)
    alone = times == baseline
    alone[0] |= samples.shared_start or bool(np.all(counts[0] >= least))

    places, widest, most = elapsed(times, times), WIDEST, MOST_WINDOWS
    if period is not None:
        # A rhythm is as quick late as early, and worth windows of single samples.
        places, least = times / np.ptp(times), np.ones_like(least)
        widest = WIDEST * min(period / np.ptp(times), 1)
        most = max(MOST_WINDOWS, int(2 / widest))
    borders = window_borders(places, counts, widest, most, least, np.flatnonzero(alone))
    return window_middles(times, counts.sum(axis=1), borders)[which]


def fine_times(times: Array) -> Array:
    """The samples' times, with the closest made one, so that a bounded number remain."""
    distinct, which, sizes = np.unique(times, return_inverse=True, return_counts=True)
    borders = window_borders(elapsed(distinct, distinct), sizes[:, None], 0, MOST_FINE_TIMES)
    return window_middles(distinct, sizes, borders)[which]


def window_borders(
    places: Array,
    counts: Array,
    widest: float,
    most: int,
    least: Array | float = 1,
    alone: Iterable[int] = (),
) -> list[int]:
    """Return where each window begins, and m. The window that gains most is cut, again and again.

    places: (m,), ascending, 1 apart from end to end. counts: (m, n_conditions), the samples.
    least: a condition's samples in a window, unless it has none. alone: places that get their own.
    """
    borders = sorted({0, len(places), *(int(place) + side for place in alone for side in (0, 1))})

    @cache
    def best_cut(first: int, end: int) -> tuple[float, int]:
        # A study is sampled densely where it changes fast, so a crowded window must be narrower.
        limit = widest * min(widest * counts.sum() / counts[first:end].sum(), 1)
        return _best_cut(places[first:end], counts[first:end], least, limit)

    while len(borders) <= most:
        gains, cuts = zip(*(best_cut(*window) for window in pairwise(borders)), strict=True)
        if not gains[window := int(np.argmax(gains))]:
            break
        borders.insert(window + 1, borders[window] + cuts[window])
    return borders


def window_middles(times: Array, sizes: Array, borders: list[int]) -> Array:
    """(m,): for each of the distinct `times`, with so many samples, the time of its window."""
    middles = [_middle(times[first:end], sizes[first:end]) for first, end in pairwise(borders)]
    return np.repeat(middles, np.diff(borders))


def _best_cut(
    places: Array, counts: Array, least: Array | float, widest: float
) -> tuple[float, int]:
    """Return the sum of squares that a window's best cut removes, or 0 to leave it; and the cut."""
    before = np.cumsum(counts, axis=0)[:-1]
    sides = np.stack([before, counts.sum(axis=0) - before])
    is_allowed = np.all((sides == 0) | (sides >= least), axis=(0, 2))
    if not is_allowed.any():
        return 0.0, 0
    sizes = counts.sum(axis=1)
    centred = places - np.average(places, weights=sizes)
    gains = np.cumsum(sizes * centred)[:-1] ** 2 * np.sum(1 / sides.sum(axis=2), axis=0)
    cut = int(np.argmax(gains * is_allowed))
    share = gains[cut] / (sizes @ centred**2)
    has_two_visits = share > TWO_VISITS and sides[:, cut].sum(axis=1).min() >= VISIT_SAMPLES
    is_worth_it = has_two_visits or (np.ptp(places) > widest and share > SLIVER)
    return float(gains[cut]) * bool(is_worth_it), cut + 1


def _middle(times: Array, sizes: Array) -> float:
    """The mean of a window's times, to no more digits than their spread warrants."""
    if len(times) == 1:
        return float(times[0])
    digits = int(np.ceil(-np.log10(np.ptp(times) / 3)))
    return float(np.clip(round(np.average(times, weights=sizes), digits), times[0], times[-1]))

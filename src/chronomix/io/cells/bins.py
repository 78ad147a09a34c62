"""Bins along a pseudotime."""

from __future__ import annotations

import numpy as np

from chronomix.data.pooling import Bins

FEWEST_BINS, MOST_BINS = 3, 20
# The cells that a pool should have, on average.
CELLS_PER_POOL = 25
# Donors multiply the samples, and a fit slows with their number.
MOST_POOLS = 400
# No bin is to have less than this share of an average one's size.
LEAST_SHARE = 1 / 3


def default_count(n_cells: int, n_conditions: int, n_series: int) -> int:
    """Return the number of bins. n_series: the pools that one bin is divided into.

    The cube root of the cells balances a histogram's bias against its noise.
    """
    wanted = min(
        round((n_cells / n_conditions) ** (1 / 3)),
        n_cells // (CELLS_PER_POOL * n_series),
        max(MOST_POOLS // n_series, 2 * FEWEST_BINS),
    )
    return int(np.clip(wanted, FEWEST_BINS, MOST_BINS))


def cut(pseudotime: np.ndarray, weights: np.ndarray, count: int) -> Bins:
    """Return `count` bins, or fewer where cells tie. weights: what each cell adds to a pool.

    Bins of one width leave a thin stretch too few cells, and bins of one size blur it. These
    lie halfway between, or as much nearer to one size as the thinnest needs.
    """
    places, place = np.unique(pseudotime, return_inverse=True)
    # A few deep cells are as poor a measure as many shallow ones.
    weight = np.bincount(place, weights / weights.sum() + 1 / len(weights)) / 2
    by_size = np.cumsum(weight) - weight / 2
    by_width = (places - places[0]) / np.ptp(places)
    labels = np.arange(len(places))
    for share in np.linspace(0.5, 0, 6) if len(places) > count else ():
        position = share * by_width + (1 - share) * by_size
        labels = np.minimum(position * count, count - 1).astype(int)
        if np.bincount(labels, weight, count).min() >= LEAST_SHARE / count:
            break
    starts = np.flatnonzero(np.diff(labels)) + 1
    members = np.searchsorted(starts, place, side="right")
    means = np.bincount(members, pseudotime) / np.bincount(members)
    return Bins(places[starts], _rounded(means))


def _rounded(times: np.ndarray) -> np.ndarray:
    """To a quarter of the shortest gap, or finer."""
    gap = np.diff(times).min() if len(times) > 1 else 1
    return np.round(times, -int(np.floor(np.log10(gap / 4))))

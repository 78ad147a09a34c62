"""Which pool each cell goes into. A group is one bin or time of one condition."""

from __future__ import annotations

import numpy as np

from chronomix.io.cells.columns import MIN_CELLS

# An average group is split into this many parts, and none into more than the second number.
USUAL_PARTS, MOST_PARTS = 3, 8
# A pool with less than this share of the usual one's cells would be far noisier than the rest.
LEAST_SHARE = 0.05


def crossed(*keys: np.ndarray) -> np.ndarray:
    """Return a code from 0 for each combination of codes, in order; −1 where any is −1."""
    known = np.all([key >= 0 for key in keys], axis=0)
    found = np.zeros(known.sum(), dtype=np.intp)
    for key in keys:
        found = np.unique(found * (key.max() + 1) + key[known], return_inverse=True)[1]
    result = np.full(len(known), -1)
    result[known] = found
    return result


def first_cells(codes: np.ndarray) -> np.ndarray:
    """Return the position of a cell with each code from 0."""
    present, first = np.unique(codes, return_index=True)
    return first[present >= 0]


def without_small(pool: np.ndarray) -> np.ndarray:
    """Return the codes with −1 for the cells of pools that are too small."""
    sizes = np.bincount(pool[pool >= 0], minlength=1)
    is_large = sizes >= max(MIN_CELLS, LEAST_SHARE * np.median(sizes))
    return crossed(np.where(is_large[pool], pool, -1))


def gives_replicates(group: np.ndarray, unit: np.ndarray) -> bool:
    """Whether the units give a replicate for every four groups, and so can measure the noise."""
    pools = first_cells(without_small(crossed(group, unit)))
    n_groups = len(np.unique(group[pools]))
    return len(pools) - n_groups >= max(n_groups / 4, 1)


def count_parts(group: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(n_groups,): more parts for a deeper group, so that all pools have about the same noise."""
    used = group >= 0
    depths, sizes = np.bincount(group[used], weights[used]), np.bincount(group[used])
    wanted = np.clip(np.rint(USUAL_PARTS * depths / depths.mean()), 2, MOST_PARTS)
    return np.minimum(wanted, np.maximum(sizes // MIN_CELLS, 2)).astype(int)


def deal(group: np.ndarray, parts: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Return each cell's part. A group's cells are dealt out in `order`, so its parts are alike."""
    ranked = np.lexsort((order, group))
    turn = np.empty(len(group), dtype=np.intp)
    turn[ranked] = np.arange(len(group)) - np.searchsorted(group[ranked], group[ranked])
    return np.where(group >= 0, turn % parts[group], -1)

"""Which pools of cells the check of the samples can judge."""

from __future__ import annotations

import numpy as np

from chronomix.data.pooling import N_CELLS
from chronomix.data.time_course import TimeCourse

# With less than this share of the usual depth, a pool is noisy for its size alone.
LEAST_SHARE = 2 / 3


def can_be_judged(course: TimeCourse) -> np.ndarray:
    """(n_samples,). A part of a bin is no library, and can't have failed or been swapped."""
    pooling, n_samples = course.pooling, course.values.shape[1]
    if pooling is None or pooling.columns.unit is None:
        return np.full(n_samples, pooling is None)
    by_cells = pooling.logged and N_CELLS in course.covariates
    sizes = (course.covariates[N_CELLS] if by_cells else course.values.sum()).to_numpy(dtype=float)
    return sizes >= LEAST_SHARE * np.median(sizes)

"""Logs of values that may hold zeros, or a few negative numbers."""

import numpy as np

from chronomix.errors import InputError
from chronomix.numerics.arrays import Array

# No value on a log2 scale comes near this: 2³⁰ is a billion.
LOG_SCALE_CEILING = 30.0
# Background subtraction leaves a few intensities below zero. Log ratios have far more.
NEGATIVE_SHARE = 0.2


def log_offset(values: Array) -> float:
    """What to add before taking logs: nothing, unless there are zeros."""
    observed = values[np.isfinite(values)]
    positive = observed[observed > 0]
    if len(positive) == len(observed):
        return 0.0
    if len(positive) == 0 or np.median(positive) >= 1:
        return 1.0
    # Adding 1 to values that are mostly below it would undo the log.
    return float(np.quantile(positive, 0.1))


def log2(values: Array, offset: float) -> Array:
    """log2(value + offset). Values below zero count as zero, whose log with no offset is NaN."""
    shifted = np.maximum(values, 0) + offset
    return np.log2(np.where(shifted > 0, shifted, np.nan))


def check_loggable(values: Array) -> None:
    observed = values[np.isfinite(values)]
    if not (observed < 0).any():
        return
    if np.mean(observed < 0) > NEGATIVE_SHARE or observed.max() <= LOG_SCALE_CEILING:
        raise InputError(
            f"Can't take logs: {np.sum(observed < 0):,} values are negative, down to "
            f"{observed.min():.3g}, so they look logged or centred already. "
            "Leave `log` out of --transform, or put it first."
        )

"""Replicates that differ by more than noise, which hides the genes that change."""

import numpy as np
from numpy.typing import NDArray

from chronomix.messages import warn
from chronomix.preprocessing.linear_models import residual_variation
from chronomix.preprocessing.samples import Samples, indicators
from chronomix.preprocessing.transforms import Array

MIN_GENES = 500
MAX_GENES = 20_000
# With fewer degrees of freedom, chance alone would halve the noise that often.
MIN_DF = 3


def check_normalised(values: Array, samples: Samples) -> None:
    """Warn if a whole sample is shifted, which would give every gene the same false shape."""
    complete = _complete_rows(values)
    if len(complete) < MIN_GENES or not samples.has_replicates:
        return
    members = indicators(samples.cells)
    sizes = members.sum(axis=0)
    departures = complete - complete @ (members / sizes) @ members.T
    shifts = np.median(departures, axis=0)
    noise = np.abs(departures - shifts)[:, members @ sizes > 1].mean()
    worst = int(np.abs(shifts).argmax())
    if abs(shifts[worst]) > 2 * noise > 0:
        warn(
            f"The samples don't look normalised: most genes of {samples.names[worst]} differ from "
            "its replicates in the same direction. Normalise them first or, for a whole genome, "
            "put zscore-columns before zscore-rows in --transform."
        )


def have_own_baselines(values: Array, samples: Samples, labels: NDArray[np.str_]) -> bool:
    """Whether a baseline for each series of replicates would halve a quarter of the genes' noise.

    labels: which replicate each sample is.
    """
    complete, series = _complete_rows(values), indicators(labels)
    if len(complete) < MIN_GENES or "" in labels:
        return False
    without, df = residual_variation(complete, samples.cells)
    left, df_left = residual_variation(complete, samples.cells, series)
    separable = df[0] - df_left[0] == series.shape[1] - 1 > 0
    if not separable or df_left[0] < MIN_DF:
        return False
    return bool(np.mean(left / df_left < without / df / 2) > 1 / 4)


def _complete_rows(values: Array) -> Array:
    values = values[:: 1 + len(values) // MAX_GENES]
    return values[np.isfinite(values).all(axis=1)]

"""Modules that follow something other than time and condition."""

import numpy as np
from scipy.special import fdtrc

from chronomix.design.time_course import TimeCourse
from chronomix.gene_models.regression import group_means, residual_variation
from chronomix.model.arrays import indicators
from chronomix.preprocessing.evidence.hypotheses import MIN_TIMES
from chronomix.preprocessing.samples import Samples
from chronomix.preprocessing.transforms import Array

# What accounts for more than this share of a profile's variance is what the profile shows.
MOST = 0.5
# With a p-value below this it follows the design too, however much its replicates differ.
LEVEL = 0.01


def artefacts(
    profiles: Array, samples: Samples, batches: dict[str, np.ndarray], flagged: np.ndarray
) -> list[str]:
    """Return what each of the `profiles` (M, p) follows, or "" for the design.

    batches: other groupings of the samples, by name. flagged: (p,), the doubtful samples.
    """
    profiles = profiles - np.nanmean(profiles, axis=1, keepdims=True)
    profiles = np.nan_to_num(profiles)
    total = np.maximum(np.sum(profiles**2, axis=1), 1e-300)
    alone = _departures(profiles, samples) ** 2 / total[:, None]
    found = np.full(len(profiles), "", dtype=object)
    if samples.has_replicates:
        noise, df = residual_variation(profiles, samples.cells)
        follows = (noise / df < MOST * total / (len(samples.names) - 1)) | _changes(
            profiles, samples
        )
        found[:] = "differences between replicates"
        for name, groups in batches.items():
            left, df_left = residual_variation(profiles, samples.cells, indicators(groups))
            if 0 < df_left[0] < df[0]:
                found[left / df_left < MOST * noise / df] = f"the {name}"
        found[follows] = ""
    for row, shares in enumerate(alone):
        if shares.max() > MOST:
            found[row] = f"one sample, {samples.names[shares.argmax()]}"
        elif shares[flagged].sum() > MOST:
            found[row] = "the flagged samples"
    return found.tolist()


def batches_of(course: TimeCourse, columns: np.ndarray) -> dict[str, np.ndarray]:
    """The groupings that the sheet and the names give, for the samples at `columns`."""
    known = {} if course.replicates is None else {"replicate": course.replicates}
    known |= {str(name): column.to_numpy() for name, column in course.covariates.items()}
    return {name: np.asarray(groups).astype(str)[columns] for name, groups in known.items()}


def _changes(profiles: Array, samples: Samples) -> Array:
    """Which profiles differ between the times and conditions, by the F test."""
    noise, df = residual_variation(profiles, samples.cells)
    between = np.sum(profiles**2, axis=1) - noise
    ratio = np.maximum(between, 0) / (samples.n_cells - 1) / np.maximum(noise / df, 1e-300)
    return fdtrc(samples.n_cells - 1, df, ratio) < LEVEL


def _departures(profiles: Array, samples: Samples) -> Array:
    """(M, p): how far each sample lies beyond all its replicates, or both its neighbours."""
    found, cells = np.zeros(profiles.shape), samples.cells
    means = group_means(profiles, cells)
    for sample, cell in enumerate(cells):
        others = profiles[:, (cells == cell) & (np.arange(len(cells)) != sample)]
        if others.shape[1] < 2 and samples.times is not None:
            series = np.unique(cells[samples.in_arm(samples.conditions[sample])])
            beside = series[np.abs(np.arange(len(series)) - np.searchsorted(series, cell)) == 1]
            # Where times are few, or at an end, a single time may well stand alone.
            if others.shape[1] or (len(beside) == 2 and len(series) >= MIN_TIMES):
                others = np.hstack([others, means[:, beside]])
        if others.shape[1]:
            own = profiles[:, sample]
            found[:, sample] = own - np.clip(own, others.min(axis=1), others.max(axis=1))
    return found

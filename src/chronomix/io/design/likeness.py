"""What the values show: that columns are one library, or samples are of one subject.

They never choose the times or the conditions.
"""

import numpy as np

from chronomix.numerics.regression import group_means

_MOST_GENES = 2_000
_FEWEST_GENES, _FEWEST_FOLLOWED = 100, 10
# Two lanes of a library differ by Poisson noise alone, which is 1 on the scale of these ratios.
# Under _COPY one column repeats another, and over _APART they are plainly two libraries.
_COPY, _LANES, _APART = 0.5, 1.35, 2.0
# The least correlation of two samples' residuals that shows a subject in them.
_SUBJECT_CORRELATION = 0.1


def are_counts(values: np.ndarray, kind: str | None) -> bool:
    measured = values[:_MOST_GENES][~np.isnan(values[:_MOST_GENES])]
    return kind == "counts" or bool(
        kind is None and (measured >= 0).all() and (measured == np.rint(measured)).all()
    )


def comparable(values: np.ndarray) -> np.ndarray:
    """Return the complete rows that aren't weak, as logs, with the samples at one level."""
    values = values[~np.isnan(values).any(axis=1)]
    if not len(values):
        return values
    if values.min() >= 0 and values.max() > 100:
        means = values.mean(axis=1)
        values = np.log2(values[means >= min(np.median(means), 20)] + 1)
    values = values[np.ptp(values, axis=1) > 0]
    values = values[:: 1 + len(values) // (2 * _MOST_GENES)]
    centred = values - values.mean(axis=1, keepdims=True)
    return centred - np.median(centred, axis=0) if len(values) else values


def libraries_among(counts: np.ndarray, groups: np.ndarray, cells: np.ndarray) -> np.ndarray | None:
    """Return a code that the lanes of one library share, or None if the counts show no lanes.

    groups: a code for the columns that may be one library. cells: for those that are replicates.
    Counts with no noise but Poisson's between any replicates are simulated, and show nothing.
    """
    means = counts.mean(axis=1)
    # Among the most abundant genes, even lanes differ by more than their counts explain.
    counts = counts[(means >= 30) & (means <= 3_000)]
    counts = counts[:: 1 + len(counts) // _MOST_GENES]
    depths = counts.sum(axis=0)
    if len(counts) < _FEWEST_GENES or not depths.all():
        return None
    # The square root of a count has a variance of a quarter, and each column here has length 1.
    roots = np.sqrt(counts / depths)
    squares = (2 - 2 * roots.T @ roots) / len(counts)
    ratios = 4 * squares / np.add.outer(1 / depths, 1 / depths)
    # With few genes, the ratio of two lanes strays further from 1 by chance.
    most = max(_LANES, 1 + 5 * np.sqrt(2 / len(counts)))
    are_lanes = np.equal.outer(groups, groups) & (ratios > _COPY) & (ratios < most)
    libraries = (are_lanes | np.eye(len(groups), dtype=bool)).argmax(axis=0)
    others = np.equal.outer(cells, cells) & np.not_equal.outer(libraries, libraries)
    if not are_lanes.any() or not others.any() or np.quantile(ratios[others], 0.1) < _APART:
        return None
    return np.unique(libraries, return_inverse=True)[1]


def are_same_subjects(
    values: np.ndarray, labels: np.ndarray, groups: np.ndarray, cells: np.ndarray
) -> bool | None:
    """Whether a label means one subject in all the groups; None if the values don't show it.

    labels: a code for each label within the other factors. cells: for each time and condition.
    """
    values = comparable(values)
    if len(values) < _FEWEST_GENES:
        return None
    correlations = _residual_correlations(values, cells)
    alike = np.equal.outer(labels, labels) & np.not_equal.outer(cells, cells)
    together = np.equal.outer(groups, groups)
    within, across = (
        correlations[pairs].mean() if pairs.any() else 0
        for pairs in (alike & together, alike & ~together)
    )
    if across > max(_SUBJECT_CORRELATION, within / 2):
        return True
    return False if within > _SUBJECT_CORRELATION and across < within / 4 else None


def are_followed(values: np.ndarray, series: np.ndarray, cells: np.ndarray) -> bool | None:
    """Whether the samples of a series resemble each other through time; None if that is unclear.

    series: a code for each label within its condition. cells: for each time and condition.
    """
    is_replicated = np.bincount(cells)[cells] > 1
    values = comparable(values[:, is_replicated]) if is_replicated.any() else values[:0]
    if len(values) < _FEWEST_FOLLOWED:
        return None
    series, cells = series[is_replicated], np.unique(cells[is_replicated], return_inverse=True)[1]
    correlations = _residual_correlations(values, cells)
    apart = np.triu(np.not_equal.outer(cells, cells))
    alike = apart & np.equal.outer(series, series)
    if alike.sum() < 2:
        return None
    own, others = correlations[alike], correlations[apart & ~alike]
    # Genes share noise, so the pairs themselves show how far a correlation strays by chance.
    spread = max(np.sqrt((own.var() + np.mean(others**2)) / 2), 1 / np.sqrt(len(values)))
    # The residuals of a cell sum to zero, which leaves fewer independent pairs.
    error = spread / np.sqrt(len(own) * (1 - 1 / np.bincount(cells).mean()))
    if own.mean() > 3 * error:
        return True
    return False if own.mean() + 2 * error < _SUBJECT_CORRELATION else None


def _residual_correlations(values: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """(n_samples, n_samples): how alike two samples depart from the means of their replicates."""
    residuals = values - group_means(values, cells)[:, cells]
    residuals /= np.maximum(residuals.std(axis=1, keepdims=True), 1e-12)
    residuals /= np.maximum(np.linalg.norm(residuals, axis=0), 1e-12)
    return residuals.T @ residuals

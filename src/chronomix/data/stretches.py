"""The parts into which batches cut a study, where no replicates link one batch to the next.

Shapes: n genes, p samples, g groups of replicates, s stretches.
"""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from chronomix.numerics.arrays import Array, indicators
from chronomix.numerics.regression import group_means

# Stretches that meet in no course, as when each condition is a batch, are brought to one mean.
# Beside a step within a course, that has this little weight.
_LEVELLING = 1e-6


def groups_linked_by(labels: Array, groups: Array) -> NDArray[np.intp]:
    """(g,): a code that groups share if a chain of common labels, such as batches, joins them."""
    from scipy.sparse.csgraph import connected_components

    meets = indicators(groups).T @ indicators(labels)
    return connected_components(meets @ meets.T > 0)[1]


def stretches_of(
    batches: list[Array], groups: Array, times: Array | None
) -> NDArray[np.intp] | None:
    """(p,): a code for the samples that replicates link, in order of time; None if all are."""
    linked = [groups_linked_by(labels, groups)[groups] for labels in batches]
    codes = np.unique(linked, axis=1, return_inverse=True)[1].ravel()
    order = np.arange(len(codes)) if times is None else np.argsort(times, kind="stable")
    codes[order] = pd.factorize(codes[order])[0]
    return codes if codes.any() else None


def without_steps(values: Array, stretches: Array, groups: Array, courses: list[Array]) -> Array:
    """Return the values (n, p) with each stretch moved, so that no course steps between two.

    courses: each condition's groups, in order of time. Each gene keeps its mean.
    """
    members, cells = indicators(stretches), indicators(groups)
    # A gap stands at the mean of its stretch.
    own_means = np.nan_to_num(group_means(values, stretches)) @ members.T
    means = group_means(np.where(np.isfinite(values), values, own_means), groups)
    units = np.eye(cells.shape[1])
    steps = [np.diff(units[course], axis=0) for course in courses]
    roughness = np.vstack([*steps, _LEVELLING**0.5 * (units - units.mean(axis=0))])
    shares = cells.T @ members / cells.sum(axis=0)[:, None]
    moves = means @ (np.linalg.pinv(roughness @ shares, 1e-9) @ roughness).T @ members.T
    return values - moves + moves.mean(axis=1, keepdims=True)

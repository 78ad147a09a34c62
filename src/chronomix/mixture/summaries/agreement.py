"""How well two partitions of the same genes agree."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import linear_sum_assignment

from chronomix.errors import InputError


def agreement(truth: ArrayLike, labels: ArrayLike) -> dict[str, float]:
    """Error rate under the best one-to-one matching of labels, Rand and adjusted Rand index.

    truth, labels: (n_genes,), numbers or names.

    A gene with no known class (None, NaN or blank) is left out. An unassigned gene (the same,
    or the number -1) is an error and a cluster of its own, so leaving out the hard genes
    can't lower the error rate.
    """
    classes, clusters = _codes(truth), _codes(labels, unassigned=-1)
    if len(classes) != len(clusters):
        raise InputError(
            f"There are {len(classes)} known classes but {len(clusters)} cluster labels. "
            "Give one of each for every gene."
        )
    classes, clusters = classes[classes >= 0], clusters[classes >= 0]
    if len(classes) == 0:
        raise InputError("No gene has a known class, so there is nothing to compare with.")

    counts = np.zeros((classes.max() + 1, clusters.max() + 1), dtype=np.int64)
    np.add.at(counts, (classes[clusters >= 0], clusters[clusters >= 0]), 1)
    matched = counts[linear_sum_assignment(counts, maximize=True)].sum()
    rand, adjusted_rand = _rand_indices(counts, np.bincount(classes))
    return {
        "error_rate": float(1 - matched / len(classes)),
        "rand": rand,
        "adjusted_rand": adjusted_rand,
    }


def _codes(labels: ArrayLike, unassigned: int | None = None) -> NDArray[np.intp]:
    """0, 1, 2, … for the distinct labels, and -1 for none."""
    codes, names = pd.factorize(pd.Series(labels))
    absent = [i for i, name in enumerate(names) if name == unassigned or not str(name).strip()]
    return np.where(np.isin(codes, absent), -1, codes)


def _rand_indices(counts: NDArray[np.int64], class_sizes: NDArray[np.intp]) -> tuple[float, float]:
    """Hubert and Arabie (1985). Unassigned genes are in `class_sizes` but not in `counts`."""
    everyone, both = _pairs(class_sizes.sum()), _pairs(counts)
    same_class, same_cluster = _pairs(class_sizes), _pairs(counts.sum(axis=0))
    disagreeing = same_class + same_cluster - 2 * both
    if disagreeing == 0:
        return 1.0, 1.0
    by_chance = same_class + same_cluster - 2 * same_class * same_cluster / everyone
    return 1 - disagreeing / everyone, 1 - disagreeing / by_chance


def _pairs(sizes: ArrayLike) -> int:
    sizes = np.asarray(sizes, dtype=np.int64)
    return int((sizes * (sizes - 1) // 2).sum())

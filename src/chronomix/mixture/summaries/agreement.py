"""How well two partitions of the same genes agree, and the pairing of their genes."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import linear_sum_assignment
from sklearn.metrics import adjusted_rand_score, rand_score

from chronomix.errors import InputError, warn
from chronomix.messages import listing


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
    clusters = np.where(clusters >= 0, clusters, -1 - np.arange(len(clusters)))
    return {
        "error_rate": float(1 - matched / len(classes)),
        "rand": float(rand_score(classes, clusters)),
        "adjusted_rand": float(adjusted_rand_score(classes, clusters)),
    }


def _codes(labels: ArrayLike, unassigned: int | None = None) -> NDArray[np.intp]:
    """0, 1, 2, … for the distinct labels, and -1 for none."""
    codes, names = pd.factorize(pd.Series(labels))
    absent = [i for i, name in enumerate(names) if name == unassigned or not str(name).strip()]
    return np.where(np.isin(codes, absent), -1, codes)


def pair_genes(
    first: pd.Series, second: pd.Series, names: tuple[str, str]
) -> tuple[pd.Series, pd.Series]:
    """Both, with the same index. names: where each came from, for messages.

    Labels without IDs (a RangeIndex) pair by position. A repeated ID pairs in order of appearance.
    """
    if isinstance(first.index, pd.RangeIndex) or isinstance(second.index, pd.RangeIndex):
        if len(first) != len(second):
            raise InputError(
                f"{names[0]} has {len(first):,} labels and {names[1]} has {len(second):,}. Give "
                "both a column of gene IDs, or one label for every gene in the same order."
            )
        return first.reset_index(drop=True), second.reset_index(drop=True)

    first, second = (each.set_axis(by_occurrence(each.index)) for each in (first, second))
    common = first.index.intersection(second.index, sort=False)
    if common.empty:
        raise InputError(
            f"{names[0]} ({_some(first.index)}) and {names[1]} ({_some(second.index)}) have no "
            "gene in common. Use the same kind of ID in both."
        )
    for labels, name in zip((first, second), names, strict=True):
        if len(alone := labels.index.difference(common, sort=False)):
            warn(
                f"Left out {len(alone):,} of the {len(labels):,} genes of {name}, which the other "
                f"file lacks: {_some(alone)}."
            )
    return first.loc[common], second.loc[common]


def by_occurrence(names: pd.Index) -> pd.MultiIndex:
    """Tell names that repeat apart by their order."""
    return pd.MultiIndex.from_arrays([names, names.to_series().groupby(level=0).cumcount()])


def _some(genes: pd.Index) -> str:
    return listing(list(genes.get_level_values(0)), 3)

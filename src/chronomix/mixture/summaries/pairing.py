"""Line up two lists of labels, gene by gene."""

import warnings

import pandas as pd

from chronomix.errors import ChronomixWarning, InputError
from chronomix.messages import listing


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

    first, second = _by_occurrence(first), _by_occurrence(second)
    common = first.index.intersection(second.index, sort=False)
    if common.empty:
        raise InputError(
            f"{names[0]} ({_some(first.index)}) and {names[1]} ({_some(second.index)}) have no "
            "gene in common. Use the same kind of ID in both."
        )
    for labels, name in zip((first, second), names, strict=True):
        if len(alone := labels.index.difference(common, sort=False)):
            warnings.warn(
                f"Left out {len(alone):,} of the {len(labels):,} genes of {name}, which the other "
                f"file lacks: {_some(alone)}.",
                ChronomixWarning,
                stacklevel=2,
            )
    return first.loc[common], second.loc[common]


def _by_occurrence(labels: pd.Series) -> pd.Series:
    occurrence = labels.groupby(level=0, sort=False).cumcount()
    return labels.set_axis(pd.MultiIndex.from_arrays([labels.index, occurrence]))


def _some(genes: pd.Index) -> str:
    return listing(list(genes.get_level_values(0)), 3)

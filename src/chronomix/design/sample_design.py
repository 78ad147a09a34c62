"""What one kind of evidence, such as a sheet or the names, says of the samples."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Design:
    """The samples' times, conditions and replicates, each None where it isn't known.

    question: a sentence on why the times can't be told. If this and `times` are both None, there
        is no time axis.
    several_series: the names hold series with different times, which is the question.
    only_counts: the names only count 1, 2, 3, and were taken as evenly spaced times.
    """

    times: np.ndarray | None = None
    conditions: Sequence[str] | None = None
    replicates: Sequence[str] | None = None
    unit: str | None = None
    notes: tuple[str, ...] = ()
    question: str | None = None
    several_series: bool = False
    only_counts: bool = False

"""What one kind of evidence, such as a sheet or the names, says of the samples."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Design:
    """The samples' times, conditions and replicates, each None where it isn't known.

    question: a sentence on why the times can't be told. If this and `times` are both None, there
        is no time axis.
    several_series: the names hold series with different times, which is the question.
    only_counts: the names only count 1, 2, 3, or only date the samples, and that gave the times.
    marked: a unit, a word such as "t", or a stage shows that the names' numbers are times.
    dated: the times are dates, counted from the earliest.
    cautions: what to warn of if these times are used, since they rest on a likely reading.
    known_times: beside a question, each sample's time as text where that is plain, else "".
    doubt: a sentence on why the conditions are implausible. It lapses if others are stated.
    injections: a key for each column, which the injections or lanes of one sample share.
    settled: the parts, such as "subjects", that names must not fill in where they are None.
    stated_times: the times of a column, kept where the user gives others in their place.
    The rest are as in `TimeCourse`.
    """

    times: np.ndarray | None = None
    conditions: Sequence[str] | None = None
    replicates: Sequence[str] | None = None
    unit: str | None = None
    notes: tuple[str, ...] = ()
    question: str | None = None
    several_series: bool = False
    only_counts: bool = False
    marked: bool = False
    dated: bool = False
    cautions: tuple[str, ...] = ()
    known_times: Sequence[str] | None = None
    doubt: str | None = None
    injections: Sequence[str] | None = None
    settled: frozenset[str] = frozenset()
    stated_times: np.ndarray | None = None
    subjects: Sequence[str] | None = None
    stages: tuple[str, ...] | None = None
    shared_start: bool = False
    zeitgeber: bool = False
    factors: dict[str, dict[str, str]] | None = None

    @property
    def has_firm_times(self) -> bool:
        """Whether the times are more than numbers that happen to vary."""
        if self.times is None or self.only_counts or self.stages is not None:
            return False
        return self.marked or self.times.min() == 0


@dataclass(frozen=True)
class Given:
    """The arguments of `read` that concern the design."""

    times: Any = None
    stages: tuple[str, ...] = ()
    baseline: Any = None
    files: str | None = None


def same_groups(first: Any, second: Any) -> bool:
    """Whether two lists of labels sort the samples into the same groups."""
    return np.array_equal(pd.factorize(np.asarray(first))[0], pd.factorize(np.asarray(second))[0])

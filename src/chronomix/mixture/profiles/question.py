"""What the experiment asks: which genes to cluster, and against what."""

from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, Self

import numpy as np

from chronomix.data.time_course import TimeCourse
from chronomix.errors import InputError
from chronomix.messages import listing

SELECTIONS = ("time", "condition", "interaction", "rhythm")
FALSE_DISCOVERY_RATE = 0.05
# The `period_range` in which nothing is looked for.
NO_PERIODS = (np.inf, np.inf)


@dataclass(frozen=True, eq=False)
class Question:
    """The arguments of `cluster` with these names.

    listed: (n_genes,), the rows of the gene list.
    period: that of the rhythm tests, if given. period_range: where else to look for one.
    """

    reference: str | None = None
    shared_start: bool = False
    select: str | None = None
    fdr: float | None = None
    min_change: float | None = None
    listed: np.ndarray | None = None
    period: float | None = None
    period_range: tuple[float, float] = (0, np.inf)

    def checked(self, course: TimeCourse) -> Self:
        """With what one argument implies of another filled in."""
        if self.select not in (None, *SELECTIONS):
            raise InputError(
                f"--select can't be {self.select!r}. Give one of: {', '.join(SELECTIONS)}."
            )
        if self.fdr is not None and not (_is_number(self.fdr) and 0 < self.fdr <= 1):
            raise InputError(f"--fdr can't be {self.fdr!r}. Give a share, such as 0.05.")
        change = self.min_change
        if change is not None and not (_is_number(change) and change >= 0):
            raise InputError(
                f"--min-change can't be {change!r}. Give it in log2 units: 1 is a doubling."
            )
        if self.shared_start and course.times is None:
            raise InputError("--shared-start needs the samples' times. Give --samples or --times.")
        select = self.select
        if select is None and self.fdr is not None:
            select = "time" if self.reference is None and course.times is not None else "condition"
        return replace(self, select=select, reference=_condition(self.reference, course))


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and bool(np.isfinite(float(value)))


def _condition(name: str | None, course: TimeCourse) -> str | None:
    if name is None:
        return None
    known = list(dict.fromkeys(course.conditions.tolist()))
    if len(known) == 1:
        raise InputError(
            "--reference needs several conditions, and the samples have one. Name them in a sheet "
            "(--samples). For changes from one of the times, give --baseline."
        )
    matches = [each for each in known if each == str(name)]
    matches = matches or [each for each in known if each.lower() == str(name).lower()]
    if len(matches) != 1:
        raise InputError(f"--reference {name!r} is none of the conditions: {listing(known, 12)}.")
    return matches[0]

"""Normalise another table as the fitted one was."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from chronomix.data.expression import Expression
from chronomix.data.gaps import Dropout
from chronomix.data.pooling import Pooling
from chronomix.data.rows import Processed, Rows, Step
from chronomix.data.samples import Samples, samples_of
from chronomix.data.time_course import TimeCourse
from chronomix.errors import Choice, InputError, Question, numbered, warn
from chronomix.messages import listing
from chronomix.numerics.arrays import Array
from chronomix.preprocessing import steps
from chronomix.preprocessing.controls import control_kinds, without_controls
from chronomix.preprocessing.normalization import checked_values

# A sample's depth or spread can't be judged from fewer genes.
MIN_GENES_PER_SAMPLE = 100


@dataclass(frozen=True, eq=False)
class Normalization:
    """What a stored model keeps of an `Expression`."""

    samples: Samples
    steps: tuple[Step, ...]
    from_zero: bool
    dropout: Dropout | None = None

    @classmethod
    def of(cls, expression: Expression) -> Self:
        return cls(
            expression.samples, expression.table.steps, expression.from_zero, expression.dropout
        )

    @property
    def pooling(self) -> Pooling | None:
        return next((s.pooling for s in self.steps if isinstance(s, steps.PooledCells)), None)

    def without_controls(self, course: TimeCourse) -> TimeCourse:
        """Set aside the control probes and spike-ins, if the fit did."""
        if not any(isinstance(step, steps.SetAsideControls) for step in self.steps):
            return course
        anchors = filter(None, (getattr(step, "anchor", None) for step in self.steps))
        kept = next(anchors, steps.Anchor()).rows(course.values.index)
        return without_controls(course, control_kinds(course), kept)

    def applied(self, course: TimeCourse) -> Expression:
        """course: of exactly the stored samples."""
        course = self.without_controls(course)
        rows = Rows.of(course.values.to_numpy(), course.excluded)
        table = Processed(rows, self.samples, np.arange(len(self.samples.names)))
        return Expression(course, table.after(*self.steps), self.from_zero, dropout=self.dropout)


def normalized_alike(
    stored: Normalization, course: TimeCourse, new_samples: bool, are_fitted: bool = False
) -> tuple[Expression, bool]:
    """Line the table up with the fitted samples, and apply the stored steps.

    Size factors and column scales belong to the samples that they were learnt from. They are
    learnt again if the samples have other names, or if `new_samples` says that they are others.
    are_fitted: their depths need no check. Return the values, and whether the samples were new.
    """
    course = stored.without_controls(_with_empty_samples(course, stored.samples))
    columns, by_name = _match_samples(stored.samples, course)
    samples, notes = stored.samples, []
    fitted, pooling = stored.pooling, course.pooling
    are_other_cells = bool(fitted and pooling and fitted.fingerprint != pooling.fingerprint)
    new_samples = new_samples or not by_name or are_other_cells
    if new_samples:
        own = samples_of(course, columns, samples.covariate_names, samples.unlinked_batches)
        samples = replace(samples, names=own.names, covariates=own.covariates)
        if samples.subjects is not None and not (by_name and own.subjects is None):
            samples = replace(samples, subjects=_required_subjects(own))
    if not by_name:
        notes.append("The samples were matched to the fitted ones by time and condition.")
    if len(columns) < course.values.shape[1]:
        others = np.delete(course.values.columns, columns)
        warn(f"Samples that the model was not fitted to were ignored: {listing(others)}.")

    rows = Rows.of(checked_values(course).take(columns, axis=1), course.excluded)
    table = Processed(rows, samples, columns)
    for step in stored.steps:
        if isinstance(step, steps.Counts | steps.ZscoreColumns) and new_samples:
            step = _learn_again(step, table.rows.values, samples, course.values.index)
            notes.append(f"The samples are new, so `{step.name}` was learnt again from them.")
        elif isinstance(step, steps.Counts) and not are_fitted:
            _check_depths(step, table.rows.values, samples, course.values.index)
        elif isinstance(step, steps.PooledCells) and pooling is not None:
            step = steps.PooledCells(pooling)
        table = table.after(step)
    dropout = stored.dropout
    if dropout is not None and new_samples:
        dropout = replace(dropout, offsets=np.zeros(len(columns)))
    found = Expression(course, table, stored.from_zero, notes=tuple(notes), dropout=dropout)
    return found, new_samples


def _required_subjects(samples: Samples) -> NDArray[np.str_]:
    if samples.subjects is None:
        raise InputError(
            "The model allows for subjects, and those of the new samples are not known. Give them "
            "in a sheet (--samples), with --subject-column."
        )
    return samples.subjects


def _with_empty_samples(course: TimeCourse, fitted: Samples) -> TimeCourse:
    """A few new genes may all lack a sample, whose empty column the reader then left out."""
    empty = [name for name in course.empty_samples if name in fitted.names]
    if not empty or _positions(fitted.names, [*course.values.columns, *empty]) is None:
        return course
    gaps = pd.DataFrame(np.nan, course.values.index, empty)
    values = pd.concat([course.values, gaps], axis="columns")
    kept = ("annotations", "source", "checksum", "row_kind", "excluded")
    return TimeCourse(values, **{name: getattr(course, name) for name in kept})


def _match_samples(samples: Samples, course: TimeCourse) -> tuple[NDArray[np.intp], bool]:
    """The table's column for each fitted sample, and whether it was found by name."""
    by_name = _positions(samples.names, [str(name) for name in course.values.columns])
    if by_name is not None and not _contradicts(samples, course, by_name):
        return by_name, True
    fitted = f"The model was fitted to {len(samples.names)} samples: {listing(samples.names)}."
    if course.question is not None:
        raise InputError(f"{fitted} The table's samples have other names. {course.question}")
    given = samples_of(course, np.arange(course.values.shape[1]), ())
    same_unit = None in (samples.time_unit, given.time_unit) or samples.time_unit == given.time_unit
    by_place = _positions(_places(samples), _places(given))
    if by_place is None or len(by_place) < len(given.names) or not same_unit:
        raise InputError(
            f"{fitted} Those lie at {_describe(samples)}, but the table's {len(given.names)} lie "
            f"at {_describe(given)}. New genes need the same times, conditions and numbers of "
            "replicates. Check --times and --samples, and give a missing sample an empty column."
        )
    return by_place, False


def _contradicts(samples: Samples, course: TimeCourse, columns: NDArray[np.intp]) -> bool:
    """Whether a name that the fit knew now stands for another time, as a new sheet may say.

    Times that were only counted off or moved to another unit keep their order.
    """
    if samples.times is None or course.times is None or not samples.has_replicates:
        return False
    now = course.times[columns]
    ranks = [np.unique(times, return_inverse=True)[1] for times in (samples.times, now)]
    return ranks[0].max() == ranks[1].max() and not np.array_equal(ranks[0], ranks[1])


def _positions(wanted: Sequence[Hashable], given: Sequence[Hashable]) -> NDArray[np.intp] | None:
    """Where each wanted key is. Keys that repeat are paired in order."""
    if not Counter(wanted) <= Counter(given):
        return None
    places = defaultdict(list)
    for position, key in enumerate(given):
        places[key].append(position)
    return np.array([places[key].pop(0) for key in wanted])


def _places(samples: Samples) -> list[str]:
    """Each sample's condition and time. What a lone condition is called doesn't matter."""
    parts: list[list[str]] = []
    if len(set(samples.conditions)) > 1:
        parts.append(samples.conditions.tolist())
    if samples.times is not None:
        parts.append([f"{time:.6g}" for time in samples.times])
    return [" ".join(place) for place in zip(*parts, strict=True)]


def _describe(samples: Samples) -> str:
    places = [place + f" ×{n}" * (n > 1) for place, n in Counter(_places(samples)).items()]
    return listing(places, 12) + (f" ({samples.time_unit})" if samples.time_unit else "")


def _learn_again(
    step: steps.Counts | steps.ZscoreColumns, values: Array, samples: Samples, ids: pd.Index
) -> Step:
    anchor = getattr(step, "anchor", None)
    measured = (values > 0 if isinstance(step, steps.Counts) else np.isfinite(values)).sum(axis=0)
    if measured.min() < MIN_GENES_PER_SAMPLE and not (anchor and anchor.genes):
        raise InputError(
            f"The transform `{step.name}` has to be learnt again for new samples, from at least "
            f"{MIN_GENES_PER_SAMPLE} measured genes each, and one has {measured.min()}. Give "
            "their whole table. If they are the fitted samples, give them their fitted names."
        )
    if isinstance(step, steps.Counts):
        return replace(step, size_factors=step.factors_of(values, samples, ids))
    if anchor is not None:
        return steps.CenterColumns.anchored(values, samples, anchor, ids)
    return step.learn(values)


def _check_depths(step: steps.Counts, values: Array, samples: Samples, ids: pd.Index) -> None:
    if (values > 0).all(axis=1).sum() < 10 * MIN_GENES_PER_SAMPLE:
        return
    if step.anchor.genes and not step.anchor.rows(ids).any():
        return
    if np.ptp(np.log(step.factors_of(values, samples, ids) / step.size_factors)) > np.log(1.5):
        choices = [
            Choice(
                {"new_samples": True}, "They are from another experiment, and are normalised anew."
            ),
            Choice(
                {"fitted_samples": True}, "They are the fitted ones, and keep their size factors."
            ),
        ]
        raise Question(
            "The samples have the fitted names, but their depths differ from the stored size "
            f"factors. Are they the same libraries?{numbered(choices)}",
            choices,
        )

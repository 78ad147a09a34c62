"""The record that `read` returns, and that preprocessing takes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from chronomix.data.pooling import Pooling
from chronomix.data.sheet import (
    ONE_CONDITION,
    ROLES,
    TypedSheet,
    agreeing_with,
    columns_with,
    covariates_in,
    design_in,
)
from chronomix.errors import InputError, Question
from chronomix.messages import for_caller, listing

_PER_SAMPLE = {"times": float, "conditions": str, "replicates": str, "subjects": str}


@dataclass(frozen=True, eq=False, repr=False)
class TimeCourse:
    """A table of expression values, and what is known about its samples.

    Attributes
    ----------
    values : DataFrame of float, genes × samples
        NaN where missing. The index holds the IDs as typed, duplicates and blanks included.
    times : ndarray of float, (n_samples,), or None
        Replicates repeat a time. None when there is no time axis, or it isn't known.
    conditions : ndarray of str, (n_samples,)
        With no time axis, these name the groups of replicates.
    replicates : ndarray of str, (n_samples,), or None
    time_unit : str or None
        "s", "min", "h", "d", "week", "month" or "year"; or "pseudotime".
    annotations : DataFrame of str
        The columns that are not samples, row for row with `values`.
    covariates : DataFrame of str
        What else the sample sheet or the file says, one row per sample.
    notes : tuple of str
        What the reader understood, in sentences.
    source : tuple of str
        The names of the files, if any.
    checksum : str or None
        SHA-256 of the file, of several files' checksums in order, or of the values.
    question : str or None
        What must be settled before a fit, such as times that the names don't give.
    empty_samples : tuple of str
        The names of the samples that were left out for having no values.
    subjects : ndarray of str, (n_samples,), or None
        The donor, animal or culture that each sample came from.
    stages : tuple of str, or None
        Named times, in order. `times` then counts them from 0. A baseline is the first of them.
    baseline : float or None
        The values are changes from this time, which the table lacks.
    shared_start : bool
        Whether the input says that the samples of the first time belong to every condition.
    zeitgeber : bool
        Whether the times were named ZT or CT, which suggests a period of a day.
    value_kind : "counts", "intensities", "logs", "ct" or None
        What the format says that the values are. None leaves it to be judged from them.
    row_kind : str
        What a row is, in the singular: "gene", "transcript", "protein", "metabolite", …
    excluded : ndarray of str, (n_genes,), or None
        Why the file sets a row aside, such as "contaminant"; "" for the others.
    pooling : record or None
        How single cells were pooled into these samples, if they were.
    factors : dict or None
        The columns of the sheet that the conditions came from, with each condition's entry.
    sheet : DataFrame
        The table of samples: a row for each column of `values`, with your own columns under
        their own names. The time and measurements are numbers, and all else is text.
    roles : dict
        Each column of `sheet` with its role: "time", "factor", "subject", "unit", "batch",
        "replicate", "technical", "measurement" or "nothing".
    untimed : tuple of str
        The conditions whose samples have no time, such as healthy donors. Their `times` hold
        the study's first time.
    choices : tuple of dict
        The ways to settle `question`, likeliest first, each as arguments of `read`.
    typed : record or None
        The table of samples as it was typed, with the samples that were left out or pooled.
    """

    values: pd.DataFrame
    times: np.ndarray | None = None
    conditions: np.ndarray = None  # type: ignore[assignment]
    replicates: np.ndarray | None = None
    time_unit: str | None = None
    annotations: pd.DataFrame = field(default_factory=pd.DataFrame)
    covariates: pd.DataFrame = field(default_factory=pd.DataFrame)
    notes: tuple[str, ...] = ()
    source: tuple[str, ...] = ()
    checksum: str | None = None
    question: str | None = None
    empty_samples: tuple[str, ...] = ()
    subjects: np.ndarray | None = None
    stages: tuple[str, ...] | None = None
    baseline: float | None = None
    shared_start: bool = False
    zeitgeber: bool = False
    value_kind: str | None = None
    row_kind: str = "gene"
    excluded: np.ndarray | None = None
    pooling: Pooling | None = None
    factors: dict[str, dict[str, str]] | None = None
    sheet: pd.DataFrame = None
    roles: dict[str, str] = field(default_factory=dict)
    untimed: tuple[str, ...] = ()
    choices: tuple[dict[str, Any], ...] = ()
    typed: TypedSheet | None = None

    @classmethod
    def from_sheet(
        cls, values: pd.DataFrame, sheet: pd.DataFrame, roles: Mapping[str, str], **others: Any
    ) -> TimeCourse:
        """Return a course whose times, conditions and subjects are those of a table of samples."""
        sheet = sheet.set_axis(values.columns)
        roles = {name: roles.get(name, "nothing") for name in sheet}
        design = design_in(sheet, roles, others.get("stages"))
        design["covariates"] = covariates_in(sheet, roles)
        return cls(values, sheet=sheet, roles=roles, **design, **others)

    def __post_init__(self) -> None:
        try:
            values = pd.DataFrame(self.values, dtype=float)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"A TimeCourse holds numbers only ({error}). Use chronomix.read for a table "
                "with annotation columns."
            ) from None
        # The record is frozen, so the checked attributes are written to its dict.
        checked = vars(self)
        checked["values"] = values
        checked["notes"] = tuple(map(for_caller, self.notes))
        checked["question"] = self.question and for_caller(self.question)
        if self.conditions is None:
            checked["conditions"] = np.full(values.shape[1], ONE_CONDITION)
        for name, kind in _PER_SAMPLE.items():
            if (entries := getattr(self, name)) is not None:
                checked[name] = _per_sample(name, entries, kind, values.shape[1])
        if self.excluded is not None:
            checked["excluded"] = reasons = np.asarray(self.excluded, dtype=object)
            if reasons.shape != (len(values),):
                raise InputError(f"`excluded` has {reasons.size} entries for {len(values)} rows.")
        if self.stages is not None:
            checked["stages"] = stages = tuple(map(str, self.stages))
            if self.times is not None and not np.isin(self.times, range(len(stages))).all():
                raise InputError(f"With {len(stages)} `stages`, `times` must count them from 0.")
        if self.annotations.shape[1] == 0:
            checked["annotations"] = pd.DataFrame(index=values.index)
        if self.covariates.shape[1] == 0:
            checked["covariates"] = pd.DataFrame(index=values.columns)
        self._complete_sheet()

    def _complete_sheet(self) -> None:
        """Make `sheet` state the design that the other attributes do, however they were given."""
        names = self.values.columns
        sheet = pd.DataFrame(index=names) if self.sheet is None else self.sheet
        for name, table in (("sheet", sheet), ("covariates", self.covariates)):
            if len(table) != len(names):
                raise InputError(f"`{name}` has {len(table)} rows for {len(names)} samples.")
        if unknown := set(self.roles.values()) - set(ROLES):
            raise InputError(f"`roles` has {listing(unknown)}. Choose among {', '.join(ROLES)}.")
        untimed = tuple(c for c in self.untimed if c in self.conditions and self.times is not None)
        vars(self).update(untimed=untimed)
        sheet, roles = agreeing_with(sheet.set_axis(names), self.roles, vars(self))
        vars(self).update(sheet=sheet, roles=roles)

    @property
    def units(self) -> dict[str, np.ndarray]:
        """Each column of units, such as cages or cultures, with a label for each sample."""
        names = columns_with(self.roles, "unit")
        return {name: self.sheet[name].to_numpy().astype(str) for name in names}

    def take(self, samples: Sequence[int] | np.ndarray) -> TimeCourse:
        """Return the course with only the samples at these positions."""
        kept = np.asarray(samples)
        known = {name: getattr(self, name) for name in _PER_SAMPLE}
        design = {name: entries[kept] for name, entries in known.items() if entries is not None}
        tables = {"sheet": self.sheet.iloc[kept], "covariates": self.covariates.iloc[kept]}
        return replace(self, values=self.values.iloc[:, kept], **design, **tables)

    def require_design(self) -> None:
        """Raise a `Question` unless the samples have times, or form groups of replicates."""
        if self.question is not None:
            raise Question(self.question, self.choices)

    def __repr__(self) -> str:
        genes, samples = self.values.shape
        times = "no" if self.times is None else len(set(self.times))
        return (
            f"<TimeCourse: {genes:,} genes × {samples:,} samples, {times} times, "
            f"{len(set(self.conditions))} condition(s)>"
        )


def _per_sample(name: str, entries: object, kind: type, n_samples: int) -> np.ndarray:
    try:
        array: np.ndarray = np.asarray(entries).astype(kind)
    except (TypeError, ValueError):
        raise InputError(f"`{name}` must be a list of numbers, one per sample.") from None
    if array.shape != (n_samples,):
        raise InputError(f"`{name}` has {array.size} entries for {n_samples} samples.")
    if kind is float and not np.isfinite(array).all():
        raise InputError(f"`{name}` must be finite numbers.")
    return array

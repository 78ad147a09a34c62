"""A `TimeCourse` read again, with whatever is now said about its samples."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from chronomix.data.pooling import PSEUDOTIME
from chronomix.data.sheet import as_field, columns_with
from chronomix.data.time_course import TimeCourse
from chronomix.io.design.resolve import resolve_design
from chronomix.io.design.several_files import FILE
from chronomix.io.options import ReadOptions
from chronomix.io.tables.expression_table import ExpressionTable, SampleSheet
from chronomix.io.tables.table import as_text_frame
from chronomix.io.text.numbers import Level, as_text
from chronomix.io.text.times import Time
from chronomix.messages import listing


def as_table(course: TimeCourse) -> ExpressionTable:
    """Return the course as a table, whose facts state their roles unless a question is open."""
    facts = as_text_frame(course.covariates)
    files = list(facts.get(FILE, ()))
    if course.question is None:
        stated = {f"{name} [{role}]": _fields(course, name) for name, role in course.roles.items()}
        facts = pd.DataFrame(stated, range(len(course.sheet)), dtype=object)
    return ExpressionTable(
        listing(course.source, 2) if course.source else "the TimeCourse",
        course.values.to_numpy(),
        np.array([as_text(gene) for gene in course.values.index], dtype=object),
        [as_text(name) for name in course.values.columns],
        as_text_frame(course.annotations),
        facts,
        files=files if len(files) > len(set(files)) == len(course.source) > 1 else [],
        value_kind=course.value_kind,
        row_kind=course.row_kind,
        excluded=course.excluded,
    )


def _fields(course: TimeCourse, name: str) -> list[str]:
    fields = list(map(as_field, course.sheet[name]))
    if course.roles[name] != "time":
        return fields
    if course.stages is not None:
        return [entry and Level(entry, course.stages.index(entry)) for entry in fields]
    unit = "" if course.time_unit in (None, PSEUDOTIME) else course.time_unit
    return [f"{as_text(t)}{unit}" if np.isfinite(t) else "" for t in course.sheet[name]]


def revise(
    course: TimeCourse, table: ExpressionTable, sheet: SampleSheet | None, options: ReadOptions
) -> TimeCourse:
    """Return the design of `table`, which is all or part of the course. What isn't said stays."""
    same_times = sheet is None and options.times is None and options.time_column is None
    if course.question is None:
        options = replace(options, technical_column=options.technical_column or "none")
        if same_times and course.times is None and columns_with(course.roles, "factor"):
            options = replace(options, time_column=None if options.stages else "none")
    if options.baseline is None:
        options = replace(options, baseline=_baseline(course, same_times))
    revised = resolve_design(table, sheet, options)
    has_start = same_times and _first_time(revised) == _first_time(course)
    has_start = has_start and len(set(revised.conditions)) > 1
    is_pseudotime = course.time_unit == PSEUDOTIME and not revised.stages
    is_pseudotime = is_pseudotime and (same_times or not revised.time_unit)
    return replace(
        revised,
        time_unit=PSEUDOTIME if is_pseudotime else revised.time_unit,
        pooling=course.pooling,
        source=course.source,
        checksum=course.checksum,
        shared_start=revised.shared_start or (course.shared_start and has_start),
        zeitgeber=revised.zeitgeber or (course.zeitgeber and same_times and not options.stages),
    )


def _baseline(course: TimeCourse, same_times: bool) -> Any:
    """Return the course's baseline as it would be given."""
    if course.baseline is None:
        return "none" if course.question is None else None
    if course.stages is not None:
        return course.stages[int(course.baseline)] if same_times else 0
    return Time(float(course.baseline), course.time_unit)


def _first_time(course: TimeCourse) -> float | str | None:
    if course.times is None:
        return None
    return course.stages[int(course.times.min())] if course.stages else course.times.min()

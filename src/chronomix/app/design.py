"""What the page shows of a design: of a run to come, as it will be read; or of one that is done."""

import re
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np

from chronomix.app.reading import Reading, possible_controls, reading_of
from chronomix.app.runs import Run
from chronomix.app.settings import OPTIONS
from chronomix.app.wording import in_words, obstacle
from chronomix.data.description import course_in_words
from chronomix.data.samples import Samples
from chronomix.data.sheet import TypedSheet, as_field, columns_with
from chronomix.data.time_course import TimeCourse
from chronomix.errors import InputError, Question, held_warnings
from chronomix.genes.outcome_column import outcome_column
from chronomix.io.design.corrections import ENTRY
from chronomix.messages import on_the_page
from chronomix.quality.samples import check_samples
from chronomix.report.wording.story import story, title
from chronomix.results.loading import load

MOST_FLAGGED = 4
UNTESTED = "The genes are clustered, but have no p-values. The report says why."


def coming_design(run: Run) -> dict[str, Any]:
    """Return the table of samples, the design that follows from it, and what holds the run up."""
    state, reading = run.state, reading_of(run)
    course, expression, error = reading.course, reading.expression, reading.checking.error
    if error is None and state.choices:
        error = Question(state.error, state.choices)
    notes = [*(course.notes if course else ()), *(expression.notes if expression else ())]
    warnings = [*reading.first.warnings, *reading.normalizing.warnings, *reading.checking.warnings]
    shown: dict[str, Any] = {
        "revision": state.revision,
        "obstacle": error and obstacle(error, run.folder),
        "table": reading.typed and _table(reading, reading.typed, state.settings.corrections),
        "notes": [in_words(note, run.folder) for note in notes],
        "warnings": [in_words(text, run.folder) for text in dict.fromkeys(warnings)],
    }
    if course is None or reading.plain_samples is None:
        return shown
    samples = expression.samples if expression else reading.plain_samples
    columns = expression.table.columns if expression else range(len(samples.names))
    rows = _rows_of_samples(course)
    shown |= _design(
        expression.course if expression else course, samples, [rows[j] for j in columns]
    )
    shown["controls"] = possible_controls(samples)
    if expression is not None:
        with held_warnings():
            quality = check_samples(expression)
        shown["kind"] = in_words(expression.kind_note or "", run.folder)
        shown["components"] = quality[["pc1", "pc2"]].fillna(0).to_numpy().tolist()
        odd = [f"{row.sample} {row.reason}" for row in quality.itertuples() if row.reason]
        more = [f"and {len(odd) - MOST_FLAGGED} more"] * (len(odd) > MOST_FLAGGED)
        shown["flagged"] = "; ".join([*odd[:MOST_FLAGGED], *more])
    return shown


def finished_design(run: Run) -> dict[str, Any]:
    """Return the design that ran, and what was found."""
    return _finished(run, (run.folder / "summary.json").stat().st_mtime_ns)


@lru_cache(maxsize=8)
def _finished(run: Run, _written: int) -> dict[str, Any]:
    result = load(run.folder)
    samples = result.expression.samples

    def told(text: str) -> str:
        """No setting of a finished run can be changed."""
        return in_words(text, run.folder, without=OPTIONS)

    with on_the_page():
        lines = [told(line.text) for line in story(result)]
    return _design(result.course, samples, [[] for _ in samples.names]) | {
        "title": title(result),
        "story": lines if result.summary["evidence"]["significant"] else [UNTESTED, *lines],
        "warnings": [told(text) for text in result.summary["warnings"]],
    }


def _table(reading: Reading, typed: TypedSheet, corrections: list[list[str]]) -> dict[str, Any]:
    """Its cells are pairs of a row and a column, by position."""
    fields, used = typed.fields, typed.used.tolist()
    roles = [typed.roles.get(name, "nothing") for name in fields]
    faulty = []
    for column, role in enumerate(roles) if reading.course is None else ():
        if role == "time":
            odd = typed.has_no_time or [True] * len(used)
            faulty += [[row, column] for row, is_odd in zip(used, odd, strict=True) if is_odd]
        elif role == "factor":
            faulty += [[row, column] for row in used if not fields.iat[row, column]]
    edited = [line[1:3] for line in corrections if line[0] == ENTRY]
    return {
        "samples": list(fields.index),
        "columns": list(fields),
        "roles": roles,
        "rows": fields.map(str).to_numpy().tolist(),
        "used": used,
        "faulty": faulty,
        "edited": [
            [fields.index.get_loc(sample), fields.columns.get_loc(column)]
            for sample, column in edited
            if sample in fields.index and column in fields
        ],
    }


def _rows_of_samples(course: TimeCourse) -> list[list[int]]:
    """Return the rows of the table that each sample was made from."""
    if (typed := course.typed) is None:
        return [[] for _ in course.values]
    rows: list[list[int]] = [[] for _ in typed.names]
    for row, sample in zip(typed.used.tolist(), typed.samples, strict=True):
        rows[sample].append(row)
    # A sample may have been ignored by the name that it got on being pooled.
    return [own for own, name in zip(rows, typed.names, strict=True) if name in course.values]


def _design(course: TimeCourse, samples: Samples, rows: list[list[int]]) -> dict[str, Any]:
    """A cell of the grid has the samples of one condition and time, and its name in a contrast."""
    is_timed = ~np.isin(samples.conditions, samples.untimed) & (samples.times is not None)
    times = np.where(is_timed, 0.0 if samples.times is None else samples.times, np.inf)
    distinct = np.unique(times).tolist()
    stages = dict(enumerate(samples.stages or ()))
    names = [
        stages.get(time, repr(time).removesuffix(".0")) if time < np.inf else ""
        for time in distinct
    ]
    grid = []
    for arm in samples.arms:
        prefix, members = _quoted(arm) * (len(samples.arms) > 1), samples.in_arm(arm)
        cells = [
            {
                "samples": np.flatnonzero(members & (times == time)).tolist(),
                "term": f"{prefix}@{_quoted(name)}" if name else prefix,
            }
            for time, name in zip(distinct, names, strict=True)
        ]
        grid.append({"condition": arm, "cells": cells})
    return {
        "summary": course_in_words(course),
        "unit": None if samples.stages else samples.time_unit,
        "times": [name if stages or not name else f"{float(name):.6g}" for name in names],
        "grid": grid,
        "samples": [{"name": n, "rows": own} for n, own in zip(samples.names, rows, strict=True)],
        "outcomes": _possible_outcomes(course),
    }


def _quoted(name: str) -> str:
    if re.fullmatch(r"[\w.]+", name):
        return name
    return f"'{name}'" if '"' in name else f'"{name}"'


def _possible_outcomes(course: TimeCourse) -> list[str]:
    found = []
    for name in columns_with(course.roles, "measurement", "nothing"):
        with suppress(InputError):
            found.append(
                outcome_column(name, {name: tuple(map(as_field, course.sheet[name]))}).heading
            )
    return found

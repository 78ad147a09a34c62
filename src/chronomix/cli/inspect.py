"""`chronomix inspect`."""

from collections import Counter
from dataclasses import replace
from inspect import signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from chronomix.cli import flags, model_flags
from chronomix.cli.flags import flag
from chronomix.errors import InputError
from chronomix.messages import listing
from chronomix.options import also_takes

if TYPE_CHECKING:
    from chronomix import TimeCourse


@also_takes(flags.reading_flags, flags.question_flags)
def inspect(
    tables: flags.Tables,
    write_samples: Annotated[
        Path | None, flag("FILE", "Write the design as a sheet, to correct for --samples.")
    ] = None,
    **options: Any,
) -> None:
    """Show how a table is understood, and what `fit` would do with it, without fitting."""
    from chronomix import read
    from chronomix.data.description import course_in_words
    from chronomix.io.design.writing import write_sheet

    names = signature(flags.question_flags).parameters
    asked = model_flags.as_arguments(flags.given({name: options.pop(name) for name in names}))
    course = read(flags.one_or_all(tables), **flags.given(options))
    _section("What was read", [course_in_words(course), *course.notes, *_contents(course)])
    _section("Columns", _column_table(course))
    _section("Samples", _sample_table(course))
    if write_samples is not None:
        shared = replace(course, shared_start=True) if asked.get("shared_start") else course
        write_sheet(shared, write_samples)
        typer.echo(f"Wrote {write_samples}. Correct it, and give it back with --samples.")
    if course.question is not None:
        _section("Before a fit", course.question.splitlines())
        return
    try:
        _section("What a fit would do", _plan(course, asked | flags.given(options)))
    except InputError as error:
        if "shared_start" in asked or any(value is not False for value in asked.values()):
            raise
        _section("Before a fit", [str(error)])


def _section(title: str, lines: list[str]) -> None:
    typer.echo("\n  ".join([f"{title}:", *lines]))


def _contents(course: "TimeCourse") -> list[str]:

    values = course.values
    missing = int(values.isna().to_numpy().sum())
    reasons = Counter(filter(None, () if course.excluded is None else course.excluded))
    marked = listing(f"{count:,} {reason}" for reason, count in reasons.items())
    kind = f"{course.value_kind}, " if course.value_kind else ""
    return [
        f"{course.row_kind.capitalize()}s: {listing(values.index)} "
        f"({values.index.nunique():,} distinct IDs).",
        *([f"Set aside by the file: {marked}."] if reasons else []),
        f"Values: {kind}from {values.min().min():.4g} to {values.max().max():.4g}; "
        f"{missing:,} missing ({missing / values.size:.1%}).",
    ]


def _column_table(course: "TimeCourse") -> list[str]:
    """A line for each column of the table of samples, with its role and what it holds."""
    from chronomix.data.sheet import as_field

    lines, width = [], max(map(len, course.roles), default=0)
    for name, role in course.roles.items():
        column = course.sheet[name]
        levels = list(filter(None, dict.fromkeys(map(as_field, column))))
        holds = f"{len(levels)} label{'s' * (len(levels) != 1)}: {listing(levels, 4)}"
        if column.dtype == float:
            unit = f" {course.time_unit}" if role == "time" and course.time_unit else ""
            holds = f"{len(levels)} values, from {column.min():g} to {column.max():g}{unit}"
        lines.append(f"{name:<{width}}  {role:<11}  {holds}")
    return lines


def _sample_table(course: "TimeCourse") -> list[str]:
    from chronomix.data.sheet import as_field

    unused = [name for name, role in course.roles.items() if role == "nothing"]
    table = course.sheet.drop(columns=[] if course.question else unused).map(as_field)
    table.insert(0, "sample", course.values.columns, allow_duplicates=True)
    table.insert(table.shape[1], "missing", course.values.isna().to_numpy().sum(axis=0), True)
    return table.to_string(index=False, max_colwidth=40).splitlines()


def _plan(course: "TimeCourse", asked: dict[str, Any]) -> list[str]:
    from chronomix.pipeline.log import Log
    from chronomix.pipeline.steps import describe_methods, plan_fit

    log = Log(verbose=False)
    expression, fit, prepared = plan_fit(course, asked, log)
    count = f"{prepared.rows.kept.sum():,} of {len(course.values):,} {course.row_kind}s"
    return [
        *log.notes,
        *describe_methods(expression, fit, prepared),
        f"{count} would be clustered.",
    ]

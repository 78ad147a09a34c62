"""`chronomix inspect`."""

from typing import TYPE_CHECKING, Any

import typer

from chronomix.cli import flags
from chronomix.cli.preparing_flags import preparing_flags
from chronomix.errors import InputError

if TYPE_CHECKING:
    from chronomix import TimeCourse


@flags.also_takes(flags.reading_flags, preparing_flags)
def inspect(tables: flags.Tables, **options: Any) -> None:
    """Show how a table is understood, and what `fit` would do with it, without fitting."""
    from chronomix import read
    from chronomix.output.summary import course_in_words

    preparing = flags.given({name: options.pop(name) for name in ("transform", "covariates")})
    find_flat = not options.pop("keep_flat")
    course = read(flags.one_or_all(tables), **flags.given(options))
    _section("What was read", [course_in_words(course), *course.notes, *_contents(course)])
    _section("Samples", _sample_table(course))
    if course.question is not None:
        _section("Before a fit", [course.question])
        return
    try:
        _section("What a fit would do", _plan(course, find_flat, preparing))
    except InputError as error:
        if preparing:
            raise
        _section("Before a fit", [str(error)])


def _section(title: str, lines: list[str]) -> None:
    typer.echo("\n  ".join([f"{title}:", *lines]))


def _contents(course: "TimeCourse") -> list[str]:
    from chronomix.messages import listing

    values = course.values
    missing = int(values.isna().to_numpy().sum())
    return [
        f"Genes: {listing(values.index)} ({values.index.nunique():,} distinct IDs).",
        f"Values: from {values.min().min():.4g} to {values.max().max():.4g}; "
        f"{missing:,} missing ({missing / values.size:.1%}).",
    ]


def _sample_table(course: "TimeCourse") -> list[str]:
    import pandas as pd

    columns: dict[str, Any] = {"sample": course.values.columns}
    if course.times is not None:
        heading = f"time ({course.time_unit})" if course.time_unit else "time"
        columns[heading] = [f"{time:g}" for time in course.times]
    if len(set(course.conditions)) > 1:
        columns["condition"] = course.conditions
    if course.replicates is not None:
        columns["replicate"] = course.replicates
    columns |= {str(name): column.to_numpy() for name, column in course.covariates.items()}
    columns["missing"] = course.values.isna().to_numpy().sum(axis=0)
    return pd.DataFrame(columns).to_string(index=False, max_colwidth=40).splitlines()


def _plan(course: "TimeCourse", find_flat: bool, preparing: dict[str, Any]) -> list[str]:
    from chronomix.preprocessing.prepare import prepare, tally

    prepared = prepare(course, find_flat=find_flat, **preparing)
    set_aside = tally(prepared.rows.status)
    return [
        *prepared.notes,
        *prepared.recipe.methods,
        f"{prepared.rows.kept.sum():,} of {len(course.values):,} genes would be clustered."
        + (f" Set aside: {set_aside}." if set_aside else ""),
    ]

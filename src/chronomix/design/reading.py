"""`read`: load a table with `io`, then resolve its design."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from chronomix.design.names.interpret import design_from_names
from chronomix.design.resolve import resolve_design
from chronomix.design.time_course import TimeCourse
from chronomix.errors import InputError
from chronomix.io.gene_ids import check_gene_ids
from chronomix.io.loading import load_expression, load_sample_sheet
from chronomix.io.tables.expression_table import ExpressionTable
from chronomix.io.tables.options import LAYOUTS, ColumnChoices, ReadOptions
from chronomix.io.tables.selection import select_samples, spell_label_columns
from chronomix.io.tables.table import as_text_frame
from chronomix.io.text.files import FilePath
from chronomix.io.text.numbers import DECIMAL_MARKS, as_text
from chronomix.io.text.times import SECONDS_PER_UNIT, Time
from chronomix.messages import listing


def read(
    source: Any,
    *,
    times: str | Sequence[float] | np.ndarray | None = None,
    samples: FilePath | pd.DataFrame | None = None,
    columns: str | Sequence[str] | None = None,
    ignore: str | Sequence[str] | None = (),
    labels: str | Sequence[str] | None = None,
    gene_column: str | None = None,
    time_column: str | None = None,
    condition_column: str | Sequence[str] | None = None,
    replicate_column: str | None = None,
    layout: str = "auto",
    worksheet: str | int | None = None,
    layer: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> TimeCourse:
    """Read an expression table, with the times, conditions and replicates of its samples.

    Parameters
    ----------
    source : path, list of paths, DataFrame, array, AnnData or TimeCourse
        Several files are joined by gene ID, as replicates.
    times : list of float or str
        One time per sample, or per group of replicates: a list, "0,15,30" or "0:160:10".
        A Series or mapping that names the samples is matched by name.
    samples : path or DataFrame
        A sample sheet, matched to the table by name.
    columns : str or list of str
        Use only the samples that fit a wildcard pattern or, failing that, a regular expression.
    ignore : str or list of str
        Columns to leave out.
    labels : str or list of str
        Columns of known classes, kept among the annotations whatever they hold.
    gene_column : str
        The column of gene IDs, if it isn't the first.
    time_column, condition_column, replicate_column : str
        Columns of the sample sheet, long table or `.obs`, if their names aren't recognised.
        A list of condition columns is crossed, and "none" gives one condition.
    layout : {"auto", "genes-as-rows", "samples-as-rows", "long"}
    worksheet : str or int
        A workbook's sheet, by name or by number from 1.
    layer : str
        An AnnData's layer, in place of X.
    decimal : {"point", "comma"}
        The decimal mark, where the numbers don't show it.
    encoding : str
        The encoding of text that is not Unicode, such as "cp1250".

    Returns
    -------
    TimeCourse
        If the times can't be told, its `times` is None and its `question` says what to give.
    """
    if layout not in LAYOUTS:
        raise InputError(f"--layout is {layout!r}. Choose among {listing(LAYOUTS)}.")
    if decimal not in (None, *DECIMAL_MARKS, *DECIMAL_MARKS.values()):
        raise InputError(f"--decimal is {decimal!r}. Choose point or comma.")
    if not (samples is None or isinstance(samples, str | os.PathLike | pd.DataFrame)):
        raise InputError("`samples` must be the path of a sample sheet, or a DataFrame.")
    choices = ColumnChoices(
        _names(columns),
        _names(ignore),
        _names(labels),
        gene_column,
        time_column,
        _names(condition_column),
        replicate_column,
    )
    mark = DECIMAL_MARKS.get(decimal or "", decimal)
    options = ReadOptions(design_from_names, choices, layout, worksheet, layer, mark, encoding)
    if isinstance(source, TimeCourse):
        return _revise(source, samples, times, options)
    parts = _parts(source)
    table = load_expression(parts, options)
    course = _resolve(table, samples, times, options)
    return replace(
        course,
        notes=(*course.notes, *check_gene_ids(table.genes)),
        source=tuple(str(part) for part in parts if isinstance(part, str | os.PathLike)),
    )


def _names(given: Any) -> tuple[str, ...]:
    """Return an argument that is None, one name or several as a tuple of distinct names."""
    entries = [given] if isinstance(given, str) or not np.iterable(given) else given
    return tuple(dict.fromkeys(as_text(entry) for entry in entries if entry is not None))


def _parts(source: Any) -> list[Any]:
    """Return the tables in a list of paths or DataFrames, and any other source as a list of one."""
    several = isinstance(source, list | tuple) and all(
        isinstance(part, str | os.PathLike | pd.DataFrame) for part in source
    )
    if not several:
        return [source]
    paths = [os.path.realpath(part) for part in source if not isinstance(part, pd.DataFrame)]
    if not source or len(set(paths)) < len(paths):
        raise InputError(f"Give each table once. The files given are: {listing(paths)}.")
    return list(source)


def _resolve(table: ExpressionTable, samples: Any, times: Any, options: ReadOptions) -> TimeCourse:
    if not table.has_values.any():
        raise InputError(f"{table.source} has no values: every sample is empty.")
    sheet = None if samples is None else load_sample_sheet(samples, table, options.encoding)
    return resolve_design(table, sheet, times, options.choices)


def _revise(course: TimeCourse, samples: Any, times: Any, options: ReadOptions) -> TimeCourse:
    """Return the TimeCourse again, with whatever is now said about its samples."""
    choices = options.choices
    table = ExpressionTable(
        "the TimeCourse",
        course.values.to_numpy(),
        np.array([as_text(gene) for gene in course.values.index], dtype=object),
        [as_text(name) for name in course.values.columns],
        as_text_frame(course.annotations),
        as_text_frame(course.covariates),
    )
    table = spell_label_columns(table, choices.labels)
    if times is None and samples is None and replace(choices, labels=()) == ColumnChoices():
        return replace(course, annotations=table.annotations.set_axis(course.values.index))
    known = _design_as_facts(course)
    facts = table.sample_facts.assign(**{n: c for n, c in known.items() if c is not None})
    table = select_samples(replace(table, sample_facts=facts), choices)
    revised = _resolve(table, samples, times, options)
    covariates = revised.covariates.drop(columns=list(known), errors="ignore")
    return replace(revised, covariates=covariates, source=course.source, checksum=course.checksum)


def _design_as_facts(course: TimeCourse) -> dict[str, Any]:
    """Return the parts of the design that are settled, under the names that a sheet gives them."""
    known: dict[str, Any] = {}
    if course.question is None:
        known = {"condition": course.conditions, "replicate": course.replicates}
    if course.times is not None:
        times = [Time(float(amount), course.time_unit) for amount in course.times]
        # A TimeCourse made by hand may have a unit such as "hours", which has yet to be read.
        is_standard = course.time_unit in (None, *SECONDS_PER_UNIT)
        known["time"] = times if is_standard else list(map(str, times))
    return known

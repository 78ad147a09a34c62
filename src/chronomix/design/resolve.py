"""From an `ExpressionTable` to a `TimeCourse`.

The first of these that gives the times wins: the user, the sheet, the file's facts, the names.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np
import pandas as pd

from chronomix.design.given_times import apply_given_times
from chronomix.design.names.interpret import design_from_names
from chronomix.design.questions import ask_for_times
from chronomix.design.sample_design import Design
from chronomix.design.sample_facts import design_from_facts, grouping_columns
from chronomix.design.sheets import match_sheet
from chronomix.design.time_course import TimeCourse
from chronomix.errors import InputError
from chronomix.io.tables.expression_table import FILE, TITLES, ExpressionTable
from chronomix.io.tables.options import ColumnChoices
from chronomix.io.tables.sample_sheet import SampleSheet
from chronomix.messages import listing, warn


def resolve_design(
    table: ExpressionTable, sheet: SampleSheet | None, times: Any, choices: ColumnChoices
) -> TimeCourse:
    """Return the samples that have values, with their design or a question about it."""
    empty = [name for name, full in zip(table.samples, table.has_values, strict=True) if not full]
    table, kept = _apply_sheet(table, sheet, empty) if sheet else (table, table.has_values)
    if empty:
        warn(f"Left out the empty column(s) {listing(empty)} of {table.source}.")
    table = table.take(list(np.flatnonzero(kept)))

    source = sheet.source if sheet else table.source
    stated, used = design_from_facts(table, choices, source, timed=times is None)
    design = _merge(stated, _from_names(table, choices), choices, sheet is not None, table)
    if stated.question is not None:
        if sheet or choices.time_column:
            raise InputError(stated.question)
        design = stated
    elif times is not None:
        design = apply_given_times(design, stated, times, kept, table)
    elif design.question is not None:
        design = replace(design, question=ask_for_times(design, table, source if sheet else None))

    facts = table.sample_facts.map(str).astype(object)
    if design.times is not None and not choices.condition_columns:
        _warn_of_mixed_replicates(design, facts.drop(columns=used), source)
    if design.replicates is None and FILE in facts:
        design, used = replace(design, replicates=list(facts[FILE])), [*used, FILE]
    return _build_course(table, _number_replicates(design), facts.drop(columns=used), empty)


def _apply_sheet(
    table: ExpressionTable, sheet: SampleSheet, empty: list[str]
) -> tuple[ExpressionTable, np.ndarray]:
    """Return the table with the sheet as its facts, and which samples are listed and not empty."""
    facts = match_sheet(sheet, table, set(empty))
    positions = range(len(table.samples))
    kept = table.has_values & np.isin(positions, facts.index)
    if not kept.any():
        raise InputError(f"{sheet.source} lists no sample of {table.source} that has values.")
    return replace(table, sample_facts=facts.reindex(positions, fill_value="")), kept


def _from_names(table: ExpressionTable, choices: ColumnChoices) -> Design:
    """Return the design in the samples' names or, failing that, in their titles or sources."""
    if not table.has_names:
        return Design(question=f"{table.source} has no header to give the times.")
    chosen = bool(choices.columns)
    design = design_from_names(table.samples, series_chosen=chosen)
    for fact in TITLES if design.question is not None else ():
        if fact in table.sample_facts:
            titled = design_from_names(list(table.sample_facts[fact]), series_chosen=chosen)
            if titled.question is None or titled.several_series:
                return titled
    return design


def _merge(
    stated: Design, named: Design, choices: ColumnChoices, has_sheet: bool, table: ExpressionTable
) -> Design:
    """Return the stated design, with the names filling in only what it leaves open."""
    if choices.condition_columns and stated.conditions is None:
        named = replace(named, conditions=None if named.times is not None else named.conditions)
    replicates = stated.replicates or named.replicates
    if stated.times is not None:
        agree = named.times is not None and _same_groups(stated.times, named.times)
        # A sheet of times alone must not turn "wt_0" and "ko_0" into replicates.
        if agree and named.conditions and not stated.conditions:
            listed = any(
                _same_groups(named.conditions, table.sample_facts[n]) for n in table.sample_facts
            )
            return stated if listed else replace(stated, conditions=named.conditions)
        return stated
    # Someone who gives a sheet doesn't mean "S1, S2, S3" for the times.
    if named.times is not None and not (named.only_counts and has_sheet):
        conditions = stated.conditions or named.conditions
        notes = (*stated.notes, *named.notes)
        notes += () if named.only_counts else ("Took the times from the samples' names.",)
        return replace(named, conditions=conditions, replicates=replicates, notes=notes)
    unread = [
        n for n in table.sample_facts if n not in TITLES and table.sample_facts[n].nunique() > 1
    ]
    explained = len(unread) <= 1 + (stated.replicates is not None)
    if stated.conditions and (choices.condition_columns or explained):
        note = "There is no time axis: the conditions are groups of replicates."
        return replace(stated, notes=(*stated.notes, note))
    if has_sheet and named.only_counts:
        named = Design(question="The column names only count.")
    return replace(named, conditions=stated.conditions or named.conditions, replicates=replicates)


def _same_groups(first: Any, second: Any) -> bool:
    """Whether two lists of labels sort the samples into the same groups."""
    return np.array_equal(pd.factorize(np.asarray(first))[0], pd.factorize(np.asarray(second))[0])


def _warn_of_mixed_replicates(design: Design, unused: pd.DataFrame, source: str) -> None:
    """Samples taken as replicates may differ in a condition whose column wasn't recognised."""
    cells = [np.asarray(design.times), np.asarray(design.conditions or [""] * len(unused))]
    mixed = [
        name for name in grouping_columns(unused) if unused[name].groupby(cells).nunique().max() > 1
    ]
    if mixed := [name for name in mixed if name not in TITLES]:
        warn(
            f"Samples that differ in {listing(mixed)} ({source}) were taken as replicates. If they "
            "are different conditions, give --condition-column."
        )


def _number_replicates(design: Design) -> Design:
    """Return the design with replicates that nothing names numbered in the order of the columns."""
    if design.replicates is not None or design.question is not None:
        return design
    known = [entries for entries in (design.times, design.conditions) if entries is not None]
    turns: dict[Any, Iterator[int]] = defaultdict(lambda: count(1))
    return replace(design, replicates=[str(next(turns[c])) for c in zip(*known, strict=True)])


def _build_course(
    table: ExpressionTable, design: Design, covariates: pd.DataFrame, empty: list[str]
) -> TimeCourse:
    genes = pd.Index(table.genes, dtype=object, name="gene")
    names = pd.Index(table.samples, dtype=object)
    notes = list(table.notes)
    if table.annotations.shape[1]:
        notes.append(f"Kept out of the values, as annotation: {listing(table.annotations, 12)}.")
    return TimeCourse(
        pd.DataFrame(table.values, index=genes, columns=names, copy=False),
        design.times,
        design.conditions,  # type: ignore[arg-type]
        design.replicates,  # type: ignore[arg-type]
        design.unit,
        table.annotations.set_axis(genes),
        covariates.set_axis(names),
        (*notes, *design.notes),
        checksum=table.checksum,
        question=design.question,
        empty_samples=tuple(empty),
    )

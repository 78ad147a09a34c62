"""Settling the samples' times and conditions among the user, the sheet, the file and the names."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np
import pandas as pd

from chronomix.design.alignment import by_name
from chronomix.design.names.interpret import Design, design_from_names
from chronomix.design.sample_facts import design_from_facts, factors, read_sheet
from chronomix.errors import InputError
from chronomix.io.tables.genes_as_rows import Choices, Matrix
from chronomix.io.text.decoding import FilePath
from chronomix.io.text.times import parse_times_and_unit
from chronomix.messages import listing, warn

_TITLES = ("title", "source name")


def settle_design(
    matrix: Matrix,
    choices: Choices,
    times: Any,
    sheet: FilePath | pd.DataFrame | None,
    encoding: str | None,
) -> tuple[Matrix, Design]:
    """The matrix without its empty samples, with only unused facts left, and its design."""
    filled = ~np.isnan(matrix.values).all(axis=0)
    if not filled.any():
        raise InputError(f"{matrix.source} has no values: every sample is empty.")
    empty = [name for name, keep in zip(matrix.samples, filled, strict=True) if not keep]
    source = matrix.source
    if sheet is not None:
        source = "the sample sheet" if isinstance(sheet, pd.DataFrame) else str(sheet)
        facts = read_sheet(sheet, matrix, encoding, set(empty))
        filled &= np.isin(np.arange(len(filled)), facts.index)
        matrix = replace(matrix, facts=facts.reindex(range(len(filled)), fill_value=""))
        if not filled.any():
            raise InputError(f"{source} lists no sample of {matrix.source} that has values.")
    if empty:
        warn(f"Left out the empty column(s) {listing(empty)} of {matrix.source}.")
    matrix = matrix.take(list(np.flatnonzero(filled)))
    stated, used = design_from_facts(
        matrix.facts, matrix.samples, choices, source, timed=times is None
    )
    named = _from_names(matrix, choices)
    design = _merge(stated, named, choices, sheet is not None, matrix)
    if stated.doubt is not None:
        if sheet is not None or choices.time_column:
            raise InputError(stated.doubt)
        design = stated
    elif times is not None:
        design = _with_times(design, stated, times, filled, matrix)
    elif design.doubt is not None:
        design = replace(
            design, doubt=_question(design, matrix, source if sheet is not None else None)
        )
    if design.times is not None and not choices.condition_columns:
        _warn_of_mixed_replicates(design, matrix.facts.drop(columns=used), source)
    if design.replicates is None and "file" in matrix.facts:
        design, used = replace(design, replicates=list(matrix.facts["file"])), [*used, "file"]
    return replace(matrix, facts=matrix.facts.drop(columns=used), empty=empty), _numbered(design)


def _from_names(matrix: Matrix, choices: Choices) -> Design:
    """The design in the samples' names or, failing that, in their titles or GEO's sources."""
    if not matrix.named:
        return Design(doubt=f"{matrix.source} has no header to give the times.")
    chosen = bool(choices.columns)
    design = design_from_names(matrix.samples, series_chosen=chosen)
    for fact in _TITLES if design.doubt is not None else ():
        if fact in matrix.facts:
            titled = design_from_names(list(matrix.facts[fact]), series_chosen=chosen)
            if titled.doubt is None or titled.several_series:
                return titled
    return design


def _merge(
    stated: Design, named: Design, choices: Choices, has_sheet: bool, matrix: Matrix
) -> Design:
    """What is stated wins. Names fill in only what it leaves open."""
    if choices.condition_columns and stated.conditions is None:
        named = replace(named, conditions=None if named.times is not None else named.conditions)
    replicates = stated.replicates or named.replicates
    if stated.times is not None:
        agree = named.times is not None and _same_groups(stated.times, named.times)
        # A sheet of times alone must not turn "wt_0" and "ko_0" into replicates.
        if agree and named.conditions and not stated.conditions:
            listed = any(_same_groups(named.conditions, matrix.facts[n]) for n in matrix.facts)
            return stated if listed else replace(stated, conditions=named.conditions)
        return stated
    # Someone who gives a sheet doesn't mean "S1, S2, S3" for the times.
    if named.times is not None and not (named.counted and has_sheet):
        conditions = stated.conditions or named.conditions
        notes = (*stated.notes, *named.notes)
        notes += () if named.counted else ("Took the times from the samples' names.",)
        return replace(named, conditions=conditions, replicates=replicates, notes=notes)
    unread = [n for n in matrix.facts if n not in _TITLES and matrix.facts[n].nunique() > 1]
    explained = len(unread) <= 1 + (stated.replicates is not None)
    if stated.conditions and (choices.condition_columns or explained):
        note = "There is no time axis: the conditions are groups of replicates."
        return replace(stated, notes=(*stated.notes, note))
    if has_sheet and named.counted:
        named = Design(doubt="The column names only count.")
    return replace(named, conditions=stated.conditions or named.conditions, replicates=replicates)


def _same_groups(first: Any, second: Any) -> bool:
    return np.array_equal(pd.factorize(np.asarray(first))[0], pd.factorize(np.asarray(second))[0])


def _with_times(
    design: Design, stated: Design, given: Any, filled: np.ndarray, matrix: Matrix
) -> Design:
    """Times from the user: one per column, or one per group of replicates that the names show."""
    times, unit = parse_times_and_unit(by_name(given, matrix.samples, "times"))
    timeless = design.times is None and design.doubt is None
    if design.times is not None:
        groups = np.unique(design.times, return_inverse=True)[1]
    else:
        labels = design.conditions if timeless and design.conditions else matrix.samples
        groups = pd.factorize(np.array(labels, dtype=object))[0]
    if len(times) == len(filled):
        times = times[filled]
    elif len(times) == groups.max() + 1 and len(times) != len(groups):
        times = times[groups]
    elif len(times) != len(groups):
        raise InputError(
            f"--times has {len(times)} entries, but {matrix.source} has {len(groups)} samples "
            f"({listing(matrix.samples, 20)}). Give one time for each, repeating it for "
            "replicates, or leave columns out with --ignore or --columns."
        )
    conditions = design.conditions
    if conditions is not None:
        cells = pd.DataFrame({"time": times, "condition": conditions}).drop_duplicates()
        # Groups with a time each, and stretches that follow one another, make one series.
        in_turn = stated.conditions is None and cells["time"].is_unique and design.times is None
        if cells["condition"].is_unique or in_turn:
            conditions = None
    notes = (*stated.notes, "The times are as given.")
    return Design(times, conditions, design.replicates, unit, notes)


def _warn_of_mixed_replicates(design: Design, unused: pd.DataFrame, source: str) -> None:
    """Samples taken as replicates may differ in a condition whose column wasn't recognised."""
    cells = [np.asarray(design.times), np.asarray(design.conditions or [""] * len(unused))]
    mixed = [name for name in factors(unused) if unused[name].groupby(cells).nunique().max() > 1]
    if mixed := [name for name in mixed if name not in _TITLES]:
        warn(
            f"Samples that differ in {listing(mixed)} ({source}) were taken as replicates. If they "
            "are different conditions, give --condition-column."
        )


def _question(design: Design, matrix: Matrix, sheet: str | None) -> str:
    if sheet is not None:
        return (
            f"Can't tell which column of {sheet} holds the times ({listing(matrix.facts, 12)}). "
            "Name it with --time-column or, if there is no time axis, name the groups of "
            "replicates with --condition-column."
        )
    if design.several_series:
        example = f", such as --columns '{_commonest(design)}*'" if design.conditions else ""
        together = " To cluster several as conditions, give --columns for each." if example else ""
        return (
            f"{design.doubt} Choose one series with --columns{example}, or describe the samples "
            f"with --times or --samples.{together}"
        )
    known = [name for name in matrix.facts if name not in (*_TITLES, "file", "AID", "EWEIGHT")]
    facts = f", or name one of {listing(known)} with --time-column" if known else ""
    wide = len(matrix.samples) > len(matrix.genes)
    turned = " If the rows are the samples, give --layout samples-as-rows." if wide else ""
    return (
        f"{design.doubt} Give the times with --times 0,15,30 or in a sample sheet with "
        f"--samples{facts}. Choose one series with --columns, and leave out what is not a sample "
        f"with --ignore.{turned}"
    )


def _commonest(design: Design) -> str:
    return Counter(design.conditions or ()).most_common(1)[0][0]


def _numbered(design: Design) -> Design:
    """Number the replicates that nothing names, in the order of the columns."""
    if design.replicates is not None or design.doubt is not None:
        return design
    known = [entries for entries in (design.times, design.conditions) if entries is not None]
    turns: dict[Any, Iterator[int]] = defaultdict(lambda: count(1))
    return replace(design, replicates=[str(next(turns[c])) for c in zip(*known, strict=True)])

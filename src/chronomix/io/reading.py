"""`read`: load a table with `io`, then resolve its design."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from chronomix.data.time_course import TimeCourse
from chronomix.errors import InputError, held_warnings, taken_notes
from chronomix.io.arguments import checked, parse_options
from chronomix.io.asking import with_tried_choices
from chronomix.io.cells.pooling import pool_cells
from chronomix.io.design.given import with_unit
from chronomix.io.design.resolve import resolve_design
from chronomix.io.design.revising import as_table, revise
from chronomix.io.folders import find_files
from chronomix.io.loading import load_expression
from chronomix.io.options import ReadOptions
from chronomix.io.sheets import SheetFile, open_sheet
from chronomix.io.tables.expression_table import ExpressionTable
from chronomix.io.tables.rows import check_gene_ids
from chronomix.io.tables.selection import (
    NothingToIgnore,
    ignored_columns,
    select_samples,
    spell_label_columns,
)
from chronomix.io.text.files import FilePath, is_path
from chronomix.io.transcripts import scaled_for_lengths, sum_to_genes
from chronomix.messages import listing

Reader = Callable[[ReadOptions], TimeCourse]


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
    subject_column: str | None = None,
    stages: str | Sequence[str] | None = None,
    baseline: float | str | None = None,
    files: str | None = None,
    strand: str | None = None,
    tx2gene: FilePath | pd.DataFrame | Mapping[str, str] | None = None,
    object: str | None = None,
    samples_worksheet: str | int | None = None,
    pseudotime: str | None = None,
    bins: int | None = None,
    technical_column: str | None = None,
    relabel: str | Sequence[str] | Mapping[str, str] | None = None,
    time_unit: str | None = None,
    first_gene: str | None = None,
    corrections: FilePath | None = None,
) -> TimeCourse:
    """Read an expression table, with the times, conditions and replicates of its samples.

    Parameters
    ----------
    source : path, list of paths, DataFrame, array, AnnData or TimeCourse
        Several files are joined by gene ID. A folder or a wildcard stands for its files.
    times : list of float or str
        One time per sample, or per group of replicates: a list, "0,15,30" or "0:160:10".
        A Series or mapping that names the samples is matched by name.
    samples : path or DataFrame
        A sample sheet, matched to the table by name. Only the samples that it lists are read.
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
        Which of several measures to read: an AnnData's layer, an assay, "TPM", "iBAQ".
    decimal : {"point", "comma"}
        The decimal mark, where the numbers don't show it.
    encoding : str
        The encoding of text that is not Unicode, such as "cp1250".
    subject_column : str
        The column of donors or animals, if its name isn't recognised; or "none".
    stages : list of str or str
        Named times, in order: a list, or "es,np,nsc".
    baseline : float or str
        The values are changes from this time or stage, which the table lacks; or "none".
    files : {"replicates", "conditions", "samples"}
        What several tables are, where that can't be told.
    strand : {"unstranded", "forward", "reverse"}
        Which of STAR's counts to read, in place of those that the reads point to.
    tx2gene : path, DataFrame or mapping
        Each transcript's gene. The transcripts of a gene are summed.
    object : str
        The table to read, of several in an R file.
    samples_worksheet : str or int
        The worksheet or R object that is the sample sheet, where that can't be told.
    pseudotime : str
        The column of `.obs` that orders single cells. They are pooled into bins along it.
    bins : int
        The number of those bins, in place of one that suits the number of cells.
    technical_column : str
        Samples that agree in this column are measurements of one library, and are pooled. "none"
        pools nothing.
    relabel : str, list of str or dict
        Labels to read as others, wherever the sheet or the names have them: "contorl=control",
        "Fasted=0". The time "untimed" makes samples a group with no time. "diet:a=b" changes one
        column only, "diet:=b" fills its blanks, and "diet:S12=b" sets the entry of one sample.
    time_unit : str
        The unit of times that are bare numbers, such as "min", "h" or "days".
    first_gene : str
        The ID in the first row of values. The rows above it are the header.
    corrections : path
        A list of changes to the table of samples, as the app writes it.

    Returns
    -------
    TimeCourse
        If the design can't be told, its `question` says what to give, and its `choices` are the
        arguments that would settle it.

    Examples
    --------
    >>> import pandas as pd
    >>> import chronomix
    >>> table = pd.DataFrame({"0h": [5.0, 7.1], "30min": [6.2, 7.0], "2h": [8.3, 6.9]}, ["a", "b"])
    >>> course = chronomix.read(table)
    >>> course.times.tolist(), course.time_unit
    ([0.0, 30.0, 120.0], 'min')
    """
    return read_with(source, locals())


def read_with(source: Any, given: Mapping[str, Any]) -> TimeCourse:
    """`read`, with those of a caller's arguments that it takes, and with their `conditions`.

    Where there are no times, the conditions name groups of replicates.
    """
    defaults = read.__kwdefaults__ or {}
    arguments = {name: given.get(name, default) for name, default in defaults.items()}
    arguments["conditions"] = given.get("conditions")
    # An array's columns are only numbered.
    if isinstance(source, np.ndarray) and arguments["conditions"] is not None:
        arguments["time_column"] = "none" if arguments["times"] is None else None
    arguments = checked(arguments)
    loaded: dict[ReadOptions, ExpressionTable] = {}

    def attempt(own: Mapping[str, Any]) -> TimeCourse:
        with taken_notes() as notes:
            course = _read_once(source, own, loaded)
        return replace(course, notes=(*course.notes, *dict.fromkeys(notes))) if notes else course

    said = {name for name, value in arguments.items() if not _is_default(value)}
    if isinstance(source, TimeCourse) and source.question and said <= {"labels"}:
        return attempt(arguments)
    course = with_tried_choices(attempt, arguments)
    unit = arguments["time_unit"]
    return course if unit is None else with_unit(course, unit)


def _is_default(value: Any) -> bool:
    return value is None or (isinstance(value, str | tuple) and value in ((), "auto"))


def _read_once(
    source: Any, arguments: Mapping[str, Any], loaded: dict[ReadOptions, ExpressionTable]
) -> TimeCourse:
    """loaded: the tables that earlier tries have read, which later ones add to."""
    options, sheets = parse_options(arguments), None
    if arguments["samples"] is not None:
        sheets = open_sheet(arguments["samples"], arguments["samples_worksheet"], options.encoding)
        options = replace(options, listed=sheets.fields)
    others = (arguments[name] for name in ("samples", "tx2gene", "corrections"))
    parts = _parts(source, list(filter(is_path, others)))
    if pools := pool_cells(parts, arguments["pseudotime"], arguments["bins"], options):
        return _chosen_pools(pools, options, sheets)
    if isinstance(source, TimeCourse):
        return _read_again(source, options, sheets)
    course = _ignoring_samples(lambda own: _read_parts(parts, own, sheets, loaded), options)
    return replace(course, source=tuple(map(str, filter(is_path, parts))))


def _read_again(course: TimeCourse, options: ReadOptions, sheets: SheetFile | None) -> TimeCourse:
    table = spell_label_columns(as_table(course), options.labels)
    tx2gene = options.tx2gene
    given = [sheets, tx2gene, options.times, options.conditions]
    given += [options.baseline, options.files, options.corrections]
    named = (options.columns, options.ignore, options.gene_column, options.named_columns)
    renamed = options.stages or options.relabel or (course.question and options.time_unit)
    # With nothing new said of its samples, the course keeps its design and its notes.
    if all(entry is None for entry in given) and not any(named) and not renamed:
        return replace(course, annotations=table.annotations.set_axis(course.values.index))
    table = select_samples(table, options)
    table = table if tx2gene is None else sum_to_genes(table, tx2gene, options.encoding)
    return revise(course, table, sheets.sheet_for(table) if sheets else None, options)


def _chosen_pools(pools: TimeCourse, options: ReadOptions, sheets: SheetFile | None) -> TimeCourse:
    """Apply --columns, --ignore, --samples and --corrections, which name the pools of cells."""
    if options.tx2gene is not None or options.files is not None:
        raise InputError("--tx2gene and --files are not for single cells. Leave them out.")
    table = as_table(pools)
    chosen = select_samples(table, options).samples
    pools = pools.take(np.flatnonzero(np.isin(table.samples, chosen)))
    if sheets is None and options.corrections is None and options.conditions is None:
        return pools
    # The flags for columns were about `.obs`, and the pools' own labels are changed already.
    rest = ReadOptions(
        times=options.times,
        conditions=options.conditions,
        stages=options.stages,
        baseline=options.baseline,
        relabel=options.relabel if sheets else {},
        time_unit=options.time_unit,
        corrections=options.corrections,
    )
    revised = _read_again(pools, rest, sheets)
    return replace(revised, notes=(*pools.notes, *revised.notes))


def _read_parts(
    parts: list[Any],
    options: ReadOptions,
    sheets: SheetFile | None,
    loaded: dict[ReadOptions, ExpressionTable],
) -> TimeCourse:
    table = loaded.get(options) or load_expression(parts, options)
    if not table.files:
        loaded[options] = table
    if options.files in ("replicates", "conditions") and not table.files:
        raise InputError(
            f"`--files {options.files}` is for several tables, each with its own times, but "
            f"{table.source} is one table or a file for each sample. Leave it out."
        )
    if options.tx2gene is not None:
        table = sum_to_genes(table, options.tx2gene, options.encoding)
    sheet = sheets.sheet_for(table) if sheets else table.sheet
    course = resolve_design(scaled_for_lengths(table), sheet, options)
    return replace(course, notes=(*course.notes, *check_gene_ids(table.genes)))


def _ignoring_samples(reader: Reader, options: ReadOptions) -> TimeCourse:
    """Read without the ignored samples, unless it takes them to see which others are replicates."""
    course = _ignoring_by_any_name(reader, options)
    if not options.ignore or _has_replicates(course):
        return course
    try:
        with held_warnings():
            rest = _without(reader(replace(options, ignore=())), options.ignore)
    except InputError:
        return course
    return rest if _has_replicates(rest) and list(rest.values) == list(course.values) else course


def _ignoring_by_any_name(reader: Reader, options: ReadOptions) -> TimeCourse:
    """Let --ignore name a sample as the results do, such as one that was combined from columns."""
    try:
        return reader(options)
    except NothingToIgnore as unknown:
        rest = tuple(entry for entry in options.ignore if entry != unknown.entry)
        try:
            course = _ignoring_by_any_name(reader, replace(options, ignore=rest))
            ignored_columns(list(course.values), [unknown.entry], "")
        except InputError as error:
            is_another = isinstance(error, NothingToIgnore) and error.entry != unknown.entry
            raise (error if is_another else unknown) from None
        return _without(course, [unknown.entry])


def _without(course: TimeCourse, ignore: Sequence[str]) -> TimeCourse:
    """Return the course less these samples. The others keep their design."""
    gone = ignored_columns(list(course.values), ignore, "")
    if not (kept := [j for j in range(course.values.shape[1]) if j not in gone]):
        raise InputError("--ignore leaves no sample. Name fewer.")
    return course.take(kept)


def _has_replicates(course: TimeCourse) -> bool:
    if course.times is None or course.question:
        return False
    return len(set(zip(course.times, course.conditions, strict=True))) < len(course.times)


def _parts(source: Any, others: list[Any]) -> list[Any]:
    """Return the files or DataFrames that the source stands for, or else the source alone."""
    source = [source] if is_path(source) else source
    several = isinstance(source, list | tuple) and all(
        is_path(part) or isinstance(part, pd.DataFrame) for part in source
    )
    if not several:
        return [source]
    parts = [p for part in source for p in (find_files(part, others) if is_path(part) else [part])]
    paths = [os.path.abspath(part) for part in parts if is_path(part)]
    if not parts or (len(paths) > 1 and len({*map(os.path.realpath, paths)}) < len(paths)):
        raise InputError(f"Give each table once. The files given are: {listing(paths)}.")
    return parts

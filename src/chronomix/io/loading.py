"""The way into `io`: files, folders or objects to one `ExpressionTable`."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from chronomix.errors import InputError, Question, held_warnings, note, once_for_all, warn
from chronomix.io.design.hints import name_a_treatment
from chronomix.io.design.names.splitting import split_names
from chronomix.io.formats.proteomics.intensities import as_intensities, reasons_in_ids, with_marks
from chronomix.io.formats.r.parsing import is_serialised
from chronomix.io.formats.registry import read_any_format
from chronomix.io.options import STRANDS, ReadOptions
from chronomix.io.tables.expression_table import ExpressionTable, array_checksum
from chronomix.io.tables.joining import are_stackable, join_by_gene, stacked
from chronomix.io.tables.selection import select_samples
from chronomix.io.text.column_names import VALUE, row_kind_in
from chronomix.io.text.file_names import file_labels, path_parts
from chronomix.io.text.files import File, is_path
from chronomix.messages import either, listing

_MEASURE = re.compile(r"count|tpm|[fr]pkm|cpm|raw|norm|log|ratio|mean|sd|se[m_]|imputed|filtered")
_OF_MASS_SPECTRA = ("protein", "peptide", "site", "metabolite", "lipid")
_NAMED_INTENSITY = re.compile(r"(?i)intensity|lfq|ibaq|peak.?area")
_OF_PROTEINS = re.compile(r"(?i)lfq|ibaq")
_REGION = re.compile(r"(?i)(chr\w+|\d\d?|[XYZW])[:_-]\d+[:_-]\d+")
# Spectra are counted in tens, and intensities run to millions.
_LEAST_INTENSITY = 1_000
_MISSING_CODES = (-99, -666, -999, -9_999, -99_999, -999_999)


def load_expression(parts: Sequence[Any], options: ReadOptions) -> ExpressionTable:
    """Return the table in one path or object, or those in several, joined by ID."""
    files = options.files
    paths = [str(part) for part in parts if is_path(part)]
    if len(paths) > 1:
        options = replace(options, file_per_time=split_names(file_labels(paths)).gives_times)
    with once_for_all(paths):
        first = _open(parts[0])
        # Where each file is a sample, --columns and --ignore choose among the files.
        whole = options.with_all_samples()
        chooses_files = len(parts) > 1 and whole != options and _are_files(first, whole)
        each = whole if chooses_files else options
        try:
            tables = [_load_one(first, each), *(_load_one(_open(p), each) for p in parts[1:])]
        except Question as question:
            if len(parts) > 1 or not any("worksheet" in choice for choice in question.choices):
                raise
            return _with_evident_kinds(_join_worksheets(first, options, question))
        _refuse_mixed_measures(tables)
        tables = _name_by_files(tables, parts, files == "samples")
        table = stacked(tables) if files is None and are_stackable(tables) else join_by_gene(tables)
    return _with_evident_kinds(select_samples(table, options) if chooses_files else table)


def _join_worksheets(file: File, options: ReadOptions, which: Question) -> ExpressionTable:
    """Return a workbook's tables of samples as one, or raise the question of `which` to read."""
    tables, messages = [], []
    for title in (choice["worksheet"] for choice in which.choices):
        with suppress(InputError), held_warnings() as said:
            table = _load_one(file, replace(options, worksheet=title))
            if split_names(table.samples).gives_times or options.listed.issuperset(table.samples):
                source = f"{title} of {file.name}"
                tables.append(replace(table, source=source, files=[title] * len(table.samples)))
                messages += said
    titles = [table.files[0] for table in tables]
    measures = {" ".join(_MEASURE.findall(title.lower())) for title in titles}
    if len(tables) < 2 or len(measures) > 1:
        raise which
    for message in messages:
        warn(message)
    if options.files is None and are_stackable(tables):
        return stacked(tables)
    if options.files is None and not name_a_treatment(titles):
        raise Question(
            f"The worksheets {listing(titles)} of {file.name} each hold a table of samples. They "
            f"may be conditions or replicates. To read one, give {either('--worksheet', titles)}.",
            [{"files": "conditions"}, {"files": "replicates"}, *which.choices],
        )
    return replace(join_by_gene(tables), files_are="conditions")


def _open(part: Any) -> Any:
    return File(part) if is_path(part) else part


def _are_files(first: Any, options: ReadOptions) -> bool:
    """Whether the first of several files is one sample, when no columns are chosen."""
    try:
        with held_warnings():
            return len(_load_one(first, options).samples) == 1
    except InputError:
        return False


def _load_one(given: Any, options: ReadOptions) -> ExpressionTable:
    table = read_any_format(given, options)
    _refuse_unused_options(given, options, table)
    table = _without_codes_for_missing(table)
    if table.checksum:
        return table
    is_file = isinstance(given, File)
    return replace(table, checksum=given.checksum if is_file else array_checksum(table.values))


def _without_codes_for_missing(table: ExpressionTable) -> ExpressionTable:
    """Return the table with NaN for a code such as -999, if no other value comes near it."""
    values = table.values
    lowest = np.fmin.reduce(values, axis=None, initial=0)
    if lowest not in _MISSING_CODES or ((values > lowest) & (values < lowest / 4)).any():
        return table
    note(
        f"In {table.source}, {lowest:g} lies far below every other value, and marks a missing one."
    )
    return replace(table, values=np.where(values == lowest, np.nan, values))


def _refuse_unused_options(given: Any, options: ReadOptions, table: ExpressionTable) -> None:
    if options.layer is not None and table.layer is None:
        use = "--layer is for AnnData, R's experiments and tools that give several measures"
    elif options.strand is not None and table.layer not in STRANDS:
        use = "--strand is for STAR's ReadsPerGene.out.tab"
    elif options.object_name and not (isinstance(given, File) and is_serialised(given.data)):
        use = "--object is for R's files"
    else:
        return
    raise InputError(f"{use}, and {table.source} is no such file. Leave it out.")


def _refuse_mixed_measures(tables: list[ExpressionTable]) -> None:
    layers = {table.layer.lower(): table.source for table in reversed(tables) if table.layer}
    if len(layers) > 1:
        found = listing(f"{layer} in {source}" for layer, source in layers.items())
        remedy = (
            "Give `--strand unstranded`, which suits every library"
            if set(layers) <= set(STRANDS)
            else "Give files of one tool, or name a measure that all have with --layer"
        )
        raise InputError(f"The files give different measures: {found}. {remedy}.")


def _name_by_files(
    tables: list[ExpressionTable], parts: Sequence[Any], are_samples: bool
) -> list[ExpressionTable]:
    """Return the tables with their files' names: for their one sample, or beside their several."""
    paths = [os.path.abspath(os.path.expanduser(part)) if is_path(part) else "" for part in parts]
    labels = file_labels(paths) if all(paths) else [str(i + 1) for i in range(len(paths))]
    if wide := [table for table in tables if len(table.samples) > 1]:
        _refuse_several_measures(wide[0], are_samples, len(tables))
        if len(tables) == 1:
            return tables
        if lone := [table for table in tables if table.is_one_sample]:
            raise InputError(
                f"{lone[0].source} holds one sample, but {wide[0].source} has several columns "
                f"({listing(wide[0].samples, 4)}). Give files of one kind."
            )
        pairs = zip(tables, labels, strict=True)
        return [replace(table, files=[label] * len(table.samples)) for table, label in pairs]
    headers = {table.samples[0] for table in tables if table.has_names}
    by_file = are_samples or any(table.is_one_sample for table in tables)
    by_file = by_file or (len(tables) > 1 and len(headers) < 2)
    return [
        replace(
            table,
            samples=[label] if by_file else table.samples,
            aliases=[path] if path else (),
            has_names=by_file or table.has_names,
            named_by_tool=by_file,
        )
        for table, label, path in zip(tables, labels, paths, strict=True)
    ]


def _refuse_several_measures(table: ExpressionTable, are_samples: bool, n_files: int) -> None:
    """Columns such as FPKM and TPM, in file after file, would pass for groups of replicates."""
    measures = list(dict.fromkeys(name for name in table.samples if name in VALUE))
    if are_samples or (n_files > 1 and measures):
        raise InputError(
            f"{table.source} seems to hold one sample, but has several columns of numbers "
            f"({listing(table.samples)}). Choose one, as in --columns "
            f"'{(measures or table.samples)[-1]}'."
        )


def _with_evident_kinds(table: ExpressionTable) -> ExpressionTable:
    """Return the table with what names show of its rows and values, where no format declared it."""
    table = replace(table, row_kind=table.row_kind or _evident_row_kind(table))
    # Proteins are often listed under their genes' names.
    if table.row_kind in (None, "gene") and all(map(_OF_PROTEINS.search, table.samples)):
        table = replace(table, row_kind="protein")
    if table.row_kind in _OF_MASS_SPECTRA and table.excluded is None:
        reasons = with_marks(reasons_in_ids(table.genes), table.annotations.items())
        table = replace(table, excluded=reasons if any(reasons) else None)
    has_intensities = table.row_kind in _OF_MASS_SPECTRA or all(
        map(_NAMED_INTENSITY.search, table.samples)
    )
    if table.value_kind is None and has_intensities and not (table.values < 0).any():
        positive = table.values[table.values > 0]
        # Concentrations with zeros for what was not detected would pass for estimated counts.
        are_amounts = table.row_kind in ("metabolite", "lipid") and (table.values == 0).any()
        are_amounts = are_amounts and (positive % 1).any() and positive.max() > _LEAST_INTENSITY
        if are_amounts or (positive.size and np.median(positive) > _LEAST_INTENSITY):
            return as_intensities(table)
    return table


def _evident_row_kind(table: ExpressionTable) -> str | None:
    if all(map(_REGION.fullmatch, table.genes[:100])):
        return "peak"
    return None if table.files else row_kind_in(path_parts(table.source)[-1])

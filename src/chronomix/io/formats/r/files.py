"""Finding the expression table, and the table of its samples, among the objects of a file."""

from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import replace

import pandas as pd

from chronomix.errors import InputError, Question, failing_as, held_warnings, warn
from chronomix.io.formats.dataframe import read_frame
from chronomix.io.formats.r.experiments import Experiment, as_experiment, read_experiment
from chronomix.io.formats.r.parsing import is_serialised, parse_objects
from chronomix.io.formats.r.values import RValue
from chronomix.io.formats.source import Source
from chronomix.io.tables.expression_table import ExpressionTable, SampleSheet, sheet_rows
from chronomix.io.tables.joining import join_by_gene
from chronomix.io.tables.selection import select_samples
from chronomix.io.text.files import File
from chronomix.io.text.spelling import common_start
from chronomix.messages import either, listing

Tables = dict[str, Experiment | pd.DataFrame]

# How far into lists of lists a table is looked for.
_DEPTH = 2


def read(source: Source) -> ExpressionTable | None:
    file = source.given
    if not is_serialised(file.data):
        return None
    tables = _load(file)
    if results := _joined_results(tables, source):
        return results
    with _damage_as_error(file):
        name = _choose(tables, source.options.object_name, file.name)
        chosen = tables[name]
        if isinstance(chosen, Experiment):
            table = read_experiment(chosen, file.name, source.options)
    if isinstance(chosen, pd.DataFrame):
        table = read_frame(chosen, file.name, source)
    if name:
        table = replace(table, notes=(f"Read the object {name}.", *table.notes))
    sheets = {n: t for n, t in tables.items() if isinstance(t, pd.DataFrame)}
    sheets = {n: t for n, t in sheets.items() if _describes(t, chosen)}
    if len(sheets) == 1 and table.sample_facts.shape[1] == 0:
        ((title, rows),) = sheets.items()
        return replace(table, sheet=SampleSheet(f"{title} of {file.name}", sheet_rows(rows)))
    return table


def _joined_results(tables: Tables, source: Source) -> ExpressionTable | None:
    """Return a list of results, such as DESeq2's for each time, as samples named as they are."""
    wanted, options = source.options.object_name, source.options
    parts = {n: t for n, t in tables.items() if wanted is None or n.startswith(f"{wanted}$")}
    if len(parts) < 2 or not all(isinstance(part, pd.DataFrame) for part in parts.values()):
        return None
    whole = replace(source, options=replace(options.with_all_samples(), file_per_time=True))
    prefix = common_start(parts).rpartition("$")[0]
    found, messages = [], []
    for name, part in parts.items():
        try:
            with held_warnings() as said:
                table = read_frame(part, f"{name} of {source.given.name}", whole)
        except InputError:
            return None
        if not (table.are_changes and len(table.samples) == 1):
            return None
        label = name.removeprefix(prefix).lstrip("$").replace("$", "_")
        found.append(replace(table, samples=[label], aliases=(), named_by_tool=True))
        messages += said
    for message in messages:
        warn(message)
    joined = replace(join_by_gene(found), source=source.given.name, checksum="")
    return select_samples(joined, options)


def r_frames(file: File) -> dict[str, pd.DataFrame]:
    """Return the data frames and tables of samples by their names, or nothing if it is not R's."""
    tables = _load(file) if is_serialised(file.data) else {}
    return {name: t.samples if isinstance(t, Experiment) else t for name, t in tables.items()}


def _damage_as_error(file: File) -> AbstractContextManager[None]:
    return failing_as(
        f"Can't read {file.name}: it is damaged, or holds a kind of object that only R can load",
        "In R, save the table alone, with saveRDS",
    )


def _load(file: File) -> Tables:
    with _damage_as_error(file):
        objects = parse_objects(file.data, file.name)
        tables = dict(found for name, value in objects.items() for found in _tables_in(name, value))
    if not tables:
        kinds = {name: (value.classes or ["another kind"])[0] for name, value in objects.items()}
        held = [f"{name} ({kind})" if name else kind for name, kind in kinds.items()]
        raise InputError(
            f"{file.name} holds no matrix, data frame, SummarizedExperiment, DGEList or "
            f"ExpressionSet, but {listing(held)}. In R, save one of those with saveRDS."
        )
    return tables


def _tables_in(
    name: str, value: RValue, depth: int = 0
) -> Iterator[tuple[str, Experiment | pd.DataFrame]]:
    if experiment := as_experiment(value):
        yield name, experiment
    elif (frame := value.frame()) is not None:
        if not frame.empty:
            yield name, frame
    elif value.kind == "VEC" and depth < _DEPTH:
        # Of edgeR's results, only `table` is of interest.
        is_result = "comparison" in value.parts and "table" in value.parts
        for part in ["table"] if is_result else value.parts:
            yield from _tables_in(f"{name}${part}".lstrip("$"), value.parts[part], depth + 1)


def _choose(tables: Tables, wanted: str | None, source: str) -> str:
    """Return the name of the table that --object names, or of the only one that has values."""
    if wanted is not None:
        found = [name for name in tables if wanted in (name, name.rpartition("$")[2])]
        if wanted in tables or len(found) == 1:
            return wanted if wanted in tables else found[0]
        remedy = f"Give one of {listing(tables, 12)}" if any(tables) else "Leave it out"
        raise InputError(f"--object is {wanted!r}, but {source} has no such table. {remedy}.")
    names = [
        name
        for name, table in tables.items()
        if isinstance(table, Experiment)
        or (
            sum(dtype.kind == "f" for dtype in table.dtypes) > 1
            and not any(_describes(table, other) for other in tables.values())
        )
    ] or list(tables)
    if len(names) > 1:
        raise Question(
            f"{source} holds several tables. Choose one with {either('--object', names)}.",
            [{"object": name} for name in names],
        )
    return names[0]


def _describes(sheet: pd.DataFrame, table: Experiment | pd.DataFrame) -> bool:
    """Whether most rows of a frame are named after the table's samples."""
    samples = table.samples.index if isinstance(table, Experiment) else table.columns
    if sheet is table or samples.dtype.kind in "iu" or len(sheet) > 2 * len(samples):
        return False
    names = [sheet.index, *(fields for _, fields in sheet.items() if fields.dtype.kind != "f")]
    return any(2 * fields.isin(samples).sum() > len(sheet) for fields in names)

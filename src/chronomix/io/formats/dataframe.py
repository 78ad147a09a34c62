"""A DataFrame, an array, a list of rows or a Parquet file, read as if it were saved as text."""

from dataclasses import replace
from itertools import takewhile
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from chronomix.errors import InputError, failing_as
from chronomix.io.formats.source import Source
from chronomix.io.tables.expression_table import ExpressionTable
from chronomix.io.tables.table import Table
from chronomix.io.text.column_names import ANNOTATION, GENE, SAMPLE, VALUE, describes_samples
from chronomix.io.text.files import File
from chronomix.io.text.grid import Row
from chronomix.io.text.header import count_fact_rows
from chronomix.io.text.numbers import as_text, text_fields, typed_field
from chronomix.limits import MAX_SAMPLES, check_memory
from chronomix.messages import listing

_TOP_ROWS = 40
_ROW_NAMES = "row name"


def read(source: Source) -> ExpressionTable | None:
    """Read a Parquet file, or any object: one that is no table is refused with the choices."""
    if not source.is_path:
        return read_frame(source.given, "the table", source)
    frames = parquet_frames(source.given)
    return read_frame(frames[""], source.given.name, source) if frames else None


def parquet_frames(file: File) -> dict[str, pd.DataFrame]:
    """Return the table of a Parquet file under the name "", or nothing for any other file."""
    # PAR1 is also a gene, with which a table may open. A Parquet file goes on in binary.
    if not (file.data.startswith(b"PAR1") and b"\0" in file.data[:4096]):
        return {}
    from pyarrow.parquet import ParquetFile

    with failing_as(f"Can't read {file.name} as Parquet", "Download or save it again"):
        stored = ParquetFile(pa.BufferReader(file.data))
        n_fields = stored.metadata.num_rows * stored.metadata.num_columns
        check_memory(24 * n_fields, f"Reading {file.name}")
        frame = stored.read(use_threads=False).to_pandas(use_threads=False)
    if frame.empty:
        raise InputError(f"{file.name} is empty.")
    return {"": frame}


def read_frame(frame: Any, name: str, source: Source) -> ExpressionTable:
    """Return the expression table in a frame, which messages call `name`."""
    table = _to_table(frame, name, source.options.decimal_mark)
    return source.read_table(_with_fact_rows(table, source))


def _with_fact_rows(table: Table, source: Source) -> Table:
    """Return the table with its first rows as sample facts, where a text file's would be."""
    names = table.names
    if len(names) > 2 * MAX_SAMPLES or any(name in VALUE or name in SAMPLE for name in names[:200]):
        return table
    top = zip(*(table.text(j, _TOP_ROWS) for j in range(len(names))), strict=True)
    rows = [Row(i, list(fields)) for i, fields in enumerate(top, 1)]
    rows = list(takewhile(lambda row: row.fields[0], rows))
    if not 0 < (end := count_fact_rows(names, rows, source.options.first_gene)) < len(table.lines):
        return table
    facts = {row.fields[0]: ["", *row.fields[1:]] for row in rows[:end]}
    note = f"The row(s) {listing(facts)} describe the samples, and are not genes."
    genes = table.take(np.arange(end, len(table.lines)))
    return replace(genes, sample_facts=table.sample_facts | facts, notes=(note,))


def _to_table(source: Any, title: str, mark: str | None) -> Table:
    """Return the columns, led by the index. Named levels of the header become sample facts."""
    if not isinstance(source, pd.DataFrame | np.ndarray | list) or not _is_table(source):
        raise InputError(
            f"Can't read this {type(source).__name__}. Give a path, a list of paths, a DataFrame, "
            "an AnnData, or an array of genes × samples that isn't empty."
        )
    frame = pd.DataFrame(source)
    levels = [frame.columns.get_level_values(i) for i in range(frame.columns.nlevels)]
    names = ["_".join(filter(None, map(as_text, parts))) for parts in zip(*levels, strict=True)]
    columns = [_column(column) for _, column in frame.items()]
    # An index that only numbers the rows gives way to a first column of IDs.
    numbered = frame.index.name is None and pd.api.types.is_integer_dtype(frame.index.dtype)
    holds_ids = columns[0].dtype == object and names[0] not in ANNOTATION
    holds_ids |= frame.index.equals(pd.RangeIndex(len(frame))) and any(
        name in GENE for name in names
    )
    if not (numbered and (holds_ids or names[0] in GENE or describes_samples(names[0]))):
        index = frame.index.to_frame()
        names = [as_text(name) for name in frame.index.names] + names
        columns = [_column(level.astype(object)) for _, level in index.items()] + columns
    elif holds_ids and not frame.index.isin(range(len(frame) + 1)).all():
        # These may be Entrez IDs, or what is left of the rows' numbers after a filter.
        names.append(_ROW_NAMES)
        columns.append(_column(frame.index.to_series().astype(object)))
    facts = {
        str(level.name): [""] * (len(names) - len(level)) + [as_text(field) for field in level]
        for level in levels
        if len(levels) > 1 and level.name is not None
    }
    rows = np.arange(1, len(frame) + 1)
    return Table(title, names, columns, rows, decimal_mark=mark, sample_facts=facts, place="row")


def _is_table(source: pd.DataFrame | np.ndarray | list[Any]) -> bool:
    try:
        shape = np.shape(source)
    except ValueError:
        return False
    return len(shape) == 2 and 0 not in shape


def _column(column: pd.Series) -> np.ndarray:
    """Return a column of numbers as floats, and any other as text."""
    if column.dtype.kind in "iuf":
        return column.to_numpy(dtype=float, na_value=np.nan)
    if set(map(type, column.to_numpy())) == {str} and column.dtype == object:
        return np.array(list(map(str.strip, column.to_numpy())), dtype=object)
    fields = (
        [typed_field(field) for field in column] if column.dtype == object else text_fields(column)
    )
    return np.array(fields, dtype=object)

"""A DataFrame, an array or a list of rows, read like the file that it would be saved as."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from chronomix.errors import InputError
from chronomix.io.formats.source import Format, Reader, Source
from chronomix.io.tables.expression_table import ExpressionTable
from chronomix.io.tables.table import Table
from chronomix.io.text.column_names import ANNOTATION, GENE, describes_samples
from chronomix.io.text.fields import as_field, text_fields
from chronomix.io.text.numbers import as_text


def _recognises(source: Source) -> bool:
    """Any object that no earlier format took, so that it is refused with the choices."""
    return not source.is_path


def _read(source: Source) -> ExpressionTable:
    return read_frame(source.given, "the table", source)


def read_frame(frame: Any, name: str, source: Source) -> ExpressionTable:
    """Return the expression table in a frame, which messages call `name`."""
    return source.read_table(_to_table(frame, name, source.options.decimal_mark))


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
    fields = (
        [as_field(field) for field in column] if column.dtype == object else text_fields(column)
    )
    return np.array(fields, dtype=object)


FORMAT = Format(Reader(_recognises, _read))

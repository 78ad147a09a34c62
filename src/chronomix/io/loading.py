"""The way into `io`: a source to an `ExpressionTable`, and a sheet to a `SampleSheet`."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from chronomix.errors import InputError
from chronomix.io.formats.registry import CONVENTIONS, FORMATS
from chronomix.io.formats.source import Source
from chronomix.io.tables.expression_table import ExpressionTable
from chronomix.io.tables.joining import join_by_gene
from chronomix.io.tables.options import ReadOptions
from chronomix.io.tables.parsing import text_frame
from chronomix.io.tables.sample_sheet import SampleSheet
from chronomix.io.tables.table import as_text_frame
from chronomix.io.text.files import FilePath
from chronomix.io.text.grid import open_grid
from chronomix.io.text.numbers import as_text


def load_expression(sources: Sequence[Any], options: ReadOptions) -> ExpressionTable:
    """Return the table in one path or object, or those in several, joined by gene ID."""
    return join_by_gene([_load_one(Source(given, options, CONVENTIONS)) for given in sources])


def load_sample_sheet(
    sheet: FilePath | pd.DataFrame, table: ExpressionTable, encoding: str | None
) -> SampleSheet:
    """Return the sheet's rows. Where a file describes several tables, `table` picks its own."""
    if isinstance(sheet, pd.DataFrame):
        rows = as_text_frame(sheet)
        if not isinstance(sheet.index, pd.RangeIndex):
            index = [as_text(name) for name in sheet.index]
            rows.insert(0, "sample" if "sample" not in rows else "(index)", index)
        return SampleSheet("the sample sheet", rows)
    grid = open_grid(sheet, encoding=encoding, listed=table.samples)
    for entry in FORMATS:
        if entry.read_sheet and (found := entry.read_sheet(grid, table)):
            return found
    return SampleSheet(grid.name, text_frame(grid))


def _load_one(source: Source) -> ExpressionTable:
    table = _read_in_its_format(source)
    if table.checksum:
        return table
    values = np.ascontiguousarray(table.values).tobytes()
    return replace(table, checksum=hashlib.sha256(values).hexdigest())


def _read_in_its_format(source: Source) -> ExpressionTable:
    """Return what the first format that recognises the source reads, or guess at the header."""
    wants_layer = source.options.layer is not None
    for reader in (entry.reader for entry in FORMATS if entry.reader):
        if (reader.has_layers or not wants_layer) and reader.recognises(source):
            return reader.read(source)
    if wants_layer:
        raise InputError("--layer is for AnnData, and this is a table. Leave it out.")
    return source.read_under(source.guessed_header)

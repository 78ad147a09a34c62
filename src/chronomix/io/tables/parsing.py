"""From the rows under a header to a `Table`, refusing rows that don't fit the header."""

from __future__ import annotations

import shlex
from dataclasses import replace

import numpy as np
import pandas as pd

from chronomix import limits
from chronomix.errors import InputError, warn
from chronomix.io.tables.layout import find_layout
from chronomix.io.tables.options import ColumnChoices, ReadOptions
from chronomix.io.tables.pandas_parser import parse_with_pandas
from chronomix.io.tables.table import Table
from chronomix.io.text.column_names import (
    ANNOTATION,
    GENE,
    SAMPLE,
    TIME,
    VALUE,
    describes_samples,
    name_key,
)
from chronomix.io.text.files import FilePath
from chronomix.io.text.formulas import unmark
from chronomix.io.text.grid import Grid, open_grid
from chronomix.io.text.header import Header, plain_header
from chronomix.io.text.numbers import is_number
from chronomix.io.text.splitting import SEPARATORS, Row, extent_of
from chronomix.messages import listing, shorten

# Below this many characters, Python's exact conversion of numbers costs nothing that shows.
FAST_FROM = 100_000
# A tool gives up to a dozen measures of each sample.
MOST_TOOL_COLUMNS = 12 * limits.MAX_SAMPLES
_EDGE = 30


def read_text_table(path: FilePath) -> pd.DataFrame:
    """Return a table of any dialect, or a workbook, with every field as text."""
    return text_frame(open_grid(path))


def text_frame(grid: Grid) -> pd.DataFrame:
    """Return the grid's columns as text, less those with no name and no fields."""
    table = _parse_rows(grid, plain_header(grid))
    return table.frame([j for j, name in enumerate(table.names) if name or any(table.columns[j])])


def parse_measurements(grid: Grid, header: Header, options: ReadOptions) -> Table:
    """Return the columns of an expression table. A large, regular file is parsed by pandas."""
    _refuse_oversized(grid, header, options)
    parsed = None
    if grid.separator and len(grid.text) >= FAST_FROM and header.first_rows:
        texts = _text_columns(header.names, options.choices) | header.annotation_columns
        parsed = parse_with_pandas(grid, header, texts, options.decimal_mark)
    if parsed:
        lines = header.first_rows[0].line + np.arange(len(parsed.columns[0]))
        table = _build_table(grid, header, parsed.columns, lines)
    else:
        _refuse_short_rows(grid, header, options.choices)
        table = _parse_rows(grid, header, measurements=True)
    if header.n_rows not in (None, len(table.lines)):
        warn(f"{grid.name} declares {header.n_rows:,} rows, but has {len(table.lines):,}.")
    return replace(table, decimal_mark=parsed.decimal_mark if parsed else options.decimal_mark)


def _refuse_oversized(grid: Grid, header: Header, options: ReadOptions) -> None:
    """Refuse, before parsing, what is past the limits in every layout that it could have."""
    names = header.names
    # The margin is for annotation.
    most = limits.MAX_SAMPLES + 100
    if not header.first_rows or (len(grid.text) < limits.MAX_GENES and len(names) <= most):
        return
    n_rows = grid.text.count("\n", header.first_rows[0].offset)
    if n_rows > limits.MAX_GENES and not any(n in VALUE or n in TIME for n in names[:30]):
        limits.check_shape(n_rows - grid.text.count("\n\n"), 0, grid.name)
    # Of so many columns, a flag or a sheet may choose few, and so may a tool with many measures.
    if len(names) <= most or options.choices.columns or options.choices.ignore or options.listed:
        return
    if len(names) < MOST_TOOL_COLUMNS and any("ntensity" in name for name in names):
        return
    if n_rows > most or find_layout(_left_edge(grid, header), options) == "genes-as-rows":
        limits.check_shape(0, len(names) - 1, grid.name, may_be_turned=True)


def _refuse_short_rows(grid: Grid, header: Header, choices: ColumnChoices) -> None:
    """Where every row lacks one field, nothing shows which of the header's names has none."""
    needed, rows = extent_of(header.names), header.first_rows
    if not rows or not needed or any(len(row.fields) != needed - 1 for row in rows):
        return
    last = header.names[needed - 1]
    if last in ANNOTATION or last in GENE or choices.ignore or choices.columns:
        return
    if all(len(row.fields) < needed for row in grid.rows(rows[0])):
        raise InputError(
            f"The header of {grid.name} has {needed} cells, but its rows have {needed - 1}, so it "
            "may be shifted right by a cell. Delete the name that has no column or, if that is the "
            f"last, give `--ignore {shlex.quote(last)}`."
        )


def _left_edge(grid: Grid, header: Header) -> Table:
    """Return a wide table with the fields of only its first columns, which show its layout."""
    start = header.first_rows[0]
    if grid.separator:
        lines = grid.text[start.offset :].split("\n")
        grid = replace(grid, text="\n".join(line[:2_000] for line in lines))
        start = start._replace(offset=0)
    rows = [row for row in grid.rows(start) if not row.is_comment] or [start]
    fields = np.array([[*row.fields, *[""] * _EDGE][:_EDGE] for row in rows], dtype=object)
    return _build_table(grid, header, list(fields.T), np.array([row.line for row in rows]))


def _text_columns(names: list[str], choices: ColumnChoices) -> set[int]:
    """Return the columns that must stay as typed, since "007" and "7" are different IDs."""
    given = {name_key(name) for name in (*choices.labels, choices.gene_column) if name}
    # With so many columns, those in the middle are genes.
    narrow = len(names) < 2 * limits.MAX_SAMPLES
    return {
        j
        for j, name in enumerate(names)
        if narrow or not 50 < j < len(names) - 50
        if j == 0
        or not name
        or name_key(name) in given
        or describes_samples(name)
        or any(name in family for family in (GENE, ANNOTATION, SAMPLE))
    }


def _parse_rows(grid: Grid, header: Header, measurements: bool = False) -> Table:
    """Return the table with every field as text, without comments and footnotes."""
    if not header.first_rows:
        raise InputError(f"{grid.name} has no rows under its first ({listing(header.names)}).")
    width = len(header.names)
    if grid.separator:
        limits.check_memory(80 * width * grid.text.count("\n"), f"Reading {grid.name}")
    rows = [row for row in grid.rows(header.first_rows[0]) if not _is_aside(row, header.names)]
    # With two columns, a row of one field is commonly a gene with a gap.
    n_spaces = 1 if width > 2 else 5 if measurements else np.inf
    while len(rows) > 1 and rows[-1].filled == 1 and rows[-1].fields[0].count(" ") >= n_spaces:
        warn(f"Left out the footnote on line {rows.pop().line} of {grid.name}.")
    if not rows:
        raise InputError(f"{grid.name} has only comments under its header.")
    _check_rows(grid, header, rows, measurements)
    fields = np.full((len(rows), width), "", dtype=object)
    for i, row in enumerate(rows):
        fields[i, : len(row.fields)] = row.fields[:width]
    return _build_table(grid, header, list(fields.T), np.array([row.line for row in rows]))


def _build_table(grid: Grid, header: Header, columns: list[np.ndarray], lines: np.ndarray) -> Table:
    names, notes = list(map(str, header.names)), grid.notes + header.notes
    for column in columns if grid.separator is None or "'" in grid.text else ():
        if column.dtype == object and "'" in "".join(column.tolist()):
            column[:] = [unmark(field) for field in column]
    return Table(
        grid.name, names, columns, lines, grid.separator, None, header.sample_facts, notes,
        header.has_names, header.annotation_columns,
    )  # fmt: skip


def _is_aside(row: Row, names: list[str]) -> bool:
    """Whether the row is a comment, or the header again where two files were joined."""
    # Perseus describes its columns in full rows that open so.
    if row.fields[0].startswith("#!"):
        return True
    if row.is_comment:
        return row.filled < len(names) and not any(map(is_number, row.fields[1:]))
    return row.fields == names and not is_number(names[0])


def _check_rows(grid: Grid, header: Header, rows: list[Row], measurements: bool) -> None:
    """Refuse rows that are too long and a second header, and warn of short rows."""
    width, needed = len(header.names), extent_of(header.names)
    kind = SEPARATORS.get(grid.separator or "", "columns")
    for row in rows:
        # Spaces leave no trace of an empty field, so a short row can't be placed.
        if any(row.fields[width:]) or (grid.separator == " " and 1 < len(row.fields) < needed):
            raise InputError(
                f"{grid.name}, line {row.line} ({shorten(row.fields[0])}) has {row.extent} cells "
                f"between {kind}, but the header has {needed}. Put quotes around any cell that "
                f"holds {kind}, and write NA where a value is missing."
            )
    corner = header.names[0] if measurements and header.names[0] in GENE else None
    if again := [row for row in rows if row.fields[0] == corner and row.filled > 1]:
        raise InputError(
            f"{grid.name} has a second, different header on line {again[0].line}. Give each table "
            "a file of its own."
        )
    short = [row.line for row in rows if len(row.fields) < needed]
    if short and measurements:
        warn(
            f"In {grid.name}, line(s) {listing(short)} have fewer cells than the header. Their "
            "last values were taken as missing: check that the file was not cut short."
        )

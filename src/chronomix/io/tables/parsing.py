"""From the rows under a header to a `Table`, refusing rows that don't fit the header."""

import shlex
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from chronomix import limits
from chronomix.errors import InputError, warn
from chronomix.io.options import ReadOptions
from chronomix.io.tables.layout import find_layout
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
from chronomix.io.text.grid import COMMENT, SEPARATORS, Grid, Row, extent_of, open_grid
from chronomix.io.text.header import Header, plain_header
from chronomix.io.text.numbers import MISSING, find_decimal_mark, is_number, mostly_numbers
from chronomix.messages import listing, shorten

# From this many characters on, numbers are converted as they are read. Kept as Python's strings,
# they would take eight times the memory.
COMPACT_FROM = 100_000
_FIELDS_AT_ONCE = 2**18
# A tool gives up to a dozen measures of each sample.
MOST_TOOL_COLUMNS = 12 * limits.MAX_SAMPLES
_EDGE = 30
# In characters: the end of a file that may hold footnotes, and the longest row.
_TAIL, _BLOCK = 5_000, 2**24
_MISSING = pa.array([*sorted(MISSING), "NA", "NaN"], pa.large_string())


def read_text_table(path: FilePath) -> pd.DataFrame:
    """Return a table of any dialect, or a workbook, with every field as text."""
    return text_frame(open_grid(path))


def text_frame(grid: Grid) -> pd.DataFrame:
    """Return the grid's columns as text, less those with no name and no fields."""
    table = _text_table(grid, plain_header(grid))
    return table.frame([j for j, name in enumerate(table.names) if name or any(table.columns[j])])


def parse_measurements(grid: Grid, header: Header, options: ReadOptions) -> Table:
    """Return the columns of an expression table."""
    _refuse_oversized(grid, header, options)
    _refuse_short_rows(grid, header, options)
    if grid.separator and len(grid.text) >= COMPACT_FROM:
        table = _compact_table(grid, header, options)
    else:
        table = replace(_text_table(grid, header, True), decimal_mark=options.decimal_mark)
    if header.n_rows not in (None, len(table.lines)):
        warn(f"{grid.name} declares {header.n_rows:,} rows, but has {len(table.lines):,}.")
    return table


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
    if len(names) <= most or options.columns or options.ignore or options.listed:
        return
    if len(names) < MOST_TOOL_COLUMNS and any("ntensity" in name for name in names):
        return
    if n_rows > most or find_layout(_left_edge(grid, header), options) == "genes-as-rows":
        limits.check_shape(0, len(names) - 1, grid.name, may_be_turned=True)


def _refuse_short_rows(grid: Grid, header: Header, options: ReadOptions) -> None:
    """Where every row lacks one field, nothing shows which of the header's names has none."""
    needed, rows = extent_of(header.names), header.first_rows
    if not rows or not needed or any(len(row.fields) != needed - 1 for row in rows):
        return
    last = header.names[needed - 1]
    if last in ANNOTATION or last in GENE or options.ignore or options.columns:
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


def _text_columns(names: list[str], options: ReadOptions) -> set[int]:
    """Return the columns that must stay as typed, since "007" and "7" are different IDs."""
    given = {name_key(name) for name in (*options.labels, options.gene_column) if name}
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


def _text_table(grid: Grid, header: Header, measurements: bool = False) -> Table:
    """Return the table with every field as text."""
    width = len(header.names)
    limits.check_memory(80 * width * grid.text.count("\n"), f"Reading {grid.name}")
    lines, rows = zip(*_data_rows(grid, header, measurements), strict=True)
    return _build_table(grid, header, list(np.array(rows, dtype=object).T), np.array(lines))


def _compact_table(grid: Grid, header: Header, options: ReadOptions) -> Table:
    """Return the table with its columns of plain numbers as floats, and the others as text."""
    width = len(header.names)
    limits.check_memory(40 * width * grid.text.count("\n"), f"Reading {grid.name}")
    lines, stored = _regular_columns(grid, header) or _columns_row_by_row(grid, header)
    texts = _text_columns(header.names, options) | header.annotation_columns
    some = pa.array(np.arange(0, len(lines), 1 + len(lines) // 50))
    spread = {j: stored[j].take(some) for j in range(width) if j not in texts}
    samples = {j: fields.to_numpy(zero_copy_only=False) for j, fields in spread.items()}
    numeric = {j: sample for j, sample in samples.items() if mostly_numbers(sample[:10])}
    mark = options.decimal_mark
    if mark is None and any(_has_mark(own[j]) for own in (spread, stored) for j in numeric):
        mark = _mark_of(list(numeric.values()), grid)
        numeric = {} if mark is None else numeric
    columns = []
    for j, column in enumerate(stored):
        numbers = _plain_numbers(column, mark or ".") if j in numeric else None
        columns.append(column.to_numpy(zero_copy_only=False) if numbers is None else numbers)
    return replace(_build_table(grid, header, columns, lines), decimal_mark=mark)


def _regular_columns(grid: Grid, header: Header) -> tuple[np.ndarray, list[pa.Array]] | None:
    """Return the rows' lines and the columns, split by Arrow; None unless every row is plain.

    The last lines, where footnotes and GEO's closing line stand, are read row by row.
    """
    first, text = header.first_rows[0] if header.first_rows else None, grid.text
    tail = text.rfind("\n", 0, max(len(text) - _TAIL, 0)) + 1
    if first is None or grid.separator == " " or tail <= first.offset or '\\"' in text:
        return None
    # The tail's first row is split twice, to be sure that it is no footnote.
    body = text[first.offset : text.find("\n", tail) + 1].encode()
    names = list(map(str, range(len(header.names))))
    try:
        table = csv.read_csv(
            pa.BufferReader(body),
            csv.ReadOptions(column_names=names, use_threads=False, block_size=_BLOCK),
            csv.ParseOptions(delimiter=grid.separator),
            csv.ConvertOptions(
                check_utf8=False, column_types=dict.fromkeys(names, pa.large_string())
            ),
        )
    except pa.ArrowInvalid:
        return None
    columns = [column.combine_chunks() for column in table.columns]
    if " " in text or not text.isascii() or (grid.separator != "\t" and "\t" in text):
        columns = list(map(pc.utf8_trim_whitespace, columns))
    if len(table) != body.count(b"\n") or _may_have_other_rows(columns, header.names, b'"' in body):
        return None
    last = Row(first.line + len(table) - 1, [], tail)
    lines, rest = _columns_row_by_row(grid, replace(header, first_rows=[last]))
    columns = [pa.concat_arrays([own[:-1], more]) for own, more in zip(columns, rest, strict=True)]
    return np.concatenate([np.arange(first.line, last.line), lines]), columns


def _may_have_other_rows(columns: list[pa.Array], names: list[str], has_quotes: bool) -> bool:
    """Whether a row may be empty, a comment, a footnote or a header, or has a stray quote."""
    ids, seconds = columns[0], columns[min(1, len(columns) - 1)]
    has_no_value = pc.is_in(seconds, pa.array(["", *names[1:2]], seconds.type))
    signs = [
        pc.match_substring_regex(ids, f"^{COMMENT.pattern}"),
        pc.and_(pc.equal(ids, ""), has_no_value),
        pc.and_(pc.equal(ids, names[0]), pc.not_equal(ids, "")),
    ]
    signs += [pc.starts_with(column, '"') for column in columns if has_quotes]
    return any(sign.true_count for sign in signs) or not any(own[-1].as_py() for own in columns[1:])


def _columns_row_by_row(grid: Grid, header: Header) -> tuple[np.ndarray, list[pa.Array]]:
    lines, pieces, waiting = [], [], []
    for line, fields in _data_rows(grid, header, measurements=True):
        lines.append(line)
        waiting += fields
        if len(waiting) > _FIELDS_AT_ONCE:
            pieces.append(pa.array(waiting, pa.large_string()))
            waiting = []
    every_field = pa.concat_arrays([*pieces, pa.array(waiting, pa.large_string())])
    width = len(header.names)
    starts = np.arange(0, len(every_field), width)
    return np.array(lines), [every_field.take(starts + j) for j in range(width)]


def _has_mark(column: pa.Array) -> bool:
    characters = bytes(column.buffers()[2] or b"")
    if b"." not in characters and b"," not in characters:
        return False
    return pc.any(pc.match_substring_regex(column, r"^[^a-df-zA-DF-Z]*\d[.,]\d")).as_py()


def _mark_of(samples: list[np.ndarray], grid: Grid) -> str | None:
    """Return the decimal mark, or None if it takes all the fields to settle it."""
    if not any(is_number(f) and ("." in f or "," in f) for sample in samples for f in sample):
        return None
    try:
        return find_decimal_mark(samples, grid.separator, grid.name)
    except InputError:
        return None


def _plain_numbers(column: pa.Array, mark: str) -> np.ndarray | None:
    """Return the column as floats, or None if it has a word or a number with grouped digits."""
    if mark == ",":
        column = pc.replace_substring(pc.replace_substring(column, ".", "'"), ",", ".")
    # Few tables have any but the usual gaps, and it is slow to look for all the others.
    for spell in (lambda fields: fields, pc.utf8_lower):
        is_gap = pc.is_in(spell(column), _MISSING)
        with suppress(pa.ArrowInvalid):
            numbers = pc.if_else(is_gap, None, column) if is_gap.true_count else column
            return np.array(numbers.cast(pa.float64()))
    return None


def _data_rows(grid: Grid, header: Header, measurements: bool) -> Iterator[tuple[int, list[str]]]:
    """Yield each row's line and as many fields as the header has names.

    A row that is too long and a second header are refused, and short rows get a warning.
    """
    width, needed = len(header.names), extent_of(header.names)
    corner = header.names[0] if measurements and header.names[0] in GENE else None
    kind, short = SEPARATORS.get(grid.separator or "", "columns"), []
    for row in _rows_of_values(grid, header, measurements):
        fields = row.fields
        if fields[0] == corner and row.filled > 1:
            raise InputError(
                f"{grid.name} has a second, different header on line {row.line}. Give each table "
                "a file of its own."
            )
        if len(fields) != width:
            # Spaces leave no trace of an empty field, so a short row can't be placed.
            if any(fields[width:]) or (grid.separator == " " and 1 < len(fields) < needed):
                raise InputError(
                    f"{grid.name}, line {row.line} ({shorten(fields[0])}) has {row.extent} cells "
                    f"between {kind}, but the header has {needed}. Put quotes around any cell "
                    f"that holds {kind}, and write NA where a value is missing."
                )
            if len(fields) < needed:
                short.append(row.line)
            fields = fields[:width] + [""] * (width - len(fields))
        yield row.line, fields
    if short and measurements:
        warn(
            f"In {grid.name}, line(s) {listing(short)} have fewer cells than the header. Their "
            "last values were taken as missing: check that the file was not cut short."
        )


def _rows_of_values(grid: Grid, header: Header, measurements: bool) -> Iterator[Row]:
    """Yield the rows under the header, without comments, repeats of the header and footnotes."""
    if not header.first_rows:
        raise InputError(f"{grid.name} has no rows under its first ({listing(header.names)}).")
    rows = (
        row
        for row in grid.rows(header.first_rows[0])
        if not _is_comment_or_header(row, header.names)
    )
    if (first := next(rows, None)) is None:
        raise InputError(f"{grid.name} has only comments under its header.")
    yield first
    # With two columns, a row of one field is commonly a gene with a gap.
    n_spaces = 1 if len(header.names) > 2 else 5 if measurements else np.inf
    # Rows of a few words alone are footnotes, unless the table goes on below them.
    footnotes: list[Row] = []
    for row in rows:
        if row.fields[0].count(" ") >= n_spaces and row.filled == 1:
            footnotes.append(row)
            continue
        yield from footnotes
        footnotes.clear()
        yield row
    for row in footnotes:
        warn(f"Left out the footnote on line {row.line} of {grid.name}.")


def _build_table(grid: Grid, header: Header, columns: list[np.ndarray], lines: np.ndarray) -> Table:
    names, notes = list(map(str, header.names)), grid.notes + header.notes
    for column in columns if grid.separator is None or "'" in grid.text else ():
        if column.dtype == object and "'" in "".join(column.tolist()):
            column[:] = [unmark(field) for field in column]
    return Table(
        grid.name, names, columns, lines, grid.separator, None, header.sample_facts, notes,
        header.has_names, header.annotation_columns,
    )  # fmt: skip


def _is_comment_or_header(row: Row, names: list[str]) -> bool:
    """Whether the row is a comment, or the header again where two files were joined."""
    if row.is_comment:
        # Perseus describes its columns in full rows that open with "#!".
        is_short = row.filled < len(names) and not any(map(is_number, row.fields[1:]))
        return is_short or row.fields[0].startswith("#!")
    return row.fields == names and not is_number(names[0])

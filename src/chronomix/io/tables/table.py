"""The columns under a header."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from chronomix import limits
from chronomix.errors import InputError
from chronomix.io.tables.pandas_parser import parse_regular
from chronomix.io.text.column_names import GENE, key
from chronomix.io.text.decoding import FilePath
from chronomix.io.text.formulas import unmark
from chronomix.io.text.grid import SEPARATORS, Grid, Row, open_grid
from chronomix.io.text.header_guessing import Header, plain_header
from chronomix.io.text.numbers import (
    as_text,
    decimal_mark,
    evident_mark,
    is_missing,
    is_number,
    mostly_numbers,
    to_floats,
)
from chronomix.messages import listing, shorten, warn

# Below this many characters, Python's exact conversion of numbers costs nothing that shows.
FAST_FROM = 100_000


@dataclass(frozen=True)
class Table:
    """Columns of str or of float, with the line of the file that each row came from."""

    name: str
    names: list[str]
    columns: list[np.ndarray]
    lines: np.ndarray
    separator: str | None = None
    mark: str | None = None
    facts: dict[str, list[str]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    named: bool = True
    annotation: frozenset[int] = frozenset()
    place: str = "line"

    def text(self, j: int, first: int | None = None) -> np.ndarray:
        column = self.columns[j][:first]
        return column if column.dtype == object else np.array(list(map(as_text, column)), object)

    def is_numeric(self, j: int) -> bool:
        """Whether most of the column is numbers, judged by rows spread over its length."""
        column = self.columns[j]
        if column.dtype != object:
            return not (np.isnan(column[:1]).all() and np.isnan(column).all())
        spread = [cell for cell in column[:: 1 + len(column) // 50] if not is_missing(cell)]
        return mostly_numbers(spread if len(spread) > 5 else column)

    def numbers(self, which: list[int], ids: np.ndarray) -> np.ndarray:
        """The chosen columns as floats, (n_rows, len(which)). A stray word is an InputError."""
        texts = [self.columns[j] for j in which if self.columns[j].dtype == object]
        mark = self.mark or decimal_mark(texts, self.separator, self.name)
        values = np.empty((len(self.lines), len(which)), order="F")
        for at, j in enumerate(which):
            column = self.columns[j]
            values[:, at] = to_floats(column, mark) if column.dtype == object else column
        if np.isinf(values).any():
            bad = np.argwhere(np.isinf(values))
            raise self._not_a_number(bad[0, 0], which[bad[0, 1]], ids, len(bad), mark)
        return values

    def _not_a_number(self, i: int, j: int, ids: np.ndarray, count: int, mark: str) -> InputError:
        cell = as_text(self.columns[j][i])
        if not is_number(cell):
            cause = (
                "is not a number. Correct it, or write NA if it is missing; if the column is not "
                "a sample, leave it out with --ignore"
            )
        elif evident_mark([cell]) not in (None, mark):
            cause = (
                f"doesn't fit the decimal mark {mark!r} of the other numbers. Write them all one "
                "way; --decimal names the mark"
            )
        else:
            cause = "is infinite. Write NA there or, if it is the log of 0, give unlogged values"
        others = f" {count - 1:,} more cell(s) can't be read." if count > 1 else ""
        return InputError(
            f"{self.name}, {self.place} {self.lines[i]} ({shorten(ids[i]) or 'no ID'}), column "
            f"{shorten(self.names[j])!r}: {shorten(cell)!r} {cause}.{others}"
        )

    def take(self, rows: np.ndarray) -> Table:
        return replace(self, columns=[c[rows] for c in self.columns], lines=self.lines[rows])

    def frame(self, which: list[int]) -> pd.DataFrame:
        """The chosen columns as text, under names made distinct."""
        cells: dict[str, np.ndarray] = {}
        for j in which:
            name = self.names[j] or f"column {j + 1}"
            cells[f"{name} ({j + 1})" if name in cells else name] = self.text(j)
        return pd.DataFrame(cells, index=range(len(self.lines)), dtype=object)


def find_column(names: list[str], wanted: str, flag: str, source: str) -> int:
    """The position of the column that the user named, forgiving case and punctuation."""
    if wanted in names:
        return names.index(wanted)
    close = [j for j, name in enumerate(names) if key(name) == key(wanted) and name.isascii()]
    close = [j for j in close if not any(map(str.isdigit, wanted))] or [
        j for j, name in enumerate(names) if name.lower() == wanted.strip().lower()
    ]
    if len(close) != 1:
        raise InputError(
            f"{flag} names {wanted!r}, but {source} has no such column. "
            f"It has {listing(filter(None, names), 12)}."
        )
    return close[0]


def read_text_table(path: FilePath) -> pd.DataFrame:
    """A table of any dialect, or a workbook, with every cell as text."""
    return text_frame(open_grid(path))


def text_frame(grid: Grid) -> pd.DataFrame:
    table = split_table(grid, plain_header(grid))
    return table.frame([j for j, name in enumerate(table.names) if name or any(table.columns[j])])


def load_table(grid: Grid, header: Header, text_columns: set[int], mark: str | None) -> Table:
    """A table of measurements. The `text_columns` stay as typed even if they hold numbers."""
    large = grid.separator and len(grid.text) >= FAST_FROM and header.sample
    if large and (parsed := parse_regular(grid, header, text_columns | header.annotation, mark)):
        lines = header.sample[0].line + np.arange(len(parsed.columns[0]))
        table = replace(_table(grid, header, parsed.columns, lines), mark=parsed.mark)
    else:
        table = replace(split_table(grid, header, measurements=True), mark=mark)
    if header.n_rows not in (None, len(table.lines)):
        warn(f"{grid.name} declares {header.n_rows:,} rows, but has {len(table.lines):,}.")
    return table


def split_table(grid: Grid, header: Header, measurements: bool = False) -> Table:
    if not header.sample:
        raise InputError(f"{grid.name} has no rows under its first ({listing(header.names)}).")
    width = len(header.names)
    if grid.separator:
        limits.check_memory(80 * width * grid.text.count("\n"), f"Reading {grid.name}")
    rows = [row for row in grid.rows(header.sample[0]) if not _is_aside(row, header.names)]
    while len(rows) > 1 and width > 2 and rows[-1].filled == 1 and " " in rows[-1].cells[0]:
        warn(f"Left out the footnote on line {rows.pop().line} of {grid.name}.")
    if not rows:
        raise InputError(f"{grid.name} has only comments under its header.")
    _check_rows(grid, header, rows, measurements)
    cells = np.full((len(rows), width), "", dtype=object)
    for i, row in enumerate(rows):
        cells[i, : len(row.cells)] = row.cells[:width]
    return _table(grid, header, list(cells.T), np.array([row.line for row in rows]))


def _table(grid: Grid, header: Header, columns: list[np.ndarray], lines: np.ndarray) -> Table:
    notes = grid.notes + header.notes
    for column in columns if grid.separator is None or "'" in grid.text else ():
        if column.dtype == object and "'" in "".join(column.tolist()):
            column[:] = [unmark(cell) for cell in column]
    return Table(
        grid.name, header.names, columns, lines, grid.separator, None, header.facts, notes,
        header.named, header.annotation,
    )  # fmt: skip


def _is_aside(row: Row, names: list[str]) -> bool:
    """A comment among the rows, or the header again where two files were joined."""
    if row.is_comment:
        return row.filled < len(names) and not any(map(is_number, row.cells[1:]))
    return row.cells == names and not is_number(names[0])


def _check_rows(grid: Grid, header: Header, rows: list[Row], measurements: bool) -> None:
    width, needed = len(header.names), Row(0, header.names).extent
    kind = SEPARATORS.get(grid.separator or "", "columns")
    for row in rows:
        # Spaces leave no trace of an empty cell, so a short row can't be placed.
        if any(row.cells[width:]) or (grid.separator == " " and 1 < len(row.cells) < needed):
            raise InputError(
                f"{grid.name}, line {row.line} ({shorten(row.cells[0])}) has {row.extent} cells "
                f"between {kind}, but the header has {needed}. Put quotes around any cell that "
                f"holds {kind}, and write NA where a value is missing."
            )
    corner = header.names[0] if measurements and header.names[0] in GENE else None
    if again := [row for row in rows if row.cells[0] == corner and row.filled > 1]:
        raise InputError(
            f"{grid.name} has a second, different header on line {again[0].line}. Give each table "
            "a file of its own."
        )
    short = [row.line for row in rows if len(row.cells) < needed]
    if short and measurements:
        warn(
            f"In {grid.name}, line(s) {listing(short)} have fewer cells than the header. Their "
            "last values were taken as missing: check that the file was not cut short."
        )

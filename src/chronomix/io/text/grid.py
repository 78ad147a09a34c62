"""A text file or a worksheet, opened as rows of fields."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass

from chronomix.errors import InputError
from chronomix.io.text.decoding import decode
from chronomix.io.text.files import File, FilePath
from chronomix.io.text.splitting import Row, find_separator, split_rows
from chronomix.io.text.workbook import Worksheet, choose_table, is_workbook, read_worksheets


@dataclass(frozen=True)
class Grid:
    """Delimited text, split only as far as it is asked for, or the fields of a worksheet."""

    name: str
    text: str = ""
    separator: str | None = None
    worksheet: tuple[list[str], ...] = ()
    checksum: str = ""
    notes: tuple[str, ...] = ()

    def rows(self, start: Row | None = None) -> Iterator[Row]:
        """Yield the rows that aren't empty, from `start` on, with the fields trimmed."""
        line, offset = (start.line, start.offset) if start else (1, 0)
        rows: Iterator[Row]
        if self.separator is None:
            rows = (Row(i, c) for i, c in enumerate(self.worksheet[line - 1 :], line))
        else:
            rows = split_rows(self.text, self.separator, line, offset)
        return (row for row in rows if any(row.fields))


def open_grid(
    source: FilePath | File, *, encoding: str | None = None, worksheet: str | int | None = None
) -> Grid:
    """Return the fields of a text file, or of a workbook's chosen or only table."""
    file = source if isinstance(source, File) else File(source)
    if is_workbook(file.data):
        sheets = read_worksheets(file, worksheet)
        title = choose_table(sheets, file.name)
        return worksheet_grid(file, title, sheets[title])
    if worksheet is not None:
        raise InputError(f"--worksheet is for workbooks, and {file.name} is text. Leave it out.")
    return _text_grid(file, decode(file.data, file.name, encoding))


def worksheet_grid(file: File, title: str, fields: Worksheet) -> Grid:
    # A text file pasted or opened without splitting lies whole in the first column.
    if not any(any(row[1:]) for row in fields):
        return _text_grid(file, "\n".join(row[0] for row in fields))
    note = f"Read the worksheet {title!r}."
    return Grid(file.name, worksheet=tuple(fields), checksum=file.checksum, notes=(note,))


def _text_grid(file: File, text: str) -> Grid:
    name, checksum = file.name, file.checksum
    if re.match(r"\s*<(!doctype|html|\?xml)", text[:100], re.IGNORECASE):
        raise InputError(f"{name} is a web page or XML, not a table. Download the raw file.")
    if text.startswith("%%MatrixMarket"):
        raise InputError(f"{name} is a Matrix Market file. Save it as .h5ad, or as a table.")
    if declared := re.match(r'"?sep=([\t;,|])"?[\t;,]*(?=\n)', text):
        return Grid(name, text[declared.end() :], declared[1], checksum=checksum)
    return Grid(name, text, find_separator(text), checksum=checksum)

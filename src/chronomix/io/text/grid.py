"""A text file or a worksheet, opened as rows of cells."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass

from chronomix.errors import InputError
from chronomix.io.text.decoding import decode
from chronomix.io.text.files import FilePath, read_bytes, unpack
from chronomix.io.text.splitting import Row, find_separator, split_rows
from chronomix.io.text.workbook import is_workbook, read_worksheet


@dataclass(frozen=True)
class Grid:
    """Delimited text, split only as far as it is asked for, or the cells of a worksheet."""

    name: str
    text: str = ""
    separator: str | None = None
    worksheet: tuple[list[str], ...] = ()
    checksum: str = ""
    notes: tuple[str, ...] = ()

    def rows(self, start: Row | None = None) -> Iterator[Row]:
        """Yield the rows that aren't empty, from `start` on, with the cells trimmed."""
        line, offset = (start.line, start.offset) if start else (1, 0)
        rows: Iterator[Row]
        if self.separator is None:
            rows = (Row(i, c) for i, c in enumerate(self.worksheet[line - 1 :], line))
        else:
            rows = split_rows(self.text, self.separator, line, offset)
        return (row for row in rows if any(row.cells))


def open_grid(
    path: FilePath,
    *,
    encoding: str | None = None,
    worksheet: str | int | None = None,
    listed: Collection[str] = (),
) -> Grid:
    """Return the cells of a text file or workbook, which may be compressed.

    Of several worksheets, one that has the `listed` names down a column is preferred.
    """
    name = str(path)
    packed = read_bytes(path)
    checksum = hashlib.sha256(packed).hexdigest()
    data = unpack(packed, name)
    if is_workbook(data):
        cells, note = read_worksheet(data, name, worksheet, listed)
        # A text file pasted or opened without splitting lies whole in the first column.
        if any(any(row[1:]) for row in cells):
            return Grid(name, worksheet=tuple(cells), checksum=checksum, notes=(note,))
        text = "\n".join(row[0] for row in cells)
    elif worksheet is not None:
        raise InputError(f"--worksheet is for workbooks, and {name} is text. Leave it out.")
    else:
        text = decode(data, name, encoding)
    if re.match(r"\s*<(!doctype|html|\?xml)", text[:100], re.IGNORECASE):
        raise InputError(f"{name} is a web page or XML, not a table. Download the raw file.")
    if declared := re.match(r'"?sep=([\t;,|])"?[\t;,]*(?=\n)', text):
        return Grid(name, text[declared.end() :], declared[1], checksum=checksum)
    return Grid(name, text, find_separator(text), checksum=checksum)

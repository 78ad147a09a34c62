"""From a file to rows of cells: separators, quotes and workbooks."""

from __future__ import annotations

import csv
import hashlib
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from chronomix.errors import InputError
from chronomix.io.text.decoding import FilePath, decode, read_bytes, unpack
from chronomix.io.text.numbers import is_number
from chronomix.io.text.workbook import is_workbook, read_worksheet

COMMENT = re.compile(r'"?(#|!|\^[A-Z]|//|% |```)')
SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}

_SPACED_CELL = re.compile(r'"((?:[^"]|"")*)"(?![^ \t])|([^ \t]+)')
_LINES_IN_A_CELL = 30


class Row(NamedTuple):
    line: int
    cells: list[str]
    offset: int = 0

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")

    @property
    def extent(self) -> int:
        """The number of cells up to the last that isn't empty."""
        return next((i + 1 for i in reversed(range(len(self.cells))) if self.cells[i]), 0)

    @property
    def is_comment(self) -> bool:
        return bool(COMMENT.match(self.cells[0]))


@dataclass(frozen=True)
class Grid:
    """Delimited text, split only as far as it is asked for, or the cells of a worksheet."""

    name: str
    text: str = ""
    separator: str | None = None
    worksheet: tuple[list[str], ...] = ()
    digest: str = ""
    notes: tuple[str, ...] = ()

    def rows(self, start: Row | None = None) -> Iterator[Row]:
        """The rows that aren't empty, from `start` on, with the cells trimmed."""
        line, offset = (start.line, start.offset) if start else (1, 0)
        rows: Iterator[Row]
        if self.separator is None:
            rows = (Row(i, c) for i, c in enumerate(self.worksheet[line - 1 :], line))
        else:
            rows = _split_rows(self.text, self.separator, line, offset)
        return (row for row in rows if any(row.cells))


def open_grid(
    path: FilePath,
    *,
    encoding: str | None = None,
    worksheet: str | int | None = None,
    listed: Collection[str] = (),
) -> Grid:
    """Of several worksheets, one that has the `listed` names down a column is preferred."""
    name = str(path)
    packed = read_bytes(path)
    digest = hashlib.sha256(packed).hexdigest()
    data = unpack(packed, name)
    if is_workbook(data):
        cells, note = read_worksheet(data, name, worksheet, listed)
        # A text file pasted or opened without splitting lies whole in the first column.
        if any(any(row[1:]) for row in cells):
            return Grid(name, worksheet=tuple(cells), digest=digest, notes=(note,))
        text = "\n".join(row[0] for row in cells)
    elif worksheet is not None:
        raise InputError(f"--worksheet is for workbooks, and {name} is text. Leave it out.")
    else:
        text = decode(data, name, encoding)
    if re.match(r"\s*<(!doctype|html|\?xml)", text[:100], re.IGNORECASE):
        raise InputError(f"{name} is a web page or XML, not a table. Download the raw file.")
    if declared := re.match(r'"?sep=([\t;,|])"?[\t;,]*(?=\n)', text):
        return Grid(name, text[declared.end() :], declared[1], digest=digest)
    return Grid(name, text, _find_separator(text), digest=digest)


def _lines(text: str, offset: int = 0) -> Iterator[str]:
    while offset < len(text):
        end = text.find("\n", offset)
        end = len(text) if end < 0 else end
        yield text[offset:end]
        offset = end + 1


def _split_rows(text: str, separator: str, number: int, offset: int) -> Iterator[Row]:
    while offset < len(text):
        record = next(_lines(text, offset))
        if record.count('"') % 2:
            record = _with_continuation(text, offset, separator) or record
        yield Row(number, _split(record, separator), offset)
        number += record.count("\n") + 1
        offset += len(record) + 1


def _with_continuation(text: str, offset: int, separator: str) -> str | None:
    """The record whose quoted cell holds line breaks, or None if the quote is a stray."""
    lines: list[str] = []
    for line in islice(_lines(text, offset), _LINES_IN_A_CELL):
        lines.append(line)
        if len(lines) > 1 and line.count('"') % 2:
            break
    # Two stray quotes must not swallow the whole rows between them.
    if lines[0].count(separator) == lines[-1].count(separator) > 1:
        return None
    record = "\n".join(lines)
    cells = _split_quoted(record, separator) if separator != " " else None
    return record if cells and any("\n" in cell for cell in cells) else None


def _split(record: str, separator: str) -> list[str]:
    if separator == " ":
        found = _SPACED_CELL.findall(record)
        return [(quoted.replace('""', '"') or bare).strip() for quoted, bare in found] or [""]
    if '"' not in record:
        return [cell.strip() for cell in record.split(separator)]
    cells = _split_quoted(record, separator)
    if cells is None:
        cells = _split_loosely(record, separator)
    return [cell.strip() for cell in cells]


def _split_quoted(record: str, separator: str) -> list[str] | None:
    # R escapes a quote with a backslash; everyone else doubles it.
    for escape in (None, "\\"):
        reader = csv.reader(
            [record], delimiter=separator, skipinitialspace=True, strict=True, escapechar=escape
        )
        try:
            return next(reader)
        except csv.Error:
            continue
    return None


def _split_loosely(record: str, separator: str) -> list[str]:
    """Quotes count only where they enclose a whole cell."""
    mark = re.escape(separator)
    found = re.findall(rf'(?: *"((?:[^"]|"")*)" *|([^{mark}]*)){mark}', record + separator)
    return [quoted.replace('""', '"') or bare for quoted, bare in found]


def _find_separator(text: str) -> str:
    content = (line for line in _lines(text) if line.strip() and not COMMENT.match(line))
    sample = list(islice(content, 30))
    # Long lines say no more than their start does, and a title may fill the first lines.
    sample += list(islice(content, 70)) if sum(map(len, sample)) < 5_000 else []
    sample = [line[:5_000] for line in sample] or list(islice(_lines(text), 30))
    tabbed = [line for line in sample if "\t" in line.strip(" ")]
    if len(tabbed) > len(sample) / 2 and _score(tabbed[1:], "\t")[1] >= len(tabbed) - 1:
        return "\t"
    scores = {mark: _score(sample, mark) for mark in SEPARATORS if any(mark in s for s in sample)}
    if 2 * len(tabbed) > len(sample) and not scores.get(" ", (False,))[0]:
        return "\t"
    best = max(scores, key=scores.__getitem__, default="\t")
    return (
        best if best in scores and (scores[best][1] or scores[best][2] > len(sample) / 2) else "\t"
    )


def _score(lines: list[str], separator: str) -> tuple[bool, int, int]:
    """Whether all lines get the same width; the numbers that appear; the lines that are split."""
    rows = [cells for line in lines if len(cells := _split(line, separator)) > 1]
    even = len(rows) == len(lines) and len(set(map(len, rows))) == 1
    return even, sum(is_number(cell) for cells in rows for cell in cells[:20]), len(rows)

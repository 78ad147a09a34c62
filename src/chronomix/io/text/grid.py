"""A text file or a worksheet as rows of fields, for tables, sheets, labels and gene sets alike."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, zip_longest
from typing import NamedTuple

from chronomix.errors import InputError
from chronomix.io.text.decoding import decode
from chronomix.io.text.files import File, FilePath
from chronomix.io.text.numbers import is_number
from chronomix.io.text.workbook import Worksheet, choose_table, is_workbook, read_worksheets

COMMENT = re.compile(r'"?(#|!|\^[A-Z]|//|% |```)')
SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
_SPACED_FIELD = re.compile(r'"((?:[^"]|"")*)"(?![^ \t])|([^ \t]+)')
_LINES_IN_A_FIELD = 30


class Row(NamedTuple):
    """The trimmed fields of a row, with its line (from 1) and its offset in the text."""

    line: int
    fields: list[str]
    offset: int = 0

    @property
    def filled(self) -> int:
        """The number of cells that aren't empty."""
        return len(self.fields) - self.fields.count("")

    @property
    def extent(self) -> int:
        """The number of cells up to the last that isn't empty."""
        return extent_of(self.fields)

    @property
    def is_comment(self) -> bool:
        return bool(COMMENT.match(self.fields[0]))


@dataclass(frozen=True)
class Grid:
    """Delimited text, split only as far as it is asked for, or the fields of a worksheet."""

    name: str
    text: str = ""
    separator: str | None = None
    worksheet: tuple[list[str], ...] = ()
    notes: tuple[str, ...] = ()

    def rows(self, start: Row | None = None) -> Iterator[Row]:
        """Yield the rows that aren't empty, from `start` on, with the fields trimmed."""
        line, offset = (start.line, start.offset) if start else (1, 0)
        rows: Iterator[Row]
        if self.separator is None:
            rows = (Row(i, c) for i, c in enumerate(self.worksheet[line - 1 :], line))
        else:
            rows = _split_rows(self.text, self.separator, line, offset)
        return (row for row in rows if any(row.fields))


def as_columns(rows: Iterable[Sequence[str]]) -> list[list[str]]:
    """Return the rows' fields column by column. Short rows are filled with ""."""
    return [list(fields) for fields in zip_longest(*rows, fillvalue="")]


def open_grid(
    source: FilePath | File, *, encoding: str | None = None, worksheet: str | int | None = None
) -> Grid:
    """Return the fields of a text file, or of a workbook's chosen or only table."""
    file = source if isinstance(source, File) else File(source)
    if is_workbook(file.data):
        sheets = read_worksheets(file, worksheet)
        title = choose_table(sheets, file.name)
        return worksheet_grid(file.name, title, sheets[title])
    if worksheet is not None:
        raise InputError(f"--worksheet is for workbooks, and {file.name} is text. Leave it out.")
    return _text_grid(file.name, decode(file.data, file.name, encoding))


def worksheet_grid(name: str, title: str, fields: Worksheet) -> Grid:
    # A text file pasted or opened without splitting lies whole in the first column.
    if not any(any(row[1:]) for row in fields):
        return _text_grid(name, "\n".join(row[0] for row in fields))
    note = f"Read the worksheet {title!r}."
    return Grid(name, worksheet=tuple(fields), notes=(note,))


def _text_grid(name: str, text: str) -> Grid:
    if re.match(r"\s*<(!doctype|html|\?xml)", text[:100], re.IGNORECASE):
        raise InputError(f"{name} is a web page or XML, not a table. Download the raw file.")
    if text.startswith("%%MatrixMarket"):
        raise InputError(f"{name} is a Matrix Market file. Save it as .h5ad, or as a table.")
    if declared := re.match(r'"?sep=([\t;,|])"?[\t;,]*(?=\n)', text):
        return Grid(name, text[declared.end() :], declared[1])
    return Grid(name, text, _find_separator(text))


def extent_of(fields: list[str]) -> int:
    """Return the number of cells up to the last that isn't empty."""
    return next((i + 1 for i in reversed(range(len(fields))) if fields[i]), 0)


def _split_rows(text: str, separator: str, number: int, offset: int) -> Iterator[Row]:
    """Yield the rows from the character `offset` on, where line `number` starts."""
    end = offset
    for record in _lines(text, offset):
        start, offset = offset, offset + len(record) + 1
        # An earlier row may have gone on into this line.
        if start >= end:
            if '"' in record and record.count('"') % 2:
                record = _with_continuation(text, start, separator) or record
            end = start + len(record)
            yield Row(number, split_line(record, separator), start)
        number += 1


def split_line(record: str, separator: str, *, quotes: bool = True) -> list[str]:
    """Return the trimmed fields of one row. Without `quotes`, a quote is an ordinary character."""
    if separator == " ":
        found = _SPACED_FIELD.findall(record)
        return [(quoted.replace('""', '"') or bare).strip() for quoted, bare in found] or [""]
    if quotes and '"' in record:
        fields = _split_quoted(record, separator) or _split_loosely(record, separator)
    else:
        fields = record.split(separator)
    return list(map(str.strip, fields))


def _find_separator(text: str) -> str:
    """Return the one of `SEPARATORS` that best splits the first lines. In doubt, the tab."""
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
    """Return whether all lines get one width, and the counts of numbers and of lines split."""
    rows = [fields for line in lines if len(fields := split_line(line, separator)) > 1]
    even = len(rows) == len(lines) and len(set(map(len, rows))) == 1
    return even, sum(is_number(field) for fields in rows for field in fields[:20]), len(rows)


def _lines(text: str, offset: int = 0) -> Iterator[str]:
    while offset < len(text):
        end = text.find("\n", offset)
        end = len(text) if end < 0 else end
        yield text[offset:end]
        offset = end + 1


def _with_continuation(text: str, offset: int, separator: str) -> str | None:
    """Return the record whose quoted field holds line breaks, or None if the quote is a stray."""
    lines: list[str] = []
    for line in islice(_lines(text, offset), _LINES_IN_A_FIELD):
        lines.append(line)
        if len(lines) > 1 and line.count('"') % 2:
            break
    # Two stray quotes must not swallow the whole rows between them.
    if lines[0].count(separator) == lines[-1].count(separator) > 1:
        return None
    record = "\n".join(lines)
    fields = _split_quoted(record, separator) if separator != " " else None
    return record if fields and any("\n" in field for field in fields) else None


def _split_quoted(record: str, separator: str) -> list[str] | None:
    """Return the fields, or None if the quotes break the rules of CSV."""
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
    """Return the fields, counting quotes only where they enclose a whole field."""
    mark = re.escape(separator)
    found = re.findall(rf'(?: *"((?:[^"]|"")*)" *|([^{mark}]*)){mark}', record + separator)
    return [quoted.replace('""', '"') or bare for quoted, bare in found]

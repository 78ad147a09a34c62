"""From text to rows of cells: separators and quotes, for tables, sheets, labels and gene sets."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from chronomix.io.text.numbers import is_number

COMMENT = re.compile(r'"?(#|!|\^[A-Z]|//|% |```)')
SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}

_SPACED_CELL = re.compile(r'"((?:[^"]|"")*)"(?![^ \t])|([^ \t]+)')
_LINES_IN_A_CELL = 30


class Row(NamedTuple):
    """The trimmed cells of a row, with its line (from 1) and its offset in the text."""

    line: int
    cells: list[str]
    offset: int = 0

    @property
    def filled(self) -> int:
        """The number of cells that aren't empty."""
        return len(self.cells) - self.cells.count("")

    @property
    def extent(self) -> int:
        """The number of cells up to the last that isn't empty."""
        return extent_of(self.cells)

    @property
    def is_comment(self) -> bool:
        return bool(COMMENT.match(self.cells[0]))


def extent_of(cells: list[str]) -> int:
    """Return the number of cells up to the last that isn't empty."""
    return next((i + 1 for i in reversed(range(len(cells))) if cells[i]), 0)


def split_rows(text: str, separator: str, number: int, offset: int) -> Iterator[Row]:
    """Yield the rows from the character `offset` on, where line `number` starts."""
    while offset < len(text):
        record = next(_lines(text, offset))
        if record.count('"') % 2:
            record = _with_continuation(text, offset, separator) or record
        yield Row(number, split_line(record, separator), offset)
        number += record.count("\n") + 1
        offset += len(record) + 1


def split_line(record: str, separator: str, *, quotes: bool = True) -> list[str]:
    """Return the trimmed cells of one row. Without `quotes`, a quote is an ordinary character."""
    if separator == " ":
        found = _SPACED_CELL.findall(record)
        return [(quoted.replace('""', '"') or bare).strip() for quoted, bare in found] or [""]
    if not quotes or '"' not in record:
        return [cell.strip() for cell in record.split(separator)]
    cells = _split_quoted(record, separator)
    if cells is None:
        cells = _split_loosely(record, separator)
    return [cell.strip() for cell in cells]


def find_separator(text: str) -> str:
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
    rows = [cells for line in lines if len(cells := split_line(line, separator)) > 1]
    even = len(rows) == len(lines) and len(set(map(len, rows))) == 1
    return even, sum(is_number(cell) for cells in rows for cell in cells[:20]), len(rows)


def _lines(text: str, offset: int = 0) -> Iterator[str]:
    while offset < len(text):
        end = text.find("\n", offset)
        end = len(text) if end < 0 else end
        yield text[offset:end]
        offset = end + 1


def _with_continuation(text: str, offset: int, separator: str) -> str | None:
    """Return the record whose quoted cell holds line breaks, or None if the quote is a stray."""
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


def _split_quoted(record: str, separator: str) -> list[str] | None:
    """Return the cells, or None if the quotes break the rules of CSV."""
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
    """Return the cells, counting quotes only where they enclose a whole cell."""
    mark = re.escape(separator)
    found = re.findall(rf'(?: *"((?:[^"]|"")*)" *|([^{mark}]*)){mark}', record + separator)
    return [quoted.replace('""', '"') or bare for quoted, bare in found]

"""A table's header, and finding a header of one row below titles and comments."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice, pairwise
from statistics import median_low

from chronomix.errors import InputError
from chronomix.io.text.column_names import GENE, SAMPLE, describes_samples
from chronomix.io.text.grid import Grid
from chronomix.io.text.numbers import evident_mark, is_number, is_word, mostly_numbers
from chronomix.io.text.splitting import Row, extent_of
from chronomix.io.text.times import parse_time


@dataclass(frozen=True)
class Header:
    """The columns' names, and what else the top of a file says.

    first_rows: the first rows of data under the header.
    sample_facts: for each fact about the samples, such as their time, one field per column.
    has_names: False if the file has no header, and the names were made up.
    annotation_columns: the columns that a format declares not to be samples.
    n_rows: the number of rows that a format declares.
    """

    names: list[str]
    first_rows: list[Row]
    sample_facts: dict[str, list[str]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    has_names: bool = True
    annotation_columns: frozenset[int] = frozenset()
    n_rows: int | None = None


def plain_header(grid: Grid) -> Header:
    """Return the header of a table of words, such as a sample sheet."""
    rows = opening_rows(grid)
    at = first_full_row(rows)
    if at and rows[at - 1].is_comment and is_commented_header(rows[at - 1], rows[at]):
        at -= 1
    return Header(align_names(uncommented(rows[at]), rows[at + 1 :]), rows[at + 1 :])


def opening_rows(grid: Grid) -> list[Row]:
    """Return enough rows to see the table's shape, from the last comment that opens the file."""
    rows = grid.rows()
    head: list[Row] = []
    for row in rows:
        head = [*head[-1:], row]
        if not row.is_comment:
            break
    if not head:
        raise InputError(f"{grid.name} is empty.")
    head += islice(rows, 20 if len(head[-1].fields) < 2_000 else 5)
    return head + list(islice(rows, 2_000 // len(head[-1].fields)))


def first_full_row(rows: list[Row]) -> int:
    """Return the position of the first row that is neither a comment nor a title."""
    content = [i for i, row in enumerate(rows) if not row.is_comment] or [len(rows) - 1]
    filled = sorted(rows[i].filled for i in content[len(content) // 2 :])
    usual = filled[len(filled) // 2]
    least = min(usual - 1, 0.6 * usual)
    # The first genes may be mostly gaps, and then only their width tells them from a title.
    least = max(least, 2) if len(rows[content[-1]].fields) > 2 else least
    full = [i for i in content if rows[i].filled >= least] or content
    # A title may hold separators too, but the header below it is named, or wider and all words.
    has_numbers = any(map(is_number, rows[-1].fields[:200]))
    for above, i in pairwise(full[:10]):
        first, row = rows[above].fields[0], rows[i]
        if not first or first in GENE or first in SAMPLE:
            break
        fields = row.fields[: min(row.extent, 200)]
        words = all(map(is_word, fields))
        wider = all(rows[k].extent < row.extent for k in full if k < i)
        named = (fields[0] in GENE or fields[0] in SAMPLE) and (
            words or look_like_times(fields[1:])
        )
        if (named and (wider or not describes_samples(first))) or (wider and words and has_numbers):
            return i
    return full[0]


def uncommented(row: Row) -> list[str]:
    """Return the row's fields without the "#" before the first."""
    return [re.sub(r"^#+\s*", "", row.fields[0]), *row.fields[1:]]


def is_commented_header(comment: Row, below: Row) -> bool:
    first = uncommented(comment)[0]
    return (
        comment.is_comment
        and comment.extent == below.extent > 1
        and (first in GENE or first in SAMPLE)
    )


def look_like_times(fields: Sequence[str]) -> bool:
    """Whether the fields rise, or repeat one rising run, as times do and measurements don't."""
    times = [time.amount for time in map(parse_time, fields) if time]
    distinct = list(dict.fromkeys(times))
    return len(times) == len(fields) and len(distinct) > 1 and distinct == sorted(distinct)


def align_names(names: list[str], rows: list[Row]) -> list[str]:
    """Return the names, after a blank if the header is one field short, as R writes it."""
    extent = extent_of(names)
    rows = [row for row in rows if not row.is_comment]
    longer = [row for row in rows if row.extent == extent + 1]
    if not names[0] or not longer or 4 * len(longer) < len(rows):
        return names
    if median_low(len(row.fields) for row in rows) <= extent:
        return names
    first, second = ([row.fields[j] for row in longer] for j in (0, 1))
    if names[0] in GENE and not any(map(is_word, second)) and not mostly_numbers(first):
        return [*names[:extent], ""]
    # Numbers that repeat or have fractions are no IDs. Those are then last, under a blank.
    no_ids = mostly_numbers(first) and (len(set(first)) < len(first) or evident_mark(first))
    if no_ids and len(names) > extent and all(is_word(row.fields[extent]) for row in longer):
        return names
    return ["", *names]

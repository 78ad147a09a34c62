"""Finding the header among titles, comments and rows that describe the samples."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import dropwhile, islice, pairwise
from statistics import median_low

from chronomix.errors import InputError
from chronomix.io.text.column_names import GENE, SAMPLE, TIME, VALUE, describes_samples, key
from chronomix.io.text.grid import Grid, Row
from chronomix.io.text.numbers import evident_mark, is_missing, is_number, is_word, mostly_numbers
from chronomix.io.text.times import parse_time
from chronomix.messages import listing, warn


@dataclass(frozen=True)
class Header:
    """The columns' names, and the first rows of data under them.

    `facts` maps a fact about the samples, such as their time, to one cell per column. A format may
    declare which columns are `annotation`, and `n_rows`.
    """

    names: list[str]
    sample: list[Row]
    facts: dict[str, list[str]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    named: bool = True
    annotation: frozenset[int] = frozenset()
    n_rows: int | None = None


def first_rows(grid: Grid) -> list[Row]:
    """Enough rows to see the table's shape, from the last of the comments that open the file."""
    rows = grid.rows()
    head: list[Row] = []
    for row in rows:
        head = [*head[-1:], row]
        if not row.is_comment:
            break
    if not head:
        raise InputError(f"{grid.name} is empty.")
    head += islice(rows, 20 if len(head[-1].cells) < 2_000 else 5)
    return head + list(islice(rows, 2_000 // len(head[-1].cells)))


def plain_header(grid: Grid) -> Header:
    """The header of a table of words, such as a sample sheet."""
    rows = first_rows(grid)
    at = _first_full_row(rows)
    if at and rows[at - 1].is_comment and _commented_names(rows[at - 1], rows[at]):
        at -= 1
    return Header(aligned(_uncommented(rows[at]), rows[at + 1 :]), rows[at + 1 :])


def find_header(grid: Grid) -> Header:
    """The header of a table of numbers, which may have several rows, or none."""
    rows = first_rows(grid)
    at = _first_full_row(rows)
    if _is_data(rows[at], rows[at + 1 :]):
        before = rows[at - 1]
        commented = before.is_comment and before.extent >= rows[at].extent - 1
        if not (at and (commented or (before.cells[0] in GENE and before.filled > 1))):
            return _no_header(grid, rows[at:])
        at -= 1
    elif at and _commented_names(rows[at - 1], rows[at]) and describes_samples(rows[at].cells[0]):
        at -= 1
    # A row that opens with "gene" is the header, whatever describes the samples above it.
    for later in range(at + 1, min(at + 5, len(rows) - 1)):
        if not _is_heading(rows[later - 1], rows[later:]):
            break
        if rows[later].cells[0] in GENE and _is_heading(rows[later], rows[later + 1 :]):
            at = later if rows[later].filled > 1 and rows[at].cells[0] not in GENE else at
            break
    names = _uncommented(rows[at])
    if any(name in VALUE for name in names) and any(map(describes_samples, names)):
        body = list(dropwhile(lambda row: all(map(is_missing, row.cells)), rows[at + 1 :]))
        return Header(aligned(names, body), body)
    # In CDT and PCL files, every row down to EWEIGHT describes the samples.
    end = 1 + next((i for i in range(at, len(rows)) if rows[i].cells[0] == "EWEIGHT"), at)
    while end < len(rows) and _continues_header(names, rows[end], rows[end + 1 :]):
        end += 1
    start = at
    while start and _heads_columns(rows[start - 1]):
        start -= 1
    return _combine(aligned(names, rows[end:]), rows[start:at], rows[at + 1 : end], rows[end:])


def _first_full_row(rows: list[Row]) -> int:
    content = [i for i, row in enumerate(rows) if not row.is_comment] or [len(rows) - 1]
    filled = sorted(rows[i].filled for i in content[len(content) // 2 :])
    usual = filled[len(filled) // 2]
    least = min(usual - 1, 0.6 * usual)
    # The first genes may be mostly gaps, and then only their width tells them from a title.
    least = max(least, 2) if len(rows[content[-1]].cells) > 2 else least
    full = [i for i in content if rows[i].filled >= least] or content
    # A title may hold separators too, but the header below it is named, or wider and all words.
    has_numbers = any(map(is_number, rows[-1].cells[:200]))
    for above, i in pairwise(full[:10]):
        first, row = rows[above].cells[0], rows[i]
        if not first or first in GENE or first in SAMPLE:
            break
        cells = row.cells[: min(row.extent, 200)]
        words = all(map(is_word, cells))
        wider = all(rows[k].extent < row.extent for k in full if k < i)
        named = (cells[0] in GENE or cells[0] in SAMPLE) and (words or _like_times(cells[1:]))
        if (named and (wider or not describes_samples(first))) or (wider and words and has_numbers):
            return i
    return full[0]


def _uncommented(row: Row) -> list[str]:
    return [re.sub(r"^#+\s*", "", row.cells[0]), *row.cells[1:]]


def _commented_names(comment: Row, below: Row) -> bool:
    first = _uncommented(comment)[0]
    return (
        comment.is_comment
        and comment.extent == below.extent > 1
        and (first in GENE or first in SAMPLE)
    )


def _is_heading(row: Row, below: list[Row]) -> bool:
    return not any(map(is_number, row.cells[1:200])) or (
        (row.cells[0] in GENE or describes_samples(row.cells[0])) and not _is_data(row, below)
    )


def _is_data(row: Row, below: list[Row]) -> bool:
    """Whether the first full row is already a gene, as opposed to names or bare times."""
    first, *rest = row.cells
    if not below:
        return False
    for j, cell in enumerate(rest[:50], 1):
        if is_word(cell) and mostly_numbers(r.cells[j] for r in below[:10] if j < len(r.cells)):
            return False
    numbers = [cell for cell in rest if is_number(cell)]
    if not numbers or not first or first in GENE or first in SAMPLE or first in TIME:
        return False
    if is_number(first):
        return not _like_times([first, *numbers])
    like_ids = _shape(first) in {_shape(r.cells[0]) for r in below[:10]}
    if re.search(r"\d", first):
        return like_ids or not _like_times(numbers)
    if re.search(r"gene|probe|\bid\b|name", first, re.IGNORECASE) and not like_ids:
        return False
    measured = [cell for r in below[:10] for cell in r.cells[1:] if is_number(cell)]
    rounder = _are_round(numbers) and not _are_round(measured)
    return not _like_times(numbers) or (like_ids and not rounder)


def _are_round(numbers: list[str]) -> bool:
    return all(re.fullmatch(r"-?\d+([.,](0|25|5|75))?", cell) for cell in numbers)


def _shape(text: str) -> str:
    return re.sub(r"\d+", "0", re.sub(r"[A-Z]+", "A", re.sub(r"[a-z]+", "a", text)))


def _like_times(cells: Sequence[str]) -> bool:
    """Whether the cells rise, or repeat one rising run, as times do and measurements don't."""
    amounts = [parse_time(cell) for cell in cells]
    times = [amount[0] for amount in amounts if amount]
    distinct = list(dict.fromkeys(times))
    return len(times) == len(cells) and len(distinct) > 1 and distinct == sorted(distinct)


def _no_header(grid: Grid, rows: list[Row]) -> Header:
    warn(
        f"{grid.name} seems to have no header: line {rows[0].line} ({listing(rows[0].cells, 4)}) "
        "was read as data. If it is the header, write 'gene' in its first cell."
    )
    width = max(len(row.cells) for row in rows)
    return Header([f"column {j}" for j in range(1, width + 1)], rows, named=False)


def aligned(names: list[str], rows: list[Row]) -> list[str]:
    """The names, after a blank if the header is one cell short, as R writes it."""
    extent = Row(0, names).extent
    rows = [row for row in rows if not row.is_comment]
    longer = [row for row in rows if row.extent == extent + 1]
    if not names[0] or not longer or 4 * len(longer) < len(rows):
        return names
    if median_low(len(row.cells) for row in rows) <= extent:
        return names
    first, second = ([row.cells[j] for row in longer] for j in (0, 1))
    if names[0] in GENE and not any(map(is_word, second)) and not mostly_numbers(first):
        return [*names[:extent], ""]
    return ["", *names]


def _continues_header(names: list[str], row: Row, below: list[Row]) -> bool:
    first, *rest = row.cells
    filled = [cell for cell in rest if cell]
    if not first:
        repeats = len(set(names[1:])) < len(names[1:])
        words = not any(cell.lower() in ("na", "nan") or is_number(cell) for cell in filled)
        return bool(below) and (words or (repeats and len(filled) > 2 and _like_times(filled)))
    if not filled:
        return first in GENE and describes_samples(names[0])
    if not describes_samples(first) or any(other.cells[0] == first for other in below):
        return False
    if key(first) in ("time", "times", "timepoint", "eweight", "eorder"):
        return True
    # AID, AGE and T are also genes, which have measurements where a description has none.
    if first.isupper() or len(first) < 3 or key(first) == "aid":
        return all(map(is_word, filled))
    return (
        _like_times(filled)
        if first in TIME
        else evident_mark(filled) is None
        and (not any(map(is_missing, filled)) and len(set(filled)) <= max(1, len(filled) // 2))
    )


def _heads_columns(row: Row) -> bool:
    """Whether a row above the header names groups of columns."""
    first, *rest = row.cells
    return (not first or describes_samples(first)) and len(set(rest) - {""}) > 1


def _combine(names: list[str], above: list[Row], under: list[Row], rows: list[Row]) -> Header:
    """One name and some facts per column, from a header of several rows."""
    width = max([len(names), *(row.extent for row in above + under)])
    facts: dict[str, list[str]] = {}
    parts = []
    for row in [*above, Row(0, names), *under]:
        first, *rest = [*row.cells, *[""] * width][:width]
        if row in above or (row.line == 0 and any(not r.cells[0] for r in under)):
            # A merged cell is saved in the first of its columns only.
            for j in range(1, len(rest)):
                rest[j] = rest[j] or rest[j - 1]
        if first and (row in under or ((above or under) and describes_samples(first))):
            facts[first] = ["", *rest]
        if row.line == 0 or not first:
            parts.append([cell if row.line == 0 or not is_missing(cell) else "" for cell in rest])
    joined = [
        " ".join(filter(None, cells)) if cells[-1] or (j < len(names) - 1 and names[j + 1]) else ""
        for j, cells in enumerate(zip(*parts, strict=True))
    ]
    lines = [row.line for row in above + under]
    notes = (f"Line(s) {listing(lines)} describe the samples, and are not genes.",) if lines else ()
    return Header(["" if names[0] in facts else names[0], *joined], rows, facts, notes)

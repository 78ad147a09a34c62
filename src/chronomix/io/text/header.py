"""Finding a table's header below titles and comments, where no format declares it.

A table of words has a header of one row. A table of numbers may have none, or several rows that
describe the samples.
"""

import dataclasses
import re
from collections.abc import Sequence
from itertools import dropwhile, islice, pairwise
from statistics import median_low

from chronomix.errors import InputError, note
from chronomix.io.text.column_names import (
    GENE,
    MEASURED,
    SAMPLE,
    TIME,
    VALUE,
    NameFamily,
    describes_samples,
    name_key,
)
from chronomix.io.text.grid import Grid, Row, extent_of
from chronomix.io.text.numbers import (
    evident_mark,
    is_missing,
    is_number,
    is_word,
    labels_among,
    mostly_numbers,
)
from chronomix.io.text.times import parse_time
from chronomix.limits import MAX_SAMPLES
from chronomix.messages import listing

# Rows that describe the samples, whatever they hold: those of Cluster and TreeView, and Mfuzz's
# TIME. Any other name in capitals above numbers is a gene, as AID and AGE are.
_FACT_ROWS = NameFamily("eweight|eorder|times?|timepoint")


@dataclasses.dataclass(frozen=True)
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
    sample_facts: dict[str, list[str]] = dataclasses.field(default_factory=dict)
    notes: tuple[str, ...] = ()
    has_names: bool = True
    annotation_columns: frozenset[int] = frozenset()
    n_rows: int | None = None


def plain_header(grid: Grid) -> Header:
    """Return the header of a table of words, such as a sample sheet."""
    rows = opening_rows(grid)
    at = _first_full_row(rows)
    if at and _is_commented_header(rows[at - 1], rows[at]):
        at -= 1
    return Header(_align_names(_uncommented(rows[at]), rows[at + 1 :]), rows[at + 1 :])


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


def _first_full_row(rows: list[Row]) -> int:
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
            words or _look_like_times(fields[1:])
        )
        if (named and (wider or not describes_samples(first))) or (wider and words and has_numbers):
            return i
    return full[0]


def _uncommented(row: Row) -> list[str]:
    """Return the row's fields without the "#" before the first."""
    return [re.sub(r"^#+\s*", "", row.fields[0]), *row.fields[1:]]


def _is_commented_header(comment: Row, below: Row) -> bool:
    first = _uncommented(comment)[0]
    return (
        comment.is_comment
        and comment.extent == below.extent > 1
        and (first in GENE or first in SAMPLE)
    )


def _look_like_times(fields: Sequence[str]) -> bool:
    """Whether the fields rise, or repeat one rising run, as times do and measurements don't."""
    times = [time.amount for time in map(parse_time, fields) if time]
    distinct = list(dict.fromkeys(times))
    return len(times) == len(fields) and len(distinct) > 1 and distinct == sorted(distinct)


def _align_names(names: list[str], rows: list[Row]) -> list[str]:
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


def guess_header(grid: Grid, first_gene: str | None) -> Header:
    """Return the header, which may have several rows that describe the samples, or be absent.

    first_gene: the ID of the row that the values begin with, if --first-gene gives it.
    """
    rows = opening_rows(grid)
    at = _first_full_row(rows)
    stated = _position_of(first_gene, rows)
    if _is_data(rows[at], rows[at + 1 :]) if stated is None else stated <= at:
        before = rows[at - 1]
        commented = before.is_comment and before.extent >= rows[at].extent - 1
        if not (at and (commented or (before.fields[0] in GENE and before.filled > 1))):
            return _no_header(grid, rows[at:])
        at -= 1
    elif at and _belongs_to_header(rows[at - 1], rows[at]):
        at -= 1
    # A row that opens with "gene" is the header, whatever describes the samples above it.
    for later in range(at + 1, min(at + 5, len(rows) - 1)):
        above, row = rows[later - 1], rows[later]
        # Numbers under no heading, above a row of "gene" and names, may be doses.
        is_named = row.fields[0] in GENE and not any(map(is_number, row.fields[:200]))
        if not (_is_heading(above, rows[later:]) or (is_named and not above.fields[0])):
            break
        if row.fields[0] in GENE and _is_heading(row, rows[later + 1 :]):
            at = later if row.filled > 1 and rows[at].fields[0] not in GENE else at
            break
    names = _uncommented(rows[at])
    if any(name in VALUE for name in names[:200]) and any(map(describes_samples, names)):
        body = list(dropwhile(lambda row: all(map(is_missing, row.fields)), rows[at + 1 :]))
        return Header(_align_names(names, body), body)
    end = at + 1 + count_fact_rows(names, rows[at + 1 :], first_gene)
    start = at
    while start and _heads_columns(rows[start - 1]):
        start -= 1
    return _combine_rows(
        _align_names(names, rows[end:]), rows[start:at], rows[at + 1 : end], rows[end:]
    )


def count_fact_rows(names: list[str], rows: list[Row], first_gene: str | None) -> int:
    """Return how many of the rows under a header describe the samples, and are no genes."""
    if (stated := _position_of(first_gene, rows)) is not None:
        return stated
    # In Cluster's files, every row down to EWEIGHT describes the samples.
    weights = _position_of("EWEIGHT", rows)
    end = 0 if weights is None else weights + 1
    # A row that plainly describes the samples shows that those above it do too.
    for i in range(end, min(end + 10, len(rows))):
        row, below = rows[i], rows[i + 1 :]
        in_words = describes_samples(row.fields[0]) and _is_row_of_words(row, below)
        if in_words or _is_row_of_times(row, below):
            end = i + 1
    while end < len(rows) and (
        _continues_header(names, rows[end], rows[end + 1 :])
        or _is_measured_fact(rows[end], rows[end + 1 :], follows_facts=end > 0)
    ):
        end += 1
    return end


def _position_of(first_field: str | None, rows: list[Row]) -> int | None:
    return next((i for i, row in enumerate(rows) if row.fields[0] == first_field), None)


def _is_measured_fact(row: Row, below: list[Row], follows_facts: bool) -> bool:
    """Whether a row of numbers is named like RIN or, after other facts, unlike every ID below."""
    first = row.fields[0]
    if not below or row.is_comment or any(other.fields[0] == first for other in below):
        return False
    ids = {_id_pattern(other.fields[0]) for other in below[len(below) // 2 :]}
    is_unlike = len(below) > 9 and len(ids) == 1 and "0" in min(ids) and not re.search(r"\d", first)
    return first in MEASURED or (bool(first) and is_unlike and follows_facts)


def _belongs_to_header(row: Row, below: Row) -> bool:
    """Whether the row above the first full one is no title, but names in a comment or merged."""
    if row.is_comment:
        return _is_commented_header(row, below) and describes_samples(below.fields[0])
    repeats = len(set(below.fields) - {""}) < below.filled
    is_spread = row.filled > 2 and "" in row.fields[: row.extent] and repeats
    return not below.fields[0] and (is_spread or (row.fields[0] in GENE and row.filled > 1))


def _is_row_of_words(row: Row, below: list[Row]) -> bool:
    """Whether the row has words, and no numbers, where the genes below it have numbers."""
    fields = [
        field
        for j, field in enumerate(row.fields[:50])
        if j and mostly_numbers(r.fields[j] for r in below[-5:] if j < len(r.fields))
    ]
    return sum(map(is_word, fields)) > 1 and not any(map(is_number, fields))


def _is_row_of_times(row: Row, below: list[Row]) -> bool:
    """Whether the row is named as no gene is, such as "Time" or "ZT", and has repeating times."""
    first, *fields = row.fields[: min(row.extent, 200)]
    named = first in TIME and (first == "ZT" or (len(first) > 3 and not first.isupper()))
    once = all(other.fields[0] != first for other in below)
    return named and once and 2 * len(set(fields)) <= len(fields) and _look_like_times(fields)


def _is_heading(row: Row, below: list[Row]) -> bool:
    """Whether the row could be part of the header."""
    return not any(map(is_number, row.fields[1:200])) or (
        (row.fields[0] in GENE or describes_samples(row.fields[0])) and not _is_data(row, below)
    )


def _is_data(row: Row, below: list[Row]) -> bool:
    """Whether the first full row is already a gene, as opposed to names or bare times."""
    first, *rest = row.fields[: 2 * MAX_SAMPLES]
    if not below:
        return False
    for j, field in enumerate(rest[:50], 1):
        if is_word(field) and mostly_numbers(r.fields[j] for r in below[:10] if j < len(r.fields)):
            return False
    numbers = [field for field in rest if is_number(field)]
    if not first or first in GENE or first in SAMPLE or first in TIME:
        return False
    like_ids = _id_pattern(first) in {_id_pattern(r.fields[0]) for r in below[:10]}
    if not numbers:
        # A first gene with no values is known by its ID, and by there being no header below it.
        return like_ids and all(map(is_missing, rest)) and _is_data(below[0], below[1:20])
    if is_number(first):
        return not _look_like_times([first, *numbers])
    if re.search(r"\d", first):
        return like_ids or not _look_like_times(numbers)
    if re.search(r"gene|probe|\bid\b|name", first, re.IGNORECASE) and not like_ids:
        return False
    measured = [field for r in below[:10] for field in r.fields[1:200] if is_number(field)]
    rounder = _are_round(numbers) and not _are_round(measured)
    return not _look_like_times(numbers) or (like_ids and not rounder)


def _are_round(numbers: list[str]) -> bool:
    return all(re.fullmatch(r"-?\d+([.,](0|25|5|75))?", field) for field in numbers)


def _id_pattern(text: str) -> str:
    """Return the text with each run of capitals, small letters or digits as one character."""
    return re.sub(r"\d+", "0", re.sub(r"[A-Z]+", "A", re.sub(r"[a-z]+", "a", text)))


def _no_header(grid: Grid, rows: list[Row]) -> Header:
    note(f"{grid.name} has no header: line {rows[0].line} ({listing(rows[0].fields, 4)}) is data.")
    width = max(len(row.fields) for row in rows)
    return Header([f"column {j}" for j in range(1, width + 1)], rows, has_names=False)


def _continues_header(names: list[str], row: Row, below: list[Row]) -> bool:
    """Whether a row under the names describes the samples, and is not the first gene."""
    first, *rest = row.fields
    filled = [field for field in rest if field]
    if not first:
        repeats = len(set(names[1:])) < len(names[1:])
        words = not any(field.lower() in ("na", "nan") or is_number(field) for field in filled)
        return bool(below) and (words or (repeats and len(filled) > 2 and _look_like_times(filled)))
    if not filled:
        return first in GENE and describes_samples(names[0])
    if first == names[0] or any(other.fields[0] == first for other in below):
        return False
    if not describes_samples(first):
        return len(set(filled)) > 1 and not row.is_comment and _is_row_of_words(row, below)
    if first in _FACT_ROWS:
        return True
    # AID, AGE and T are also genes, which have measurements where a description has none.
    if first.isupper() or len(first) < 3 or name_key(first) == "aid":
        return all(map(is_word, filled))
    # No gene has a name as long as "Replicate" or "Time (h)".
    if len(first) > 4:
        return True
    few = len(set(filled)) <= max(1, len(filled) // 2) and not any(map(is_missing, filled))
    if first in TIME:
        return _look_like_times(filled) or few or all(map(is_word, filled))
    return few and evident_mark(filled) is None


def _heads_columns(row: Row) -> bool:
    """Whether a row above the header names groups of columns."""
    first, *rest = row.fields
    return (not first or describes_samples(first)) and len(set(rest) - {""}) > 1


def _combine_rows(names: list[str], above: list[Row], under: list[Row], rows: list[Row]) -> Header:
    """Return one name and some facts per column, from a header of several rows."""
    width = max([len(names), *(row.extent for row in above + under)])
    facts: dict[str, list[str]] = {}
    parts = []
    for row in [*above, Row(0, names), *under]:
        first, *rest = [*row.fields, *[""] * width][:width]
        if row in above or (row.line == 0 and any(not r.fields[0] for r in under)):
            # A merged field is saved in the first of its columns only.
            for j in range(1, len(rest)):
                rest[j] = rest[j] or rest[j - 1]
        if first and (row in under or ((above or under) and describes_samples(first))):
            facts[first] = ["", *rest]
        if row.line == 0 or not first:
            # "ND" beside "HFD" is a diet, but a whole row of "-" says nothing.
            labels = labels_among(rest) if not all(map(is_missing, rest)) else []
            parts.append([field if row.line == 0 or field in labels else "" for field in rest])
    joined = [
        " ".join(filter(None, fields))
        if fields[-1] or (j < len(names) - 1 and names[j + 1])
        else ""
        for j, fields in enumerate(zip(*parts, strict=True))
    ]
    lines = [row.line for row in above + under]
    notes = (f"Line(s) {listing(lines)} describe the samples, and are not genes.",) if lines else ()
    return Header(["" if names[0] in facts else names[0], *joined], rows, facts, notes)

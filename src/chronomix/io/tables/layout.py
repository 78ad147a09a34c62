"""Telling which way a table is laid out, and reading it that way."""

import re
from collections.abc import Sequence

import numpy as np

from chronomix.io.design.names.splitting import split_names
from chronomix.io.options import ReadOptions
from chronomix.io.tables.expression_table import ExpressionTable
from chronomix.io.tables.genes_as_rows import from_genes_as_rows
from chronomix.io.tables.long import from_long
from chronomix.io.tables.samples_as_rows import from_samples_as_rows
from chronomix.io.tables.table import Table
from chronomix.io.text.column_names import (
    GENE,
    SAMPLE,
    STAGE,
    TIME,
    VALUE,
    describes_samples,
    name_key,
)
from chronomix.io.text.numbers import is_number
from chronomix.io.text.times import parse_time
from chronomix.limits import MAX_SAMPLES


def to_expression_table(table: Table, options: ReadOptions) -> ExpressionTable:
    """Return the table as genes × samples, from the layout that was given or is detected."""
    readers = {"genes-as-rows": from_genes_as_rows, "long": from_long}
    return readers.get(find_layout(table, options), from_samples_as_rows)(table, options)


def find_layout(table: Table, options: ReadOptions) -> str:
    """Return the given layout, or that which the format, the columns' names or the times show."""
    if options.layout != "auto":
        return options.layout
    if table.annotation_columns:
        return "genes-as-rows"
    names = table.names[:30]
    timed = [j for j, name in enumerate(names) if name in TIME or name == options.time_column]
    genes = [j for j, name in enumerate(names) if name in GENE or name == options.gene_column]
    if _is_long(table, names, timed, genes):
        return "long"
    if 0 in genes and name_key(names[0]) not in ("id", "name", "index", "unnamed0"):
        return "genes-as-rows"
    if table.sample_facts or len(table.lines) > MAX_SAMPLES:
        return "genes-as-rows"
    headed = names[0] in SAMPLE or any(j < 2 or len(names[j]) > 2 for j in timed)
    headed = headed or table.names[-1] in SAMPLE or name_key(table.names[-1]) == "time"
    # Numbered animals, with their diet beside them and far more columns than rows.
    headed = headed or (
        len(table.names) > len(table.lines)
        and any(describes_samples(n) and not table.is_numeric(j) for j, n in enumerate(names[:10]))
        and not split_names(
            [n for j, n in enumerate(names) if table.is_numeric(j)] or [""]
        ).is_plain
    )
    turned = headed or _rows_are_times(table)
    if turned and not _times_run_across(table, headed):
        return "samples-as-rows"
    return "genes-as-rows"


def _is_long(table: Table, names: list[str], timed: list[int], genes: list[int]) -> bool:
    """`timed` and `genes` are the positions of the `names` that are those of times and of IDs."""
    keyed = timed or any(name in SAMPLE or name_key(name) == "variable" for name in names)
    keyed = keyed or (any(name in STAGE for name in names) and any(n in VALUE for n in names))
    # tidyr's pivot_longer calls its two columns "name" and "value".
    keyed = keyed or (
        names[-2:] == ["name", "value"] and len(names) > 2 and _repeats(table, len(names) - 2)
    )
    valued = any(name in VALUE for name in names)
    if keyed and genes and (valued or _repeats(table, genes[0])):
        return True
    return bool(timed) and valued and not table.is_numeric(0) and _repeats(table, 0)


def _repeats(table: Table, j: int) -> bool:
    """Whether the table is narrow, and the column's entries appear twice or more on average."""
    return len(table.names) < 10 and 2 * len(set(table.text(j))) <= len(table.lines)


def _times_run_across(table: Table, headed: bool) -> bool:
    """Whether the header holds the times, and the first column doesn't.

    A table is `headed` if a column is named like samples or times. But the corner field may label
    the header, as in "time, 0, 10, 20", and not the first column.
    """
    across = split_names([n for n in table.names[1:MAX_SAMPLES] if n] or [""])
    down = split_names(list(table.text(0)))
    timed_across = across.unit is not None or (
        across.times is not None and (not across.only_counts or len(table.names) < len(table.lines))
    )
    bare = all(map(parse_time, table.text(0))) and (across.unit is None and headed)
    undecided = not down.gives_times or bool(across.unit and not down.unit)
    return timed_across and undecided and not bare


def _rows_are_times(table: Table) -> bool:
    """Whether the row names give times, and the column names are likelier genes."""
    ids, names = table.text(0), [name for name in table.names[1:MAX_SAMPLES] if name] or [""]
    wide = len(names) >= len(ids)
    if not (wide or parse_time(ids[-1])) or (rows := split_names(list(ids))).times is None:
        return False
    columns = split_names(names)
    # The W of the gene YNL800W is no week.
    has_units = rows.unit is not None and (all(map(parse_time, ids)) or not "".join(ids).isupper())
    if columns.is_plain and not columns.only_counts and not has_units:
        return wide and _named_like_genes(names) and not _named_like_genes(ids)
    spelled = all(parse_time(name) and not is_number(name) for name in ids)
    if rows.unit is not None or spelled:
        return columns.unit is None
    uneven = rows.times.min() == 0 and rows.times.max() >= len(set(rows.times))
    return wide and not _named_like_genes(ids) and (uneven or _named_like_genes(names))


def _named_like_genes(names: Sequence[str] | np.ndarray) -> bool:
    return bool(re.fullmatch(r"(gene|g|probe|ens[a-z]*)[ _.-]?\d+", names[-1], re.IGNORECASE))

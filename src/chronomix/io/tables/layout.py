"""Telling which way a table is laid out, and turning one with samples as rows."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from chronomix.design.names.interpret import design_from_names
from chronomix.errors import InputError
from chronomix.io.tables.genes_as_rows import (
    Choices,
    Matrix,
    from_genes_as_rows,
    select_samples,
    without_summaries,
)
from chronomix.io.tables.long import from_long
from chronomix.io.tables.table import Table
from chronomix.io.text.column_names import (
    GENE,
    SAMPLE,
    TIME,
    VALUE,
    describes_samples,
    key,
)
from chronomix.io.text.numbers import is_number
from chronomix.io.text.times import parse_time
from chronomix.limits import MAX_SAMPLES, check_shape
from chronomix.messages import listing

LAYOUTS = ("auto", "genes-as-rows", "samples-as-rows", "long")


def to_matrix(table: Table, layout: str, choices: Choices) -> Matrix:
    layout = _find_layout(table, choices) if layout == "auto" else layout
    if layout == "genes-as-rows":
        return from_genes_as_rows(table, choices)
    return (from_long if layout == "long" else _from_samples_as_rows)(table, choices)


def _find_layout(table: Table, choices: Choices) -> str:
    if table.annotation:
        return "genes-as-rows"
    names = table.names[:30]
    timed = [j for j, name in enumerate(names) if name in TIME or name == choices.time_column]
    keyed = timed or any(name in SAMPLE or key(name) == "variable" for name in names)
    # tidyr's pivot_longer calls its two columns "name" and "value".
    keyed = keyed or (
        names[-2:] == ["name", "value"] and len(names) > 2 and _repeats(table, len(names) - 2)
    )
    genes = [j for j, name in enumerate(names) if name in GENE or name == choices.gene_column]
    valued = any(name in VALUE for name in names)
    if keyed and genes and (valued or _repeats(table, genes[0])):
        return "long"
    if timed and valued and not table.is_numeric(0) and _repeats(table, 0):
        return "long"
    if 0 in genes and key(names[0]) not in ("id", "name", "index", "unnamed0"):
        return "genes-as-rows"
    if table.facts or len(table.lines) > MAX_SAMPLES:
        return "genes-as-rows"
    headed = names[0] in SAMPLE or any(j < 2 or len(names[j]) > 2 for j in timed)
    headed = headed or table.names[-1] in SAMPLE or key(table.names[-1]) == "time"
    if not (headed or _rows_are_times(table)):
        return "genes-as-rows"
    # The corner cell may label the header, as in "time, 0, 10, 20", and not the first column.
    across = design_from_names([n for n in table.names[1:MAX_SAMPLES] if n] or [""])
    down = design_from_names(list(table.text(0)))
    timed_across = across.times is not None and (
        not across.counted or across.unit is not None or len(table.names) < len(table.lines)
    )
    bare = all(map(parse_time, table.text(0))) and (across.unit is None and headed)
    undecided = down.times is None or down.counted
    return "genes-as-rows" if timed_across and undecided and not bare else "samples-as-rows"


def _repeats(table: Table, gene: int) -> bool:
    return len(table.names) < 10 and 2 * len(set(table.text(gene))) <= len(table.lines)


def _rows_are_times(table: Table) -> bool:
    """Whether the row names give times, and the column names are likelier genes."""
    ids, names = table.text(0), [name for name in table.names[1:MAX_SAMPLES] if name] or [""]
    wide = len(names) >= len(ids)
    if not (wide or parse_time(ids[-1])) or (rows := design_from_names(list(ids))).times is None:
        return False
    columns = design_from_names(names)
    if columns.doubt is None and not columns.counted and rows.unit is None:
        return wide and _named_like_genes(names) and not _named_like_genes(ids)
    spelled = all(parse_time(name) and not is_number(name) for name in ids)
    if rows.unit is not None or spelled:
        return columns.unit is None
    uneven = rows.times.min() == 0 and rows.times.max() >= len(set(rows.times))
    return wide and not _named_like_genes(ids) and (uneven or _named_like_genes(names))


def _named_like_genes(names: Sequence[str] | np.ndarray) -> bool:
    return bool(re.fullmatch(r"(gene|g|probe|ens[a-z]*)[ _.-]?\d+", names[-1], re.IGNORECASE))


def _from_samples_as_rows(table: Table, choices: Choices) -> Matrix:
    names = table.names
    if choices.labels:
        raise InputError(
            f"--labels names a column of classes, but in {table.name} the columns are genes. "
            "Compare with known classes by `chronomix evaluate`."
        )
    given = {choices.time_column, choices.replicate_column, *choices.condition_columns}
    facts = [0] if names[0] in SAMPLE or not names[0] or not table.is_numeric(0) else []
    # Facts stand before the genes, or after them; a gene in between may be called "AID" or "T".
    for order in (range(len(facts), len(names)), range(len(names) - 1, 0, -1)):
        for j in order:
            gene_like = names[j].isupper() and key(names[j]) not in ("time", "zt", "ct")
            named = (describes_samples(names[j]) or names[j] in SAMPLE) and not gene_like
            if not (named or names[j] in given or any(map(str.isalpha, _filled(table, j)))):
                break
            facts.append(j)
    facts = sorted(set(facts)) or [0]
    columns = [j for j in range(len(names)) if j not in facts and (names[j] or table.is_numeric(j))]
    if not columns:
        raise InputError(
            f"{table.name} has a row per sample, but no columns of genes ({listing(names)}). "
            "If it is a sample sheet, give it with --samples, beside the table of values."
        )
    check_shape(len(columns), len(table.lines), table.name)
    table = without_summaries(table, facts[0])
    samples = table.text(next((j for j in facts if names[j] in SAMPLE), facts[0]))
    matrix = Matrix(
        table.name,
        table.numbers(columns, samples).T,
        np.array([names[j] for j in columns], dtype=object),
        list(samples),
        pd.DataFrame(index=range(len(columns))),
        table.frame([j for j in facts if names[j] and names[j] not in SAMPLE]),
        (*table.notes, "The rows are samples, and the columns genes. If not, give --layout."),
    )
    return select_samples(matrix, choices)


def _filled(table: Table, j: int) -> str:
    """The text of a column of words, and nothing for a column of numbers or an empty one."""
    if table.is_numeric(j) or table.columns[j].dtype != object:
        return ""
    return "".join(cell for cell in table.columns[j] if key(cell) not in ("na", "nan", "null"))

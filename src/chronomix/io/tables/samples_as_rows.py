"""Wide tables with a row for each sample and a column for each gene."""

import numpy as np
import pandas as pd

from chronomix.errors import InputError
from chronomix.io.options import ReadOptions
from chronomix.io.tables.expression_table import ExpressionTable
from chronomix.io.tables.rows import drop_summary_rows
from chronomix.io.tables.selection import select_samples
from chronomix.io.tables.table import Table
from chronomix.io.text.column_names import MEASURED, SAMPLE, SUBJECT, describes_samples, name_key
from chronomix.io.text.numbers import is_missing
from chronomix.limits import check_shape
from chronomix.messages import listing

_IDS = ("", "id", "no", "nr", "number", "index")
# Facts that are written in capitals, as genes are.
_CAPITALS = ("time", "zt", "ct", "dpi", "hpi", "day", "age", "bmi", "rin")
_MOST_LEADING = 300


def from_samples_as_rows(table: Table, options: ReadOptions) -> ExpressionTable:
    """Return the table turned to genes × samples. Columns of words become the sample facts."""
    names = table.names
    if options.labels:
        raise InputError(
            f"--labels names a column of classes, but in {table.name} the columns are genes. "
            "Compare with known classes by `chronomix evaluate`."
        )
    given = {name for _, wanted in options.named_columns.values() for name in wanted}
    # Whatever stands before a column of words is a fact too, such as an ID or a weight.
    worded = [
        j
        for j in range(min(len(names) - 1, _MOST_LEADING, max(10, len(names) // 2)))
        if _is_worded(table, j)
    ]
    has_ids = names[0] in SAMPLE or name_key(names[0]) in _IDS or not table.is_numeric(0)
    facts = list(range(max(worded) + 1)) if worded else [0] * has_ids
    # Facts stand before the genes, or after them; a gene in between may be called "AID" or "T".
    for order in (range(len(facts), len(names)), range(len(names) - 1, 0, -1)):
        for j in order:
            gene_like = names[j].isupper() and name_key(names[j]) not in _CAPITALS
            named = describes_samples(names[j]) or names[j] in SAMPLE or names[j] in MEASURED
            if not ((named and not gene_like) or names[j] in given or _is_worded(table, j)):
                break
            facts.append(j)
    facts = sorted(set(facts)) or [0]
    columns = [j for j in range(len(names)) if j not in facts and (names[j] or table.is_numeric(j))]
    if not columns:
        raise InputError(
            f"{table.name} has a row per sample, but no columns of genes ({listing(names)}). "
            "If it is a sample sheet, give it with --samples, beside the table of values."
        )
    # --columns may yet bring the samples within the limit.
    check_shape(len(columns), 0 if options.columns else len(table.lines), table.name)
    table = drop_summary_rows(table, facts[0])
    samples = _sample_names(table, facts)
    expression = ExpressionTable(
        table.name,
        table.numbers(columns, samples).T,
        np.array([names[j] for j in columns], dtype=object),
        list(samples),
        pd.DataFrame(index=range(len(columns))),
        table.frame(
            [j for j in facts if name_key(names[j]) not in _IDS and names[j] not in SAMPLE]
        ),
        (*table.notes, "Each row of the table is a sample. If not, give --layout."),
        named_by_tool=bool(names[0]) and name_key(names[0]) in _IDS and table.is_numeric(0),
    )
    return select_samples(expression, options)


def _sample_names(table: Table, facts: list[int]) -> np.ndarray:
    """Return the column that names the samples. Where subjects share its fields, all the facts."""
    names = table.text(next((j for j in facts if table.names[j] in SAMPLE), facts[0]))
    if len(set(names)) < len(names) and any(table.names[j] in SUBJECT for j in facts):
        keys = [table.text(j) for j in facts if describes_samples(table.names[j])]
        return np.array(["_".join(fields) for fields in zip(*keys, strict=True)], dtype=object)
    return names


def _is_worded(table: Table, j: int) -> bool:
    """False for a column of numbers, and for an empty one."""
    if table.is_numeric(j) or table.columns[j].dtype != object:
        return False
    return any(any(map(str.isalpha, field)) and not is_missing(field) for field in table.columns[j])

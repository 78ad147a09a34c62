"""What holds for the tables of every mass spectrometer's software: measures, q-values, zeros."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from chronomix.io.tables.expression_table import ExpressionTable
from chronomix.io.tables.measures import columns_named
from chronomix.io.tables.table import Table
from chronomix.io.text.column_names import name_key

DECOY, CONTAMINANT = "decoy", "contaminant"

# The tag of a group's leading protein, as the search engines and the usual databases write it.
_TAGS = {
    DECOY: re.compile(r"(?i)(rev|decoy)_"),
    CONTAMINANT: re.compile(r"(?i)(sp\|)?(con__|cont_|contam_|crap[-_])"),
}
# MaxQuant's columns, in which a "+" sets a row aside. They outlive the cutting of its table.
_MARKS = {
    "reverse": DECOY,
    "decoy": DECOY,
    "potentialcontaminant": CONTAMINANT,
    "contaminant": CONTAMINANT,
    "onlyidentifiedbysite": "only identified by site",
}
# No log of an intensity comes near this.
LARGEST_LOG = 100
# The false discovery rates that the makers advise: overall, and for a protein within one run.
FDR, RUN_FDR = 0.01, 0.05
_ROW_KINDS = {"PG": "protein", "PTM": "site"}


def columns_by_measure(table: Table, patterns: Mapping[str, str]) -> dict[str, dict[int, str]]:
    """Return the columns of each measure that has values, with the samples that they name.

    A pattern's first group is the sample. Its spaces stand for any punctuation, which R changes.
    """
    measures = {}
    for measure, pattern in patterns.items():
        compiled = re.compile(pattern.replace(" ", r"[\W_]+"), re.IGNORECASE)
        matches = {j: compiled.fullmatch(name) for j, name in enumerate(table.names)}
        columns = {j: match[1] for j, match in matches.items() if match}
        if any(not {*table.text(j, 5_000)} <= {"", "0", "NA", "NaN"} for j in columns):
            measures[measure] = columns
    return measures


def reasons_in_ids(ids: np.ndarray) -> np.ndarray:
    """Return for each protein group why its tag sets it aside, or ""."""
    reasons = (next((r for r, tag in _TAGS.items() if tag.match(name)), "") for name in ids)
    return np.array(list(reasons), dtype=object)


def reasons_in_rows(table: Table, proteins: int) -> np.ndarray:
    """Return for each row why a tag in this column, or a column of marks, sets it aside, or ""."""
    marks = ((key, table.text(j)) for j, key in enumerate(table.keys) if key in _MARKS)
    return with_marks(reasons_in_ids(table.text(proteins)), marks)


def with_marks(reasons: np.ndarray, columns: Iterable[tuple[str, np.ndarray]]) -> np.ndarray:
    """Return the reasons, with those of the marks among these named columns of text."""
    marks = {name_key(name): fields for name, fields in columns}
    for key in (key for key in _MARKS if key in marks):
        marked = np.array([field.lower() in ("+", "true", "1") for field in marks[key]])
        reasons = np.where(marked & (reasons == ""), _MARKS[key], reasons)
    return reasons


def as_proteomics(
    table: ExpressionTable, tool: str, row_kind: str, reasons: np.ndarray
) -> ExpressionTable:
    """Return a tool's table with its kinds of rows and values, and the rows that it sets aside."""
    table = replace(
        table,
        notes=(f"Read the output of {tool}.", *table.notes),
        row_kind=row_kind,
        excluded=reasons if any(reasons) else None,
    )
    if "count" in str(table.layer).lower():
        return replace(table, value_kind="counts")
    measured = table.values[~np.isnan(table.values)]
    are_ratios = "ratio" in str(table.layer).lower()
    if (measured < 0).any() or not (are_ratios or (measured > LARGEST_LOG).any()):
        return replace(table, value_kind="logs")
    return as_intensities(table)


def set_aside(table: ExpressionTable, rows: np.ndarray, reason: str) -> ExpressionTable:
    """Return the table with this reason for each of these rows that has none yet."""
    if not rows.any():
        return table
    reasons = np.full(len(rows), "", dtype=object) if table.excluded is None else table.excluded
    return replace(table, excluded=np.where(rows & (reasons == ""), reason, reasons))


def as_intensities(table: ExpressionTable) -> ExpressionTable:
    """Return the table as intensities, in which 0 means that nothing was detected."""
    zeros = table.values == 0
    note = "The values are intensities" + ", so 0 was read as not detected" * bool(zeros.any())
    return replace(
        table,
        values=np.where(zeros, np.nan, table.values),
        value_kind="intensities",
        notes=(*table.notes, f"{note}."),
    )


def measured_columns(table: Table, measures: Mapping[str, str]) -> dict[int, int]:
    """Return the columns of these measures, each with the column of the IDs that it is of."""
    pairs = (columns_named(table, pair) for pair in measures.items())
    return {pair[0]: pair[1] for pair in pairs if len(pair) == 2}


def column_values(table: Table, name: str) -> np.ndarray | None:
    """(n_rows,): the numbers of the column with this name, or None if there is none."""
    found = columns_named(table, [name])
    return table.numbers(found, table.text(0))[:, 0] if found else None


def confident_rows(table: Table, limits: Mapping[str, float]) -> tuple[np.ndarray, list[str]]:
    """Return whether each row is no decoy and is within each q-value's limit; and those limits."""
    trusted, applied = np.ones(len(table.lines), dtype=bool), []
    for name, limit in limits.items():
        if (q_values := column_values(table, name)) is not None:
            trusted &= ~above(q_values, limit)
            applied.append(f"{name} ≤ {limit}")
    for j in columns_named(table, ["Decoy", "EG.IsDecoy"]):
        trusted &= ~np.isin(table.text(j), ["1", "True", "TRUE"])
    return trusted, applied


def above(q_values: np.ndarray, limit: float) -> np.ndarray:
    """Parquet holds q-values in single precision, in which 0.05 is a little more than 0.05."""
    return q_values > limit * (1 + 1e-6)


def as_report(
    found: ExpressionTable, tool: str, filters: list[str], proteins: str
) -> ExpressionTable:
    """Return what was read with its kinds, and a note of its filters."""
    if filters:
        note = f"A value counts as detected only with {', '.join(filters)}."
        found = replace(found, notes=(*found.notes, note))
    level = str(found.layer).upper()
    kind = next(
        (kind for start, kind in _ROW_KINDS.items() if level.startswith(start)), "precursor"
    )
    reasons = reasons_in_ids(np.asarray(found.annotations.get(proteins, found.genes)))
    return as_proteomics(found, tool, kind, reasons)


def with_column(table: Table, j: int, name: str, fields: np.ndarray) -> Table:
    """Return the table with these fields in place of column j, or after the last column."""
    return replace(
        table,
        names=[*table.names[:j], name, *table.names[j + 1 :]],
        columns=[*table.columns[:j], fields, *table.columns[j + 1 :]],
    )

"""What the long reports of DIA-NN and Spectronaut share: measures of two levels, and q-values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from chronomix.io.formats.proteomics.intensities import as_proteomics, reasons_in_ids
from chronomix.io.tables.expression_table import ExpressionTable
from chronomix.io.tables.measures import columns_named
from chronomix.io.tables.table import Table
from chronomix.messages import listing

_FDR = 0.01


def measured_columns(table: Table, measures: Mapping[str, str]) -> dict[int, int]:
    """Return the columns of these measures, each with the column of the IDs that it is of."""
    pairs = (columns_named(table, pair) for pair in measures.items())
    return {pair[0]: pair[1] for pair in pairs if len(pair) == 2}


def confident_rows(table: Table, q_values: Sequence[str]) -> np.ndarray:
    """(n_rows,): whether a row is no decoy, and passes each of these q-values that it has."""
    found = table.numbers(columns_named(table, q_values), table.text(0))
    trusted = np.sum(found > _FDR, axis=1) == 0
    for j in columns_named(table, ["Decoy", "EG.IsDecoy"]):
        trusted &= ~np.isin(table.text(j), ["1", "True", "TRUE"])
    return trusted


def as_report(
    found: ExpressionTable, table: Table, tool: str, q_values: Sequence[str], proteins: str
) -> ExpressionTable:
    """Return what was read with its kinds, and a note of its filter."""
    if used := [table.names[j] for j in columns_named(table, q_values)]:
        note = f"Values above {_FDR} in {listing(used)} were read as not detected."
        found = replace(found, notes=(*found.notes, note))
    kind = "protein" if str(found.layer).upper().startswith("PG") else "precursor"
    reasons = reasons_in_ids(np.asarray(found.annotations.get(proteins, found.genes)))
    return as_proteomics(found, tool, kind, reasons)

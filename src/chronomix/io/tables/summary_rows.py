"""Rows that hold totals, and are not genes or samples."""

from __future__ import annotations

import numpy as np

from chronomix.errors import warn
from chronomix.io.tables.table import Table
from chronomix.io.text.column_names import name_key
from chronomix.io.text.conventions import Conventions
from chronomix.messages import listing

_SUMMARIES = {"total", "totals", "grandtotal", "sum", "mean", "average", "median", "stdev"}


def drop_summary_rows(table: Table, id_column: int, conventions: Conventions) -> Table:
    """Return the table less a counter's tallies, and the totals or unnamed rows at its foot."""
    ids, tallies = table.text(id_column), set(conventions.tally_rows)
    drop = np.zeros(len(ids), dtype=bool)
    # A counter writes its tallies beside its own IDs, which may not be the chosen ones.
    for j in {0, id_column}:
        if table.columns[j].dtype == object and not tallies.isdisjoint(table.columns[j].tolist()):
            found = np.array([field in tallies for field in table.columns[j]])
            drop, ids = drop | found, np.where(found, table.columns[j], ids)
    end = len(ids)
    while end > 1 and (not ids[end - 1] or name_key(ids[end - 1]) in _SUMMARIES):
        end -= 1
    if end < len(ids):
        set_apart = table.lines[end] > table.lines[end - 1] + 1 and all(ids[:end])
        drop[end:] |= set_apart or (ids[end:] != "")
    if not drop.any() or drop.all():
        return table
    warn(
        f"Left out {table.place}(s) {listing(table.lines[drop])} of {table.name} "
        f"({listing(ids[drop])}), which hold totals or stray figures."
    )
    return table.take(~drop)

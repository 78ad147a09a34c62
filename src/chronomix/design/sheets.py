"""Matching the rows of a sample sheet to the samples, by name."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable

import pandas as pd

from chronomix.design.names.file_names import bare_name
from chronomix.design.names.interpret import design_from_names
from chronomix.errors import InputError
from chronomix.io.tables.expression_table import FILE, ExpressionTable
from chronomix.io.tables.sample_sheet import SampleSheet
from chronomix.io.text.column_names import SAMPLE
from chronomix.io.text.spelling import canonical_form
from chronomix.io.text.times import Time
from chronomix.messages import listing, warn


def match_sheet(sheet: SampleSheet, table: ExpressionTable, optional: set[str]) -> pd.DataFrame:
    """Return the sheet as sample facts, indexed by the positions of the samples that it lists.

    The column that names the samples is the one that matches most. `optional` samples may be
    absent from it.
    """
    source, frame = sheet.source, _split_groups(sheet)
    if sheet.selects:
        listed = set(frame["sample"])
        if unlisted := [name for name in table.samples if name not in listed]:
            warn(f"Left out {listing(unlisted)}, which {source} doesn't list.")
            optional = optional.union(unlisted)
    if frame.empty:
        raise InputError(f"There are no samples in {source}. It needs a row for each.")
    cells = {name: [str(cell) for cell in frame[name]] for name in frame}
    column, rows = max(
        ((name, _match(table.samples, cells[name])) for name in frame),
        key=lambda found: (len(set(found[1]) - {-1}), found[0] in SAMPLE),
    )
    if column in table.samples:
        raise InputError(f"{source} needs a header above its samples, such as: sample, time.")
    _check_match(table, cells[column], rows, source, optional)
    found = [j for j, row in enumerate(rows) if row >= 0]
    return frame.drop(columns=column).iloc[[rows[j] for j in found]].set_axis(found)


def _split_groups(sheet: SampleSheet) -> pd.DataFrame:
    """Return the rows, with groups such as "wt_2h" replaced by their times and conditions."""
    if sheet.group_column is None:
        return sheet.rows
    named = design_from_names(list(sheet.rows[sheet.group_column]))
    if named.times is None:
        return sheet.rows
    times = [Time(float(amount), named.unit) for amount in named.times]
    rows = sheet.rows.drop(columns=sheet.group_column).assign(time=times)
    return rows.assign(condition=named.conditions) if named.conditions else rows


def _match(samples: list[str], listed: list[str]) -> list[int]:
    """Return each sample's row, or -1. A looser spelling counts only where it is unambiguous."""
    rows = [-1] * len(samples)
    spellings: tuple[Callable[[str], str], ...] = (str, bare_name, _as_r_names_it)
    for spell in spellings:
        free = {i: spell(name) for i, name in enumerate(listed) if name}
        free = {i: free[i] for i in free.keys() - set(rows)}
        counts = Counter(free.values())
        row_of = {name: i for i, name in free.items() if counts[name] == 1}
        wanted = {j: spell(samples[j]) for j, row in enumerate(rows) if row < 0}
        asked = Counter(wanted.values())
        for j, name in wanted.items():
            if spell is str or asked[name] == 1:
                rows[j] = row_of.get(name, -1)
    return rows


def _as_r_names_it(name: str) -> str:
    stem = re.sub(r"[^\w.]", ".", canonical_form(bare_name(name))).lower()
    return re.sub(r"^x(?=\d)", "", stem)


def _check_match(
    table: ExpressionTable, listed: list[str], rows: list[int], source: str, optional: set[str]
) -> None:
    """Refuse samples that the sheet lacks, and warn of rows that the table lacks."""
    absent = [
        n for n, row in zip(table.samples, rows, strict=True) if row < 0 and n not in optional
    ]
    if repeated := [name for name in dict.fromkeys(absent) if listed.count(name) > 1]:
        raise InputError(f"{source} lists {listing(repeated)} more than once. Keep one row each.")
    if FILE not in table.sample_facts and len(set(table.samples)) < len(table.samples):
        repeated = [name for name, count in Counter(table.samples).items() if count > 1]
        warn(f"Several columns are named {listing(repeated)}. They share a row of {source}.")
    used = {*rows, *_match(table.left_out, listed)}
    extra = [name for i, name in enumerate(listed) if i not in used and name]
    if absent and set(table.genes).issuperset(listed):
        raise InputError(
            f"{source} lists the rows of {table.source} ({listing(listed, 3)}), not its columns. "
            "If they are the samples, give --layout samples-as-rows."
        )
    if absent:
        raise InputError(
            f"The samples of {table.source} and {source} don't match. "
            f"Only in the table: {listing(absent, 12)}. Only in the sheet: {listing(extra, 12)}. "
            "Correct the names, or leave columns out with --ignore or --columns."
        )
    if extra:
        warn(f"{source} lists samples that {table.source} doesn't have: {listing(extra, 12)}.")

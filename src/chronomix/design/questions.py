"""What to ask the user when the times can't be told."""

from __future__ import annotations

from collections import Counter

from chronomix.design.sample_design import Design
from chronomix.io.formats.registry import CONVENTIONS
from chronomix.io.tables.expression_table import FILE, TITLES, ExpressionTable
from chronomix.messages import listing


def ask_for_times(design: Design, table: ExpressionTable, sheet: str | None) -> str:
    """Return the design's question with the ways to answer it. `sheet` names the sheet, if any."""
    if sheet is not None:
        columns = listing(table.sample_facts, 12)
        return (
            f"Can't tell which column of {sheet} holds the times ({columns}). "
            "Name it with --time-column or, if there is no time axis, name the groups of "
            "replicates with --condition-column."
        )
    if design.several_series:
        commonest = Counter(design.conditions or ()).most_common(1)
        example = f", such as --columns '{commonest[0][0]}*'" if commonest else ""
        together = " To cluster several as conditions, give --columns for each." if example else ""
        return (
            f"{design.question} Choose one series with --columns{example}, or describe the samples "
            f"with --times or --samples.{together}"
        )
    never_times = (*TITLES, FILE, *CONVENTIONS.bookkeeping_rows)
    known = [name for name in table.sample_facts if name not in never_times]
    facts = f", or name one of {listing(known)} with --time-column" if known else ""
    wide = len(table.samples) > len(table.genes)
    turned = " If the rows are the samples, give --layout samples-as-rows." if wide else ""
    return (
        f"{design.question} Give the times with --times 0,15,30 or in a sample sheet with "
        f"--samples{facts}. Choose one series with --columns, and leave out what is not a sample "
        f"with --ignore.{turned}"
    )

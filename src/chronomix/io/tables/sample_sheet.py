"""The record of a sample sheet, as read and not yet matched to the samples."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True)
class SampleSheet:
    """A row for each sample that the sheet lists.

    source: what messages call the sheet.
    rows: text, in the sheet's order. Which column names the samples is not yet known.
    selects: whether leaving a sample off the sheet is the format's way to leave it out.
    group_column: a column that the format fills with names such as "wt_2h", which may hold times.
    """

    source: str
    rows: pd.DataFrame
    selects: bool = False
    group_column: str | None = None

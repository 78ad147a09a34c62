"""Checks on gene IDs. None of them changes an ID."""

from __future__ import annotations

import re

import numpy as np

from chronomix.errors import warn
from chronomix.messages import listing

_MONTH = "(?:jan|feb|mar|mär|mrz|apr|may|mai|jun|jul|aug|sept?|oct|okt|nov|dec|dez)"
_DATE = re.compile(
    r"\n(?=\d{1,4}+[-./ ]|...-)"
    rf"(\d\d?[-. ]+{_MONTH}(?:-\d+)?|{_MONTH}-\d\d|\d{{4}}-\d\d-\d\d(?: 00:00:00)?"
    r"|\d\d?[/.]\d\d?[/.]\d{4}|\d\.\d\dE\+\d\d)(?=\n)",
    re.IGNORECASE,
)


def check_gene_ids(genes: np.ndarray) -> list[str]:
    """Warn of IDs that a spreadsheet has damaged, and return notes on blanks and repeats."""
    ids = genes.tolist()
    text = "\n".join(["", *ids, ""])
    if dates := _DATE.findall(text):
        warn(
            f"{len(dates):,} gene ID(s) look like dates or rounded numbers ({listing(dates)}). "
            "Excel does that to names such as SEPT2 and MARCH1. They were kept as they are: "
            "restore them from the original file."
        )
    blank = ids.count("")
    repeats = len(ids) - len(set(ids)) - max(blank - 1, 0)
    counts = {"have no ID": blank, "repeat an earlier ID": repeats}
    return [
        f"{n:,} row(s) {what}, and are kept as rows of their own."
        for what, n in counts.items()
        if n
    ]

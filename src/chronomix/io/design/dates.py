"""Dates as times, counted for each subject from its first."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from chronomix.io.design.sample_design import Design
from chronomix.io.text.dates import date_readings
from chronomix.messages import listing


def design_from_dates(fields: Sequence[str]) -> Design | None:
    """Return the days since the earliest date, or hours if there are times of day; else None."""
    if not (readings := date_readings(fields)):
        return None
    if len(readings) > 1:
        return Design(
            question=f"In the dates {listing(dict.fromkeys(fields), 3)}, the day can't be told "
            "from the month. Write the year first and in full, as in 2021-03-01."
        )
    whole_days = not (readings[0] % 24).any()
    times, unit = (readings[0] / 24, "d") if whole_days else (readings[0], "h")
    return Design(times, unit=unit, marked=True, dated=True)


def from_first_dates(design: Design, subjects: Sequence[str] | None) -> Design:
    """Return the design with its dates counted from each subject's first, and a note of that."""
    if not design.dated or design.times is None:
        return design
    whose, times = "the earliest", design.times
    if subjects is not None:
        own = times - pd.Series(times).groupby(list(subjects)).transform("min").to_numpy()
        # Animals that each gave their samples on one day have no course of their own.
        whose, times = ("each subject's first", own) if own.any() else (whose, times)
    unit = "days" if design.unit == "d" else "hours"
    note = f"The dates were counted in {unit} from {whose}."
    return replace(design, times=times, notes=(*design.notes, note))

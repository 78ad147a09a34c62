"""Finding and reading the column of times among the sample facts."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from chronomix.design.names.interpret import design_from_names
from chronomix.design.sample_design import Design
from chronomix.errors import InputError
from chronomix.io.text.column_names import TIME, TIME_UNIT, name_key, unwrapped
from chronomix.io.text.numbers import is_missing, is_number
from chronomix.io.text.times import UNITS, Time, in_one_unit, parse_time, unit_in
from chronomix.messages import listing, warn


def find_time_column(
    facts: pd.DataFrame, varying: list[str], source: str, timed: bool
) -> str | None:
    """Return the name of the column of times among those that vary, or None.

    If the times are to be read (`timed`), two columns that disagree are an error.
    """
    found = [name for name in varying if name in TIME or "time" in re.split(r"[\W_]", name.lower())]
    found = [name for name in found if name not in TIME_UNIT]
    # Age is the time only where nothing else is.
    found = [name for name in found if name_key(unwrapped(name)) != "age"] or found
    readable = {name: _parse_column(facts[name]) for name in found}
    readings = {tuple(times[0]): name for name, times in reversed(readable.items()) if times}
    if len(readings) > 1 and timed:
        raise InputError(
            f"In {source}, the times could be {' or '.join(n for n in found if readable[n])}. "
            "Choose with --time-column or, if they add up, write the total in one column."
        )
    return next(iter(readings.values()), next((name for name in found if name in TIME), None))


def design_from_time_column(
    facts: pd.DataFrame, column: str, samples: Sequence[str], source: str
) -> Design:
    """Return the times in the column with their unit, or a question on why there are none."""
    cells = _with_units(facts, column)
    if not (parsed := _parse_column(cells)):
        return Design(question=_why_no_times(cells, samples, source))
    _warn_of_clock_times(facts[column].map(str), source)
    return Design(parsed[0], unit=parsed[1] or unit_in(column))


def _to_time(cell: str | Time) -> Time | None:
    return cell if isinstance(cell, Time) else parse_time(cell)


def _parse_column(cells: pd.Series) -> tuple[np.ndarray, str | None] | None:
    """Return the times and their unit, read as plain times or else as names are, or None."""
    times = [_to_time(cell) for cell in cells]
    if all(times):
        return in_one_unit([time for time in times if time])
    named = design_from_names([str(cell) for cell in cells])
    usable = named.times is not None and named.conditions is None
    return (np.asarray(named.times), named.unit) if usable else None


def _with_units(facts: pd.DataFrame, time: str) -> pd.Series:
    """Return the times, each with its unit if a column such as `time_unit` gives that."""
    names = list(facts)
    # An SDRF has a unit after each quantity, and all may have the same name.
    after = names[names.index(time) + 1 :][:1]
    for name in after + [name for name in names if "[" not in name]:
        owner = re.sub("units?$", "", name_key(name)) if "[" not in name else ""
        if name not in TIME_UNIT or owner not in name_key(time):
            continue
        units = [cell if not is_missing(cell) else "" for cell in facts[name]]
        if all(u.lower() in UNITS for u in units if u):
            cells = [
                f"{t} {u}".strip() if is_number(str(t)) else t
                for t, u in zip(facts[time], units, strict=True)
            ]
            return pd.Series(cells, name=time, dtype=object)
    return facts[time]


def _warn_of_clock_times(cells: pd.Series, source: str) -> None:
    """Times of day look like times since the start, until the experiment passes midnight."""
    if all(re.fullmatch(r"([01]?\d|2[0-3]):[0-5]\d(:\d\d)?", cell) for cell in cells):
        if not any(re.fullmatch("[0:]+", cell) for cell in cells):
            warn(
                f"The times in {source} ({listing(cells.unique(), 4)}) were taken as hours within "
                "one day. If they pass midnight, write hours since the start."
            )
    elif all(re.fullmatch(r"([01]\d|2[0-3])[0-5]\d", cell) for cell in cells):
        warn(
            f"The times in {source} ({listing(cells.unique(), 4)}) were taken as plain numbers. "
            "If they are times of day, write hours since the start."
        )


def _why_no_times(cells: pd.Series, samples: Sequence[str], source: str) -> str:
    pairs = zip(samples, cells, strict=True)
    sample, cell = next(((s, c) for s, c in pairs if not _to_time(c)), (None, ""))
    if sample is None:
        cause = f"only some entries have a unit ({listing(cells.unique())})"
    else:
        cause = f"{sample} has " + (
            "no time" if is_missing(cell) else f"{cell!r}, which is not a time"
        )
    return (
        f"In the column {cells.name!r} of {source}, {cause}. Write a number for every sample, "
        "choose another column with --time-column, or give --times."
    )

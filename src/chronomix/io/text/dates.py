"""Dates as people and spreadsheets write them, with or without a time of day."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_MONTH, _YEAR, _DAY = rf"(?:{'|'.join(_MONTHS)})[a-z]{{0,6}}", r"(?:19|20)\d\d", r"[0-3]?\d"
_ORDINAL = "(?:st|nd|rd|th)?"
DATE = re.compile(
    rf"(?<!\d)(?P<date>{_YEAR}[01]\d[0-3]\d|{_YEAR}[-/._ ](?:[01]?\d|{_MONTH})[-/._ ]{_DAY}"
    rf"|{_DAY}[-/._]{_DAY}[-/._]{_YEAR}|{_DAY}(?P<mark>[-/.]){_DAY}(?P=mark)\d\d"
    rf"|{_DAY}{_ORDINAL}[-/. ]?{_MONTH}[-/.,]? ?(?:{_YEAR}|\d\d)"
    rf"|{_MONTH}[-. ]{{1,2}}{_DAY}{_ORDINAL}[-, ]{{1,2}}{_YEAR})"
    r"(?:[ T]\d\d?:\d\d(?::\d\d)? ?(?:[ap]m)?)?(?!\d)",
    re.IGNORECASE,
)


def date_readings(fields: Sequence[str]) -> list[np.ndarray]:
    """Return the hours since the earliest date, in each different way that all can be read.

    That is none if they are no dates, and two for 03/04/2021 and 05/04/2021.
    """
    if not len(fields) or not all(map(DATE.fullmatch, fields)):
        return []
    readings: dict[tuple[float, ...], np.ndarray] = {}
    for order in ("dmy", "mdy", "ymd"):
        moments = pd.DatetimeIndex([_moment(field, order) for field in fields])
        if not moments.hasnans:
            hours = np.asarray((moments - moments.min()) / pd.Timedelta(hours=1))
            readings[tuple(hours)] = hours
    return list(readings.values())


def _moment(field: str, order: str) -> pd.Timestamp:
    """Return NaT if it is no date. A leading year or a month's name overrules the `order`."""
    text = re.sub(r"[._](?=\d)", "-", field)
    text = re.sub(_MONTH, lambda month: month[0][:3], text, flags=re.IGNORECASE)
    if not (numbers := re.match(r"(\d\d?)([-/])(\d\d?)[-/](\d+)(.*)", text)):
        return pd.to_datetime(text, format="mixed", errors="coerce")
    # A two-digit year never comes first in a date with slashes.
    if order == "ymd" and (numbers[2] == "/" or len(numbers[4]) == 4):
        return pd.NaT
    day_first, year_first = order == "dmy", order == "ymd"
    moment = pd.to_datetime(
        text, format="mixed", dayfirst=day_first, yearfirst=year_first, errors="coerce"
    )
    # pandas takes the order as a hint only, and would swap a month of 13 with its day.
    middle = moment.day if order == "mdy" else moment.month
    return moment if middle == int(numbers[3]) else pd.NaT

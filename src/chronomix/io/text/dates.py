"""Dates as people and spreadsheets write them, with or without a time of day."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_MONTH, _YEAR, _DAY = rf"(?:{'|'.join(_MONTHS)})[a-z]{{0,6}}", r"(?:19|20)\d\d", r"[0-3]?\d"
_ORDINAL = "(?:st|nd|rd|th)?"
DATE = re.compile(
    rf"(?<!\d)(?P<date>{_YEAR}[01]\d[0-3]\d|{_YEAR}[-/._ ](?:[01]?\d|{_MONTH})[-/._ ]{_DAY}"
    rf"|{_DAY}[-/._]{_DAY}[-/._]{_YEAR}|{_DAY}(?P<mark>[-/.]){_DAY}(?P=mark)\d\d"
    rf"|{_DAY}{_ORDINAL}[-/. ]?{_MONTH}[-/.,]? ?(?:{_YEAR}|\d\d)"
    rf"|{_MONTH}[-. ]{{1,2}}{_DAY}{_ORDINAL}[-, ]{{1,2}}{_YEAR})"
    r"(?:[ T](?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d))? ?(?P<half>[ap]m)?)?(?!\d)",
    re.IGNORECASE,
)


def date_readings(fields: Sequence[str]) -> list[np.ndarray]:
    """Return the hours since the earliest date, in each different way that all can be read.

    That is none if they are no dates, and two for 03/04/2021 and 05/04/2021.
    """
    matches = [match for match in map(DATE.fullmatch, fields) if match]
    readings: dict[tuple[float, ...], np.ndarray] = {}
    for order in ("dmy", "mdy", "ymd") if len(matches) == len(fields) > 0 else ():
        with contextlib.suppress(ValueError):
            moments = [_moment(match, order) for match in matches]
            first = min(moments)
            hours = [(moment - first) / timedelta(hours=1) for moment in moments]
            readings[tuple(hours)] = np.array(hours)
    return list(readings.values())


def _moment(match: re.Match[str], order: str) -> datetime:
    """A year of four digits or a month's name overrules the `order`. May raise ValueError."""
    text = re.sub(r"(?<=\d)(st|nd|rd|th)", "", match["date"].lower())
    parts = [text[:4], text[4:6], text[6:]] if text.isdecimal() else re.findall(r"\d+|[a-z]+", text)
    if len(parts[0]) == 4 and parts[0].isdecimal():
        order = "ymd"
    elif not (parts[0] + parts[1]).isdecimal():
        order = "dmy" if parts[0].isdecimal() else "mdy"
    elif order == "ymd" and (match["mark"] or "/") == "/":
        raise ValueError("nobody opens with a short year before a slash")
    year, month, day = (parts[order.index(part)] for part in "ymd")
    hour = int(match["hour"] or 0)
    return datetime(
        int(year) if len(year) == 4 else 1970 + (int(year) + 30) % 100,
        int(month) if month.isdecimal() else _MONTHS.index(month[:3]) + 1,
        int(day),
        hour % 12 + 12 * (match["half"].lower() == "pm") if match["half"] else hour,
        int(match["minute"] or 0),
        int(match["second"] or 0),
    )

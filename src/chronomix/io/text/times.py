"""One time as it is typed in a field: a number, perhaps with a unit."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from chronomix.io.text.numbers import as_text

_SPELLINGS = {
    "s": "s sec secs second seconds",
    "min": "m mn min mins minute minutes",
    "h": "h hr hrs hour hours hpi hpf hpt hpa zt ct",
    "d": "d day days dpi dpf dpt dpa dap dag das",
    "week": "w wk wks week weeks wpi",
    "month": "mo mos month months",
    "year": "y yr yrs year years",
}
UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
SECONDS_PER_UNIT = {
    "s": 1,
    "min": 60,
    "h": 3_600,
    "d": 86_400,
    "week": 604_800,
    "month": 2_629_800,
    "year": 31_557_600,
}

_AMOUNT = r"(\d{1,20}(?:[.,]\d+)?(?:e[-+]?\d\d?)?|[.,]\d+)"
_TIME = re.compile(
    rf"([a-z ]{{0,12}}?)[ _=]*([-+]?){_AMOUNT}[ _-]?([a-z]*)\.?(?: ?(\d+) ?([a-z]+))?"
)
_ZEITGEBER = re.compile(
    r"(?<![A-Z])[ZC]T(?![A-Z])|(?i:(?<![a-z])[zc]t(?![a-z])|zeitgeber|circadian)"
)
_IN_M = re.compile(r"(?i)(?<![\dh.,])(\d{1,9}(?:[.,]\d+)?)[ _-]?m(?![a-z])")
_M_FIRST = re.compile(r"(?i)m[ _=]*[\d.,]+")
_CLOCK = re.compile(r"(\d{1,4}):([0-5]\d)(?::([0-5]\d))?")


class Time(NamedTuple):
    """An amount of one of the units of `SECONDS_PER_UNIT`, or of no stated unit."""

    amount: float
    unit: str | None = None

    def __str__(self) -> str:
        return as_text(self.amount) + (self.unit or "")


def parse_time(field: str) -> Time | None:
    """Return the time in a field such as "15", "0,5 h", "ZT4", "1h30min" or "1:30", or None."""
    text = field.strip().lower().replace("−", "-").replace("\xa0", " ")
    if clock := _CLOCK.fullmatch(text):
        return Time(int(clock[1]) + int(clock[2]) / 60 + int(clock[3] or 0) / 3600, "h")
    if not (match := _TIME.fullmatch(text)):
        return None
    before, sign, digits, after, more, smaller = match.groups()
    before = before.replace(" ", "")
    if before not in ("", "t", "tp", "x", "time", "timepoint", *UNITS):
        return None
    if any(word and word not in UNITS for word in (after, smaller)) or (more and not after):
        return None
    amount, unit = float(digits.replace(",", ".")), UNITS.get(after or before)
    if more and unit:
        amount, unit = (
            amount * SECONDS_PER_UNIT[unit] / SECONDS_PER_UNIT[UNITS[smaller]] + int(more),
            UNITS[smaller],
        )
    return Time(-amount if sign == "-" else amount, unit)


def in_one_unit(times: Sequence[Time]) -> tuple[np.ndarray, str | None] | None:
    """Return the amounts in the smallest of their units, and that unit.

    None if only some have a unit. A zero needs none.
    """
    amounts = np.array([time.amount for time in times])
    units = {time.unit for time in times if time.unit and time.amount}
    if not units:
        return amounts, None
    if any(time.amount and not time.unit for time in times):
        return None
    smallest = min(units, key=SECONDS_PER_UNIT.__getitem__)
    scales = [SECONDS_PER_UNIT[t.unit or smallest] / SECONDS_PER_UNIT[smallest] for t in times]
    return np.round(amounts * scales, 12), smallest


def doubt_of_m(texts: Sequence[str], times: Sequence[Time]) -> str | None:
    """Return a sentence if these times, as typed and as read, have an "m" that may mean months."""
    # A trial's visits are "M3" and "M60", and minutes are seldom written so.
    if visits := [text for text in texts if _M_FIRST.fullmatch(text) and text.strip("mM0 _=")]:
        return f"{visits[-1]} may be minutes or months."
    amounts = [float(n.replace(",", ".")) for text in texts for n in _IN_M.findall(text)]
    units, most = {time.unit for time in times}, max(amounts, default=0)
    if has_days(times):
        is_plain = "month" in units or ("h" in units and most > 12)
    else:
        # Months are counted in threes and sixes, and minutes in fives.
        in_fives = all(amount % 5 == 0 for amount in amounts if amount > 5)
        has_start = any(time.amount == 0 for time in times)
        is_plain = (
            bool(units & {"h", "s"}) or most > 48 or (in_fives and most >= 30 - 15 * has_start)
        )
        is_plain |= any(re.search(r"(?i)\d[ _-]?min", text) for text in texts)
    return None if is_plain or not most else f"{most:g}m may be minutes or months."


def has_days(times: Sequence[Time]) -> bool:
    """Whether any of the times is in days, or in a longer unit."""
    return any(SECONDS_PER_UNIT[time.unit or "s"] >= SECONDS_PER_UNIT["d"] for time in times)


def names_zeitgeber(text: str) -> bool:
    """Whether a time, or the name of a column of times, is in zeitgeber or circadian hours."""
    return bool(_ZEITGEBER.search(text))


def unit_in(name: str) -> str | None:
    """Return the unit in a column's name, such as "minute" or "Time (h)", or None."""
    words = re.findall(r"[a-z]+", re.sub(r"(?i)time(point)?", " ", name).lower())
    return next((UNITS[word] for word in words if word in UNITS and word != "s"), None)

"""Times as they are typed: lists, ranges, and numbers with units."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from chronomix.errors import InputError
from chronomix.io.text.numbers import as_text

_SPELLINGS = {
    "s": "s sec secs second seconds",
    "min": "m mn min mins minute minutes",
    "h": "h hr hrs hour hours hpi hpf hpt hpa zt ct",
    "d": "d day days dpi dpf dpt dpa dap dag das",
    "week": "w wk wks week weeks wpi",
    "month": "mo month months",
    "year": "y yr yrs year years",
}
UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
SECONDS = {
    "s": 1,
    "min": 60,
    "h": 3_600,
    "d": 86_400,
    "week": 604_800,
    "month": 2_629_800,
    "year": 31_557_600,
}

_MOST_STEPS = 100_000
_AMOUNT = r"(\d{1,20}(?:[.,]\d+)?(?:e[-+]?\d\d?)?|[.,]\d+)"
_TIME = re.compile(
    rf"([a-z ]{{0,12}}?)[ _=]*([-+]?){_AMOUNT}[ _-]?([a-z]*)\.?(?: ?(\d+) ?([a-z]+))?"
)
_CLOCK = re.compile(r"(\d{1,4}):([0-5]\d)(?::([0-5]\d))?")


def parse_times(times: Any, flag: str = "--times") -> np.ndarray:
    """Numbers from a list, or from text such as "0,15,30" or "0:160:10" (the end included)."""
    return parse_times_and_unit(times, flag)[0]


def parse_times_and_unit(times: Any, flag: str = "--times") -> tuple[np.ndarray, str | None]:
    advice = f"Give {flag} a list such as 0,15,30, or start:end:step such as 0:160:10."
    if isinstance(times, str):
        text = re.sub(r"\s*:\s*", ":", times.strip().strip("[]()"))
        parts = re.split(r"[;,]|\s+(?=[-\d.])" if ";" not in text else ";", text)
    elif np.iterable(times):
        parts = [as_text(time) for time in times]
    else:
        raise InputError(f"{flag} is {times!r}. {advice}")
    amounts: list[tuple[float, str | None]] = []
    for part in (part.strip() for part in parts if part.strip() or not isinstance(times, str)):
        if ":" in part and (steps := _expand(part)):
            amounts += [(step, None) for step in steps]
        elif ":" not in part and (amount := parse_time(part)):
            amounts.append(amount)
        else:
            raise InputError(f"Can't read {part!r} in {flag}. {advice}")
    if not amounts or (converted := in_one_unit(amounts)) is None:
        raise InputError(f"{flag} is empty, or only some of its entries have units. {advice}")
    return converted


def _expand(text: str) -> list[float] | None:
    try:
        start, end, step = map(float, (text if text.count(":") > 1 else f"{text}:1").split(":"))
        # The margin keeps the end of 0:0.3:0.1, which rounding would lose.
        count = int(np.floor((end - start) / step + 1e-9)) + 1
    except (ValueError, ZeroDivisionError, OverflowError):
        return None
    if count > _MOST_STEPS or not np.isfinite(step):
        return None
    return [round(start + i * step, 12) for i in range(count)]


def parse_time(cell: str) -> tuple[float, str | None] | None:
    """The amount and unit of one time, such as "15", "0,5 h", "ZT4", "1h30min" or "1:30"."""
    text = cell.strip().lower().replace("−", "-").replace("\xa0", " ")
    if clock := _CLOCK.fullmatch(text):
        return int(clock[1]) + int(clock[2]) / 60 + int(clock[3] or 0) / 3600, "h"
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
        amount, unit = amount * SECONDS[unit] / SECONDS[UNITS[smaller]] + int(more), UNITS[smaller]
    return (-amount if sign == "-" else amount), unit


def in_one_unit(
    amounts: Sequence[tuple[float, str | None]],
) -> tuple[np.ndarray, str | None] | None:
    """The times in the smallest of their units. None if some lack a unit that would matter."""
    units = {unit for amount, unit in amounts if unit and amount}
    if not units:
        return np.array([amount for amount, _ in amounts]), None
    if any(amount and not unit for amount, unit in amounts):
        return None
    smallest = min(units, key=SECONDS.__getitem__)
    scales = [SECONDS[unit or smallest] / SECONDS[smallest] for _, unit in amounts]
    return np.round(np.array([amount for amount, _ in amounts]) * scales, 12), smallest


def unit_in(name: str) -> str | None:
    """The unit in a column's name, such as "minute" or "Time (h)"."""
    words = re.findall(r"[a-z]+", re.sub(r"(?i)time(point)?", " ", name).lower())
    return next((UNITS[word] for word in words if word in UNITS and word != "s"), None)

"""Signs and fractions of the times in names, which R and file systems make hard to spell."""

from __future__ import annotations

import re

import numpy as np

from chronomix.io.design.names.numbers import NameNumber, are_consecutive
from chronomix.io.text.times import UNITS, Time

_FRACTION = re.compile(r"(?<![\d.])(\d\d?)_(5|25|75)(?![\d.])")
_UNIT = "|".join(word for word in UNITS if len(word) > 1)
_BETWEEN = re.compile(rf"(?i)(\d{{1,9}})[ _.-]({_UNIT})[ _.-](\d{{1,9}})")
_FIRST_DIGIT = re.compile(r"\d|(?<![^ _])\.\d")


def with_decimal_points(stems: list[str]) -> list[str]:
    """Return "0_5h" as "0.5h", where only that gives it the shape of the other names."""

    def shape(stem: str) -> str:
        return re.sub(r"\d+(\.\d+)?", "0", stem)

    plain = {shape(stem) for stem in stems if not _FRACTION.search(stem)}
    respelled = [_FRACTION.sub(r"\1.\2", stem, count=1) for stem in stems]
    return [
        new if shape(new) in plain and shape(old) not in plain else old
        for old, new in zip(stems, respelled, strict=True)
    ]


def with_leading_units(stems: list[str]) -> list[str]:
    """Return "2_day_7" as "2_day7", where the second number is more like a time than the first."""
    found = [match for match in map(_BETWEEN.search, stems) if match]
    if len(found) < len(stems):
        return stems
    before, after = ({int(match[side]) for match in found} for side in (1, 3))
    counts = [min(own) == 1 and are_consecutive(own) for own in (before, after)]
    is_label = counts[1] or (len(after) == len(stems) and min(after) > 0 and len(before) > 1)
    if is_label or not (counts[0] or min(after) == 0 or len(after) > len(before)):
        return stems
    return [match.string[: match.end(2)] + match.string[match.start(3) :] for match in found]


def signed_times(stems: list[str], chosen: list[NameNumber]) -> list[Time]:
    """Return the numbers as times. A hyphen is a minus, unless all have one ("wt-0", "wt-10")."""
    negative = _are_signed(_leads(stems, chosen), "-")
    return [
        Time(-n.amount if minus else n.amount, n.unit)
        for n, minus in zip(chosen, negative, strict=True)
    ]


def doubt_of_spelling(stems: list[str], chosen: list[NameNumber]) -> str | None:
    """Return a sentence on a time that is spelled so that it has two meanings, or None."""
    texts = [stem[n.start : n.end] for stem, n in zip(stems, chosen, strict=True)]
    digits = [re.sub(r"^\D+|\D+$", "", text) for text in texts]
    single = {n.unit for n, own in zip(chosen, digits, strict=True) if re.fullmatch("[1-9]", own)}
    mangled = _are_signed(_leads(stems, chosen), ".")
    for stem, number, own, is_mangled in zip(stems, chosen, digits, mangled, strict=True):
        if is_mangled or re.match(r"X\.\d", stem):
            return f"In {stem}, the point before {own} may be a minus that R has changed."
        if number.unit in single and re.fullmatch("0(5|25|75)", own):
            return f"In {stem}, {own} may be {own[1:]} or 0.{own[1:]}."
    if _may_be_two_numbers(stems, chosen, digits):
        return f"In {stems[-1]}, {digits[-1]} may be one number or two."
    return None


def _may_be_two_numbers(stems: list[str], chosen: list[NameNumber], digits: list[str]) -> bool:
    """Whether the point that every time has may part it from a label's or sample's number."""
    wholes, _, fractions = zip(*(own.partition(".") for own in digits), strict=True)
    if not all(map(str.isdecimal, fractions)) or set(fractions) <= {"0", "5", "25", "75"}:
        return False
    numbers, n_wholes = {*map(int, fractions)}, len(set(wholes))
    if 2 < n_wholes <= len(stems) / 2 and len(numbers) == len(stems) > np.ptp([*numbers]) / 2:
        return True
    if len(wholes[0]) > 5 and n_wholes == 1:
        return True
    if len({*map(len, fractions)}) == 1 < len(fractions[0]):
        return False
    is_labelled = all(
        n.word and n.start and stem[n.start].isdigit()
        for stem, n in zip(stems, chosen, strict=True)
    )
    counts = n_wholes > 1 and numbers == {*range(1, len(numbers) + 1)} and len(numbers) < 9
    return (
        all(stem.count(".") > 1 for stem in stems) or (is_labelled and chosen[0].marked) or counts
    )


def _leads(stems: list[str], chosen: list[NameNumber]) -> list[str]:
    """Return what stands before the digits of each time."""
    found = (_FIRST_DIGIT.search(stem, n.start) for stem, n in zip(stems, chosen, strict=True))
    return [digit.string[: digit.start()] if digit else "" for digit in found]


def _are_signed(leads: list[str], sign: str) -> list[bool]:
    """Whether each lead ends in the sign, where that is more than the usual separator."""
    known = set() if all(lead.endswith(sign) for lead in leads) else set(leads)
    doubled = re.compile(rf"(^|[ _{sign}])\{sign}$")
    return [
        lead.endswith(sign) and (bool(doubled.search(lead)) or lead[:-1] in known) for lead in leads
    ]

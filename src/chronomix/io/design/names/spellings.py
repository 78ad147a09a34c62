"""Signs and fractions of the times in names, which R and file systems make hard to spell."""

from __future__ import annotations

import re

from chronomix.io.design.names.numbers import NameNumber
from chronomix.io.text.times import Time

_FRACTION = re.compile(r"(?<![\d.])(\d\d?)_(5|25|75)(?![\d.])")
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
    wholes, _, fractions = zip(*(own.partition(".") for own in digits), strict=True)
    if all(map(str.isdecimal, fractions)) and 2 < len(set(wholes)) <= len(stems) / 2:
        running = {*map(int, fractions)}
        if len(running) == len(stems) > (max(running) - min(running)) / 2:
            return f"In {stems[-1]}, {fractions[-1]} may be a fraction or the sample's number."
    return None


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

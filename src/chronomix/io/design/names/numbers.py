"""The numbers within names: which is the time, and how its sign and fraction are spelt."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from chronomix.io.text.times import SECONDS_PER_UNIT, UNITS, Time, names_zeitgeber, parse_time

COUNTING_WORDS = {"s", "sample", "samp", "lane", "l", "array", "chip", "lib", "library", "run"}
COUNTING_WORDS |= {"id", "pt", "subj"}

_ACCESSION = re.compile(r"GSM\d+|([SED]R[RXS]|SAM[NED]A?|ENC[A-Z]{2})\d{3,}")
_NUMBER = re.compile(r"\d{1,12}(?:[.,]\d+|p\d+(?=[ _]?(?:h|min|d)))?|(?<![^ _])\.\d+")
_BEFORE = re.compile(r"([A-Z]?[a-z]+|[A-Z]+)([ _.=]?[-.]?)$")
_AFTER = re.compile(r"([ _.-]?)([A-Z]?[a-z]+|[A-Z]+)")
_TIME_WORDS = {"t", "tp", "time", "timepoint", "point"}
_POINT = re.compile(r"(?<=\d)_(?=(5|25|75)(?![\d.]))")
_UNIT = "|".join(word for word in UNITS if len(word) > 1)
# A unit between two numbers: set apart, or one letter within a label such as "P2D7".
_BETWEEN = (
    re.compile(rf"(?i)(\d{{1,9}})[ _.-]({_UNIT})[ _.-](\d{{1,9}})"),
    re.compile(r"(?i)(?<=[a-z])(?<!t)(\d{1,9})([dhw])(\d{1,9})(?!\d|_?m)"),
)
_FIRST_DIGIT = re.compile(r"\d|(?<![^ _])\.\d")


class NameNumber(NamedTuple):
    """A number within a name.

    start, end: the span that it takes up, with its unit or time word.
    marked: whether a unit or a word such as "t" says that it is a time.
    word: the letters that it is attached to, as the "s" of "S3".
    in_capitals: whether its unit or time word is, as in "G12D" and "T3", which may be mere names.
    """

    amount: float
    start: int
    end: int
    unit: str | None
    marked: bool
    word: str
    in_capitals: bool


@lru_cache(2**13)
def find_numbers(stem: str) -> list[NameNumber]:
    """Return the numbers in a name, with "1h30min" as one. Accessions hold none."""
    found: list[NameNumber] = []
    for match in _NUMBER.finditer(_ACCESSION.sub(lambda m: "_" * len(m[0]), stem)):
        start, end = match.span()
        amount = float(re.sub("[,p]", ".", match[0]))
        before = _BEFORE.search(stem, found[-1].end if found else 0, start)
        after = _AFTER.match(stem, end)
        word = before[1].lower() if before else ""
        unit, marked = None, False
        attached = word if before and not before[2] else ""
        if after and after[2].lower() in UNITS and _is_unit(after, stem, attached):
            unit, marked, end = UNITS[after[2].lower()], True, after.end()
        if before and (word in _TIME_WORDS or (word in UNITS and (len(word) > 1 or word == "d"))):
            unit, marked, start = unit or UNITS.get(word), True, before.start()
        start -= bool(re.search(r"(^|[ _])\+$", stem[:start]))
        in_capitals = stem[start:end].isupper() and word not in ("zt", "ct")
        number = NameNumber(amount, start, end, unit, marked, attached, in_capitals)
        if found and (last := found[-1]).unit and unit and start - last.end <= 1:
            ratio = SECONDS_PER_UNIT[last.unit] / SECONDS_PER_UNIT[unit]
            # "2D_4h" is likelier a culture, "T47D_4h" a cell line and "D2_4h" a donor, than days.
            text = stem[last.start : last.end]
            spelled = not re.fullmatch(
                r"T?\d+[A-Z]" if word in ("zt", "ct") else r"T?\d+[A-Z]|D\d+", text
            )
            if spelled and ratio > 1 and (amount < ratio or word in ("zt", "ct")):
                number = number._replace(
                    amount=found.pop().amount * ratio + amount, start=last.start
                )
        found.append(number)
    return found


def _is_unit(after: re.Match[str], stem: str, attached: str) -> bool:
    """False for the letters in "10_S3", "0_D" and "P1_Day_7": a word's start, or a replicate."""
    if not after[1]:
        # "5mM" is a concentration, and the m of "d3m2" a mouse.
        rest = stem[after.end() :]
        opens_label = len(after[2]) == 1 and attached in ("d", "day") and rest[:1].isdecimal()
        return not (opens_label or (after[2] == "m" and rest.startswith("M")))
    is_label = attached and attached not in _TIME_WORDS
    opens_number = re.match(r"[ _.-]*\d" if is_label else r"\d", stem[after.end() :])
    return not opens_number and (len(after[2]) > 1 or after[1] == " " or after[2] == "h")


def marked_times(numbers: list[list[NameNumber]]) -> list[NameNumber] | None:
    """Return each name's number that a unit or time word marks, or None. A 0 needs no mark."""
    marked = [[n for n in found if n.marked] for found in numbers]
    if not any(marked):
        return None
    marked = [m or [n for n in f if n.amount == 0] for m, f in zip(marked, numbers, strict=True)]
    if len(set(map(len, marked))) != 1:
        # What only some names have beside their time is a name, if it is spelt like one.
        if all(any(not n.in_capitals for n in own) for own in marked):
            marked = [[n for n in own if not n.in_capitals] for own in marked]
        marked = [[n for n in m if len(m) == 1 or (n.word, n.unit) != ("t", "d")] for m in marked]
    if len(set(map(len, marked))) != 1:
        return None
    varying = [list(slot) for slot in zip(*marked, strict=True) if _varies(slot)]
    return varying[0] if len(varying) == 1 and not _may_be_names(varying[0], numbers) else None


def _may_be_names(slot: list[NameNumber], numbers: list[list[NameNumber]]) -> bool:
    """Whether they are cultures ("2D", "3D") or fractions ("40S", "80S"), beside bare times."""
    are_usual = all(n.unit == "s" or (n.unit == "d" and n.amount in (2, 3)) for n in slot)
    if not (are_usual and all(n.in_capitals and not n.word for n in slot)):
        return False
    bare = zip(*([n for n in found if not n.marked] for found in numbers), strict=False)
    return any(len({n.amount for n in own}) > 2 and _may_be_schedule(list(own)) for own in bare)


def unmarked_times(numbers: list[list[NameNumber]]) -> list[NameNumber] | None:
    """Return each name's last varying number, or the one before if that only counts, or None."""
    depth = min(map(len, numbers))
    slots = [[found[-k] for found in numbers] for k in range(1, depth + 1)]
    # Beside a stated time, such as the "24H" of "A375_24H_A03", other numbers are not times.
    if any(n.marked for found in numbers for n in found):
        return None
    varying = [slot for slot in slots if _varies(slot)]
    others = [slot for slot in varying if not _names_samples(slot)]
    varying = others if any(map(_may_be_schedule, others)) else varying
    for slot in varying:
        amounts = [n.amount for n in slot]
        numbering = are_consecutive(amounts) and min(amounts) == 1
        if not (numbering or slot[0].word in COUNTING_WORDS) and (
            slot is varying[0] or len(set(amounts)) > 2 or min(amounts) == 0
        ):
            return slot
    return varying[0] if len(varying) == 1 else None


def _may_be_schedule(slot: list[NameNumber]) -> bool:
    """Whether the numbers start from 0, or come again and don't merely count replicates."""
    amounts = [n.amount for n in slot]
    repeats = 2 < len(set(amounts)) < len(amounts) and not are_consecutive(amounts)
    return min(amounts) == 0 or repeats


def _names_samples(slot: list[NameNumber]) -> bool:
    """Whether the numbers may be the samples' serial numbers, or patients' as in "P12"."""
    amounts = [n.amount for n in slot]
    running = len(set(amounts)) == len(amounts) and np.median(np.diff(sorted(amounts))) == 1
    return min(amounts) > 0 and (running or is_irregular(amounts) or slot[0].word == "p")


def is_irregular(amounts: Iterable[float]) -> bool:
    """Whether the numbers are spaced as no one would space times: erratically, by no round step.

    The gaps of a schedule stay alike or grow, as in 1, 3, 7, 10, 14.
    """
    distinct = np.unique(list(amounts))
    if distinct[0] <= 0 or (distinct % 1).any():
        return False
    gaps = np.diff(distinct).astype(int)
    if len(gaps) < 2:
        return False
    step = np.gcd.reduce(gaps)
    if distinct[0] >= 100:
        return all(step % round_step for round_step in (4, 5, 6))
    widest = np.maximum.accumulate(gaps)
    return bool(step == 1 and ((2 * gaps < widest) | ((gaps == 1) & (widest > 1))).any())


def _varies(slot: Iterable[NameNumber]) -> bool:
    return len({(n.amount, n.unit) for n in slot}) > 1


def are_consecutive(amounts: Iterable[float] | None) -> bool:
    """Whether the distinct amounts are consecutive whole numbers."""
    distinct = sorted(set(() if amounts is None else amounts))
    return bool(distinct) and distinct == [int(distinct[0]) + i for i in range(len(distinct))]


def with_decimal_points(stems: list[str]) -> list[str]:
    """Return "0_5h" as "0.5h", where only that gives it the shape of the other names."""

    def shape(stem: str) -> str:
        lettered = re.sub(r"(?<![^ _.-])[A-Za-z](?![A-Za-z])", "a", stem)
        return re.sub(r"\d+(\.\d+)?", "0", lettered)

    def respelled(stem: str) -> str:
        points = [point.start() for point in _POINT.finditer(stem)]
        # Beside a running number there may be two places, and a lone 0 marks the likelier.
        points.sort(key=lambda at: not re.search(r"(?<!\d)0$", stem[:at]))
        spellings = [stem, *(f"{stem[:at]}.{stem[at + 1 :]}" for at in points)]
        return next((new for new in spellings if shape(new) in plain), stem)

    plain = {shape(stem) for stem in stems if not _POINT.search(stem)}
    return list(map(respelled, stems))


def with_leading_units(stems: list[str]) -> list[str]:
    """Return "2_day_7" as "2_day7", where the second number is more like a time than the first."""
    searches = ([m for m in map(pattern.search, stems) if m] for pattern in _BETWEEN)
    if not (found := next((own for own in searches if len(own) == len(stems)), None)):
        return stems
    before, after = ({int(match[side]) for match in found} for side in (1, 3))
    counts = [min(own) == 1 and are_consecutive(own) for own in (before, after)]
    is_label = counts[1] or (len(after) == len(stems) and min(after) > 0 and len(before) > 1)
    if is_label or not (counts[0] or min(after) == 0 or len(after) > len(before)):
        return stems
    # Alone, only a "d" marks the number that follows it.
    words = {"h": "hour", "w": "week"}
    return [
        f"{m.string[: m.end(1)]}_{words.get(m[2].lower(), m[2])}{m.string[m.start(3) :]}"
        for m in found
    ]


def time_fields(stems: list[str], chosen: list[NameNumber]) -> list[str]:
    """Return each time as a sheet would spell it, with any doubt of its spelling left in it.

    A hyphen is a minus, unless all have one ("wt-0", "wt-10").
    """
    found = (_FIRST_DIGIT.search(stem, n.start) for stem, n in zip(stems, chosen, strict=True))
    leads = [digit.string[: digit.start()] if digit else "" for digit in found]
    signs = zip(_are_signed(leads, "-"), _are_signed(leads, "."), strict=True)
    fields = []
    for stem, number, (minus, point) in zip(stems, chosen, signs, strict=True):
        typed = stem[number.start : number.end]
        time = Time(-number.amount if minus else number.amount, number.unit)
        if point or re.match(r"X\.\d", stem):
            fields.append(f"X.{time}")
        elif parse_time(typed) == time:
            fields.append(typed)
        else:
            fields.append(f"ZT{time.amount:g}" if names_zeitgeber(typed) else str(time))
    return fields


def may_be_two_numbers(stems: list[str], chosen: list[NameNumber]) -> bool:
    """Whether the point that every time has may part it from a label's or sample's number."""
    pairs = zip(stems, chosen, strict=True)
    digits = [re.sub(r"^\D+|\D+$", "", stem[n.start : n.end]) for stem, n in pairs]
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


def _are_signed(leads: list[str], sign: str) -> list[bool]:
    """Whether each lead ends in the sign, where that is more than the usual separator."""
    known = set() if all(lead.endswith(sign) for lead in leads) else set(leads)
    doubled = re.compile(rf"(^|[ _{sign}])\{sign}$")
    return [
        lead.endswith(sign) and (bool(doubled.search(lead)) or lead[:-1] in known) for lead in leads
    ]

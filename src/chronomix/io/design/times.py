"""A column's fields read as times: numbers with units, dates or stages."""

import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from chronomix.errors import Question
from chronomix.io.design.hints import DATE, START
from chronomix.io.design.stages import conventional_order
from chronomix.io.text.dates import date_readings
from chronomix.io.text.numbers import Level, is_missing, may_group_digits
from chronomix.io.text.spelling import folded
from chronomix.io.text.times import (
    Time,
    doubt_of_m,
    has_days,
    in_one_unit,
    names_zeitgeber,
    parse_time,
    unit_in,
)
from chronomix.messages import listing

_MOST_STAGES = 30
TIME_OF_DAY = re.compile(r"([01]?\d|2[0-3]):([0-5]\d)(:\d\d)?")
_UNPUNCTUATED_TIME_OF_DAY = re.compile(r"([01]\d|2[0-3])[0-5]\d")


@dataclass(frozen=True)
class Timeline:
    """times: (n_samples,), with NaN where a sample has none. Stages are counted from 0.

    kind: what the fields are: "given" or "known" stages, "words" in no known order, "dates",
        times with "units", "marked" as in T0, or plain "numbers".
    doubt: what must be settled before these times are used.
    notes: what to say if they are used.
    """

    times: np.ndarray
    kind: str
    unit: str | None = None
    stages: tuple[str, ...] | None = None
    zeitgeber: bool = False
    doubt: Question | None = None
    notes: tuple[str, ...] = ()


def read_times(fields: Sequence[str], name: str, stages: Sequence[str] = ()) -> Timeline | None:
    """Return the fields as times, or None if they can't be. `name` is that of their column."""
    levels = [level for level in dict.fromkeys(fields) if not is_missing(level)]
    wanted = {*map(folded, stages)}
    if not wanted.isdisjoint(map(folded, levels)):
        others = [level for level in levels if folded(level) not in wanted]
        lacking = f"It has {listing(others)}, which --stages lacks. List every stage."
        return replace(
            _staged(fields, stages, "given"), doubt=Question(lacking) if others else None
        )
    parsed = _read_dates(fields, name) or _read_amounts(fields, levels, name)
    if levels and all(isinstance(level, Level) for level in levels):
        ranks = np.array([getattr(entry, "rank", np.nan) for entry in fields])
        # An ordered factor of "0h" and "2h" still has its times.
        if not parsed or not all(np.diff(parsed.times[np.argsort(ranks)]) >= 0):
            return _staged(fields, sorted(levels, key=lambda level: vars(level)["rank"]), "known")
    if order := conventional_order(levels):
        return _staged(fields, order, "known")
    if parsed or not 1 < len(levels) <= _MOST_STAGES:
        return parsed
    listed = ",".join(levels)
    doubt = Question(
        f"It has stages, but not their order. Give it, as in `--stages {shlex.quote(listed)}`, or "
        "give real times with --times.",
        [{"stages": listed}],
    )
    return replace(_staged(fields, levels, "words"), doubt=doubt)


def _staged(fields: Sequence[str], order: Sequence[str], kind: str) -> Timeline:
    present = {*map(folded, fields)}
    stages = tuple(str(stage) for stage in order if folded(stage) in present)
    place = {folded(stage): float(i) for i, stage in enumerate(stages)}
    times = np.array([place.get(folded(entry), np.nan) for entry in fields])
    return Timeline(times, kind, stages=stages)


def _read_dates(fields: Sequence[str], name: str) -> Timeline | None:
    """Return the days since the earliest date, or hours if there are times of day."""
    # A spreadsheet's date, shown as a number, counts the days since 1900.
    if name in DATE and all(re.fullmatch(r"[345]\d{4}", entry) for entry in fields):
        days = np.array(fields, dtype=float)
        return Timeline(days - days.min(), "dates", "d")
    if not (readings := date_readings(fields)):
        return None
    whole_days = not (readings[0] % 24).any()
    times, unit = (readings[0] / 24, "d") if whole_days else (readings[0], "h")
    doubt = Question(
        f"In the dates {listing(dict.fromkeys(fields), 3)}, the day can't be told from the month. "
        "Write the year first and in full, as in 2021-03-01."
    )
    return Timeline(times, "dates", unit, doubt=doubt if len(readings) > 1 else None)


def _read_amounts(fields: Sequence[str], levels: list[str], name: str) -> Timeline | None:
    spelled = {level: re.sub(r"(?<=\d)_(?=(5|25|75)(?!\d))", ".", level) for level in levels}
    spelled = {level: re.sub(r"(?<=[A-Za-z])\.(?=\d)", "", own) for level, own in spelled.items()}
    known = {level: time for level, own in spelled.items() if (time := parse_time(own))}
    odd = [level for level in levels if level not in known]
    if len(known) < max(len(odd), 1):
        return None
    if any(time.unit for time in known.values()):
        # Under the heading "day", the 2 beside "6h" is in days.
        known = {level: Time(t.amount, t.unit or unit_in(name)) for level, t in known.items()}
    amounts, unit = in_one_unit(list(known.values())) or (np.arange(len(known)), None)
    amount_of = dict(zip(known, map(float, amounts), strict=True))
    zeitgeber = any(map(names_zeitgeber, [name, *known]))
    is_marked = any(re.match(r"(?i)t", level) for level in known)
    are_clocks = all(map(TIME_OF_DAY.fullmatch, known))
    notes = ["Times such as 1:30 were read as hours and minutes."] * are_clocks
    starts = [level for level in odd if START.fullmatch(level)]
    if len(starts) == 1 and min(amounts) > 0 and not zeitgeber:
        amount_of[starts[0]] = 0
        notes.append(f"The samples called {starts[0]!r} have had no time under treatment: time 0.")
    doubt = _doubt_of_midnight(amount_of) if are_clocks and not odd else _doubt_of_spelling(known)
    doubt = None if zeitgeber and are_clocks else doubt
    return Timeline(
        np.array([amount_of.get(entry, np.nan) for entry in fields]),
        "units" if unit else "marked" if is_marked else "numbers",
        unit or unit_in(name) or ("h" if zeitgeber else None),
        zeitgeber=zeitgeber,
        doubt=doubt or doubt_of_unit(list(known), list(known.values())),
        notes=tuple(notes),
    )


def doubt_of_unit(typed: Sequence[str], times: Sequence[Time]) -> Question | None:
    """Return a question if all the times are in "m", which may be minutes or months."""
    if has_days(times) or not (cause := doubt_of_m(typed, times)):
        return None
    in_threes = all(time.amount % 3 == 0 for time in times if time.amount > 2)
    units = ["month", "min"] if in_threes else ["min", "month"]
    return Question(cause, [{"time_unit": unit} for unit in units])


def _doubt_of_spelling(known: dict[str, Time]) -> Question | None:
    """Return a question on times whose spelling has two meanings."""

    def ask(cause: str, levels: list[str], pattern: str, *meanings: str) -> Question:
        each = [[f"{old}={re.sub(pattern, new, old)}" for old in levels] for new in meanings]
        return Question(cause, [{"relabel": entries} for entries in each])

    if in_one_unit(list(known.values())) is None:
        bare = [level for level, time in known.items() if time.amount and not time.unit]
        units = dict.fromkeys(["min", *(time.unit for time in known.values() if time.unit)])
        return ask(f"Only some times have a unit ({listing(known)}).", bare, "$", *units)
    times = list(known.values())
    if has_days(times) and (cause := doubt_of_m(list(known), times)):
        letter = r"(?i)m$|^m[ _=]*([\d.,]+)$"
        short = [level for level in known if re.search(letter, level)]
        return ask(cause, short, letter, r"\1mo", r"\1min")
    # A schedule of plain numbers would hardly keep to four digits and to the first 60 of each 100.
    if all(map(_UNPUNCTUATED_TIME_OF_DAY.fullmatch, known)):
        cause = f"The times {listing(known, 4)} may be times of day, or plain numbers."
        return ask(cause, list(known), r"(\d\d)(\d\d)", r"\1:\2", r"\1\2.0")
    digits = {level: re.sub(r"^\D+|\D+$", "", level) for level in known}
    if may_group_digits(digits.values()):
        grouped = [level for level in known if not digits[level].isdecimal()]
        cause = f"The time {grouped[0]} may be in the thousands, or have a fraction."
        return ask(cause, grouped, r"[.,](\d{3})", r"\1", r".\g<1>0")
    dotted = [level for level in known if re.match(r"[A-Za-z]+\.\d", level)]
    if 0 < len(dotted) < len(known):
        cause = f"In {dotted[0]}, the point may be a minus that R has changed."
        return ask(cause, dotted, r"(?<=[A-Za-z])\.", "-", "")
    single = {time.unit for level, time in known.items() if re.fullmatch(r"\D*[1-9]\D*", level)}
    padded = [level for level in known if re.fullmatch(r"\D*0(5|25|75)\D*", level)]
    if padded and known[padded[0]].unit in single:
        return ask(f"{padded[0]} may have lost a decimal point.", padded, "0", "0.", "")
    return None


def _doubt_of_midnight(hours: dict[str, float]) -> Question | None:
    """Return a question if times of day, in the order of their listing, may pass midnight."""
    listed, rising = list(hours.values()), sorted(hours.values())
    gaps = np.diff(rising, prepend=rising[-1] - 24)
    # The study may have begun after its longest pause, or with the first time of a list in order.
    n_falls = np.sum(np.diff(listed) < 0)
    is_in_order = bool(n_falls == 1 and listed[-1] < listed[0])
    if n_falls == 0 and listed[0] == 0:
        return None
    starts = [listed[0]] * is_in_order + [rising[gaps.argmax()]]
    if not is_in_order and gaps[0] > gaps[1:].max(initial=0):
        return None
    choices = [
        [f"{level}={hour + 24:g}h" for level, hour in hours.items() if hour < start]
        for start in starts
    ]
    earliest = min(hours, key=hours.__getitem__)
    return Question(
        f"The times {listing(hours, 8)} may lie within one day, or pass midnight.",
        [{"relabel": own or [f"{earliest}={rising[0]:g}h"]} for own in (*choices, [])],
    )


def from_first_dates(timeline: Timeline, subjects: Sequence[str] | None) -> Timeline:
    """Return dates as counted from each subject's first, with a note that says so."""
    whose, times = "the earliest", timeline.times
    if subjects is not None:
        own = times - pd.Series(times).groupby(list(subjects)).transform("min").to_numpy()
        # Animals that each gave their samples on one day have no course of their own.
        whose, times = ("each subject's first", own) if own.any() else (whose, times)
    unit = "days" if timeline.unit == "d" else "hours"
    return replace(
        timeline, times=times, notes=(f"The dates were counted in {unit} from {whose}.",)
    )

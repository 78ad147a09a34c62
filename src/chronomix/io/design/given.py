"""What the user says of the design: the flags that name columns, and the times with their unit."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from chronomix.data.time_course import TimeCourse
from chronomix.errors import InputError
from chronomix.io.design.columns import Column, codes_of, n_levels
from chronomix.io.design.hints import GIVEN, STRONG
from chronomix.io.design.times import Timeline, doubt_of_unit
from chronomix.io.options import ReadOptions
from chronomix.io.tables.expression_table import ExpressionTable
from chronomix.io.text.column_names import find_column
from chronomix.io.text.numbers import as_text
from chronomix.io.text.times import (
    SECONDS_PER_UNIT,
    UNITS,
    Time,
    doubt_of_m,
    has_days,
    in_one_unit,
    names_zeitgeber,
    parse_time,
)
from chronomix.messages import listing

_MOST_STEPS = 100_000
_LARGEST_TIME = 1e20


def apply_flags(columns: list[Column], options: ReadOptions, source: str) -> None:
    """Give the named columns their roles, which no other can then have. "none" names no column."""
    names = [column.name for column in columns]
    named: dict[Column, str] = {}
    for role, (flag, wanted) in options.named_columns.items():
        for column in columns:
            # Files that were said to be conditions stay so, and a rival time stays no condition.
            is_file = role == "factor" and column.from_names and column.hint(role) > STRONG
            is_rival = role == "time" and wanted != ["none"] and not column.given_role
            if not (is_file or is_rival):
                column.hints.pop(role, None)
        for name in (name for name in wanted if name != "none" or name in names):
            if name not in names and all(column.from_names for column in columns):
                raise InputError(
                    f"{flag} names a column of a sample sheet, and {source} comes with none. Give "
                    "the sheet with --samples, or leave the option out."
                )
            column = columns[find_column(names, name, flag, source)]
            if named.setdefault(column, role) != role:
                both = [{"factor": "condition"}.get(own, own) for own in (role, named[column])]
                raise InputError(
                    f"{column.name} can't hold both {both[0]}s and {both[1]}s. Give one flag."
                )
    for column, role in named.items():
        column.hints, column.is_flagged = {role: GIVEN}, True


def state_conditions(
    columns: list[Column], table: ExpressionTable, options: ReadOptions, kept: Sequence[bool]
) -> None:
    """Make the user's `conditions` the only factor. kept: as in `given_time_column`."""
    fields = np.atleast_1d(by_name(options.conditions, table.samples, "conditions")).astype(str)
    libraries = next((c for c in columns if c.from_names and c.hint("technical")), None)
    if len(fields) == len(kept):
        fields = fields[np.array(kept)]
    elif libraries and len(fields) == n_levels(libraries.codes):
        fields = fields[libraries.codes]
    if fields.shape != (n_samples := len(table.samples),):
        raise InputError(f"`conditions` has {fields.size} entries for {n_samples} samples.")
    for column in columns:
        column.hints = {"nothing": STRONG} if column.hint("factor") else column.hints
    columns[:] = [column for column in columns if column.name != "condition"]
    entries = options.relabelled("condition", fields.tolist())
    columns.append(Column("condition", entries, {"factor": GIVEN}))


def given_time_column(
    given: Any,
    time: Column | None,
    columns: list[Column],
    table: ExpressionTable,
    kept: Sequence[bool],
) -> Column:
    """Return the user's times: one for each sample, or for each group of replicates.

    time: the column that would have been the time. It loses that role.
    kept: which of the source's samples are still in the table. The times may cover either.
    """
    spelled = by_name(given, table.samples, "times")
    times, unit = parse_times_and_unit(spelled)
    factors = [column.fields for column in columns if column.hint("factor") and column.repeats]
    groups = codes_of(table.samples)
    if time and time.timeline:
        # Times that fall can't be in the stages' order, so they are in that of the columns.
        falls = time.timeline.stages and (np.diff(times) < 0).any()
        groups = time.codes if falls else time.places
    elif factors:
        groups = codes_of(list(map("\n".join, zip(*factors, strict=True))))
    if len(times) == len(kept):
        times = times[np.array(kept)]
    elif len(times) == n_levels(groups) != len(groups):
        times = times[groups]
    elif len(times) != len(groups):
        raise InputError(
            f"--times has {len(times)} entries, but {table.source} has {len(groups)} samples "
            f"({listing(table.samples, 20)}). Give one time for each, repeating it for "
            "replicates, or leave columns out with --ignore or --columns."
        )
    entries = [spelled] if isinstance(spelled, str) else spelled
    zeitgeber = any(isinstance(entry, str) and names_zeitgeber(entry) for entry in entries)
    if time and time.timeline:
        zeitgeber |= time.timeline.zeitgeber and np.array_equal(times, time.timeline.times)
        time.hints = {"nothing": STRONG}
    fields = [str(Time(float(amount), unit)) for amount in times]
    typed = [entry.replace(",", " ") for entry in entries if isinstance(entry, str)]
    doubt = doubt_of_unit(typed, [Time(amount, unit) for amount in times])
    timeline = Timeline(times, "numbers", unit, zeitgeber=zeitgeber, doubt=doubt)
    return Column("time", fields, {"time": GIVEN}, timeline, is_flagged=True)


def parse_times(times: Any, flag: str = "--times") -> np.ndarray:
    """Return numbers from a list, or from text such as "0,15,30" or "0:160:10" (end included)."""
    return parse_times_and_unit(times, flag)[0]


def parse_times_and_unit(times: Any, flag: str = "--times") -> tuple[np.ndarray, str | None]:
    """Return the times in the smallest of their units, and that unit if they have one."""
    advice = f"Give {flag} a list such as 0,15,30, or start:end:step such as 0:160:10."
    if not np.iterable(times):
        raise InputError(f"{flag} is {times!r}. {advice}")
    found: list[Time] = []
    entries = _split_list(times) if isinstance(times, str) else list(times)
    for entry in entries:
        if not (parsed := _times_in(entry)):
            raise InputError(f"Can't read {as_text(entry)!r} in {flag}. {advice}")
        found += parsed
    if not found or (converted := in_one_unit(found)) is None:
        raise InputError(f"{flag} is empty, or only some of its entries have units. {advice}")
    if has_days(found) and (doubt := doubt_of_m([e for e in entries if isinstance(e, str)], found)):
        raise InputError(f"In {flag}, {doubt} Write min or mo.")
    return converted


def _split_list(text: str) -> list[str]:
    text = re.sub(r"\s*:\s*", ":", text.strip().strip("[]()"))
    parts = re.split(r"[;,]|\s+(?=[-\d.])" if ";" not in text else ";", text)
    return [part for part in parts if part.strip()]


def _times_in(entry: Any) -> list[Time]:
    """Return the time or the range of times in one entry of a list, or [] if it can't be read."""
    # A float32 is read as it prints, so that its 0.1 is 0.1.
    if type(entry) in (int, float, np.int64, np.float64) and abs(entry) < _LARGEST_TIME:
        return [Time(float(entry))]
    text = as_text(entry)
    if ":" in text:
        return [Time(step) for step in _expand_range(text) or ()]
    return [time] if (time := parse_time(text)) else []


def _expand_range(text: str) -> list[float] | None:
    """Return the steps of "start:end:step" or "start:end", or None if it is no such range."""
    try:
        start, end, step = map(float, (text if text.count(":") > 1 else f"{text}:1").split(":"))
        # The margin keeps the end of 0:0.3:0.1, which rounding would lose.
        count = int(np.floor((end - start) / step + 1e-9)) + 1
    except (ValueError, ZeroDivisionError, OverflowError):
        return None
    if count > _MOST_STEPS or not np.isfinite(step):
        return None
    return [round(start + i * step, 12) for i in range(count)]


def with_unit(course: TimeCourse, word: str) -> TimeCourse:
    """Return the course with the unit of --time-unit. The numbers are never converted."""
    spelled = str(word).strip().lower()
    # Alone, "m" may be minutes or months.
    if spelled == "m" or (unit := UNITS.get(spelled)) is None:
        raise InputError(f"--time-unit is {word!r}. Choose from: {', '.join(SECONDS_PER_UNIT)}.")
    if course.question is None and (course.times is None or course.stages is not None):
        raise InputError("--time-unit is for times that are numbers. Give them with --times.")
    if course.time_unit not in (None, unit):
        raise InputError(
            f"--time-unit is {word}, but the times are in {course.time_unit} already. Leave it "
            "out, or give other times with --times."
        )
    return replace(course, time_unit=unit, zeitgeber=course.zeitgeber or names_zeitgeber(spelled))


def by_name(entries: Any, names: Iterable[str], argument: str) -> Any:
    """Return an entry for each name. A list, or a Series that names none, stays as it is."""
    if not isinstance(entries, Mapping | pd.Series):
        return entries
    wanted, keys = list(names), [as_text(name) for name, _ in entries.items()]
    if isinstance(entries, pd.Series) and (
        keys == wanted or isinstance(entries.index, pd.RangeIndex) or set(keys).isdisjoint(wanted)
    ):
        return entries
    known = {as_text(name): entry for name, entry in entries.items()}
    if absent := [name for name in wanted if name not in known]:
        raise InputError(f"`{argument}` has no entry for {listing(absent)}. Add one for each.")
    if len(known) < len(keys):
        raise InputError(f"`{argument}` repeats a name. Give a list, in the table's order.")
    return [known[name] for name in wanted]

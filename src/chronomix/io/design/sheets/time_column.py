"""Finding and reading the column of times among the sample facts."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from chronomix.errors import warn
from chronomix.io.design.dates import design_from_dates
from chronomix.io.design.names.interpret import design_from_names
from chronomix.io.design.names.numbers import are_consecutive
from chronomix.io.design.names.stages import (
    conventional_order,
    design_from_stage_names,
    order_by_rank,
    staged,
    stages_flag,
)
from chronomix.io.design.sample_design import Design, same_groups
from chronomix.io.text.column_names import (
    CONDITION,
    NUISANCE,
    SAMPLE,
    STAGE,
    TIME,
    TIME_UNIT,
    NameFamily,
    name_key,
    unwrapped,
)
from chronomix.io.text.fields import Level
from chronomix.io.text.numbers import is_missing, is_number, to_float
from chronomix.io.text.spelling import folded
from chronomix.io.text.times import (
    UNITS,
    Time,
    doubt_of_m,
    in_one_unit,
    names_zeitgeber,
    parse_time,
    unit_in,
)
from chronomix.messages import listing

_DURATION = NameFamily(r"\w*duration\w*|(incubation|exposure|recovery)(period)?|\w*timepoints?")
_OTHER_TIME = NameFamily(r"\w*(survival|retention|followup|relapse)\w*|(run|os|pfs|rfs|dfs)time\w*")
_DATE = NameFamily(
    r"(?!\w*(birth|death|seq|lib|prep|extract|process|scan|run|batch|submi|update|diagnos|enrol))"
    r"\w*((?<!candi)(?<!vali)date|datum|fecha)\w*|timestamp"
)
_MOST_STAGES = 30


def find_time_columns(
    facts: pd.DataFrame, varying: list[str], named: Design, stages: Sequence[str]
) -> list[str]:
    """Return the column of times among those that vary: none, one, or several that disagree.

    `named` is what the samples' names say, which beats a column that only might hold the times.
    """
    found = [name for name in varying if name in TIME or "time" in re.split(r"[\W_]", name.lower())]
    found = [n for n in found if n not in TIME_UNIT and n not in _OTHER_TIME]
    found = [n for n in found if not _is_age(n) and not _is_order(n)]
    if stages:
        wanted = {*map(folded, stages)}
        ranked = sorted(varying, key=lambda name: name not in found and name not in STAGE)
        holding = [n for n in ranked if len(wanted & {folded(str(c)) for c in facts[n]}) > 1]
        if holding:
            return holding[:1]
    readable = {name: _parse_column(facts[name]) for name in found}
    # Beside a column of times, dates only say when those were.
    undated = [name for name in found if not readable[name].dated]
    readings = {
        tuple(times): name
        for name in reversed(undated)
        if (times := readable[name].times) is not None
    }
    if not readings:
        return (
            [n for n in found if n in TIME or readable[n].dated][:1]
            or _possible_times(facts, varying, found, named)
            or _timed_groups(facts, varying, named, stages)
            or _date_columns(facts, varying, named)
        )
    chosen = _without_numberings([name for name in found if name in readings.values()], facts)
    others = [name for name in undated if readable[name].times is None]
    if not name_key(chosen[0]).startswith("time"):
        others += [name for name in varying if name not in found and _is_timed(facts, name)]
    return chosen + [name for name in others if _splits_times(facts[name], facts[chosen[0]])]


def _is_timed(facts: pd.DataFrame, name: str) -> bool:
    """Whether a column that isn't named like the time has durations, or times with units."""
    if _is_age(name) or name in _OTHER_TIME or name in SAMPLE or name in NUISANCE:
        return False
    design = _parse_column(facts[name])
    return design.times is not None and not design.dated and bool(design.unit or name in _DURATION)


def _splits_times(fields: pd.Series, times: pd.Series) -> bool:
    """Whether a column has a few entries, which differ among the samples of one time."""
    fields, times = fields.map(str), times.map(str)
    return 2 * fields.nunique() <= len(fields) and fields.groupby(times).nunique().max() > 1


def _date_columns(facts: pd.DataFrame, varying: list[str], named: Design) -> list[str]:
    """Return the columns of dates that may be those of the sampling."""
    if named.times is not None and not named.only_counts:
        return []
    return [name for name in varying if name in _DATE and _dates_in(facts[name])]


def _dates_in(fields: pd.Series) -> Design | None:
    texts = [str(field) for field in fields]
    # A spreadsheet's date, shown as a number, counts the days since 1900.
    if str(fields.name) in _DATE and all(re.fullmatch(r"[345]\d{4}", text) for text in texts):
        days = np.array(texts, dtype=float)
        return Design(days - days.min(), unit="d", dated=True)
    return design_from_dates(texts)


def _without_numberings(columns: list[str], facts: pd.DataFrame) -> list[str]:
    """Return the one column with a unit, if the others only number its times in order."""
    designs = {name: _read_column(facts, name) for name in columns}
    timed = [name for name, design in designs.items() if design.unit is not None]
    if len(timed) != 1 or any(design.times is None for design in designs.values()):
        return columns
    ranks = {tuple(pd.Series(design.times).rank()) for design in designs.values()}
    counted = all(are_consecutive(designs[name].times) for name in columns if name not in timed)
    return timed if len(ranks) == 1 and counted else columns


def _timed_groups(
    facts: pd.DataFrame, varying: list[str], named: Design, stages: Sequence[str]
) -> list[str]:
    """Return a column of groups such as "wt_T0" or "ko_E14", where nothing else gives times."""
    if named.times is not None and not named.only_counts:
        return []
    groups = [name for name in varying if name in CONDITION]
    designs = {name: _read_groups([str(field) for field in facts[name]], stages) for name in groups}
    return [name for name, design in designs.items() if design.times is not None][:1]


def _read_groups(fields: list[str], stages: Sequence[str]) -> Design:
    """Return the times or stages, and the conditions, in the labels of groups. Doses have none."""
    named = design_from_stage_names(fields, stages, True) if stages else None
    if named is None:
        named = design_from_names(fields, series_chosen=True)
        # "T1, T2, T3" may be treatments.
        if named.times is None or not named.marked or (named.only_counts and named.times.min()):
            named = design_from_stage_names(fields, (), True) or Design()
    return _of_groups(named)


def _of_groups(named: Design) -> Design:
    """Return what the labels of groups can say: no replicates, and no question."""
    if named.times is None:
        return Design()
    parts = ("conditions", "unit", "zeitgeber", "stages", "cautions", "dated")
    return Design(named.times, **{part: getattr(named, part) for part in parts})


def _is_age(name: str) -> bool:
    return name in TIME and name_key(unwrapped(name)).startswith("age")


def _is_order(name: str) -> bool:
    return name_key(name).endswith("order")


def _possible_times(
    facts: pd.DataFrame, varying: list[str], worded: list[str], named: Design
) -> list[str]:
    """Return a column of durations, stages or ages, or any other whose fields are plainly times."""
    staging = [*worded, *(name for name in varying if name in STAGE or _is_age(name))]
    likely = [*(name for name in varying if name in _DURATION), *staging]
    others = [
        name
        for name in varying
        if name not in (*likely, "source name") and name not in SAMPLE and name not in _OTHER_TIME
    ]
    for name in likely + [name for name in others if name not in NUISANCE]:
        design = _read_column(facts, name)
        plain = design.unit is not None and (name in CONDITION or all(map(_to_time, facts[name])))
        if design.times is None or design.dated or not (name in likely or plain):
            continue
        if not named.has_firm_times:
            return [name]
        # A donor's age, or a tumour's stage, is not the time that the names give.
        if same_groups(design.times, named.times) and name not in STAGE and not design.stages:
            return [name]
    unordered = [name for name in staging if name in STAGE or _is_age(name)]
    return unordered[:1] if named.times is None or named.only_counts else []


def order_column(facts: pd.DataFrame, column: str) -> str | None:
    """Return the column that numbers another's stages, as `stage_order` does those of `stage`."""
    return next((name for name in facts if name_key(name) == f"{name_key(column)}order"), None)


def design_from_time_column(
    facts: pd.DataFrame, column: str, samples: Sequence[str], source: str, stages: Sequence[str]
) -> Design:
    """Return the times or stages in the column, or a question on why there are none.

    Where only the order of stages is lacking, the question comes with the `stages` as they lie.
    """
    fields = [str(field) for field in facts[column]]
    known = {*map(folded, stages)}
    if not known.isdisjoint(map(folded, fields)):
        if others := [field for field in dict.fromkeys(fields) if folded(field) not in known]:
            return Design(
                question=f"The column {column!r} of {source} has {listing(others)}, which --stages "
                "lacks. List every stage, or leave those samples out with --ignore."
            )
        return staged(fields, stages)
    design = _read_column(facts, column)
    if design.question is not None:
        return Design(question=f"In the column {column!r} of {source}: {design.question}")
    if design.times is None and column in CONDITION:
        design = _read_groups(fields, stages)
    if design.times is not None:
        _warn_of_clock_times(facts[column].map(str), source)
        return design
    distinct = tuple(dict.fromkeys(fields))
    if all(fields) and len(distinct) <= _MOST_STAGES and not any(map(parse_time, fields)):
        question = (
            f"The column {column!r} of {source} has stages, but not their order. Give it, as in "
            f"{stages_flag(distinct)}, or give real times with --time-column or --times."
        )
        return Design(question=question, stages=distinct)
    return Design(question=_why_no_times(_with_units(facts, column), samples, source))


def _read_column(facts: pd.DataFrame, column: str) -> Design:
    """Return the times or stages of a column. One such as "wt_2h" gives conditions too."""
    fields = [str(field) for field in facts[column]]
    if numbering := order_column(facts, column):
        numbers = [to_float(str(field), ".") for field in facts[numbering]]
        if all(fields) and np.isfinite(numbers).all() and same_groups(fields, numbers):
            return staged(fields, order_by_rank(dict(zip(fields, numbers, strict=True))))
    parsed = _parse_column(_with_units(facts, column))
    ranks = [field.rank for field in facts[column] if isinstance(field, Level)]
    # An ordered factor of "0h" and "2h" still has its times.
    if len(ranks) == len(fields) and not (
        parsed.times is not None and all(np.diff(parsed.times[np.argsort(ranks)]) >= 0)
    ):
        return staged(fields, order_by_rank(dict(zip(fields, ranks, strict=True))))
    if order := conventional_order(fields):
        return staged(fields, order)
    if parsed.times is not None or parsed.question is not None:
        zeitgeber = any(map(names_zeitgeber, {column, *fields}))
        unit = parsed.unit or unit_in(column) or ("h" if zeitgeber else None)
        return replace(parsed, unit=unit, zeitgeber=zeitgeber)
    named = design_from_names(fields, series_chosen=True) if column in CONDITION else Design()
    return _of_groups(named) if named.marked else Design()


def _to_time(field: str | Time) -> Time | None:
    return field if isinstance(field, Time) else parse_time(field)


def _parse_column(fields: pd.Series) -> Design:
    """Return the times, read as dates, as plain times or else as names are; or a question."""
    if dated := _dates_in(fields):
        return replace(dated, dated=True)
    texts, times = list(map(str, fields)), [time for time in map(_to_time, fields) if time]
    if len(times) == len(fields):
        if (months := doubt_of_m(texts, times)) and months.is_open:
            return Design(question=months.sentence)
        amounts, unit = in_one_unit(times) or (None, None)
        return Design(amounts, unit=unit, cautions=(months.caution,) if months else ())
    # As a name, "#DIV/0!" would have the time 0.
    if any(map(is_missing, texts)) or conventional_order(texts):
        return Design()
    named = design_from_names(texts)
    return replace(_of_groups(named), zeitgeber=False) if named.conditions is None else Design()


def _with_units(facts: pd.DataFrame, time: str) -> pd.Series:
    """Return the times, each with its unit if a column such as `time_unit` gives that."""
    names = list(facts)
    # An SDRF has a unit after each quantity, and all may have the same name.
    after = names[names.index(time) + 1 :][:1]
    for name in after + [name for name in names if "[" not in name]:
        owner = re.sub("units?$", "", name_key(name)) if "[" not in name else ""
        if name not in TIME_UNIT or owner not in name_key(time):
            continue
        units = [field if not is_missing(field) else "" for field in facts[name]]
        if all(u.lower() in UNITS for u in units if u):
            fields = [
                f"{t} {u}".strip() if is_number(str(t)) else t
                for t, u in zip(facts[time], units, strict=True)
            ]
            return pd.Series(fields, name=time, dtype=object)
    return facts[time]


def _warn_of_clock_times(fields: pd.Series, source: str) -> None:
    """Times of day look like times since the start, until the experiment passes midnight."""
    if all(re.fullmatch(r"([01]?\d|2[0-3]):[0-5]\d(:\d\d)?", field) for field in fields):
        if not any(re.fullmatch("[0:]+", field) for field in fields):
            warn(
                f"The times in {source} ({listing(fields.unique(), 4)}) were taken as hours within "
                "one day. If they pass midnight, write hours since the start."
            )
    elif all(re.fullmatch(r"([01]\d|2[0-3])[0-5]\d", field) for field in fields):
        warn(
            f"The times in {source} ({listing(fields.unique(), 4)}) were taken as plain numbers. "
            "If they are times of day, write hours since the start."
        )


def _why_no_times(fields: pd.Series, samples: Sequence[str], source: str) -> str:
    pairs = zip(samples, fields, strict=True)
    sample, field = next(((s, c) for s, c in pairs if not _to_time(c)), (None, ""))
    if sample is None:
        cause = f"only some entries have a unit ({listing(fields.unique())})"
    else:
        cause = f"{sample} has " + (
            "no time" if is_missing(field) else f"{field!r}, which is not a time"
        )
    return (
        f"In the column {fields.name!r} of {source}, {cause}. Write a number for every sample, "
        "choose another column with --time-column, or give --times or --stages."
    )

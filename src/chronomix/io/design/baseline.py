"""The time that fold changes are measured from, which their table lacks."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from chronomix.errors import InputError
from chronomix.io.design.names.contrasts import split_contrasts
from chronomix.io.design.sample_design import Design
from chronomix.io.tables.expression_table import ExpressionTable
from chronomix.io.text.numbers import as_text
from chronomix.io.text.spelling import folded
from chronomix.io.text.times import SECONDS_PER_UNIT, Time, parse_time
from chronomix.messages import listing


def find_baseline(
    design: Design, table: ExpressionTable, given: Any
) -> tuple[Design, float | None]:
    """Return the design and its baseline: the given one, or that which the names or format imply.

    Among stages, the baseline becomes a stage before the others.
    """
    if as_text(given).lower() == "none":
        return design, None
    if given is not None:
        return _given_baseline(design, table, as_text(given))
    reference = split_contrasts(table.samples, table.are_changes).reference
    if design.times is None or (reference is None and not table.are_changes):
        return design, None
    if design.stages is not None:
        name = str(reference or "baseline")
        if folded(name) in map(folded, design.stages):
            return design, None
        return _noted(_with_first_stage(design, name), name), 0
    named = isinstance(reference, Time)
    baseline = _in_unit(reference, design.unit) if isinstance(reference, Time) else 0
    if baseline in design.times or not (named or design.times.min() > 0):
        return design, None
    return _noted(design, str(Time(baseline, design.unit))), baseline


def _given_baseline(
    design: Design, table: ExpressionTable, given: str
) -> tuple[Design, float | None]:
    if design.stages is not None:
        taken = [folded(stage) == folded(given) for stage in design.stages]
        baseline = float(taken.index(True)) if any(taken) else -1
    elif (time := parse_time(given)) is not None:
        baseline = _in_unit(time, design.unit)
    elif design.question is not None:
        return design, None
    else:
        raise InputError(f"Can't read {given!r} in --baseline. Give a time, such as 0 or 30min.")
    if design.times is None:
        if design.question is None:
            raise InputError("--baseline is a time, but the samples have none. Give --times too.")
        return design, baseline
    if there := [
        name for name, t in zip(table.samples, design.times, strict=True) if t == baseline
    ]:
        raise InputError(
            f"--baseline is for a time that the table lacks, but {listing(there)} is at {given}. "
            "Leave out the flag or, if those columns hold only zeros, the columns, with --ignore."
        )
    return (design, baseline) if design.stages is None else (_with_first_stage(design, given), 0)


def _in_unit(time: Time, unit: str | None) -> float:
    if time.unit is None or unit is None:
        return time.amount
    return round(time.amount * SECONDS_PER_UNIT[time.unit] / SECONDS_PER_UNIT[unit], 12)


def _with_first_stage(design: Design, name: str) -> Design:
    assert design.times is not None
    return replace(design, times=design.times + 1, stages=(name, *(design.stages or ())))


def _noted(design: Design, baseline: str) -> Design:
    note = f"The values were taken as changes from {baseline}. If not, give --baseline, or none."
    return replace(design, notes=(*design.notes, note))

"""The time that fold changes are measured from, which their table may lack.

The user gives it, or names such as "log2FC_2h_vs_0h" do, or else the format implies time 0.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from chronomix.errors import InputError
from chronomix.io.design.names.numbers import NameNumber, find_numbers
from chronomix.io.design.times import Timeline
from chronomix.io.tables.expression_table import ExpressionTable
from chronomix.io.text.numbers import as_text
from chronomix.io.text.spelling import folded
from chronomix.io.text.times import SECONDS_PER_UNIT, Time, parse_time
from chronomix.messages import listing

_VERSUS = re.compile(r"[\W_]+(?i:vs|versus)[\W_]+|(?<=[\da-z])vs(?=[\dA-Z]|[td]\d)")
# limma names a contrast by its formula.
_MINUS = re.compile(r"(?<=\w) ?- ?(?=[^-]+$)")


def find_baseline(
    timeline: Timeline, table: ExpressionTable, given: Any
) -> tuple[Timeline, float | None]:
    """Return the times and their baseline: the given one, or that which the names or format imply.

    Among stages, the baseline becomes a stage before the others.
    """
    if as_text(given).lower() == "none":
        return timeline, None
    if given is not None:
        return _given_baseline(timeline, as_text(given))
    reference = split_contrasts(table.samples, table.are_changes).reference
    if reference is None and not table.are_changes:
        return timeline, None
    if timeline.stages is not None:
        name = str(reference or "baseline")
        is_there = folded(name) in map(folded, timeline.stages)
        return (
            (timeline, None) if is_there else (_noted(_with_first_stage(timeline, name), name), 0)
        )
    baseline = _in_unit(reference, timeline.unit) if isinstance(reference, Time) else 0
    is_before = isinstance(reference, Time) or timeline.times.min() > 0
    if not is_before or baseline in timeline.times:
        return timeline, None
    return _noted(timeline, str(Time(baseline, timeline.unit))), baseline


def _noted(timeline: Timeline, baseline: str) -> Timeline:
    note = f"The values were taken as changes from {baseline}. If not, give --baseline, or none."
    return replace(timeline, notes=(*timeline.notes, note))


def _given_baseline(timeline: Timeline, given: str) -> tuple[Timeline, float]:
    if timeline.stages is not None:
        taken = [folded(stage) == folded(given) for stage in timeline.stages]
        baseline = float(taken.index(True)) if any(taken) else -1
    elif (time := parse_time(given)) is not None:
        baseline = _in_unit(time, timeline.unit)
    else:
        raise InputError(f"Can't read {given!r} in --baseline. Give a time, such as 0 or 30min.")
    is_new_stage = timeline.stages is not None and baseline < 0
    return (_with_first_stage(timeline, given), 0) if is_new_stage else (timeline, baseline)


def _in_unit(time: Time, unit: str | None) -> float:
    if time.unit is None or unit is None:
        return time.amount
    return round(time.amount * SECONDS_PER_UNIT[time.unit] / SECONDS_PER_UNIT[unit], 12)


def _with_first_stage(timeline: Timeline, name: str) -> Timeline:
    return replace(timeline, times=timeline.times + 1, stages=(name, *(timeline.stages or ())))


class Contrasts(NamedTuple):
    """What names say of the comparisons that their values are.

    names: without what they are compared with.
    reference: what all are compared with: a time, or a word such as "control". None if unnamed.
    question: why the values can't be taken as changes from one time.
    """

    names: list[str]
    reference: Time | str | None = None
    question: str | None = None


def split_contrasts(names: Sequence[str], are_changes: bool) -> Contrasts:
    """Return the names without their references. Only among changes is "T2-T0" a contrast."""
    pairs = [_VERSUS.split(name, maxsplit=1) for name in names]
    if are_changes and not any(len(pair) == 2 for pair in pairs):
        pairs = [_MINUS.split(name, maxsplit=1) for name in names]
        if len({pair[-1] for pair in pairs}) > 1:
            return Contrasts(list(names))
    if len(names) < 2 or not all(len(pair) == 2 and all(pair) for pair in pairs):
        return Contrasts(list(names))
    lefts, rights = [left for left, _ in pairs], [right for _, right in pairs]
    found = [number for number in map(_time_in, rights) if number]
    if len(found) < len(names):
        return Contrasts(lefts, rights[0]) if len(set(rights)) == 1 else Contrasts(list(names))
    references = [Time(n.amount, n.unit if n.amount else None) for n in found]
    # What follows the reference, as in "2h_vs_0h_ko", belongs to the sample.
    shorter = [
        f"{left}_{right[n.end :]}".rstrip("_")
        for left, right, n in zip(lefts, rights, found, strict=True)
    ]
    if len(set(references)) == 1:
        return Contrasts(shorter, references[0])
    own = [_time_in(left) for left in lefts]
    if not any(own):
        return Contrasts(list(names))
    if all(
        n and n.amount == reference.amount for n, reference in zip(own, references, strict=True)
    ):
        return Contrasts(shorter)
    question = (
        f"The names ({listing(names, 3)}) don't compare each time with one first time, as "
        "2h_vs_0h and 4h_vs_0h would, so the values may not be changes from one baseline."
    )
    return Contrasts(list(names), question=question)


def _time_in(side: str) -> NameNumber | None:
    """Return the number that is marked as a time, or that stands alone."""
    numbers = find_numbers(side)
    marked = [n for n in numbers if n.marked] or [n for n in numbers if not n.word]
    return marked[0] if marked else None

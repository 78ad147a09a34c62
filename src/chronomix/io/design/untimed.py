"""Samples with no time: wells that hold no sample, and groups such as healthy donors."""

import numpy as np

from chronomix.data.sheet import free_name
from chronomix.io.design.columns import Column, lies_within
from chronomix.io.design.hints import (
    BLANK_OR_POOL,
    CHECK,
    CLEAR_TIME,
    START,
    STRONG,
    UNTIMED,
    hints_of,
)
from chronomix.io.design.names.numbers import find_numbers
from chronomix.io.tables.expression_table import ExpressionTable
from chronomix.io.text.numbers import is_missing
from chronomix.io.text.times import parse_time

_MOST_GROUPS = 6


def control_wells(table: ExpressionTable) -> np.ndarray:
    """Return which columns are checks of quality, or blanks and pools that have no time."""
    facts = table.sample_facts.map(str)
    timed = [name for name in facts if hints_of(name).get("time", 0) >= CLEAR_TIME]
    wells = np.zeros(len(table.samples), dtype=bool)
    for j, (name, fields) in enumerate(zip(table.samples, facts.to_numpy(), strict=True)):
        is_repeated_control = timed and table.samples.count(name) > 1 and START.match(name)
        if is_named := BLANK_OR_POOL.search(name) or CHECK.search(name) or is_repeated_control:
            wells[j] = not any(number.marked for number in find_numbers(name))
        if is_named or any(CHECK.fullmatch(f) or BLANK_OR_POOL.fullmatch(f) for f in fields):
            has_time = any(parse_time(facts[column].iloc[j]) for column in timed)
            is_check = CHECK.search(name) or any(map(CHECK.fullmatch, fields))
            wells[j] = (wells[j] or not is_named) and bool(is_check or not has_time)
            # Without a column of times, "pool" or "standard" may be an arm's name.
            wells[j] &= bool(is_named or is_check or timed)
    return wells if wells.mean() <= 0.5 else np.zeros_like(wells)


def untimed_groups(time: Column, columns: list[Column]) -> Column | None:
    """Return a column that names the groups of the samples with no time, if that is plain."""
    untimed = time.untimed
    words = np.array(time.fields, dtype=object)[untimed]
    if all(map(UNTIMED.fullmatch, words)) or all(map(is_missing, words)):
        groups = [
            column
            for column in columns
            if column is not time
            and not column.from_names
            and len(column.levels) <= _MOST_GROUPS
            and column.numbers is None
            if column.hint("factor") or column.hint() < STRONG
            if lies_within(column.codes, untimed.astype(int))
            and not any(map(is_missing, np.array(column.fields)[untimed]))
        ]
        if groups and untimed.sum() > 1:
            return min(groups, key=lambda column: (-column.hint("factor"), len(column.levels)))
    if not all(map(UNTIMED.fullmatch, words)):
        return None
    fields = [entry if odd else "timed" for entry, odd in zip(time.fields, untimed, strict=True)]
    return Column(free_name("condition", [column.name for column in columns]), fields, {})


def with_untimed_apart(
    factors: tuple[Column, ...], groups: Column, untimed: np.ndarray
) -> tuple[Column, ...]:
    """Return the factors, changed so that the samples with no time are conditions of their own."""
    if not factors:
        return (groups,)
    if not any(
        lies_within(column.codes, untimed.astype(int)) and all(column.fields) for column in factors
    ):
        last = factors[-1]
        fields = np.array(last.fields, dtype=object)
        for j in np.flatnonzero(untimed).tolist():
            own = [] if is_missing(fields[j]) else [fields[j]]
            fields[j] = "_".join(dict.fromkeys([*own, groups.fields[j]]))
        last.refill(list(fields))
    return factors

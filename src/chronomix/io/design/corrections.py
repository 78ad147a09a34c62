"""Corrections to the table of samples, wherever its columns came from.

They are applied once the columns are gathered, so the corrected table is judged like any other.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from chronomix.data.sheet import ROLES, TypedSheet
from chronomix.errors import InputError, warn
from chronomix.io.design.columns import Column
from chronomix.io.design.gathering import fact_columns
from chronomix.io.design.hints import GIVEN
from chronomix.io.design.times import read_times
from chronomix.io.options import Corrections, ReadOptions
from chronomix.io.tables.expression_table import ExpressionTable
from chronomix.io.tables.parsing import text_frame
from chronomix.io.text.files import File, FilePath
from chronomix.io.text.grid import open_grid
from chronomix.io.text.numbers import is_number
from chronomix.io.text.times import parse_time
from chronomix.messages import listing

HEADINGS = ["change", "sample", "column", "value"]
ENTRY, ROLE, ADD, LEAVE_OUT = "entry", "role", "add", "leave out"
# No two columns can have one of these roles.
SINGLE_ROLES = ("time", "subject", "replicate")


def read_corrections(path: FilePath) -> Corrections:
    """Return what a file lists, with a line for each change. A later line beats an earlier one."""
    file = File(path)
    lines = text_frame(open_grid(file)).rename(columns=str.lower)
    if any(list(lines).count(heading) != 1 for heading in HEADINGS):
        raise InputError(f"{file.name} needs the columns {', '.join(HEADINGS)}, once each.")
    found = Corrections()
    for typed, sample, column, value in lines[HEADINGS].itertuples(index=False):
        change = typed.lower()
        if change == ENTRY:
            found.entries.setdefault(column, {})[sample] = value
        elif change == ROLE and value.lower() in ROLES:
            found.roles[column] = value.lower()
        elif change == ADD and column:
            found.added.append(column)
        elif change == LEAVE_OUT:
            found.left_out.add(sample)
        else:
            raise InputError(
                f"{file.name} has the line {listing([typed, sample, column, value])}. A change "
                f"is {ENTRY}, {ADD}, {LEAVE_OUT} or {ROLE}, and a role is one of "
                f"{', '.join(ROLES)}."
            )
    return found


def row_names(table: ExpressionTable) -> list[str]:
    """Return a name of its own for each sample: "0h" may become "male_0h", or "0h (2)"."""
    names = table.samples
    if len(set(table.files)) > 1 and len(set(names)) < len(names):
        names = [f"{file}_{name}" for file, name in zip(table.files, names, strict=True)]
    seen: Counter[str] = Counter()
    distinct = []
    for name in names:
        seen[name] += 1
        distinct.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return distinct


def with_entries(options: ReadOptions, table: ExpressionTable) -> ReadOptions:
    """Return the options with each --relabel COLUMN:SAMPLE=NEW as a correction of that entry."""
    said, names = options.corrections or Corrections(), set(row_names(table))
    entries, relabel = {column: dict(own) for column, own in said.entries.items()}, {}
    for old, new in options.relabel.items():
        splits = ((old[:at], old[at + 1 :]) for at, sign in enumerate(old) if sign == ":")
        column, sample = next((pair for pair in splits if pair[1] in names), ("", ""))
        # A label of that column, such as a time that is also a sample's name, comes first.
        if sample and sample not in list(table.sample_facts.get(column, ())):
            entries.setdefault(column, {})[sample] = new
        else:
            relabel[old] = new
    if relabel == options.relabel:
        return options
    return replace(options, relabel=relabel, corrections=replace(said, entries=entries))


def with_added_columns(table: ExpressionTable, options: ReadOptions) -> ExpressionTable:
    """Return the table with the new columns among its facts, as if the sheet had had them."""
    if not (options.corrections and options.corrections.added):
        return table
    facts, names = table.sample_facts.copy(), row_names(table)
    for column in options.corrections.added:
        entries = options.corrections.entries.get(column, {})
        if column not in facts:
            facts[column] = pd.Series([entries.get(name, "") for name in names], dtype=object)
    return replace(table, sample_facts=facts)


def correct(
    columns: list[Column], table: ExpressionTable, options: ReadOptions
) -> tuple[ExpressionTable, TypedSheet]:
    """Change the columns in place. Return the samples that stay, and all as they now stand."""
    said, names = options.corrections or Corrections(), row_names(table)
    _warn_of_unknown(said, [*names, *table.left_out], [column.name for column in columns])
    edited = [column for column in columns if column.name in said.entries]
    for column in edited:
        column.refill(
            _corrected(column, names, said.entries[column.name], options), column.timeline
        )
    fields = pd.DataFrame(
        {column.name: list(column.fields) for column in columns}, names, dtype=object
    )
    rows = np.flatnonzero([name not in said.left_out for name in names])
    if not len(rows):
        raise InputError("Every sample is left out. Put some back.")
    if len(rows) < len(names):
        for column in columns:
            column.refill([column.fields[row] for row in rows.tolist()], column.timeline)
        gone = [name for name in names if name in said.left_out]
        table = table.take(rows.tolist())
        table = replace(table, notes=(*table.notes, f"Left out, as you asked: {listing(gone)}."))
    if edited or len(rows) < len(names):
        _read_times_again(columns, edited, options)
    _give_roles(columns, said.roles)
    return table, TypedSheet(fields, rows)


def _warn_of_unknown(said: Corrections, samples: list[str], columns: list[str]) -> None:
    named = {*said.left_out, *(sample for own in said.entries.values() for sample in own)}
    unknown = [*sorted(named - set(samples)), *sorted({*said.entries, *said.roles} - set(columns))]
    if unknown:
        warn(f"Passed over the corrections of {listing(unknown)}, which the table doesn't have.")


def _corrected(
    column: Column, names: list[str], entries: Mapping[str, str], options: ReadOptions
) -> list[str]:
    """Among times such as "2h" and "4h", a bare "6" is in hours too."""
    own = dict(zip(names, column.fields, strict=True))
    others = (parse_time(entry) for name, entry in own.items() if name not in entries)
    units = {time.unit for time in others if time and time.amount}
    unit = units.pop() if len(units) == 1 and column.hint("time") else None
    # A level of an ordered factor knows its place in the order.
    levels = {entry: entry for entry in column.fields}
    for name in own.keys() & entries.keys():
        (entry,) = options.relabelled(column.name, [entries[name]])
        own[name] = f"{entry}{unit}" if unit and is_number(entry) else levels.get(entry, entry)
    return list(own.values())


def _read_times_again(columns: list[Column], edited: list[Column], options: ReadOptions) -> None:
    """A sheet's times may have their units in another column, so all are read together."""
    facts = {column.name: list(column.fields) for column in columns if not column.from_names}
    fresh, _ = fact_columns(
        pd.DataFrame(facts, dtype=object), ReadOptions(stages=options.stages), ""
    )
    by_name = {column.name: column for column in fresh}
    for column in columns:
        old, again = column.timeline, by_name.get(column.name)
        new = again.timeline if again else read_times(column.fields, "time", options.stages)
        if old and new and not new.stages:
            new = replace(new, unit=new.unit or old.unit, zeitgeber=new.zeitgeber or old.zeitgeber)
        column.timeline = new
        if again and column in edited and "time" in column.hints and not column.given_role:
            column.hints["time"] = again.hint("time")


def _give_roles(columns: list[Column], roles: Mapping[str, str]) -> None:
    for name, role in roles.items():
        for column in (column for column in columns if column.name == name):
            for rival in columns:
                if role in SINGLE_ROLES and rival.given_role == role:
                    rival.hints = {"nothing": GIVEN}
            column.hints, column.is_flagged = {role: GIVEN}, True

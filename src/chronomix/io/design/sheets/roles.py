"""The design in the columns of a sample sheet, or in what a file says of its samples."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from chronomix.errors import InputError, held_warnings, warn
from chronomix.io.design.dates import from_first_dates
from chronomix.io.design.names.interpret import design_from_names
from chronomix.io.design.sample_design import Design, Given, same_groups
from chronomix.io.design.sheets.indicators import design_from_indicators
from chronomix.io.design.sheets.time_column import (
    design_from_time_column,
    find_time_columns,
    order_column,
)
from chronomix.io.tables.expression_table import ExpressionTable
from chronomix.io.tables.options import ColumnChoices
from chronomix.io.text.column_names import (
    CONDITION,
    INJECTION,
    NUISANCE,
    REPLICATE,
    SAMPLE,
    SUBJECT,
    TIME,
    TIME_UNIT,
    find_column,
    name_key,
)
from chronomix.io.text.numbers import is_missing
from chronomix.io.text.spelling import canonical_form, unify_spellings
from chronomix.messages import either, listing

# A column whose name opens with this is a covariate, whatever follows.
OTHER = "other_"
SHARED_START = "shared_start"
_MOST_INJECTIONS = 8


def design_from_facts(
    table: ExpressionTable, choices: ColumnChoices, given: Given, named: Design, source: str
) -> tuple[Design, list[str]]:
    """Return the design that the table's sample facts state, and the columns that were used up.

    `named` is what the samples' names say. `source` is what messages call the facts.
    """
    facts = table.sample_facts.map(str)
    chosen = _chosen_columns(list(facts), choices, source)
    taken = {name for names in chosen.values() for name in names}
    free = [name for name in facts if not name.startswith(OTHER) and name not in taken]
    varying = [name for name in free if facts[name].nunique() > 1]
    subject = _first(chosen.get("subjects", [n for n in varying if _has_subjects(facts, n)]))
    varying = [name for name in varying if name not in SUBJECT]
    injection = _first([name for name in varying if _numbers_injections(facts, name)])
    replicates = [n for n in free if n in REPLICATE and n != injection and any(facts[n])]
    replicate = _first(chosen.get("replicates", replicates))
    varying = [name for name in varying if name not in (replicate, injection)]
    times = chosen.get("times") or find_time_columns(
        table.sample_facts, varying, named, given.stages
    )
    time = _first(times)
    subjects = _subject_labels(facts[subject], table.samples, source) if subject else None
    design = from_first_dates(_read_times(table, times, given, source), subjects)

    conditions = chosen.get("conditions", [])
    if "conditions" not in chosen:
        others = [name for name in varying if name != time]
        others = [name for name in others if not _marks_phases(facts[name], design.times)]
        conditions = _condition_columns(facts, others, time)
        if not conditions and time and replicate:
            conditions = _unnamed_condition(facts[[*others, time, replicate]], time, replicate)
    _refuse_blank_conditions(facts[conditions], table.samples, source)
    if conditions:
        parts = [facts[name] for name in conditions] + [design.conditions] * bool(design.conditions)
        labels = unify_spellings(map("_".join, zip(*parts, strict=True)), source)
        factors = {name: dict(zip(labels, facts[name], strict=True)) for name in conditions}
        design = replace(design, conditions=labels, factors=None if design.conditions else factors)
    elif "conditions" in chosen:
        design = replace(design, conditions=None)
    elif design.times is not None and design.conditions is None:
        design, conditions = _other_conditions(design, facts[[n for n in varying if n != time]])

    design = replace(
        design,
        replicates=_replicate_labels(facts, replicate, [time, *conditions]),
        subjects=subjects,
        settled=_settled(facts, chosen),
        shared_start=design.shared_start or "yes" in list(facts.get(SHARED_START, ())),
    )
    if injection and (time or conditions):
        keys = [name for name in (time, *conditions, replicate, subject) if name]
        design = replace(design, injections=_injection_keys(facts, keys, injection, source))
    roles: dict[str, list[Any]] = {
        "stages" if design.stages else "times": [time] * (design.times is not None),
        "conditions": conditions,
        "replicates": [replicate] * bool(design.replicates),
        "subjects": [subject],
    }
    said = [f"{role} from {listing(used)}" for role, used in roles.items() if any(used)]
    notes = (f"Took {'; '.join(said)} ({source}).",) if said else ()
    used = [replicate, *conditions, SHARED_START]
    used += [time, order_column(facts, time)] if time and design.question is None else []
    return replace(design, notes=notes), [n for n in facts if n in used and n != subject]


def _first(names: list[str]) -> str | None:
    return names[0] if names else None


def _chosen_columns(names: list[str], choices: ColumnChoices, source: str) -> dict[str, list[str]]:
    """Return the columns of each role that the user named. "none" gives the role no column."""
    asked = {
        "times": ("--time-column", [choices.time_column]),
        "conditions": ("--condition-column", choices.condition_columns),
        "replicates": ("--replicate-column", [choices.replicate_column]),
        "subjects": ("--subject-column", [choices.subject_column]),
    }
    for flag, wanted in () if names else asked.values():
        if set(wanted) - {None, "none"}:
            raise InputError(
                f"{flag} names a column of a sample sheet, and {source} comes with none. Give the "
                "sheet with --samples, or leave the flag out."
            )
    chosen = {
        role: [
            names[find_column(names, name, flag, source)]
            for name in wanted
            if name and (name != "none" or name in names or role == "times")
        ]
        for role, (flag, wanted) in asked.items()
        if any(wanted)
    }
    if both := set(chosen.get("subjects", ())) & set(chosen.get("conditions", ())):
        raise InputError(f"{listing(both)} can't hold both subjects and conditions. Give one flag.")
    return chosen


def _settled(facts: pd.DataFrame, chosen: dict[str, list[str]]) -> frozenset[str]:
    """Return the roles that have a flag or a column of their own, even a blank or uniform one."""
    columns = {"conditions": "condition", "subjects": "subject"}
    present = {*map(name_key, facts)}
    return frozenset(role for role, name in columns.items() if role in chosen or name in present)


def _read_times(table: ExpressionTable, columns: list[str], given: Given, source: str) -> Design:
    facts = table.sample_facts
    if len(columns) > 1 and given.times is None:
        return Design(
            question=f"In {source}, the times could be {' or '.join(columns)}. Choose with "
            f"{either('--time-column', columns)}. If they add up, write the total in one column."
        )
    if not columns:
        return Design()
    if given.times is None:
        return design_from_time_column(facts, columns[0], table.samples, source, given.stages)
    with held_warnings():
        design = design_from_time_column(facts, columns[0], table.samples, source, given.stages)
    return Design(conditions=design.conditions, stated_times=design.times)


def _has_subjects(facts: pd.DataFrame, name: str) -> bool:
    """Whether a column is named like subjects, and one of them gave several samples."""
    return name in SUBJECT and facts[name][~facts[name].map(is_missing)].duplicated().any()


def _subject_labels(fields: pd.Series, samples: list[str], source: str) -> list[str]:
    pairs = list(zip(samples, fields, strict=True))
    if blank := [sample for sample, field in pairs if is_missing(field)]:
        warn(f"In {source}, {listing(blank)} has no {fields.name}, and is a subject of its own.")
    return unify_spellings(
        (sample if is_missing(field) else field for sample, field in pairs), source
    )


def _replicate_labels(
    facts: pd.DataFrame, column: str | None, field_columns: list[str | None]
) -> list[str] | None:
    """Return the column, unless it numbers the groups of replicates, as maSigPro's does."""
    if column is None:
        return None
    fields = facts[[name for name in field_columns if name]].agg("\n".join, axis=1)
    numbers_groups = facts[column].duplicated().any() and same_groups(fields, facts[column])
    return (
        None
        if numbers_groups and fields.nunique() > 1
        else list(map(canonical_form, facts[column]))
    )


def _numbers_injections(facts: pd.DataFrame, name: str) -> bool:
    """False for "injection: saline", and for the order of all the runs."""
    labels = set(facts[name]) - {""}
    numbered = all(re.search(r"(\d|\b[A-Za-z])$", label) for label in labels)
    return name in INJECTION and numbered and len(labels) <= min(_MOST_INJECTIONS, len(facts) / 2)


def _injection_keys(
    facts: pd.DataFrame, keys: list[str], injection: str, source: str
) -> list[str] | None:
    """Return what the injections of a sample share, or None if that doesn't single out a sample."""
    facts = facts.map(canonical_form)
    if not facts.duplicated(keys).any():
        return None
    if facts.duplicated([*keys, injection]).any():
        warn(
            f"In {source}, {listing(keys)} don't tell which sample each {injection} is of, so all "
            "were taken as replicates. Number the samples in a column 'replicate'."
        )
        return None
    return list(facts[keys].agg("\n".join, axis=1))


def grouping_columns(facts: pd.DataFrame) -> list[str]:
    """Return the columns that sort the samples into a few groups, and are no known nuisance."""
    known = (NUISANCE, SUBJECT, INJECTION, REPLICATE, SAMPLE, TIME, TIME_UNIT)
    return [
        name
        for name in facts
        if 1 < facts[name].nunique() <= len(facts) / 2 and not name.startswith(OTHER)
        if not any(name in family for family in known)
    ]


def _condition_columns(facts: pd.DataFrame, varying: list[str], time: str | None) -> list[str]:
    """Return the columns named like conditions, less those that repeat the time or each other."""
    found: list[str] = []
    for name in sorted((n for n in varying if n in CONDITION), key=lambda n: facts[n].nunique()):
        if time and facts.groupby(name)[time].nunique().max() == 1:
            continue
        if not found or facts.groupby(found)[name].nunique().max() > 1:
            found.append(name)
    return [name for name in varying if name in found]


def _marks_phases(fields: pd.Series, times: np.ndarray | None) -> bool:
    """Whether the labels follow one another in time, as before, during and after a treatment do."""
    if times is None or fields.groupby(times).nunique().max() > 1:
        return False
    in_order = fields.groupby(times).first()
    return (in_order != in_order.shift()).sum() == in_order.nunique() < len(in_order)


def _unnamed_condition(facts: pd.DataFrame, time: str, replicate: str) -> list[str]:
    """Return the one column that separates samples with the same time and replicate, or []."""
    if not facts.duplicated([time, replicate]).any():
        return []
    found = [
        name
        for name in grouping_columns(facts.drop(columns=[time, replicate]))
        if not facts.duplicated([time, replicate, name]).any()
        and facts.groupby(name)[time].nunique().min() > 1
    ]
    return found if len(found) == 1 else []


def _other_conditions(design: Design, facts: pd.DataFrame) -> tuple[Design, list[str]]:
    """Return the conditions within a column such as edgeR's `group` ("wt_0"), or in indicators."""
    assert design.times is not None
    for name in (name for name in facts if name in CONDITION):
        named = design_from_names(list(facts[name]), series_chosen=True)
        if named.times is not None and named.conditions is not None:
            return replace(design, conditions=named.conditions), [name]
    marked, columns = design_from_indicators(facts, design.times)
    found = {part: getattr(marked, part) for part in ("conditions", "shared_start")}
    return replace(design, doubt=marked.question, **found), columns


def _refuse_blank_conditions(conditions: pd.DataFrame, samples: list[str], source: str) -> None:
    for name, fields in conditions.items():
        if blank := [sample for sample, field in zip(samples, fields, strict=True) if not field]:
            raise InputError(
                f"In {source}, {name} is empty for {listing(blank)}. Fill it in, or choose the "
                "conditions with --condition-column."
            )

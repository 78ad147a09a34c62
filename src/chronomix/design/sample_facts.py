"""The design in the columns of a sample sheet, or in what a file says of its samples."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from chronomix.design.names.interpret import design_from_names
from chronomix.design.sample_design import Design
from chronomix.design.time_column import design_from_time_column, find_time_column
from chronomix.errors import InputError
from chronomix.io.tables.expression_table import ExpressionTable
from chronomix.io.tables.options import ColumnChoices
from chronomix.io.text.column_names import (
    CONDITION,
    NUISANCE,
    REPLICATE,
    SAMPLE,
    TIME,
    TIME_UNIT,
    find_column,
)
from chronomix.io.text.spelling import unify_spellings
from chronomix.messages import listing


def design_from_facts(
    table: ExpressionTable, choices: ColumnChoices, source: str, *, timed: bool
) -> tuple[Design, list[str]]:
    """Return the design that the table's sample facts state, and the columns that were used.

    The times are read only if `timed`. `source` is what messages call the facts.
    """
    facts = table.sample_facts.map(str)
    names = list(facts)
    varying = [name for name in names if facts[name].nunique() > 1]

    def named(wanted: str, flag: str) -> str:
        return names[find_column(names, wanted, flag, source)]

    time = choices.time_column and named(choices.time_column, "--time-column")
    time = time or find_time_column(table.sample_facts, varying, source, timed)
    replicate = choices.replicate_column and named(choices.replicate_column, "--replicate-column")
    replicate = replicate or next((name for name in names if name in REPLICATE), None)
    if choices.condition_columns:
        wanted = [name for name in choices.condition_columns if name != "none" or name in names]
        conditions = [named(name, "--condition-column") for name in wanted]
    else:
        others = [name for name in varying if name not in (time, replicate)]
        conditions = _condition_columns(facts, others, time)
        if not conditions and time and replicate:
            conditions = _unnamed_condition(facts, time, replicate)
    _refuse_blank_conditions(facts[conditions], table.samples, source)

    design = Design()
    if time and timed:
        design = design_from_time_column(table.sample_facts, time, table.samples, source)
        if design.question is not None:
            return design, []
    labels: Sequence[str] | None = None
    if conditions:
        labels = unify_spellings(map("_".join, facts[conditions].to_numpy()), source)
    elif design.times is not None and not choices.condition_columns:
        labels, conditions = _conditions_in_groups(facts, varying)
    roles: dict[str, Sequence[str | None]] = {
        "times": [time] if timed else [],
        "conditions": conditions,
        "replicates": [replicate],
    }
    said = [f"{role} from {listing(used)}" for role, used in roles.items() if any(used)]
    design = replace(
        design,
        conditions=labels,
        replicates=list(facts[replicate]) if replicate else None,
        notes=(f"Took {'; '.join(said)} ({source}).",) if said else (),
    )
    return design, [name for name in (time, replicate, *conditions) if name]


def grouping_columns(facts: pd.DataFrame) -> list[str]:
    """Return the columns that sort the samples into a few groups, and are no known nuisance."""
    return [
        name
        for name in facts
        if 1 < facts[name].nunique() <= len(facts) / 2
        and not any(name in family for family in (NUISANCE, REPLICATE, SAMPLE, TIME, TIME_UNIT))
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


def _conditions_in_groups(
    facts: pd.DataFrame, varying: list[str]
) -> tuple[Sequence[str] | None, list[str]]:
    """Return the conditions within a column such as edgeR's `group` ("wt_0"), and that column."""
    for name in (name for name in varying if name in CONDITION):
        named = design_from_names(list(facts[name]), series_chosen=True)
        if named.times is not None and named.conditions is not None:
            return named.conditions, [name]
    return None, []


def _refuse_blank_conditions(conditions: pd.DataFrame, samples: list[str], source: str) -> None:
    for name, cells in conditions.items():
        if blank := [sample for sample, cell in zip(samples, cells, strict=True) if not cell]:
            raise InputError(
                f"In {source}, {name} is empty for {listing(blank)}. Fill it in, or choose the "
                "conditions with --condition-column."
            )

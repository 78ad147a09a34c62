"""Tables in which a tool gives several measures of each sample, of which one is read.

A long report, with rows for each feature in each run, is read as its wide table would be.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from chronomix.errors import InputError
from chronomix.io.options import ReadOptions
from chronomix.io.tables.expression_table import ExpressionTable
from chronomix.io.tables.genes_as_rows import from_columns
from chronomix.io.tables.selection import chosen_by_any_name, matching
from chronomix.io.tables.table import Table, first_rows
from chronomix.io.text.column_names import find_column, name_key
from chronomix.limits import check_memory
from chronomix.messages import listing


def columns_named(table: Table, names: Iterable[str]) -> list[int]:
    """Return the columns that have these names, in that order, however R or a user spelled them."""
    return [table.keys.index(key) for key in map(name_key, names) if key in table.keys]


def choose_layer(layers: Collection[str], wanted: str | None, source: str) -> str:
    """Return the measure that --layer names, or else the first."""
    found = [name for name in layers if wanted is None or name_key(name) == name_key(wanted)]
    if not found:
        raise InputError(
            f"{source} has no layer {wanted!r}. Choose with --layer among {listing(layers, 12)}."
        )
    return wanted if wanted is not None and wanted in layers else found[0]


def read_measure(
    table: Table,
    options: ReadOptions,
    measures: Mapping[str, Mapping[int, str]],
    ids: int,
    annotations: Iterable[int] = (),
) -> ExpressionTable:
    """Return one measure as the values: the first, unless --layer, --columns or the sheet differ.

    measures: for each, its columns with the names of their samples, which become the aliases.
    ids: the column of IDs, unless --gene-column names another.
    """
    names = table.names
    if options.gene_column is not None:
        ids = find_column(names, options.gene_column, "--gene-column", table.name)
    layer, columns = _choose_columns(table, options, measures)
    aliases = [columns.get(j, name) for j, name in enumerate(names)]
    samples, ignored = chosen_by_any_name(columns, names, aliases, options, table.name)
    others = [name for name in measures if name != layer]
    note = f"The values are {layer}." + f" --layer chooses {listing(others)}." * bool(others)
    return replace(
        from_columns(table, options, table.text(ids), samples, {*annotations} - {ids, *ignored}),
        notes=(*table.notes, note),
        left_out=[name for j in columns if j not in samples for name in (names[j], aliases[j])],
        aliases=[aliases[j] for j in samples],
        named_by_tool=True,
        layer=layer,
    )


def _choose_columns(
    table: Table, options: ReadOptions, measures: Mapping[str, Mapping[int, str]]
) -> tuple[str, Mapping[int, str]]:
    """Return a measure and its columns. Columns that the user named may lie outside them all."""
    if options.layer is not None:
        layer = choose_layer(measures, options.layer, table.name)
        return layer, measures[layer]
    names = dict(enumerate(table.names))
    asked = {j for pattern in options.columns for j in matching(pattern, names)}
    listed = {*map(name_key, options.listed)} - {""}
    named = {j for j in names if names[j] in options.listed and table.is_numeric(j)}
    respelled = {j for columns in measures.values() for j in columns if table.keys[j] in listed}
    asked = asked or named or respelled
    layer = max(measures, key=lambda name: not asked.isdisjoint(measures[name]))
    if len(asked) < 2 or not asked.isdisjoint(measures[layer]):
        return layer, measures[layer]
    return "the columns that were named", {j: names[j] for j in sorted(asked)}


def read_one_sample(
    table: Table,
    options: ReadOptions,
    ids: int,
    measures: Iterable[int],
    annotations: Iterable[int] = (),
) -> ExpressionTable:
    """Return the one sample of a file, from the first of these columns unless --layer differs."""
    layers = {table.names[j]: {j: table.names[j]} for j in measures}
    sample = read_measure(table, options, layers, ids, annotations)
    return replace(sample, is_one_sample=True)


def read_long_report(
    table: Table,
    options: ReadOptions,
    runs: int,
    measures: Mapping[int, int],
    annotations: Sequence[int] = (),
    facts: Mapping[str, int] | None = None,
    trusted: np.ndarray | None = None,
) -> ExpressionTable:
    """Return the first of the measures, or that of --layer, as features × runs.

    runs: the column that names the samples. facts: the columns that describe them, by new names.
    measures: each column of values, with the column of the IDs that it measures. A value may be
        repeated in several rows, as a protein's is for each of its precursors.
    trusted: (n_rows,), False for the rows whose values count as missing.
    """
    layers = {table.names[j]: j for j in measures}
    layer = choose_layer(layers, options.layer, table.name)
    ids = measures[layers[layer]]
    feature_of, features = pd.factorize(table.text(ids))
    run_of, names = pd.factorize(table.text(runs))
    check_memory(24 * len(features) * len(names), f"Reading {table.name}")
    numbers = table.numbers([layers[layer]], table.text(ids))[:, 0]
    used = np.flatnonzero(np.isfinite(numbers) & (True if trusted is None else trusted))
    values = np.full((len(features), len(names)), np.nan)
    values[feature_of[used], run_of[used]] = numbers[used]
    for i in used[~np.isclose(values[feature_of[used], run_of[used]], numbers[used])][:1]:
        raise InputError(
            f"{table.name}, {table.place} {table.lines[i]}: {features[feature_of[i]]} has "
            f"different values of {layer} in {names[run_of[i]]}. Give each run a name of its own, "
            "or export one value for each."
        )
    asked = [("--gene-column", options.gene_column), *(("--labels", n) for n in options.labels)]
    named = [find_column(table.names, name, flag, table.name) for flag, name in asked if name]
    described = list(dict.fromkeys([ids, *annotations, *named]))
    by_feature, by_run = table.take(first_rows(feature_of)), table.take(first_rows(run_of))
    wide = replace(
        by_feature,
        names=[*(table.names[j] for j in described), *names],
        columns=[*(by_feature.text(j) for j in described), *values.T],
        sample_facts={
            name: [*[""] * len(described), *by_run.text(j)] for name, j in (facts or {}).items()
        },
    )
    samples = {name: dict(enumerate(names, len(described))) for name in layers}
    return read_measure(wide, options, samples, 0, range(1, len(described)))

"""Tables in which a tool gives several measures of each sample, of which one is read."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

import pandas as pd

from chronomix.errors import InputError
from chronomix.io.options import ReadOptions
from chronomix.io.tables.expression_table import ExpressionTable
from chronomix.io.tables.selection import chosen_columns, ignored_columns, matching
from chronomix.io.tables.table import Table
from chronomix.io.text.column_names import find_column, name_key
from chronomix.limits import check_shape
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
    ignored = {j % len(names) for j in ignored_columns(names + aliases, options.ignore, table.name)}
    candidates = [j for j in columns if j not in ignored]
    samples = chosen_columns(candidates, names, aliases, options.columns, table.name)
    if not samples:
        raise InputError(f"--ignore leaves no sample of {table.name}. Name fewer.")
    check_shape(len(table.lines), len(samples), table.name)
    labels = {find_column(names, name, "--labels", table.name): name for name in options.labels}
    relabelled = replace(table, names=[labels.get(j, name) for j, name in enumerate(names)])
    genes = table.text(ids)
    facts = {fact: [fields[j] for j in samples] for fact, fields in table.sample_facts.items()}
    others = [name for name in measures if name != layer]
    note = f"The values are {layer}." + f" --layer chooses {listing(others)}." * bool(others)
    return ExpressionTable(
        table.name,
        table.numbers(samples, genes),
        genes,
        [names[j] for j in samples],
        relabelled.frame(sorted({*annotations, *labels} - {ids, *ignored})),
        pd.DataFrame(facts, index=range(len(samples)), dtype=object),
        (*table.notes, note),
        [name for j in columns if j not in samples for name in (names[j], aliases[j])],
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

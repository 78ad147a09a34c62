"""A tool's report with rows for each feature in each run, read as its wide table would be."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from chronomix.errors import InputError
from chronomix.io.options import ReadOptions
from chronomix.io.tables.expression_table import ExpressionTable
from chronomix.io.tables.long import first_rows
from chronomix.io.tables.measures import choose_layer, read_measure
from chronomix.io.tables.table import Table
from chronomix.io.text.column_names import find_column
from chronomix.limits import check_memory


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

"""Long tables, with a row for each gene and sample."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from chronomix.errors import InputError, Question
from chronomix.io.options import ReadOptions
from chronomix.io.tables.expression_table import ExpressionTable
from chronomix.io.tables.rows import drop_summary_rows
from chronomix.io.tables.selection import ignored_columns, select_samples, spell_label_columns
from chronomix.io.tables.table import Table, first_rows
from chronomix.io.text.column_names import (
    ANNOTATION,
    CONDITION,
    GENE,
    INJECTION,
    REPLICATE,
    SAMPLE,
    STAGE,
    SUBJECT,
    TIME,
    VALUE,
    NameFamily,
    find_column,
    name_key,
    row_kind_in,
)
from chronomix.limits import check_memory, check_shape
from chronomix.messages import listing

# What melt and pivot_longer call the column of samples.
_MELTED = ("variable", "name")
_CYCLES = NameFamily(r"(mean)?c[tq](mean|value)?")
_KEYS = (SAMPLE, TIME, STAGE, CONDITION, REPLICATE, INJECTION, SUBJECT)


def from_long(table: Table, options: ReadOptions) -> ExpressionTable:
    """Return the table pivoted to genes × samples.

    Columns that are constant within a gene become annotations, and within a sample, sample facts.
    """
    names = table.names
    ignored = ignored_columns(names, options.ignore, table.name)
    gene = _find_gene_column(table, options, ignored)
    table = drop_summary_rows(table, gene)
    ids = table.text(gene)
    gene_of, genes = pd.factorize(ids)
    value, keys = _find_value_and_keys(table, options, ignored | {gene}, gene_of)
    sample_of = np.zeros(len(ids), dtype=int)
    for j in keys:
        sample_of = pd.factorize(sample_of * len(ids) + pd.factorize(table.columns[j])[0])[0]
    # A gene measured again under the same keys is a further replicate.
    entries = pd.Series(sample_of * len(genes) + gene_of)
    repeat = np.zeros_like(gene_of)
    if not entries.is_unique:
        repeat = entries.groupby(entries).cumcount().to_numpy()
    if repeat.any() and np.mean(repeat == 1) < np.mean(repeat == 0) / 2:
        i = int(np.argmax(repeat > 0))
        raise InputError(
            f"{table.name}, {table.place} {table.lines[i]}: {ids[i]} has a second value for the "
            f"same {listing(names[j] for j in keys)}. Remove it, or add a replicate column."
        )
    sample_of = pd.factorize(sample_of * (repeat.max() + 1) + repeat)[0]
    shape = (len(genes), int(sample_of.max()) + 1)
    # --columns may yet bring the samples within the limit.
    check_shape(shape[0], 0 if options.columns else shape[1], table.name)
    check_memory(16 * shape[0] * shape[1], f"Reading {table.name}")
    values = np.full(shape, np.nan)
    values[gene_of, sample_of] = table.numbers([value], ids)[:, 0]
    rest = [j for j, n in enumerate(names) if n and j not in {gene, value, *keys, *ignored}]
    per_gene = [j for j in rest if table.is_constant_within(j, gene_of)]
    per_sample = [j for j in rest if j not in per_gene and table.is_constant_within(j, sample_of)]
    if repeat.any() and (hidden := [j for j in per_sample if not table.is_numeric(j)]):
        raise InputError(
            f"In {table.name}, each gene has several values at a time, told apart by "
            f"{names[hidden[0]]!r}. Name it with --condition-column, --replicate-column or "
            "--subject-column."
        )
    first_of_sample = table.take(first_rows(sample_of))
    naming = [j for j in keys if names[j] in SAMPLE or name_key(names[j]) in _MELTED][:1] or keys
    unused = [names[j] for j in rest if j not in per_gene + per_sample]
    note = f"Read a long table: genes in {names[gene]}, values in {names[value]}."
    expression = ExpressionTable(
        table.name,
        values,
        np.asarray(genes, dtype=object),
        ["_".join(fields) for fields in zip(*map(first_of_sample.text, naming), strict=True)],
        table.take(first_rows(gene_of)).frame(per_gene),
        first_of_sample.frame(keys + per_sample),
        (*table.notes, note + (f" Not used: {listing(unused)}." if unused else "")),
        value_kind="ct" if names[value] in _CYCLES else None,
        row_kind=row_kind_in(names[gene]),
    )
    return spell_label_columns(
        select_samples(expression, replace(options, ignore=())), options.labels
    )


def _find_gene_column(table: Table, options: ReadOptions, ignored: set[int]) -> int:
    if options.gene_column is not None:
        return find_column(table.names, options.gene_column, "--gene-column", table.name)
    free = [j for j, name in enumerate(table.names) if name and j not in ignored] or [0]
    # With no name to go by, the genes are the words of which there are most.
    worded = [
        j for j in free if not table.is_numeric(j) and not any(table.names[j] in k for k in _KEYS)
    ]
    most = max(worded, key=lambda j: len(set(table.text(j))), default=free[0])
    return next((j for j in free if table.names[j] in GENE), most)


def _find_value_and_keys(
    table: Table, options: ReadOptions, ignored: set[int], gene_of: np.ndarray
) -> tuple[int, list[int]]:
    """Return the column of values, and those that together identify a sample."""
    names = table.names
    free = [j for j, name in enumerate(names) if name and j not in ignored]
    given = [
        find_column(names, name, flag, table.name)
        for flag, wanted in options.named_columns.values()
        for name in wanted
        if name != "none"
    ]
    keys = [
        j
        for j in free
        if j in given
        or any(names[j] in family for family in _KEYS)
        or name_key(names[j]) in (*_MELTED, "batch")
        if j in given or not table.is_constant_within(j, gene_of)
    ]
    # "CT" may be circadian time. It holds qPCR's values if it has more of them than any one gene.
    cycles = [j for j in free if names[j] in _CYCLES and j not in given and table.is_numeric(j)]
    cycles = [j for j in cycles if len(set(table.text(j))) > np.bincount(gene_of).max()]
    keys = [j for j in keys if j not in cycles]
    rest = [j for j in free if j not in keys]
    values = [j for j in rest if names[j] in VALUE or j in cycles] or [
        j
        for j in rest
        if names[j] not in ANNOTATION and names[j] not in GENE and table.is_numeric(j)
    ]
    # Raw counts are offered first, since the other measures were made from them.
    values.sort(key=lambda j: not re.fullmatch("(raw)?counts?", name_key(names[j])))
    if not keys or len(values) != 1:
        raise Question(
            f"A long table needs a column each of genes, times and values, and {table.name} has "
            f"{listing(names, 12)}. Name them with --gene-column and --time-column, and leave out "
            "all but one column of values with --ignore.",
            [{"ignore": [names[k] for k in values if k != j]} for j in values],
        )
    return values[0], keys

"""Wide tables with a row for each gene and a column for each sample."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from chronomix.errors import InputError
from chronomix.io.options import ReadOptions
from chronomix.io.tables.column_roles import (
    find_gene_column,
    find_sample_columns,
    refuse_shifted_header,
    without_extra_name,
)
from chronomix.io.tables.expression_table import TITLE, ExpressionTable
from chronomix.io.tables.rows import check_first_rows, drop_summary_rows
from chronomix.io.tables.selection import chosen_columns, ignored_columns
from chronomix.io.tables.table import Table
from chronomix.io.text.column_names import GENE, find_column, name_key, row_kind_in
from chronomix.limits import check_shape
from chronomix.messages import listing


def from_genes_as_rows(table: Table, options: ReadOptions) -> ExpressionTable:
    """Return the table's samples as values, and its other columns as annotations."""
    table = without_extra_name(table)
    names = table.names
    gene, counter = find_gene_column(table, options.gene_column)
    if gene is not None:
        table = drop_summary_rows(table, gene)
    numbering = np.arange(1, len(table.lines) + 1)
    genes = numbering.astype(str).astype(object) if gene is None else table.text(gene)
    if options.gene_column is None and gene is not None and _opens_region(names[gene : gene + 3]):
        places = zip(genes, table.text(gene + 1), table.text(gene + 2), strict=True)
        genes = np.array([f"{c}:{start}-{end}" for c, start, end in places], dtype=object)
    ignored = ignored_columns(names, options.ignore, table.name)
    labels = {find_column(names, name, "--labels", table.name): name for name in options.labels}
    taken = {gene, counter, *ignored, *labels}
    free = [j for j in range(len(names)) if j not in taken]
    candidates, empty = find_sample_columns(table, free, options)
    if gene is not None and options.gene_column is None:
        refuse_shifted_header(table, gene, candidates, empty)
    titles = table.sample_facts.get(TITLE, names)
    samples = chosen_columns(candidates, names, titles, options.columns, table.name)
    if not set(samples) - empty:
        raise InputError(
            f"{table.name} has no columns of numbers beside its IDs: under {listing(names)} it has "
            f"{listing(table.text(j, 1)[0] for j in range(min(len(names), 6)))}. It needs a "
            "header, then a row per gene with one plain number per sample."
        )
    check_shape(len(genes), len(samples), table.name, may_be_turned=True)
    described = sorted({j for j in free if j not in empty}.difference(candidates).union(labels))
    relabelled = replace(table, names=[labels.get(j, name) for j, name in enumerate(names)])
    notes = list(table.notes)
    if gene is None:
        notes.append("There is no column of gene IDs, so the rows were numbered from 1.")
    elif others := [names[j] for j in described if names[j] in GENE and j > gene]:
        notes.append(
            f"The gene IDs are in {names[gene] or 'the first column'}. To use {others[0]} "
            "instead, give --gene-column."
        )
    facts = {fact: [fields[j] for j in samples] for fact, fields in table.sample_facts.items()}
    values = table.numbers(samples, genes)
    if gene == 0 and not table.annotation_columns:
        check_first_rows(genes, values, options.first_gene, table.name)
    return ExpressionTable(
        table.name,
        values,
        genes,
        [names[j] for j in samples],
        relabelled.frame(described),
        pd.DataFrame(facts, index=range(len(samples)), dtype=object),
        tuple(notes),
        [names[j] for j in {*candidates, *ignored}.difference(samples)],
        table.has_names,
        row_kind=(None if gene is None else row_kind_in(names[gene])) or _kind_by_columns(names),
    )


def _opens_region(names: list[str]) -> bool:
    """Whether the columns are a chromosome, a start and an end, which name a peak together."""
    keys = " ".join(map(name_key, names))
    return bool(re.fullmatch(r"(chr|chrom|chromosome|seqnames?) \w*start \w*(end|stop)", keys))


def _kind_by_columns(names: list[str]) -> str | None:
    """Rows that have an adduct, a formula or a ratio of mass to charge are small molecules."""
    keys = " ".join(map(name_key, names[:50]))
    is_peptide = re.search("peptide|protein|sequence", keys)
    is_small = re.search(r"\b(adduct\w*|formula|(row|average)?mz(med)?|hmdb\w*|inchi\w*)\b", keys)
    return "metabolite" if is_small and not is_peptide else None

"""Several files, one per replicate, as one table."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Sequence
from pathlib import PurePath

import numpy as np
import pandas as pd

from chronomix.errors import InputError
from chronomix.io.tables.expression_table import FILE, ExpressionTable
from chronomix.limits import check_shape
from chronomix.messages import listing, warn


def join_by_gene(tables: Sequence[ExpressionTable]) -> ExpressionTable:
    """Return the tables' samples side by side, with the rows matched by ID."""
    first = tables[0]
    if len(tables) == 1:
        return first
    source = listing(table.source for table in tables)
    genes, rows = _match_rows(tables)
    samples = [name for table in tables for name in table.samples]
    check_shape(len(genes), len(samples), source)
    blocks = [np.full((len(genes), len(table.samples)), np.nan) for table in tables]
    annotations = pd.DataFrame(index=range(len(genes)))
    for block, at, table in zip(blocks, rows, tables, strict=True):
        block[at] = table.values
        annotations = annotations.combine_first(table.annotations.set_axis(at))
    files = _file_labels([table.source for table in tables])
    facts = pd.concat(
        [t.sample_facts.assign(**{FILE: f}) for t, f in zip(tables, files, strict=True)]
    )
    notes = [note for table in tables for note in table.notes]
    notes.append(f"Joined {len(tables)} files by gene ID. Samples at one time are replicates.")
    return ExpressionTable(
        source,
        np.hstack(blocks),
        genes,
        samples,
        annotations.astype(object).where(annotations.notna(), ""),
        facts.astype(object).where(facts.notna(), "").reset_index(drop=True),
        tuple(dict.fromkeys(notes)),
        [name for table in tables for name in table.left_out],
        all(table.has_names for table in tables),
        hashlib.sha256("".join(table.checksum for table in tables).encode()).hexdigest(),
    )


def _file_labels(sources: list[str]) -> list[str]:
    """Return the files' names without folder or ending or, if those repeat, their numbers."""
    stems = [re.sub(r"(\.[A-Za-z]\w{1,3}){1,2}$", "", PurePath(name).name) for name in sources]
    return stems if len(set(stems)) == len(stems) else [str(i + 1) for i in range(len(stems))]


def _match_rows(tables: Sequence[ExpressionTable]) -> tuple[np.ndarray, list[np.ndarray]]:
    """Return the genes of all tables, and for each table where its rows lie among them."""
    first = tables[0]
    if all(np.array_equal(table.genes, first.genes) for table in tables):
        return first.genes, [np.arange(len(first.genes))] * len(tables)
    for table in tables:
        if (repeated := pd.Index(table.genes).duplicated()).any():
            raise InputError(
                f"Can't match the files' rows: they differ, and {table.source} repeats IDs "
                f"({listing(dict.fromkeys(table.genes[repeated]))}). List the same genes in the "
                "same order in every file, or make the IDs distinct."
            )
        if not pd.Index(table.genes).isin(first.genes).any():
            raise InputError(
                f"{first.source} ({listing(first.genes, 3)}) and {table.source} "
                f"({listing(table.genes, 3)}) share no gene ID. Use one kind of ID in all files."
            )
    genes = pd.Index(pd.unique(np.concatenate([table.genes for table in tables])), dtype=object)
    for table in tables:
        if absent := len(genes) - len(table.genes):
            warn(
                f"{table.source} lacks {absent:,} gene(s) of the others. Their values are missing."
            )
    return genes.to_numpy(), [genes.get_indexer(table.genes) for table in tables]

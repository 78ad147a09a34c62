"""Several files, one per replicate, as one matrix."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import PurePath

import numpy as np
import pandas as pd

from chronomix.errors import InputError
from chronomix.io.tables.genes_as_rows import (
    Matrix,
)
from chronomix.limits import check_shape
from chronomix.messages import listing, warn


def side_by_side(matrices: Sequence[Matrix]) -> Matrix:
    """One matrix from several files, with the rows matched by ID."""
    first = matrices[0]
    if len(matrices) == 1:
        return first
    source = listing(matrix.source for matrix in matrices)
    genes, rows = _match_rows(matrices)
    samples = [name for matrix in matrices for name in matrix.samples]
    check_shape(len(genes), len(samples), source)
    blocks = [np.full((len(genes), len(matrix.samples)), np.nan) for matrix in matrices]
    annotations = pd.DataFrame(index=range(len(genes)))
    for block, at, matrix in zip(blocks, rows, matrices, strict=True):
        block[at] = matrix.values
        annotations = annotations.combine_first(matrix.annotations.set_axis(at))
    files = _file_labels([matrix.source for matrix in matrices])
    facts = pd.concat([m.facts.assign(file=f) for m, f in zip(matrices, files, strict=True)])
    notes = [note for matrix in matrices for note in matrix.notes]
    notes.append(f"Joined {len(matrices)} files by gene ID. Samples at one time are replicates.")
    return Matrix(
        source,
        np.hstack(blocks),
        genes,
        samples,
        annotations.astype(object).where(annotations.notna(), ""),
        facts.astype(object).where(facts.notna(), "").reset_index(drop=True),
        tuple(dict.fromkeys(notes)),
        [name for matrix in matrices for name in matrix.left_out],
        all(matrix.named for matrix in matrices),
    )


def _file_labels(sources: list[str]) -> list[str]:
    stems = [re.sub(r"(\.[A-Za-z]\w{1,3}){1,2}$", "", PurePath(name).name) for name in sources]
    return stems if len(set(stems)) == len(stems) else [str(i + 1) for i in range(len(stems))]


def _match_rows(matrices: Sequence[Matrix]) -> tuple[np.ndarray, list[np.ndarray]]:
    first = matrices[0]
    if all(np.array_equal(matrix.genes, first.genes) for matrix in matrices):
        return first.genes, [np.arange(len(first.genes))] * len(matrices)
    for matrix in matrices:
        if (repeated := pd.Index(matrix.genes).duplicated()).any():
            raise InputError(
                f"Can't match the files' rows: they differ, and {matrix.source} repeats IDs "
                f"({listing(dict.fromkeys(matrix.genes[repeated]))}). List the same genes in the "
                "same order in every file, or make the IDs distinct."
            )
        if not pd.Index(matrix.genes).isin(first.genes).any():
            raise InputError(
                f"{first.source} ({listing(first.genes, 3)}) and {matrix.source} "
                f"({listing(matrix.genes, 3)}) share no gene ID. Use one kind of ID in all files."
            )
    genes = pd.Index(pd.unique(np.concatenate([matrix.genes for matrix in matrices])), dtype=object)
    for matrix in matrices:
        if absent := len(genes) - len(matrix.genes):
            warn(
                f"{matrix.source} lacks {absent:,} gene(s) of the others. Their values are missing."
            )
    return genes.to_numpy(), [genes.get_indexer(matrix.genes) for matrix in matrices]

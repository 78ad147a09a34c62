"""Summing transcripts to genes, and allowing for their lengths, as tximport does."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from chronomix.errors import InputError, note, warn
from chronomix.io.sheets import read_frames
from chronomix.io.tables.expression_table import ExpressionTable, sheet_rows
from chronomix.io.text.column_names import row_kind_in
from chronomix.io.text.files import File
from chronomix.io.text.grid import as_columns, open_grid
from chronomix.io.text.numbers import is_missing
from chronomix.messages import listing

_GTF_IDS = [re.compile(rf'\b{key} "([^"]+)"') for key in ("transcript_id", "gene_id")]
# As typed; without what GENCODE adds after a bar; and without the version too.
_SPELLINGS: tuple[Callable[[str], str], ...] = (
    str,
    lambda name: name.partition("|")[0],
    lambda name: re.sub(r"\.\d+$", "", name.partition("|")[0]),
)


def sum_to_genes(table: ExpressionTable, tx2gene: Any, encoding: str | None) -> ExpressionTable:
    """Return the sums of each gene's transcripts. Those with no gene are left out, with a warning.

    tx2gene: a path, DataFrame or mapping, with a column of transcripts and one of their genes.
    """
    source, columns = _read_columns(tx2gene, encoding)
    if table.value_kind == "logs" or (table.values < 0).any():
        raise InputError(
            f"--tx2gene sums counts or TPM, and {table.source} holds logs. Give unlogged values."
        )
    genes = _look_up(table.genes, columns, source)
    if not (known := genes != "").any():
        raise InputError(
            f"No ID of {table.source} ({listing(table.genes, 3)}) is a transcript in {source} "
            f"({listing((each[-1] for each in columns), 4)}). Give --tx2gene the annotation that "
            "the reads were counted with or, if the rows are genes already, leave it out."
        )
    if not known.all():
        share = np.nansum(table.values[~known]) / (np.nansum(table.values) or 1)
        warn(
            f"Left out {(~known).sum():,} transcript(s) that {source} gives no gene "
            f"({listing(table.genes[~known], 3)}). They hold {share:.1%} of the total."
        )
    sums = pd.DataFrame(table.values[known]).groupby(genes[known], sort=False).sum(min_count=1)
    annotations = table.annotations[known].groupby(genes[known], sort=False)
    constant = [name for name, most in annotations.nunique().max().items() if most == 1]
    lengths = None
    if table.lengths is not None:
        # A gene's length is the mean over its molecules: its reads, over its reads for each base.
        rates = pd.DataFrame(_quotient(table.values, table.lengths)[known])
        lengths = _quotient(
            sums.to_numpy(), rates.groupby(genes[known], sort=False).sum().to_numpy()
        )
    elif table.layer is None:
        note(
            f"{table.source} has no lengths of transcripts, so a switch to a longer isoform counts "
            "as a rise. Salmon's, kallisto's and RSEM's own files have them."
        )
    return replace(
        table,
        values=sums.to_numpy(),
        lengths=lengths,
        genes=sums.index.to_numpy(dtype=object),
        annotations=annotations.head(1)[constant].reset_index(drop=True),
        notes=(*table.notes, f"Summed {known.sum():,} transcripts to {len(sums):,} genes."),
        row_kind="gene",
        excluded=None,
    )


def scaled_for_lengths(table: ExpressionTable) -> ExpressionTable:
    """Return genes' counts as if their lengths never changed: tximport's lengthScaledTPM.

    A gene that switches to a longer isoform gives more reads from as many molecules.
    """
    if table.lengths is None or table.row_kind == "transcript" or len(table.samples) < 2:
        return table
    counts = table.values
    lengths = pd.DataFrame(np.where(table.lengths > 0, table.lengths, np.nan))
    # Where a gene has no reads, it has the geometric mean of its other lengths.
    usual = lengths.T.fillna(np.exp(np.log(lengths).mean(axis=1))).mean().to_numpy()
    scaled = counts * np.nan_to_num(usual[:, None] / lengths.to_numpy(), nan=1)
    scaled *= _quotient(np.nansum(counts, axis=0), np.nansum(scaled, axis=0))
    if np.allclose(scaled, counts, equal_nan=True):
        return table
    note(
        "The counts were corrected for the lengths of each gene's isoforms (tximport's "
        f"lengthScaledTPM). For libraries of 3′ tags, `--layer {table.layer}` undoes that."
    )
    return replace(table, values=scaled, lengths=None)


def _quotient(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    """Return 0 where there is nothing to divide by."""
    return np.divide(above, below, out=np.zeros_like(above), where=below > 0)


def _read_columns(given: Any, encoding: str | None) -> tuple[str, list[list[str]]]:
    """Return what messages call the map, and its columns. A header is among their fields."""
    if isinstance(given, Mapping | pd.Series):
        given = pd.DataFrame(list(given.items()))
    if isinstance(given, pd.DataFrame):
        source, frames = "tx2gene", {"": given}
    else:
        file = File(given)
        source, frames = file.name, read_frames(file)
    if frames:
        rows = sheet_rows(max(frames.values(), key=len))
        return source, [[name, *fields] for name, fields in rows.items()]
    grid = open_grid(file, encoding=encoding)
    if all(pattern.search(grid.text, 0, 100_000) for pattern in _GTF_IDS):
        found = ([p.search(line) for p in _GTF_IDS] for line in grid.text.split("\n"))
        lines = [list(pair) for pair in dict.fromkeys((t[1], g[1]) for t, g in found if t and g)]
    else:
        lines = [row.fields for row in grid.rows() if row.filled > 1]
    if len(columns := as_columns(fields[:50] for fields in lines)) < 2:
        raise InputError(f"{source} needs a column of transcripts and one of their genes.")
    return source, columns


def _look_up(ids: np.ndarray, columns: list[list[str]], source: str) -> np.ndarray:
    """Return each transcript's gene, or "". The transcripts are the column that has most IDs."""
    best, spell, at = 0, _SPELLINGS[0], 0
    for spelling in _SPELLINGS:
        wanted = set(map(spelling, ids))
        # A spelling that makes two transcripts one has taken more than a version.
        if len(wanted) < len(set(ids)) or best == len(wanted):
            break
        for j, fields in enumerate(columns):
            if (count := len(wanted.intersection(map(spelling, fields)))) > best:
                best, spell, at = count, spelling, j
    others = [c for j, c in enumerate(columns) if j != at and not _numbers_rows(c)]
    headed = [fields for fields in others if row_kind_in(fields[0]) == "gene"]
    is_gene_column = row_kind_in(columns[at][0]) == "gene" and not headed
    if not best or not others or is_gene_column:
        return np.full(len(ids), "", dtype=object)
    gene_of: dict[str, str] = {}
    wanted = set(map(spell, ids))
    for transcript, gene in zip(map(spell, columns[at]), (headed or others)[0], strict=True):
        counts = transcript in wanted and not is_missing(gene)
        if counts and gene_of.setdefault(transcript, gene) != gene:
            raise InputError(
                f"{source} gives {transcript} two genes, {gene_of[transcript]} and {gene}. Keep "
                "one row for each transcript or, if the rows are genes already, leave out "
                "--tx2gene."
            )
    return np.array([gene_of.get(spell(name), "") for name in ids], dtype=object)


def _numbers_rows(fields: list[str]) -> bool:
    """Whether a column is empty, or is the row numbers of R or pandas."""
    first = fields[1:4]
    return not any(fields) or (not fields[0] and all(map(str.isdecimal, first)))

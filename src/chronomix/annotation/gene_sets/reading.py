"""Gene sets from a file in any of the formats, or from a mapping."""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path

from chronomix.annotation.gene_sets.go_files import read_gaf, read_gene2go, read_go_slim
from chronomix.annotation.gene_sets.ontology import read_ontology
from chronomix.annotation.gene_sets.record import Fields, GeneSets, collect_gene_sets, most_rows
from chronomix.annotation.gene_sets.tables import read_gene_term_table, read_gmt
from chronomix.errors import InputError
from chronomix.io.text.files import is_path
from chronomix.io.text.grid import COMMENT, open_grid, split_line


def read_gene_sets(
    source: str | os.PathLike[str] | Mapping[str, Iterable[str]],
    ontology: str | os.PathLike[str] | None = None,
) -> GeneSets:
    """Return the sets in a file, whose format is told from its content, or in a mapping."""
    if isinstance(source, Mapping):
        gene_sets = _from_mapping(source)
    elif is_path(source):
        gene_sets = _from_rows(Path(source).name, _rows(source))
    else:
        raise InputError(
            f"gene_sets= must be a path or a dict of terms to genes, not a {type(source).__name__}."
        )
    if gene_sets.members.empty:
        raise InputError(
            f"No term has a gene in {gene_sets.source}. Give --gene-sets a GMT, GAF or GO slim "
            "file, or a table with a column of genes and a column of terms."
        )
    return gene_sets if ontology is None else read_ontology(ontology).propagate(gene_sets)


def _rows(path: str | os.PathLike[str]) -> list[Fields]:
    """Return the fields of each row, up to the last that is filled."""
    grid = open_grid(path)
    lines = [line for line in grid.text.split("\n") if line.strip() and not COMMENT.match(line)]
    if 2 * sum("\t" in line for line in lines[:1000]) > len(lines[:1000]):
        # Whatever commas and numbers the names hold, these formats are split at tabs.
        grid = replace(grid, separator="\t")
        if not re.search(r'[\t\n]"', "\n" + grid.text):
            # No field is quoted, so each of a GAF's million lines is a row, and is split quickly.
            return [tuple(split_line(line.rstrip(), "\t", quotes=False)) for line in lines]
    return [tuple(row.fields[: row.extent]) for row in grid.rows() if not row.is_comment]


def _from_mapping(sets: Mapping[str, Iterable[str]]) -> GeneSets:
    for term, genes in sets.items():
        if isinstance(genes, str) or not isinstance(genes, Iterable):
            raise InputError(f"gene_sets[{term!r}] must be a list of gene IDs, not {genes!r}.")
    pairs = [(str(term), str(gene).strip()) for term, genes in sets.items() for gene in genes]
    return collect_gene_sets("the given gene sets", pairs)


def _from_rows(source: str, rows: list[Fields]) -> GeneSets:
    """Tell the format by its surest signs first."""
    # A GMX is a GMT in columns. Its longest set goes on in rows of one field, like titles.
    second = rows[1] if len(rows) > 2 else ()
    has_no_descriptions = second and all(own.lower() == "na" or "://" in own for own in second)
    if ".gmx" in source.lower() or has_no_descriptions:
        return read_gmt(source, list(zip_longest(*rows, fillvalue="")))
    rows = [row for row in rows if len(row) > 1]
    for read in (read_gaf, read_gene2go, read_go_slim):
        if gene_sets := read(source, rows):
            return gene_sets
    if ".gmt" in source.lower():
        return read_gmt(source, rows)
    if gene_sets := read_gene_term_table(source, rows):
        return gene_sets
    # In a GMT, each row has a term of its own, and the rows differ in length.
    is_ragged = len(set(map(len, rows))) > 1 and most_rows(rows, lambda row: len(row) > 2)
    if is_ragged and len({row[0] for row in rows}) >= 0.95 * len(rows):
        return read_gmt(source, rows)
    widest = max(rows, key=len)
    raise InputError(
        f"Can't tell which columns of {source} hold the genes and the terms: the row that starts "
        f"with {widest[0][:40]!r} has {len(widest)} cells. Keep just those two columns, "
        "separated by tabs. If it is a GMT file, end its name with .gmt."
    )

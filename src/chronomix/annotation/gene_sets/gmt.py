"""GMT: on each line a term, its description and its genes. GMX has them in columns."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import zip_longest

from chronomix.annotation.gene_sets.record import Fields, GeneSets, collect_gene_sets, most_rows


def read_gmx(source: str, rows: list[Fields]) -> GeneSets | None:
    """Return the sets if the file's name or its row of empty descriptions shows a GMX, or None."""
    second = rows[1] if len(rows) > 2 else ()
    undescribed = second and all(field.lower() == "na" or "://" in field for field in second)
    if ".gmx" in source.lower() or undescribed:
        return _read_gmt(source, list(zip_longest(*rows, fillvalue="")))
    return None


def read_named_gmt(source: str, rows: list[Fields]) -> GeneSets | None:
    """Return the sets if the file's name says that it is a GMT, or None."""
    return _read_gmt(source, rows) if ".gmt" in source.lower() else None


def read_unnamed_gmt(source: str, rows: list[Fields]) -> GeneSets | None:
    """Return the sets if each row has a term of its own and the rows differ in length, or None."""
    is_ragged = len(set(map(len, rows))) > 1 and most_rows(rows, lambda row: len(row) > 2)
    if is_ragged and len({row[0] for row in rows}) >= 0.95 * len(rows):
        return _read_gmt(source, rows)
    return None


def _read_gmt(source: str, rows: list[Fields]) -> GeneSets:
    # Enrichr's libraries put a weight after each gene, as in "TP53,1.0".
    weight = re.compile(r",[01]\.\d+$")
    rows = [row for row in rows if len(row) > 1]
    pairs = [(row[0], weight.sub("", gene)) for row in rows for gene in row[2:]]
    # The description is often a link or "na". It is the name where the term is a bare accession.
    accession = re.compile(r"[A-Za-z-]+[:_-]?\d{3,}")
    names = {
        term: description
        for term, description, *_ in rows
        if accession.fullmatch(term) and len(description) > 3 and "://" not in description
    }
    return replace(collect_gene_sets(source, pairs), names=names)

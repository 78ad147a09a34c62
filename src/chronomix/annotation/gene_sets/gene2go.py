"""NCBI's gene2go: taxon, gene, GO ID, evidence, qualifier, term, references and category."""

from __future__ import annotations

from dataclasses import replace

from chronomix.annotation.gene_sets.record import (
    GO_ID,
    GO_ROOTS,
    Fields,
    GeneSets,
    collect_gene_sets,
    most_rows,
)


def read_gene2go(source: str, rows: list[Fields]) -> GeneSets | None:
    """Return the annotations by Entrez ID, less those that say NOT; or None for another file."""
    if not most_rows(rows, _is_annotation):
        return None
    rows = [row for row in rows if _is_annotation(row) and not row[4].upper().startswith("NOT")]
    return replace(
        collect_gene_sets(source, [(row[2], row[1]) for row in rows if row[2] not in GO_ROOTS]),
        names={row[2]: row[5] for row in rows},
    )


def _is_annotation(row: Fields) -> bool:
    return len(row) == 8 and (row[0] + row[1]).isdecimal() and bool(GO_ID.fullmatch(row[2]))

"""The Gene Ontology's annotation files (GAF)."""

from __future__ import annotations

from dataclasses import replace

from chronomix.io.gene_sets.record import (
    GO_ASPECTS,
    GO_ID,
    GO_ROOTS,
    Cells,
    GeneSets,
    collect_gene_sets,
    most_rows,
)


def read_gaf(source: str, rows: list[Cells]) -> GeneSets | None:
    """Return the annotations, or None if this is no GAF.

    A gene is a symbol, since one gene may have several entries, one for each of its products.
    """
    if not most_rows(rows, _is_annotation):
        return None
    rows = list(filter(_is_annotation, rows))
    entries = dict.fromkeys((row[2] or row[1], row[1], *(row[10:11] or ("",))) for row in rows)
    pairs = [(row[4], row[2] or row[1]) for row in rows if "NOT" not in row[3].upper().split("|")]
    return replace(
        collect_gene_sets(source, [pair for pair in pairs if pair[0] not in GO_ROOTS]),
        aliases=(
            [(name, gene) for gene, entry, _ in entries for name in (gene, entry)],
            [(name.strip(), gene) for gene, _, others in entries for name in others.split("|")],
        ),
        propagation="Annotations were taken as listed, less those marked NOT, and not propagated "
        "to their parent terms.",
    )


def _is_annotation(row: Cells) -> bool:
    return len(row) >= 9 and row[8] in GO_ASPECTS and GO_ID.fullmatch(row[4]) is not None

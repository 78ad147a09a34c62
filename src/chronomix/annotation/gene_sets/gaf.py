"""The Gene Ontology's annotation files (GAF)."""

from __future__ import annotations

from dataclasses import replace

from chronomix.annotation.gene_sets.record import (
    GO_ASPECTS,
    GO_ID,
    GO_ROOTS,
    Fields,
    GeneSets,
    collect_gene_sets,
    most_rows,
)


def read_gaf(source: str, rows: list[Fields]) -> GeneSets | None:
    """Return the annotations, keyed by the database's IDs, or None if this is no GAF.

    Entries that share a symbol may be two loci, or two products of one gene. So they are also
    keyed by symbol, for a table that has only symbols.
    """
    if not most_rows(rows, _is_annotation):
        return None
    rows = list(filter(_is_annotation, rows))
    entries = {(row[1], row[2]) for row in rows}
    shares_symbols = len({symbol for _, symbol in entries}) < len(entries)
    by_symbol = _keyed_by(source, rows, 2, 1) if shares_symbols else None
    return replace(_keyed_by(source, rows, 1, 2), swapped=by_symbol)


def _keyed_by(source: str, rows: list[Fields], key: int, other: int) -> GeneSets:
    entries = dict.fromkeys((r[key] or r[other], r[other], *(r[10:11] or ("",))) for r in rows)
    pairs = [(r[4], r[key] or r[other]) for r in rows if "NOT" not in r[3].upper().split("|")]
    return replace(
        collect_gene_sets(source, [pair for pair in pairs if pair[0] not in GO_ROOTS]),
        aliases=(
            [(name, gene) for gene, second, _ in entries for name in (gene, second)],
            [(name.strip(), gene) for gene, _, others in entries for name in others.split("|")],
        ),
        propagation="Annotations were taken as listed, less those marked NOT, and not propagated "
        "to their parent terms.",
    )


def _is_annotation(row: Fields) -> bool:
    return len(row) >= 9 and row[8] in GO_ASPECTS and GO_ID.fullmatch(row[4]) is not None

"""A table with a column of genes and a column of terms."""

from __future__ import annotations

import re
from dataclasses import replace

from chronomix.io.gene_sets.record import GO_ID, Cells, GeneSets, collect_gene_sets, most_rows
from chronomix.io.text.spelling import folded

_GO_IDS = re.compile(r"GO:\d{7}([\s,;|]+GO:\d{7})*")
_GENE_COLUMN = re.compile(r"gene(.?(id|name|symbol))?|symbol", re.IGNORECASE)
_TERM_COLUMN = re.compile(r"term|pathway|gene.?set|gs_name|category", re.IGNORECASE)


def read_gene_term_table(source: str, rows: list[Cells]) -> GeneSets | None:
    """Return the sets, or None if the two columns can't be told."""
    width = max(map(len, rows), default=2)
    if width > 2 and (named := _named_columns(rows[0])):
        return _from_pairs(source, [row for row in rows[1:] if len(row) > max(named)], *named)
    if width == 2:
        return replace(_from_pairs(source, rows, 0, 1), swapped=_from_pairs(source, rows, 1, 0))
    if width == 3 and most_rows(rows, lambda row: bool(GO_ID.fullmatch(row[1]))):
        # Genes, GO IDs and their names, as BioMart exports them.
        names = {row[1]: row[2] for row in rows if len(row) > 2}
        return replace(_from_pairs(source, rows, 0, 1), names=names)
    return None


def _named_columns(header: Cells) -> tuple[int, int] | None:
    """Return the columns of the genes and of the terms, if the header names one of each."""
    genes = [j for j, name in enumerate(header) if _GENE_COLUMN.fullmatch(name)]
    terms = [j for j, name in enumerate(header) if _TERM_COLUMN.fullmatch(name)]
    return (genes[0], terms[0]) if len(genes) == len(terms) == 1 else None


def _from_pairs(source: str, rows: list[Cells], gene: int, term: int) -> GeneSets:
    """Return the sets in two columns. A cell may list several GO IDs, as in topGO's mappings."""
    pairs = [
        (each, row[gene])
        for row in rows
        for each in (GO_ID.findall(row[term]) if _GO_IDS.fullmatch(row[term]) else [row[term]])
    ]
    # A term typed again for every gene is not always typed alike.
    first: dict[str, str] = {}
    usual = {each: first.setdefault(folded(each), each) for each in dict(pairs)}
    return collect_gene_sets(source, [(usual[each], name) for each, name in pairs])

"""Gene sets of any kind: a GMT, or a table with a column of genes and a column of terms."""

import re
from dataclasses import replace

from chronomix.annotation.gene_sets.record import (
    GO_ID,
    Fields,
    GeneSets,
    collect_gene_sets,
    most_rows,
)
from chronomix.io.text.spelling import folded

_GO_IDS = re.compile(r"GO:\d{7}([\s,;|]+GO:\d{7})*")
_ID = r"[A-Za-z][\w:.-]*[\dA-Z]"
_IDS = re.compile(rf"{_ID}([,;|] ?{_ID})+")
_GENE_COLUMN = re.compile(r"gene(.?(id|name|symbol))?|symbol", re.IGNORECASE)
_TERM_COLUMN = re.compile(r"term|pathway|gene.?set|gs_name|category", re.IGNORECASE)


def read_gene_term_table(source: str, rows: list[Fields]) -> GeneSets | None:
    """Return the sets, or None if the two columns can't be told."""
    width = max(map(len, rows), default=2)
    if width > 2 and (named := _named_columns(rows[0])):
        return _from_pairs(source, [row for row in rows[1:] if len(row) > max(named)], *named)
    if width == 2:
        return replace(_from_pairs(source, rows, 0, 1), swapped=_from_pairs(source, rows, 1, 0))
    if width == 3 and most_rows(rows, lambda row: GO_ID.fullmatch(row[1])):
        # Genes, GO IDs and their names, as BioMart exports them.
        names = {row[1]: row[2] for row in rows if len(row) > 2}
        return replace(_from_pairs(source, rows, 0, 1), names=names)
    return None


def _named_columns(header: Fields) -> tuple[int, int] | None:
    """Return the columns of the genes and of the terms, if the header names one of each."""
    genes = [j for j, name in enumerate(header) if _GENE_COLUMN.fullmatch(name)]
    terms = [j for j, name in enumerate(header) if _TERM_COLUMN.fullmatch(name)]
    return (genes[0], terms[0]) if len(genes) == len(terms) == 1 else None


def _from_pairs(source: str, rows: list[Fields], gene: int, term: int) -> GeneSets:
    """Return the sets in two columns. A field may list several terms or genes, as in STEM."""
    terms = {field: _split(field) for field in dict.fromkeys(row[term] for row in rows)}
    genes = {field: _split(field) for field in dict.fromkeys(row[gene] for row in rows)}
    # A term typed again for every gene is not always typed alike.
    first: dict[str, str] = {}
    usual = {t: first.setdefault(folded(t), t) for listed in terms.values() for t in listed}
    pairs = [(usual[t], g) for row in rows for t in terms[row[term]] for g in genes[row[gene]]]
    sets = collect_gene_sets(source, pairs)
    # The expression table may name a protein group by the whole list.
    groups = [(field, listed[0]) for field, listed in genes.items() if len(listed) > 1]
    return replace(sets, aliases=(*sets.aliases, groups)) if groups else sets


def _split(field: str) -> list[str]:
    """Return the entries of a list. Names hold commas too, so those part only IDs."""
    if _GO_IDS.fullmatch(field):
        return GO_ID.findall(field)
    separator = "[;|,]" if _IDS.fullmatch(field) else "[;|]"
    return [entry.strip() for entry in re.split(separator, field) if entry.strip()]


def read_gmt(source: str, rows: list[Fields]) -> GeneSets:
    """Return the sets of rows that each have a term, its description and its genes."""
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
    return collect_gene_sets(source, pairs, names=names)

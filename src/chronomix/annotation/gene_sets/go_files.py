"""Genes' GO terms, as the consortium (GAF), NCBI (gene2go) and SGD (GO slim) list them."""

from dataclasses import replace

from chronomix.annotation.gene_sets.record import (
    GO_ASPECTS,
    GO_ID,
    GO_ROOTS,
    KIND_OF_ASPECT,
    Fields,
    GeneSets,
    TermKind,
    collect_gene_sets,
    most_rows,
)


def read_gaf(source: str, rows: list[Fields]) -> GeneSets | None:
    """Return the annotations, keyed by the database's IDs, or None if this is no GAF.

    Entries that share a symbol may be two loci, or two products of one gene. So they are also
    keyed by symbol, for a table that has only symbols.
    """
    if not most_rows(rows, _is_gaf):
        return None
    rows = list(filter(_is_gaf, rows))
    entries = {(row[1], row[2]) for row in rows}
    shares_symbols = len({symbol for _, symbol in entries}) < len(entries)
    by_symbol = _keyed_by(source, rows, 2, 1) if shares_symbols else None
    return replace(_keyed_by(source, rows, 1, 2), swapped=by_symbol)


def _keyed_by(source: str, rows: list[Fields], key: int, other: int) -> GeneSets:
    entries = dict.fromkeys((r[key] or r[other], r[other], *(r[10:11] or ("",))) for r in rows)
    pairs = [(r[4], r[key] or r[other]) for r in rows if "NOT" not in r[3].upper().split("|")]
    return collect_gene_sets(
        source,
        [pair for pair in pairs if pair[0] not in GO_ROOTS],
        aliases=(
            [(name, gene) for gene, second, _ in entries for name in (gene, second)],
            [(name.strip(), gene) for gene, _, others in entries for name in others.split("|")],
        ),
        propagation="Annotations were taken as listed, less those marked NOT, and not propagated "
        "to their parent terms.",
    )


def _is_gaf(row: Fields) -> bool:
    return len(row) >= 9 and row[8] in GO_ASPECTS and GO_ID.fullmatch(row[4]) is not None


def read_gene2go(source: str, rows: list[Fields]) -> GeneSets | None:
    """Return the annotations by Entrez ID, less those that say NOT; or None for another file.

    Its columns: taxon, gene, GO ID, evidence, qualifier, term, references and category.
    """
    if not most_rows(rows, _is_gene2go):
        return None
    rows = [row for row in rows if _is_gene2go(row) and not row[4].upper().startswith("NOT")]
    pairs = [(row[2], row[1]) for row in rows if row[2] not in GO_ROOTS]
    return collect_gene_sets(source, pairs, names={row[2]: row[5] for row in rows})


def _is_gene2go(row: Fields) -> bool:
    return len(row) == 8 and (row[0] + row[1]).isdecimal() and bool(GO_ID.fullmatch(row[2]))


def read_go_slim(source: str, rows: list[Fields]) -> GeneSets | None:
    """Return the annotations, or None if this is no GO slim mapping.

    Its columns: feature, name, SGD ID, aspect, term and GO ID.
    """
    if not most_rows(rows, _is_go_slim):
        return None
    rows = list(filter(_is_go_slim, rows))
    # Rows with no GO ID are SGD's "other" and "not_yet_annotated", which are no terms.
    annotated = [row for row in rows if len(row) > 5 and row[5] not in GO_ROOTS]
    features = dict.fromkeys((row[0], row[1], row[2]) for row in rows)
    return collect_gene_sets(
        source,
        [(row[5], row[0]) for row in annotated],
        aliases=(
            [(feature, feature) for feature, _, _ in features],
            [(name, feature) for feature, *others in features for name in others],
        ),
        names={row[5]: row[4] for row in annotated if row[4]},
        kinds={row[5]: TermKind(KIND_OF_ASPECT[row[3]]) for row in annotated},
        propagation="Terms were taken as SGD mapped them to its GO slim, and not propagated "
        "further to their parents.",
    )


def _is_go_slim(row: Fields) -> bool:
    return len(row) >= 5 and row[3] in GO_ASPECTS and (row[5:6] or ("",))[0][:3] in ("", "GO:")

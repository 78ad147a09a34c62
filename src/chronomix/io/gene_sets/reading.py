"""Gene sets from GMT, GAF, SGD's GO slim, or a table of genes and terms."""

import os
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from chronomix.errors import InputError
from chronomix.io.text.grid import COMMENT, open_grid

Row = tuple[str, ...]
Rows = list[Row]
Pairs = list[tuple[str, str]]

_GO_ID = re.compile(r"GO:\d{7}")
_GO_IDS = re.compile(r"GO:\d{7}([\s,;|]+GO:\d{7})*")
_GENE_COLUMN = re.compile(r"gene(.?(id|name|symbol))?|symbol", re.IGNORECASE)
_TERM_COLUMN = re.compile(r"term|pathway|gene.?set|gs_name|category", re.IGNORECASE)
_ASPECTS = ("P", "F", "C")
# Annotation to one of the three roots of GO means that nothing is known.
_GO_ROOTS = ("GO:0008150", "GO:0003674", "GO:0005575")


@dataclass(frozen=True, eq=False)
class GeneSets:
    """Terms and their genes.

    members: columns `term` and `gene`, each pair once.
    aliases: (name, gene) pairs, in lists from the most trusted kind of name to the least.
    names: the descriptions of the terms that have one.
    swapped: the same table with its two columns exchanged. The IDs looked up decide which is right.
    """

    source: str
    members: pd.DataFrame
    aliases: tuple[Pairs, ...]
    names: Mapping[str, str] = field(default_factory=dict)
    propagation: str = "Terms were taken as listed, and not propagated to their parents."
    swapped: "GeneSets | None" = None


def read_gene_sets(source: str | os.PathLike[str] | Mapping[str, Iterable[str]]) -> GeneSets:
    """Read a file, whose format is told from its content, or take a mapping of terms to genes."""
    if isinstance(source, Mapping):
        gene_sets = _from_mapping(source)
    elif isinstance(source, str | os.PathLike):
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
    return gene_sets


def folded(name: str) -> str:
    """A name without what the eye passes over: case, kinds of space, the coding of accents."""
    return unicodedata.normalize("NFKC", name).casefold()


def _rows(path: str | os.PathLike[str]) -> Rows:
    """The cells of each row, up to the last that is filled."""
    grid = open_grid(path)
    lines = [line for line in grid.text.split("\n") if line.strip() and not COMMENT.match(line)]
    if 2 * sum("\t" in line for line in lines[:1000]) > len(lines[:1000]):
        # Whatever commas and numbers the names hold, these formats are split at tabs.
        grid = replace(grid, separator="\t")
        if not re.search(r'[\t\n]"', "\n" + grid.text):
            # A GAF has up to a million lines, which the general splitter takes slowly.
            return [tuple(map(str.strip, line.rstrip().split("\t"))) for line in lines]
    return [tuple(row.cells[: row.extent]) for row in grid.rows() if not row.is_comment]


def _from_mapping(sets: Mapping[str, Iterable[str]]) -> GeneSets:
    for term, genes in sets.items():
        if isinstance(genes, str) or not isinstance(genes, Iterable):
            raise InputError(f"gene_sets[{term!r}] must be a list of gene IDs, not {genes!r}.")
    pairs = [(str(term), str(gene).strip()) for term, genes in sets.items() for gene in genes]
    return _collect("the given gene sets", pairs)


def _from_rows(source: str, rows: Rows) -> GeneSets:
    rows = [row for row in rows if len(row) > 1]
    if _mostly(rows, _is_gaf):
        return _from_gaf(source, list(filter(_is_gaf, rows)))
    if _mostly(rows, _is_slim):
        return _from_slim(source, list(filter(_is_slim, rows)))
    if ".gmt" in source.lower():
        return _from_gmt(source, rows)
    width = max(map(len, rows), default=2)
    if width > 2 and (named := _named_columns(rows[0])):
        return _from_pairs(source, [row for row in rows[1:] if len(row) > max(named)], *named)
    if width == 2:
        return replace(_from_pairs(source, rows, 0, 1), swapped=_from_pairs(source, rows, 1, 0))
    if width == 3 and _mostly(rows, lambda row: bool(_GO_ID.fullmatch(row[1]))):
        # Genes, GO IDs and their names, as BioMart exports them.
        names = {row[1]: row[2] for row in rows if len(row) > 2}
        return replace(_from_pairs(source, rows, 0, 1), names=names)
    # In a GMT each row has a term of its own, and the sets differ in size.
    is_ragged = len(set(map(len, rows))) > 1 and _mostly(rows, lambda row: len(row) > 2)
    if is_ragged and len({row[0] for row in rows}) >= 0.95 * len(rows):
        return _from_gmt(source, rows)
    raise InputError(
        f"Can't tell which columns of {source} hold the genes and the terms: the row that starts "
        f"with {max(rows, key=len)[0][:40]!r} has {width} cells. Keep just those two columns, "
        "separated by tabs. If it is a GMT file, end its name with .gmt."
    )


def _is_gaf(row: Row) -> bool:
    return len(row) >= 9 and row[8] in _ASPECTS and _GO_ID.fullmatch(row[4]) is not None


def _is_slim(row: Row) -> bool:
    return len(row) >= 5 and row[3] in _ASPECTS and (row[5:6] or ("",))[0][:3] in ("", "GO:")


def _named_columns(header: Row) -> tuple[int, int] | None:
    """The columns of the genes and of the terms, if the header names one of each."""
    genes = [j for j, name in enumerate(header) if _GENE_COLUMN.fullmatch(name)]
    terms = [j for j, name in enumerate(header) if _TERM_COLUMN.fullmatch(name)]
    return (genes[0], terms[0]) if len(genes) == len(terms) == 1 else None


def _from_gaf(source: str, rows: Rows) -> GeneSets:
    """A gene is a symbol, since one gene may have several entries, one for each of its products."""
    entries = dict.fromkeys((row[2] or row[1], row[1], *(row[10:11] or ("",))) for row in rows)
    pairs = [(row[4], row[2] or row[1]) for row in rows if "NOT" not in row[3].upper().split("|")]
    return replace(
        _collect(source, [pair for pair in pairs if pair[0] not in _GO_ROOTS]),
        aliases=(
            [(name, gene) for gene, entry, _ in entries for name in (gene, entry)],
            [(name.strip(), gene) for gene, _, others in entries for name in others.split("|")],
        ),
        propagation="Annotations were taken as listed, less those marked NOT, and not propagated "
        "to their parent terms.",
    )


def _from_slim(source: str, rows: Rows) -> GeneSets:
    """Rows with no GO ID are SGD's "other" and "not_yet_annotated", which are no terms."""
    annotated = [row for row in rows if len(row) > 5 and row[5] not in _GO_ROOTS]
    features = dict.fromkeys((row[0], row[1], row[2]) for row in rows)
    return replace(
        _collect(source, [(row[5], row[0]) for row in annotated]),
        aliases=(
            [(feature, feature) for feature, _, _ in features],
            [(name, feature) for feature, *others in features for name in others],
        ),
        names={row[5]: row[4] for row in annotated if row[4]},
        propagation="Terms were taken as SGD mapped them to its GO slim, and not propagated "
        "further to their parents.",
    )


def _from_gmt(source: str, rows: Rows) -> GeneSets:
    # Enrichr's libraries put a weight after each gene, as in "TP53,1.0".
    weight = re.compile(r",[01]\.\d+$")
    pairs = [(row[0], weight.sub("", gene)) for row in rows for gene in row[2:]]
    # The description is often a link or "na". It is the name where the term is a bare accession.
    accession = re.compile(r"[A-Za-z-]+[:_-]?\d{3,}")
    names = {
        term: description
        for term, description, *_ in rows
        if accession.fullmatch(term) and len(description) > 3 and "://" not in description
    }
    return replace(_collect(source, pairs), names=names)


def _from_pairs(source: str, rows: Rows, gene: int, term: int) -> GeneSets:
    """A cell may list several GO IDs, as in topGO's mappings."""
    pairs = [
        (each, row[gene])
        for row in rows
        for each in (_GO_ID.findall(row[term]) if _GO_IDS.fullmatch(row[term]) else [row[term]])
    ]
    # A term typed again for every gene is not always typed alike.
    first: dict[str, str] = {}
    usual = {each: first.setdefault(folded(each), each) for each in dict(pairs)}
    return _collect(source, [(usual[each], name) for each, name in pairs])


def _collect(source: str, pairs: Pairs) -> GeneSets:
    """pairs: (term, gene)."""
    distinct = [pair for pair in dict.fromkeys(pairs) if all(pair)]
    genes = dict.fromkeys(gene for _, gene in distinct)
    members = pd.DataFrame(distinct, columns=["term", "gene"])
    return GeneSets(source, members, ([(gene, gene) for gene in genes],))


def _mostly(rows: Rows, test: Callable[[Row], bool]) -> bool:
    """Of the first rows, so that a header or a title does not decide."""
    return 2 * sum(map(test, rows[:1000])) > len(rows[:1000])

"""All that the sources say of an organism, as gene sets and regulons of a table's own rows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from chronomix.annotation.gene_matching import name_columns, without_missing
from chronomix.annotation.gene_sets.record import GeneSets, TermKind
from chronomix.annotation.organisms.cache import Fetched
from chronomix.annotation.organisms.catalogue import Organism
from chronomix.annotation.organisms.finding import (
    Unavailable,
    fetch_organism,
    find_organism,
    organism_of,
    other_strains,
    with_proteins,
)
from chronomix.annotation.organisms.naming import GeneNames, joined_names
from chronomix.annotation.organisms.sources import PROCESS, SYMBOL, sources_of
from chronomix.errors import InputError
from chronomix.messages import listing

# A table of which a smaller share has the organism's own IDs or symbols is of another organism.
LEAST_SHARE = 0.25
# Smaller terms can hardly be significant, and larger ones say little.
TERM_SIZES = (5, 500)
# UniProt's accessions are downloaded if they would name more than this share of a list.
UNNAMED_SHARE = 0.05
MOST_OTHER_NAMES = 40
_ACCESSION = re.compile(
    r"(?<![A-Z\d])([OPQ]\d[A-Z\d]{3}\d|[A-NR-Z]\d([A-Z][A-Z\d]{2}\d){1,2})(?!\d)"
)


@dataclass(frozen=True, eq=False)
class Knowledge:
    """ids, genes, analysed: (n_rows,), each row's ID, its gene or −1, and whether it is tested."""

    organism: Organism
    fetched: Fetched
    names: GeneNames
    ids: np.ndarray
    genes: np.ndarray
    analysed: np.ndarray

    @property
    def symbols(self) -> np.ndarray:
        return np.append(self.names.symbols, "")[self.genes]

    def other_names(self) -> np.ndarray:
        """Return each row's synonyms and other IDs, between bars. Some name several genes."""
        found: dict[int, dict[str, None]] = {gene: {} for gene in self.genes.tolist()}
        for tables in self.fetched.tables.values():
            if (table := tables.get("names")) is not None:
                for name, key in zip(table["name"].tolist(), table["key"].tolist(), strict=True):
                    # GO lists whole descriptions among the synonyms.
                    if (gene := self.names.by_key.get(key)) in found and " " not in name:
                        found[gene][name] = None
        lists = (
            [name for name in found[gene] if name not in own][:MOST_OTHER_NAMES]
            for gene, *own in zip(self.genes.tolist(), self.ids, self.symbols, strict=True)
        )
        return np.array(["|".join(names) for names in lists], dtype=object)

    @property
    def note(self) -> str:
        known = self.genes[self.analysed] >= 0
        return f"{known.sum():,} of {len(known):,} IDs are known genes of {self.organism.latin}."

    def gene_sets(self) -> GeneSets | None:
        """Return the terms that have from 5 to 500 of the analysed genes, with those genes."""
        tables, parts = self.fetched.tables, []
        if "terms" in tables and (not self.organism.gaf or "ontology" in tables):
            members = tables["terms"]["members"]
            genes = _mapped(members["key"], self.names.by_key)
            parts.append(self._members(genes, members, tables.get("ontology", {}).get("wider")))
        if "pathways" in tables:
            members = tables["pathways"]["members"]
            parts.append(
                self._members(_mapped(members["key"], self.names.by_kind[SYMBOL]), members)
            )
        if not parts:
            return None
        terms = pd.concat([own["terms"].astype(str) for own in tables.values() if "terms" in own])
        return replace(
            self._of_rows(f"the terms of {self.organism.latin}", pd.concat(p[0] for p in parts)),
            names=dict(zip(terms["term"], terms["name"], strict=True)),
            kinds={
                term: TermKind(kind, int(narrower) if narrower.isdecimal() else None)
                for term, kind, narrower in terms[["term", "kind", "narrower"]].to_numpy()
            },
            propagation="Terms hold the genes of their narrower terms, and were tested if they had "
            f"{TERM_SIZES[0]} to {TERM_SIZES[1]} of the analysed genes.",
            pathways=frozenset().union(*(part[1] for part in parts)),
        )

    def regulons(self) -> GeneSets | None:
        """Return CollecTRI's, whose human symbols stand for a rodent's of the same letters."""
        if (tables := self.fetched.tables.get("regulons")) is None:
            return None
        table, by_symbol = tables["regulons"], self.names.by_kind[SYMBOL]
        is_human = self.organism.name == "human"
        by_symbol = by_symbol if is_human else {n.upper(): g for n, g in by_symbol.items()}
        sources = _mapped(table["source"], by_symbol)
        members = pd.DataFrame(
            {
                "term": np.where(sources >= 0, self.names.symbols[sources], table["source"]),
                "gene": _mapped(table["target"], by_symbol),
                "weight": table["weight"].astype(float),
            }
        )
        source = "CollecTRI" + ", whose human genes were matched by their symbols" * (not is_human)
        return self._of_rows(
            source, members[members["gene"] >= 0].drop_duplicates(["term", "gene"])
        )

    def translated(self, sets: GeneSets) -> GeneSets:
        """Return the user's sets so that their genes match the rows, in any kind of ID."""
        members = sets.members
        codes, names = pd.factorize(members["gene"])
        genes = pd.Series(self.names.find(without_missing(names)), names)
        # What the organism doesn't know still matches a row by its own names.
        keys = np.where(genes >= 0, "#" + genes.astype(str), names)
        key_of_gene = dict(zip(names, keys, strict=True))
        own = tuple([(name, key_of_gene.get(g, g)) for name, g in tier] for tier in sets.aliases)
        listed = set(keys)
        rows = [(name, f"#{gene}") for name, gene in self._pairs() if f"#{gene}" in listed]
        return replace(
            sets,
            members=members.assign(gene=keys[codes]).drop_duplicates(["term", "gene"]),
            aliases=(rows, *own),
            swapped=sets.swapped and self.translated(sets.swapped),
        )

    def _pairs(self) -> list[tuple[str, int]]:
        known = self.genes >= 0
        return list(zip(self.ids[known], self.genes[known].tolist(), strict=True))

    def _of_rows(self, source: str, members: pd.DataFrame) -> GeneSets:
        return GeneSets(source, members, (self._pairs(),))  # type: ignore[arg-type]

    def _members(
        self, genes: np.ndarray, members: pd.DataFrame, wider: pd.DataFrame | None = None
    ) -> tuple[pd.DataFrame, set[str]]:
        """Return the (term, gene) pairs of the analysed genes, and the terms that are processes."""
        used = np.isin(genes, self.genes[self.analysed]) & (genes >= 0)
        terms, codes = members["term"].cat.categories, members["term"].cat.codes.to_numpy()
        matrix = _incidence(codes[used], genes[used], (len(terms), len(self.names.symbols)))
        is_process = np.bincount(codes[members["aspect"] == PROCESS], minlength=len(terms))
        if wider is not None:
            own = terms.get_indexer(wider["term"].cat.categories)[wider["term"].cat.codes]
            ancestors, shape = wider["ancestor"].cat, len(terms)
            terms = ancestors.categories
            under = _incidence(ancestors.codes[own >= 0], own[own >= 0], (len(terms), shape))
            matrix, is_process = under @ matrix, under @ is_process
        sizes = np.diff(matrix.indptr)
        kept = np.flatnonzero((sizes >= TERM_SIZES[0]) & (sizes <= TERM_SIZES[1]))
        pairs = {"term": terms.to_numpy()[kept].repeat(sizes[kept]), "gene": matrix[kept].indices}
        return pd.DataFrame(pairs), set(terms[kept[is_process[kept] > 0]])


def learn_of_rows(
    name: str | int,
    ids: pd.Index,
    others: pd.DataFrame | None,
    analysed: np.ndarray,
    own_sets: Sequence[GeneSets] = (),
) -> Knowledge:
    """Return what is known of the rows' genes, by their IDs or else by a column of `others`.

    own_sets: those that will be translated, and may need UniProt's accessions for that.
    """
    organism = find_organism(name, ids, others)
    fetched = fetch_organism(organism)
    names, own = joined_names(fetched.tables), np.array([str(n).strip() for n in ids], dtype=object)
    # Rows that are only numbered would pass for Entrez IDs.
    is_numbered = any(
        own[:99].tolist() == [str(i + k) for i in range(len(own[:99]))] for k in (0, 1)
    )
    columns = [np.array(without_missing(ids), dtype=object)] * (not is_numbered)
    columns += [] if others is None else list(name_columns(others).to_numpy().T)
    genes, share = _genes_of(columns, analysed, names)
    lists = [(column[analysed], genes[analysed]) for column in columns]
    for sets in own_sets:
        listed = sets.members["gene"].unique()[:2000]
        lists.append((listed, names.find(listed)))
    if any(_needs_accessions(*each) for each in lists):
        fetched = with_proteins(organism, fetched)
        names = joined_names(fetched.tables)
        genes, share = _genes_of(columns, analysed, names)
    if share < LEAST_SHARE:
        examples = listing(own[analysed], 4)
        cause = f"Only {share:.0%} of the IDs ({examples}) are known genes of {organism.latin}"
        lacks_proteins = "proteins" not in fetched.tables and organism.gaf.endswith("-mod")
        if {"names", "aliases"} & set(sources_of(organism)).difference(fetched.tables) or (
            lacks_proteins and any(_needs_accessions(c, genes) for c in columns)
        ):
            raise Unavailable(f"{cause}, since its names could not be downloaded.")
        remedy = (
            "Check the organism and its strain, or name a column of other IDs with --gene-column"
        )
        if (likely := organism_of(ids, others)) and likely != organism:
            remedy = f"They look like those of `--organism {likely.name}`"
        elif strains := other_strains(organism):
            remedy += f". STRING also has {strains}"
        raise InputError(f"{cause}. {remedy}.")
    return Knowledge(organism, fetched, names, own, genes, analysed)


def _genes_of(
    columns: list[np.ndarray], analysed: np.ndarray, names: GeneNames
) -> tuple[np.ndarray, float]:
    """Return each row's gene by the first column that knows it, and the best column's share."""
    genes, share = np.full(len(analysed), -1), 0.0
    for column in columns:
        sample = column[analysed][:: 1 + analysed.sum() // 2000]
        if (sure := np.mean(names.find(sample, synonyms=False) >= 0)) >= LEAST_SHARE:
            genes[genes < 0] = names.find(column[genes < 0])
        share = max(share, float(sure))
    return genes, share


def _needs_accessions(names: np.ndarray, genes: np.ndarray) -> bool:
    accessions = sum(1 for name in names[genes < 0] if _ACCESSION.search(str(name)))
    return accessions > UNNAMED_SHARE * len(names)


def _mapped(column: pd.Series, genes: dict[str, int]) -> np.ndarray:
    """Return the gene of each entry of a column of categories; a negative number for none."""
    return np.array([genes.get(name, -1) for name in column.cat.categories])[column.cat.codes]


def _incidence(rows: np.ndarray, columns: np.ndarray, shape: tuple[int, int]) -> csr_array:
    return csr_array((np.ones(len(rows), np.float32), (rows, columns)), shape)

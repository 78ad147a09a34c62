"""Which gene sets are over-represented in each cluster and module."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.stats import hypergeom

from chronomix.annotation.gene_matching import Matches, match_genes
from chronomix.annotation.gene_sets.record import GeneSets
from chronomix.annotation.known import Known, known_of
from chronomix.errors import InputError
from chronomix.numerics.false_discoveries import FALSE_DISCOVERY_RATE, q_values

# Two terms say the same of a group if the Jaccard similarity of their genes in it reaches this.
SAME_GENES = 0.6

# Genes that were measured well enough to be judged, whether or not they joined a cluster.
ANALYSED = ("clustered", "flat", "fits no cluster", "not selected", "too few selected")
_SIZES = ["overlap", "cluster_size", "term_size", "background_size"]


@dataclass(frozen=True)
class Enrichment:
    """The tables of enrichment.tsv and module_enrichment.tsv, and how they were made."""

    table: pd.DataFrame
    notes: tuple[str, ...]
    source: str
    modules: pd.DataFrame | None = None

    @property
    def record(self) -> dict:
        """As summary.json holds it."""
        return {"gene_sets": self.source, "notes": list(self.notes)}


def enrich(
    groups: pd.Series,
    gene_sets: Any = None,
    *,
    ontology: Any = None,
    organism: str | int | None = None,
) -> pd.DataFrame:
    """Find the gene sets that each group holds more genes of than chance would give it.

    Parameters
    ----------
    groups : Series
        Each gene's group, as a number or a name. The index holds the IDs, and is the background,
        so keep the genes that are in no group, with a missing value or −1.
    gene_sets : path, or a mapping from a term to its genes
    ontology : path, optional
        An OBO file, which names the sets' terms and passes their genes on to wider ones.
    organism : str or int, optional
        As in `cluster`: its GO terms and pathways are tested, unless there are `gene_sets`.

    Returns
    -------
    DataFrame
        The table of enrichment.tsv, whose column `cluster` holds the groups.

    Examples
    --------
    >>> import pandas as pd
    >>> import chronomix
    >>> groups = pd.Series([1] * 5 + [None] * 45, index=[f"g{i}" for i in range(50)])
    >>> table = chronomix.enrich(groups, gene_sets={"heat": ["g0", "g1", "g2", "g9"]})
    >>> table[["cluster", "term", "overlap"]].to_dict("records")
    [{'cluster': 1, 'term': 'heat', 'overlap': 3}]
    """
    if not isinstance(groups, pd.Series):
        raise InputError(
            f"The groups must be a Series with the genes' IDs for its index, not a "
            f"{type(groups).__name__}. From a table, take table.set_index('gene')['cluster']."
        )
    labels, names = pd.factorize(groups.mask(groups.isin([-1, ""])).convert_dtypes(), sort=True)
    given = {"gene_sets": gene_sets, "ontology": ontology, "organism": organism}
    sets = required_sets(known_of(groups.index, None, np.ones(len(groups), dtype=bool), given))
    table = _enrichment(match_genes(groups.index, sets), labels).table
    return table.assign(cluster=names.to_numpy()[table["cluster"] - 1])


def required_sets(known: Known) -> GeneSets:
    if known.gene_sets is None:
        raise InputError("There are no gene sets to test. Give --gene-sets, or --organism.")
    return known.gene_sets


def enrich_assignments(
    assignments: pd.DataFrame, gene_sets: GeneSets, modules: pd.Series | None = None
) -> Enrichment:
    """Test the analysed rows of a table like assignments.tsv: their clusters and `modules`."""
    analysed, matches = match_analysed(assignments, gene_sets)

    def test(numbers: pd.Series) -> Enrichment:
        return _enrichment(matches, numbers.astype("Int64").fillna(0).to_numpy(int)[analysed] - 1)

    found = test(assignments["cluster"])
    if modules is None:
        return found
    names = {"cluster": "module", "cluster_size": "module_size"}
    return replace(found, modules=test(modules).table.rename(columns=names))


def match_analysed(assignments: pd.DataFrame, gene_sets: GeneSets) -> tuple[np.ndarray, Matches]:
    """Return which rows were analysed, and their genes in the sets."""
    analysed = assignments["status"].isin(ANALYSED).to_numpy()
    others = assignments[analysed].drop(columns="gene")
    return analysed, match_genes(assignments["gene"][analysed], gene_sets, others)


def top_terms(table: pd.DataFrame, per_group: int) -> pd.DataFrame:
    """Each cluster's, or module's, most significant terms within the false discovery rate.

    A term with much the same genes as a better one is named in that one's column `similar`.
    """
    significant = table[table["q_value"] <= FALSE_DISCOVERY_RATE]
    similar: dict[int, list[str]] = {}
    for _, terms in significant.groupby(table.columns[0]):
        heads: dict[int, set[str]] = {}
        for row, name, listed in zip(terms.index, terms["name"], terms["genes"], strict=True):
            genes = set(listed.split(", "))
            alike = (
                k for k, own in heads.items() if len(own & genes) >= SAME_GENES * len(own | genes)
            )
            if (head := next(alike, None)) is not None:
                similar[head].append(name)
            elif len(heads) < per_group:
                heads[row], similar[row] = genes, []
    return significant.loc[list(similar)].assign(similar=pd.Series(similar, dtype=object))


def _enrichment(matches: Matches, labels: np.ndarray) -> Enrichment:
    """One-sided hypergeometric tests of every term in every cluster.

    matches: the background, one ID per row. labels: from 0, and -1 for a gene in no cluster.
    A repeated ID counts once in the background, and once in each cluster that holds it.
    """
    gene_sets = matches.gene_sets
    rows = pd.DataFrame({"id": matches.names, "cluster": labels})
    rows = rows[rows["id"] != ""].assign(gene=lambda r: r["id"].map(matches.genes))
    # Two names of one gene are one gene; an unmatched ID stands for itself.
    rows = rows.assign(unmatched=rows["id"].where(rows["gene"].isna()))
    background = rows.drop_duplicates(["gene", "unmatched"])
    clustered = rows[rows["cluster"] >= 0].drop_duplicates(["cluster", "gene", "unmatched"])

    members = gene_sets.members
    places = pd.Index(background["gene"].dropna().unique())
    term_of, terms = pd.factorize(members["term"])
    gene_of = places.get_indexer(members["gene"])
    known = gene_of >= 0
    in_term = csr_array((known[known], (term_of[known], gene_of[known])), (len(terms), len(places)))
    term_sizes, cluster_sizes = np.diff(in_term.indptr), clustered["cluster"].value_counts()
    n_terms = int(np.count_nonzero(term_sizes))
    n_tests = n_terms * len(cluster_sizes)
    found = []
    for cluster, own in clustered.dropna(subset="gene").groupby("cluster"):
        shared = in_term[:, places.get_indexer(own["gene"])].sorted_indices()
        overlaps, ids = np.diff(shared.indptr), own["id"].to_numpy()
        is_listed = overlaps > 0
        # All of an organism's terms would make a table of millions of rows.
        if gene_sets.pathways is not None:
            expected = cluster_sizes[cluster] * term_sizes / len(background)
            is_listed = (overlaps > 1) & (overlaps > expected + 2 * np.sqrt(expected))
        for term in np.flatnonzero(is_listed):
            genes = ids[shared.indices[shared.indptr[term] : shared.indptr[term + 1]]]
            sizes = overlaps[term], cluster_sizes[cluster], term_sizes[term], len(background)
            name = gene_sets.names.get(terms[term], terms[term])
            found.append((cluster + 1, terms[term], name, *sizes, ", ".join(genes)))
    table = pd.DataFrame(found, columns=["cluster", "term", "name", *_SIZES, "genes"])
    notes = (
        matches.describe(),
        f"{n_terms:,} terms were tested in each cluster by the one-sided hypergeometric "
        f"test, with the {len(background):,} distinct analysed genes as the background, and "
        f"corrected by the Benjamini-Hochberg method over all {n_tests:,} tests.",
        gene_sets.propagation,
    )
    return Enrichment(_with_p_values(table, n_tests), notes, gene_sets.source)


def _with_p_values(table: pd.DataFrame, n_tests: int) -> pd.DataFrame:
    table = table.astype(dict.fromkeys(["cluster", *_SIZES], int))
    # The test is slow, and many rows have the same four sizes.
    distinct, position = np.unique(table[_SIZES].to_numpy(), axis=0, return_inverse=True)
    overlap, drawn, marked, total = distinct.T
    p_values = np.clip(hypergeom.sf(overlap - 1, total, marked, drawn), 0, 1)[position.ravel()]
    # A cluster and a term with no gene in common get no row, but were a test with p = 1.
    everything = np.concatenate([p_values, np.ones(n_tests - len(p_values))])
    table = table.drop(columns="genes").assign(
        fold_enrichment=(overlap * total / (drawn * marked))[position.ravel()],
        p_value=p_values,
        q_value=q_values(everything)[: len(p_values)],
        genes=table["genes"],
    )
    return table.sort_values(["cluster", "p_value", "term"], ignore_index=True)

"""Which gene sets are over-represented in each cluster."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from chronomix.errors import InputError
from chronomix.io.gene_sets.record import GeneSets
from chronomix.io.text.spelling import folded

FALSE_DISCOVERY_RATE = 0.05

# Genes that were measured well enough to be judged, whether or not they joined a cluster.
_ANALYSED = ("clustered", "flat", "fits no cluster", "not selected")


@dataclass(frozen=True)
class Enrichment:
    """The table of enrichment.tsv, and sentences that say how it was made."""

    table: pd.DataFrame
    notes: tuple[str, ...]
    source: str

    @property
    def record(self) -> dict:
        """As summary.json holds it."""
        return {"gene_sets": self.source, "notes": list(self.notes)}


@dataclass(frozen=True)
class Matches:
    """`genes` maps an ID to its gene in `gene_sets`. `recased` of them needed a change of case."""

    gene_sets: GeneSets
    genes: dict[str, str]
    recased: int
    ambiguous: int


def match_genes(ids: Iterable[str], gene_sets: GeneSets) -> Matches:
    """Find IDs among the names of the gene sets; raise InputError if none is there."""
    distinct = [name for name in dict.fromkeys(str(name).strip() for name in ids) if name]
    readings = [_match(distinct, each) for each in (gene_sets, gene_sets.swapped) if each]
    best = max(readings, key=lambda matches: len(matches.genes))
    if not best.genes:
        raise InputError(
            f"No gene ID of the table is in {gene_sets.source}. "
            f"The table has {_examples(distinct)}; "
            f"the gene sets have {_examples(gene_sets.members['gene'].unique())}. "
            "Give gene sets for the same organism and the same kind of ID "
            "(--gene-sets), or take the IDs from another column of the table (--gene-column)."
        )
    return best


def enrich_assignments(
    assignments: pd.DataFrame, gene_sets: GeneSets, group: str = "cluster"
) -> Enrichment:
    """`enrich` for the analysed rows of a table like assignments.tsv, by its column `group`."""
    analysed = assignments[assignments["status"].isin(_ANALYSED)]
    labels = analysed[group].astype("Int64").fillna(0).to_numpy(dtype=int) - 1
    found = enrich(analysed["gene"].tolist(), labels, gene_sets)
    names = {"cluster": group, "cluster_size": f"{group}_size"}
    return replace(found, table=found.table.rename(columns=names))


def enrich(genes: Sequence[str], labels: np.ndarray, gene_sets: GeneSets) -> Enrichment:
    """One-sided hypergeometric tests of every term in every cluster.

    genes: the background, one ID per row. labels: from 0, and -1 for a gene in no cluster.
    A repeated ID counts once in the background, and once in each cluster that holds it.
    """
    matches = match_genes(genes, gene_sets)
    rows = pd.DataFrame({"id": [str(gene).strip() for gene in genes], "cluster": labels})
    rows = rows[rows["id"] != ""].assign(gene=lambda r: r["id"].map(matches.genes))
    # Two names of one gene are one gene; an unmatched ID stands for itself.
    rows = rows.assign(unmatched=rows["id"].where(rows["gene"].isna()))
    background = rows.drop_duplicates(["gene", "unmatched"])
    clustered = rows[rows["cluster"] >= 0].drop_duplicates(["cluster", "gene", "unmatched"])

    members = matches.gene_sets.members
    members = members[members["gene"].isin(background["gene"])]
    term_sizes = members["term"].value_counts()
    cluster_sizes = clustered["cluster"].value_counts()
    n_tests = len(term_sizes) * len(cluster_sizes)

    table = _overlaps(clustered.merge(members, on="gene"))
    table = table.assign(
        name=[matches.gene_sets.names.get(term, term) for term in table["term"]],
        cluster_size=table["cluster"].map(cluster_sizes),
        term_size=table["term"].map(term_sizes),
        background_size=len(background),
    )
    notes = (
        _describe_matches(matches, rows["id"].nunique()),
        f"{len(term_sizes):,} terms were tested in each cluster by the one-sided hypergeometric "
        f"test, with the {len(background):,} distinct analysed genes as the background, and "
        f"corrected by the Benjamini-Hochberg method over all {n_tests:,} tests.",
        gene_sets.propagation,
    )
    return Enrichment(_test(table, n_tests), notes, gene_sets.source)


def top_terms(table: pd.DataFrame, per_cluster: int) -> pd.DataFrame:
    """Each cluster's, or module's, most significant rows within the false discovery rate."""
    significant = table[table["q_value"] <= FALSE_DISCOVERY_RATE]
    return significant.groupby(table.columns[0]).head(per_cluster)


def _match(ids: list[str], gene_sets: GeneSets) -> Matches:
    """Try each kind of name in turn, as typed and then in any case. The first hit counts."""
    spellings = Counter(folded(name) for name in ids)
    genes: dict[str, str] = {}
    settled: set[str] = set()
    recased = 0
    for aliases in gene_sets.aliases:
        for fold in (False, True):
            known: dict[str, set[str]] = {}
            for alias, gene in aliases:
                known.setdefault(folded(alias) if fold else alias, set()).add(gene)
            for name in ids:
                key = folded(name) if fold else name
                if name in settled or key not in known:
                    continue
                settled.add(name)
                # In the fly, dl and Dl are different genes, so case can be what tells two apart.
                if len(known[key]) == 1 and not (fold and spellings[key] > 1):
                    (genes[name],) = known[key]
                    recased += fold
    return Matches(gene_sets, genes, recased, ambiguous=len(settled) - len(genes))


def _overlaps(hits: pd.DataFrame) -> pd.DataFrame:
    """One row for each cluster and term that share a gene."""
    shared: dict[tuple[int, str], list[str]] = {}
    for cluster, term, name in zip(
        *(hits[c].tolist() for c in ("cluster", "term", "id")), strict=True
    ):
        shared.setdefault((cluster, term), []).append(name)
    rows = [(*key, len(names), ", ".join(names)) for key, names in shared.items()]
    table = pd.DataFrame(rows, columns=["cluster", "term", "overlap", "genes"])
    return table.astype({"cluster": int, "overlap": int})


def _test(table: pd.DataFrame, n_tests: int) -> pd.DataFrame:
    from scipy.stats import false_discovery_control, hypergeom

    sizes = ["overlap", "cluster_size", "term_size", "background_size"]
    counts = table[sizes].to_numpy(dtype=int)
    distinct, position = np.unique(counts, axis=0, return_inverse=True)
    overlap, drawn, marked, total = distinct.T
    p_values = np.clip(hypergeom.sf(overlap - 1, total, marked, drawn), 0, 1)[position.ravel()]
    # A cluster and a term with no gene in common get no row, but were a test with p = 1.
    everything = np.concatenate([p_values, np.ones(n_tests - len(p_values))])
    table = table.assign(
        cluster=table["cluster"] + 1,
        fold_enrichment=(overlap * total / (drawn * marked))[position.ravel()],
        p_value=p_values,
        q_value=false_discovery_control(everything)[: len(p_values)],
    )
    columns = ["cluster", "term", "name", *sizes, "fold_enrichment", "p_value", "q_value", "genes"]
    return table[columns].sort_values(["cluster", "p_value", "term"], ignore_index=True)


def _describe_matches(matches: Matches, n_ids: int) -> str:
    text = f"{len(matches.genes):,} of {n_ids:,} gene IDs matched {matches.gene_sets.source}"
    if matches.recased:
        share = "all" if matches.recased == len(matches.genes) else f"{matches.recased:,}"
        text += f", {share} of them by ignoring letter case"
    if matches.ambiguous:
        text += f"; {matches.ambiguous:,} could name more than one gene and stayed unmatched"
    return text + "."


def _examples(names: Iterable[str]) -> str:
    listed = list(names)
    spread = listed[:: max(1, len(listed) // 4)][:4]
    return ", ".join(name[:40] for name in spread) or "only blank IDs"

import numpy as np
import pandas as pd
import pytest
from scipy.stats import fisher_exact

import chronomix
from chronomix.annotation import enrichment
from chronomix.annotation.enrichment import enrich_assignments, top_terms
from chronomix.annotation.gene_matching import match_genes
from chronomix.annotation.gene_sets.reading import read_gene_sets
from chronomix.errors import InputError


def enrich(genes, labels, gene_sets):
    return enrichment._enrichment(match_genes(genes, gene_sets), labels)


def fisher(cluster, term, background):
    table = [
        [len(cluster & term), len(cluster - term)],
        [len((term & background) - cluster), len(background - term - cluster)],
    ]
    return fisher_exact(table, alternative="greater").pvalue


def test_p_values_are_fishers_and_q_values_count_every_test():
    rng = np.random.default_rng(0)
    genes, labels = np.array([f"g{i}" for i in range(120)]), rng.integers(-1, 4, 120)
    sets = {f"t{i}": {f"g{j}" for j in rng.integers(160, size=3 + i)} | {"g0"} for i in range(25)}
    sets["true"] = set(genes[labels == 2][:15])
    table = enrich(genes, labels, read_gene_sets(sets)).table.set_index(["cluster", "term"])

    expected = pd.Series(
        {
            (k + 1, term): fisher(set(genes[labels == k]), members, set(genes))
            for k in range(4)
            for term, members in sets.items()
        }
    ).sort_values()
    scaled = expected * len(expected) / np.arange(1, len(expected) + 1)
    corrected = scaled[::-1].cummin()[::-1]
    assert len(table) < len(expected)
    np.testing.assert_allclose(table["p_value"], expected[table.index], rtol=1e-9)
    np.testing.assert_allclose(table["q_value"], corrected[table.index], rtol=1e-9)
    assert table["q_value"].idxmin() == (3, "true")


def test_repeated_ids_count_once_and_blank_ones_not_at_all():
    genes, labels = ["a", "a", "a", "b", "c", "d", "d", ""], np.array([0, 0, 1, 0, 1, 1, 1, 0])
    table = enrich(genes, labels, read_gene_sets({"t": ["a", "b", "a", "z"]})).table
    sizes = table[["overlap", "cluster_size", "term_size", "background_size"]]
    assert sizes.to_numpy().tolist() == [[2, 2, 2, 4], [1, 3, 2, 4]]
    assert table["genes"].tolist() == ["a, b", "a"]
    assert table["fold_enrichment"][0] == 2


def test_the_background_is_the_genes_that_could_be_judged():
    statuses = ["clustered", "flat", "fits no cluster", "low expression", "too few values"]
    clusters = pd.array([1, None, None, None, None], dtype="Int64")
    assignments = pd.DataFrame({"gene": list("abcde"), "cluster": clusters, "status": statuses})
    table = enrich_assignments(assignments, read_gene_sets({"t": list("abe")})).table
    assert table[["term_size", "background_size"]].to_numpy().tolist() == [[2, 3]]


def test_case_is_ignored_only_where_that_is_unambiguous():
    gene_sets = read_gene_sets({"t": ["YAL040C", "Dl", "Abc", "ABC", "XYZ"]})
    ids = ["YAL040c", "Dl", "dl", "abc", "xyz", "Xyz", "other"]
    assert match_genes(ids, gene_sets).genes == {"YAL040c": "YAL040C", "Dl": "Dl"}
    assert enrich(ids, np.zeros(7, dtype=int), gene_sets).notes[0] == (
        "2 of 7 gene IDs matched the given gene sets, 1 of them by ignoring letter case; "
        "4 could name more than one gene and stayed unmatched."
    )


def test_two_names_of_one_gene_are_one_gene(tmp_path):
    (tmp_path / "slim.tab").write_text("YA\tAAA1\tS1\tP\ttranslation\tGO:0006412\tORF\n")
    gene_sets = read_gene_sets(tmp_path / "slim.tab")
    table = enrich(["YA", "AAA1", "YB"], np.array([0, 0, 1]), gene_sets).table
    assert table[["overlap", "cluster_size", "background_size"]].to_numpy().tolist() == [[1, 1, 2]]


@pytest.mark.parametrize("text", ["gene\tterm\na\tt\nb\tt\n", "term\tgene\nt\ta\nt\tb\n"])
def test_two_columns_may_come_in_either_order(tmp_path, text):
    (tmp_path / "pairs.tsv").write_text(text)
    table = enrich(list("abc"), np.array([0, 0, 1]), read_gene_sets(tmp_path / "pairs.tsv")).table
    assert table[["cluster", "term", "overlap"]].to_numpy().tolist() == [[1, "t", 2]]


def test_no_match_shows_ids_from_both_sides():
    with pytest.raises(InputError, match=r"has ENSG01, ENSG02; the gene sets have TP53, MYC"):
        match_genes(["ENSG01", "ENSG02"], read_gene_sets({"t": ["TP53", "MYC"]}))


def test_no_annotated_gene_in_any_cluster_gives_an_empty_table():
    table = enrich(["a", "b"], np.array([-1, 0]), read_gene_sets({"t": ["a"]})).table
    assert table.empty
    assert "q_value" in table


def test_yeast_clusters_are_enriched_for_the_ribosome_and_for_replication(shared):
    slim = shared / "data/genesets/go_slim_mapping.tab"
    result = chronomix.cluster(
        shared / "data/labelled/normcho_237_4class.txt",
        times="0:160:10",
        n_clusters=4,
        period=85,
        gene_sets=slim,
    )
    found = top_terms(result.enrichment, 5).set_index("name")
    ribosome, replication = found.loc["cytoplasmic translation"], found.loc["DNA replication"]
    assert ribosome["cluster"] != replication["cluster"]
    assert max(ribosome["q_value"], replication["q_value"]) < 1e-6

    rows = [line.split("\t") for line in slim.read_text().splitlines()]
    ids = result.assignments["gene"].str.upper()
    for row in (ribosome, replication):
        term = {fields[0] for fields in rows if fields[5] == row["term"]}
        expected = fisher(set(ids[result.labels == row["cluster"] - 1]), term, set(ids))
        assert row["p_value"] == pytest.approx(expected, rel=1e-9, abs=0)


def test_versions_are_ignored_on_either_side_but_a_dot_in_a_name_is_not_one():
    sets = read_gene_sets({"t": ["ENSG00000000003", "ENSG00000000005.6", "SPAC1002"]})
    matches = match_genes(["ENSG00000000003.15", "ENSG00000000005", "SPAC1002.17"], sets)
    assert list(matches.genes) == ["ENSG00000000003.15", "ENSG00000000005"]
    assert "by ignoring version numbers" in matches.describe()


def test_a_column_of_symbols_is_tried_where_the_ids_do_not_match():
    table = pd.DataFrame({"gene": list("1234"), "cluster": [1, 1, 2, 2], "status": "clustered"})
    table["symbol"] = ["TP53", "MYC", "", "ACTB"]
    found = enrich_assignments(table, read_gene_sets({"t": ["TP53", "MYC"]}))
    assert found.table[["genes", "background_size"]].to_numpy().tolist() == [["TP53, MYC", 4]]
    assert "column 'symbol'" in found.notes[0]


def test_terms_with_much_the_same_genes_fold_under_the_best():
    genes = [f"g{n}" for n in range(400)]
    sets = {"best": genes[:20], "alike": genes[:18] + genes[-2:], "other": genes[25:40]}
    top = top_terms(enrich(genes, np.arange(400) // 40, read_gene_sets(sets)).table, 5)
    assert dict(zip(top["name"], top["similar"], strict=True)) == {"best": ["alike"], "other": []}

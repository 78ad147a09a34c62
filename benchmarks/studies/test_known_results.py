"""What is known of whole public studies comes out of them. Run by `make test-studies`."""

import re

import anndata
import numpy as np
import pandas as pd
import pytest
from checked_words import checked_words

import chronomix
from chronomix.annotation.gene_sets.reading import read_gene_sets
from chronomix.annotation.group_names import group_names
from chronomix.report.wording.story import story


@pytest.mark.filterwarnings("ignore:Left out the empty")
@pytest.mark.parametrize(
    ("table", "reading", "n_genes", "transforms"),
    [
        ("fission_counts.tsv", {"samples": "fission_samples.tsv"}, 7039, ["counts", "zscore-rows"]),
        ("spellman_combined.txt", {"columns": "alpha*"}, 6178, ["zscore-rows"]),
    ],
)
def test_every_gene_of_a_real_genome_is_accounted_for(
    shared, monkeypatch, table, reading, n_genes, transforms
):
    monkeypatch.chdir(shared / "data/genome")
    fit = chronomix.cluster(table, 6, n_init=1, **reading)
    assert fit.summary["transforms"] == transforms
    assert sum(fit.summary["status"].values()) == len(fit.assignments) == n_genes
    assert fit.summary["status"]["clustered"] > n_genes / 2


def test_the_peaks_of_the_mouse_liver_spread_around_the_day(shared):
    fit = chronomix.cluster(shared / "data/genome/menet2012_liver.tsv", 7, period=24, n_init=2)
    peaks = np.sort(fit.clusters["peak_time"] % 24)
    assert np.diff(peaks, append=peaks[0] + 24).max() < 8


def test_the_words_about_a_real_study_are_borne_out_by_its_values(shared):
    with pytest.warns(chronomix.ChronomixWarning, match="Check these samples"):
        result = chronomix.cluster(shared / "data/as_saved/GSE75748_bulk_time_course_ec.csv.gz")
    checks = checked_words(result)
    for kind in ("sizes", "time line"):
        assert len(checks[kind]) > 15
        assert all(checks[kind])
    assert np.mean(checks["events"]) > 0.99
    assert "CDX1" in dict(story(result))["First"].partition("at 24 h")[2]


@pytest.mark.filterwarnings("ignore::chronomix.ChronomixWarning")
def test_heat_shock_proteins_lag_their_rna(shared):
    folder, quick = shared / "data/as_saved/yeast_heat", {"n_clusters": 3, "modules": 0}
    rna = chronomix.cluster(folder / "Eng_2010_HS_Arrays.tsv", baseline=0, **quick)
    protein = chronomix.cluster(folder / "HS_Proteomics_Data.txt", **quick)
    lags = chronomix.compare(rna, protein).genes.set_index("gene")["lag"]
    # HSP12, HSP26, HSP104, HSP82 and SSA4.
    assert lags[["YFL014W", "YBR072W", "YLL026W", "YPL240C", "YER103W"]].between(10, 45).all()


def test_the_markers_of_blood_lineages_fall_apart(shared):
    cells = anndata.read_h5ad(shared / "data/as_saved/paul2015.h5ad")
    options = {
        "n_clusters": 6,
        "condition_column": "lineage",
        "n_init": 1,
        "modules": "none",
        "tol": 1e-4,
    }
    result = chronomix.cluster(cells, pseudotime="pseudotime", **options)
    markers = {"erythroid": "Car1 Car2 Hba-a2 Klf1", "myeloid": "Elane Mpo Ctsg Prtn3"}
    course, clusters = result.course, []
    for lineage, names in markers.items():
        clusters.append(set(cells.var["chronomix_cluster"][names.split()]))
        means = result.values.loc[names.split()].T.groupby([course.conditions, course.times]).mean()
        own, other = means.loc[lineage], means.drop(lineage)
        assert (own.iloc[-1] > other.iloc[-1] + 1).all()
        assert own.iloc[-1].mean() > own.iloc[0].mean() + 0.5
    assert clusters[0].isdisjoint(clusters[1])
    assert not result.sample_quality["flagged"].any()


@pytest.mark.parametrize(
    ("study", "organism", "genes", "words"),
    [
        (
            "yeast_cell_cycle",
            "yeast",
            "YBR009C YDR224C YNL031C YDR225W YBL003C YBR010W",
            "chromatin|nucleosome",
        ),
        ("ecoli_osmotic", "ecoli", "b4032 b4033 b4034 b4035 b4036", "malto"),
    ],
)
def test_the_saved_copies_of_real_sources_name_known_genes(shared, study, organism, genes, words):
    ids = chronomix.read(shared / "data/experiments" / study / "values.tsv.gz").values.index
    table = chronomix.enrich(
        pd.Series(ids.isin(genes.split()), ids).map({True: 1}), organism=organism
    )
    assert re.search(words, group_names(table)[1].lower())


def test_t_comes_before_cxcr4(shared):
    expression = chronomix.normalize(shared / "data/as_saved/GSE75748_bulk_time_course_ec.csv.gz")
    found = chronomix.measure_timing(expression).set_index("gene")
    assert found.loc["T", "half_time_high"] < found.loc["CXCR4", "half_time_low"]


def test_the_first_nitrate_genes_come_before_the_ribosome(shared):
    study = shared / "data/experiments/arabidopsis_nitrogen"
    expression = chronomix.normalize(study / "values.tsv.gz", samples=study / "samples.tsv")
    found = chronomix.measure_timing(expression, "KCl").query("condition != 'KCl'")
    half = found.query("direction == 'up'").set_index("gene")["half_time"]
    sets = read_gene_sets(shared / "data/genesets/arabidopsis_go.gmt.gz").members
    ribosome = half[half.index.isin(sets.query("term == 'GO:0042254'")["gene"])]
    first = ["AT1G77760", "AT2G15620", "AT1G08090", "AT1G13300", "AT5G67420", "AT3G49940"]
    assert half[first].max() < ribosome.median()

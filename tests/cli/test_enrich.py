import re
import shutil

import numpy as np
import pandas as pd
import pytest

import chronomix
from chronomix.cli.main import main

from support import only_figures

GENES = ["007", "=SUM(A1)", "NA", *(f"g{i}" for i in range(3, 40))]


def run(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(["enrich", *map(str, arguments)])
    return stop.value.code


def fit(**options):
    curves = np.repeat([[0, 1, 2, 3], [3, 2, 1, 0]], 20, axis=0)
    values = np.random.default_rng(0).normal(curves, 0.2)
    return chronomix.cluster(pd.DataFrame(values, GENES), 2, times=range(4), **options)


@pytest.fixture(scope="module")
def sets(tmp_path_factory):
    path = tmp_path_factory.mktemp("sets") / "sets.gmt"
    path.write_text("\t".join(["rising", "na", *GENES[:15]]) + "\n")
    return path


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fit")
    with only_figures():
        fit().save(folder)
    return folder


@pytest.mark.only_figures("enrichment")
def test_enriching_later_gives_what_the_fit_would_have(fitted, sets, tmp_path, capsys):
    later = shutil.copytree(fitted, tmp_path / "later")
    assert run(later, "--gene-sets", sets) == 0
    assert "15 of 40 gene IDs matched sets.gmt" in capsys.readouterr().out
    at_once = fit(gene_sets=sets)
    at_once.save(tmp_path / "once")
    for name in ("enrichment.tsv", "figures/enrichment.svg", "assignments.tsv"):
        assert (later / name).read_bytes() == (tmp_path / "once" / name).read_bytes()
    pages = [(path / "report.html").read_text("utf-8") for path in (later, tmp_path / "once")]
    # The stored values are rounded, which moves the last digits of the embedded figures.
    pages = [re.sub(r'base64,[^"]*', "", page) for page in pages]
    assert pages[0].split("To get this result")[0] == pages[1].split("To get this result")[0]
    assert at_once.summary["enrichment"]["notes"][0] in (later / "summary.json").read_text()


def test_another_output_folder_leaves_the_fit_alone(fitted, sets, tmp_path):
    assert run(fitted, "--gene-sets", sets, "-o", tmp_path / "go") == 0
    assert pd.read_csv(tmp_path / "go/enrichment.tsv", sep="\t")["overlap"].tolist() == [15]
    assert not (fitted / "enrichment.tsv").exists()


def test_any_table_of_genes_and_clusters_will_do(sets, tmp_path):
    (tmp_path / "mine.csv").write_text("Gene;Cluster\ng3;1\ng4;1\ng30;2\ng31;\n")
    assert run(tmp_path / "mine.csv", "--gene-sets", sets) == 0
    table = pd.read_csv(tmp_path / "enrichment.tsv", sep="\t")
    assert table["p_value"].tolist() == pytest.approx([1 / 6])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("gene\tcluster\nTP53\t1\nMYC\t2\n", "The table has TP53, MYC; the gene sets have"),
        ("gene\tcluster\ng3\t0\ng4\t1\n", "Number the clusters from 1"),
        ("gene\tvalue\ng3\t1\ng4\t1\n", "gene and cluster are needed"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(sets, tmp_path, capsys, content, message):
    (tmp_path / "mine.tsv").write_text(content)
    assert run(tmp_path / "mine.tsv", "--gene-sets", sets) == 2
    assert message in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["mine.tsv"]

import shutil

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import chronomix
from chronomix import InputError, plot
from chronomix.cli.main import main
from chronomix.datasets.treatment import simulate_experiment
from chronomix.findings.record import TABLES

from support import blank_figures

FIGURES = "clusters overview modules samples heatmap selection variance diagnostics enrichment"


@pytest.fixture(autouse=True)
def no_open_figures():
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def experiment():
    return simulate_experiment()


@pytest.fixture(scope="module")
def result(experiment):
    counts = experiment.counts.iloc[:1200].rename(index={"gene0001": "=A1", "gene0002": 'a"b\tc'})
    counts = counts.rename(index={"gene0003": "NA", "gene0004": "007", "gene0005": "007"})
    return chronomix.cluster(
        counts.assign(symbol=[f"S{i}" for i in range(len(counts))]),
        [3, 4, 5],
        samples=experiment.samples,
        covariates="batch",
        reference="control",
        n_init=1,
        modules=4,
        gene_sets=experiment.gene_sets,
    )


@pytest.fixture(scope="module")
def folder(result, tmp_path_factory):
    with blank_figures():
        result.save(folder := tmp_path_factory.mktemp("saved"))
    return folder


@pytest.fixture(scope="module")
def loaded(folder):
    return chronomix.load(folder)


def test_a_loaded_result_has_the_tables_and_values_that_were_saved(result, loaded):
    for name in (*TABLES, "normalized", "values"):
        if (table := getattr(result, name)) is not None:
            pd.testing.assert_frame_equal(
                getattr(loaded, name), table, check_dtype=False, check_names=False, atol=1e-5
            )
    assert loaded.summary == result.summary
    np.testing.assert_array_equal(loaded.course.values, result.course.values)
    np.testing.assert_array_equal(loaded.expression.values, result.expression.values)
    np.testing.assert_allclose(loaded.model.means_, result.model.means_)


def test_the_normalised_table_is_plain_text_with_a_column_for_each_sample(result, folder):
    table = pd.read_csv(folder / "normalized.tsv.gz", sep="\t", keep_default_na=False)
    assert list(table) == ["gene", *result.course.values.columns]
    np.testing.assert_allclose(table.iloc[:, 1:], result.expression.values, rtol=1e-7)


def test_a_loaded_result_can_be_tested_again(result, loaded):
    again = chronomix.differential_expression(loaded.expression)
    np.testing.assert_allclose(again["p_time"], result.gene_statistics["p_time"], rtol=1e-6)


@pytest.mark.parametrize("name", FIGURES.split())
def test_a_loaded_result_draws_the_same_figures(result, loaded, name):
    def points(source):
        axes = np.ravel(getattr(plot, name)(source))
        drawn = [line.get_ydata() for ax in axes for line in ax.lines]
        return np.concatenate([*drawn, *(ax.get_ylim() for ax in axes)])

    np.testing.assert_allclose(points(loaded), points(result), atol=1e-4)


@pytest.mark.only_figures
def test_a_loaded_result_is_saved_again_whole(loaded, folder, tmp_path):
    loaded.save(tmp_path)
    assert {p.name for p in tmp_path.rglob("*")} == {p.name for p in folder.rglob("*")}
    for name in ("assignments.tsv", "gene_statistics.tsv", "modules.tsv", "summary.json"):
        assert (tmp_path / name).read_bytes() == (folder / name).read_bytes()


def test_a_prediction_is_loaded_with_its_model(result, folder, tmp_path):
    chronomix.predict(folder, result.course.values.iloc[10:300]).save(tmp_path)
    loaded = chronomix.load(tmp_path)
    assert loaded.predicted and len(plot.clusters(loaded)) == len(result.clusters)
    np.testing.assert_array_equal(loaded.labels, result.labels[10:300])


@pytest.mark.only_figures("overview")
def test_enriching_a_folder_redraws_its_overview(result, folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy")
    genes = result.assignments["gene"][result.labels == 0]
    (tmp_path / "sets.gmt").write_text("\t".join(["a new term", "", *genes[5:60]]))
    with pytest.raises(SystemExit, match="0"):
        main(["enrich", str(copy), "--gene-sets", str(tmp_path / "sets.gmt")])
    for name in ("figures/overview.svg", "report.html"):
        assert "a new term" in (copy / name).read_text()


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("summary.json", None, "not a result folder"),
        ("summary.json", lambda text: b"[]", "damaged"),
        ("modules.tsv", None, "modules.tsv is missing"),
        ("model.json", None, "Can't read the model"),
        ("input_values.parquet", lambda text: text[:5000], "Can't read"),
        (
            "input_values.parquet",
            lambda _: pd.DataFrame({"1": [1.0]}).to_parquet(),
            "same genes",
        ),
        ("assignments.tsv", lambda text: text.replace(b"\t1\t", b"\t99\t"), "clusters.tsv lacks"),
    ],
)
def test_a_damaged_folder_is_refused_with_the_cause(folder, tmp_path, name, damage, message):
    path = shutil.copytree(folder, tmp_path / "copy") / name
    path.write_bytes(damage(path.read_bytes())) if damage else path.unlink()
    with pytest.raises(InputError, match=message):
        chronomix.load(path.parent)

"""What each release stored still opens, whole."""

import json
import shutil
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import chronomix
from chronomix import InputError, plot
from chronomix.app.runs import DONE, Runs
from chronomix.cli.main import main
from chronomix.report.wording.questions import question_methods

# Written by the releases from the simulated tables beside them, and never to be written again.
# The figures are left out. The reports of formats 1 and 2 are cut down to their parts on gene
# sets, and those of formats 3 and 4, which are made again from the folder, are left out.
RELEASED = Path(__file__).parent / "released"
FITS = ["format1", "format2_subjects", "format2_rhythm"]
# The fits that keep their values, with the options that their tables are read with. Format 4 was
# fitted to the tables of format 3.
READ_WITH = {
    "subjects": {},
    "factors": {"condition_column": ["genotype", "treatment"]},
    "rhythm": {},
    "gaps": {},
}
WITH_VALUES = [f"format{number}_{kind}" for number in (3, 4) for kind in READ_WITH]
APP_RUNS = ["format3_app", "format4_app"]
FOLDERS = [*WITH_VALUES, "format3_predicted", "format4_predicted"]
FOLDERS += [f"{name}/run-1" for name in APP_RUNS]


@cache
def loaded(name):
    return chronomix.load(RELEASED / name)


def inputs_of(name):
    """The table, the sheet, and the options for reading them."""
    kind = name.partition("_")[2]
    files = (RELEASED / f"format3_{kind}_{part}.tsv" for part in ("counts", "samples"))
    return *files, READ_WITH[kind]


@pytest.fixture(autouse=True)
def no_open_figures():
    yield
    pyplot.close("all")


def assert_holds(table, path):
    """The table has every column of the file, with its values."""
    stored = pd.read_csv(path, sep="\t")
    assert list(table)[: stored.shape[1]] == list(stored), path.name
    for name, column in stored.items():
        if column.dtype.kind in "if" and column.notna().any():
            np.testing.assert_allclose(table[name].astype(float), column, 1e-7, err_msg=name)
        else:
            held = ["" if pd.isna(entry) else entry for entry in table[name]]
            assert held == ["" if pd.isna(entry) else entry for entry in column], name


@pytest.mark.parametrize("name", FOLDERS)
def test_a_folder_with_values_opens_with_every_table(name):
    result = loaded(name)
    assert result.summary == json.loads((RELEASED / name / "summary.json").read_text())
    assert result.predicted == name.endswith("predicted")
    assert result.model.log_likelihood_ == result.summary["log_likelihood"]
    for path in (RELEASED / name).glob("*.tsv*"):
        assert_holds(getattr(result, path.name.partition(".")[0]), path)


@pytest.mark.parametrize("name", WITH_VALUES)
def test_a_folder_with_values_gives_back_its_input_and_design(name):
    course = loaded(name).course
    table, sheet, _ = inputs_of(name)
    table, sheet = pd.read_csv(table, sep="\t", index_col=0), pd.read_csv(sheet, sep="\t")
    pd.testing.assert_frame_equal(course.values, table, check_dtype=False, check_names=False)
    assert course.times.tolist() == sheet["hour"].tolist()
    if "donor" in sheet:
        assert course.subjects.tolist() == sheet["donor"].tolist()


@pytest.mark.parametrize("name", WITH_VALUES)
def test_its_model_assigns_the_clusters_and_modules_that_it_gave(name):
    gave = loaded(name)
    table, sheet, options = inputs_of(name)
    again = chronomix.predict(RELEASED / name, table, samples=sheet, **options)
    np.testing.assert_array_equal(again.labels, gave.labels)
    np.testing.assert_array_equal(again.module_labels, gave.module_labels)
    np.testing.assert_allclose(again.values, gave.values, atol=1e-5)
    tests = gave.gene_statistics.filter(regex="^(p_|change)")
    np.testing.assert_allclose(again.gene_statistics[tests.columns], tests, rtol=1e-3)
    if gave.factor_tests is not None:
        np.testing.assert_allclose(
            again.factor_tests["p_value"], gave.factor_tests["p_value"], 1e-3
        )


@pytest.mark.parametrize(
    "name", ["format3_subjects", "format3_rhythm", "format4_subjects", "format4_rhythm"]
)
def test_a_folder_with_values_is_saved_again_with_its_report(name, tmp_path):
    loaded(name).save(tmp_path)
    again = chronomix.load(tmp_path)
    for path in (RELEASED / name).glob("*.tsv*"):
        assert_holds(getattr(again, path.name.partition(".")[0]), path)
    assert again.model.log_likelihood_ == again.summary["log_likelihood"]
    assert (tmp_path / "figures" / "overview.svg").is_file()
    page = (tmp_path / "report.html").read_text()
    assert again.modules["description"][0] in page
    assert f"analysed with chronomix {again.summary['version']}." in page


def test_the_methods_say_which_version_answered_a_later_question():
    result = chronomix.load(RELEASED / "format3_subjects").with_questions("ko - wt")
    assert question_methods(result)[-1].endswith(f"with chronomix {chronomix.__version__}.")


@pytest.mark.parametrize("name", APP_RUNS)
def test_a_run_of_the_app_is_listed_and_can_be_run_again(name, tmp_path, monkeypatch):
    runs = Runs(shutil.copytree(RELEASED / name, tmp_path / "runs"))
    (run,) = runs.all()
    assert run.state.status == DONE
    copy = runs.new(like=run)
    monkeypatch.chdir(copy.folder)
    settings = copy.state.settings
    again = chronomix.normalize(settings.tables(), **settings.arguments())
    gave = chronomix.load(run.folder).expression
    assert again.samples.conditions.tolist() == gave.samples.conditions.tolist()
    assert again.samples.arms == gave.samples.arms
    pd.testing.assert_frame_equal(again.values, gave.values, atol=1e-5, check_names=False)


@pytest.mark.parametrize("name", [*FITS, "format2_predicted"])
def test_a_released_folder_opens_and_is_saved_with_all_that_it_holds(name, tmp_path):
    result = loaded(name)
    assert result.summary == json.loads((RELEASED / name / "summary.json").read_text())
    assert (result.model is None) == name.endswith("predicted")
    result.save(tmp_path)
    for path in (RELEASED / name).glob("[a-z]*"):
        assert (tmp_path / path.name).read_bytes() == path.read_bytes(), path.name
    with pytest.raises(InputError, match=r"earlier version.*fit the table again"):
        plot.heatmap(result)


def test_a_released_folder_draws_what_needs_no_values():
    assert plot.phases(chronomix.load(RELEASED / "format1")).collections
    assert plot.samples(chronomix.load(RELEASED / "format2_rhythm")).collections


@pytest.mark.parametrize("name", FITS)
def test_a_released_folder_takes_gene_sets_into_its_report(name, tmp_path):
    copy = shutil.copytree(RELEASED / name, tmp_path / "copy")
    (tmp_path / "sets.gmt").write_text(
        "\t".join(["second", "", *(f"g{i}" for i in range(1, 160, 4))])
    )
    with pytest.raises(SystemExit, match="0"):
        main(["enrich", str(copy), "--gene-sets", str(tmp_path / "sets.gmt")])
    page = (copy / "report.html").read_text()
    assert ">second<" in page
    assert "For the enrichment analysis" in page
    assert chronomix.load(copy).enrichment["q_value"].min() < 1e-4


@pytest.mark.parametrize("name", FITS)
def test_a_released_model_predicts_what_it_gave(name):
    gave = loaded(name)
    sheet = RELEASED / f"{name}_samples.tsv"
    again = chronomix.predict(RELEASED / name, RELEASED / f"{name}_counts.tsv", samples=sheet)
    for table in ("assignments", "posteriors", *["gene_statistics"] * (name != "format1")):
        pd.testing.assert_frame_equal(
            getattr(again, table)
            .iloc[:, : getattr(gave, table).shape[1]]
            .fillna({"rhythm_change": ""}),
            getattr(gave, table).fillna({"rhythm_change": ""}),
            check_dtype=False,
            rtol=1e-6,
        )


def test_a_model_of_format_1_finds_the_same_flat_genes_where_each_arm_has_its_own_times():
    folder = RELEASED / "format1_staggered"
    again = chronomix.predict(folder, folder / "logs.tsv", samples=folder / "samples.tsv")
    assert_holds(again.assignments, folder / "assignments.tsv")

import json
import shlex
import subprocess
import sys
from inspect import signature
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.main import get_command

import chronomix
from chronomix.cli.main import app, main
from chronomix.cli.model_flags import as_arguments
from chronomix.report import page
from chronomix.results import anndata_slots


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    """Run a command line in a folder that holds a small table; give its status and its words."""
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    times = np.repeat(np.arange(0, 24, 4), 2)
    waves = np.cos(2 * np.pi * (times / 24 + np.arange(60)[:, None] / 3))
    names = [f"ZT{time}_r{i % 2 + 1}" for i, time in enumerate(times)]
    table = pd.DataFrame(2 ** (8 + waves + rng.normal(0, 0.3, waves.shape)), columns=names)
    table.insert(0, "gene", ["007", *(f"g{i}" for i in range(58)), "=SUM(A1)"])
    table.to_csv("table.tsv", sep="\t", index=False)

    def run(line):
        with pytest.raises(SystemExit) as stop:
            main(shlex.split(line))
        return stop.value.code, "".join(capsys.readouterr())

    return run


@pytest.fixture
def no_report(monkeypatch):
    monkeypatch.setattr(page, "write_report", lambda *_: None)


def summary(folder):
    return json.loads(Path(folder, "summary.json").read_text())


def files(folder):
    return {p.relative_to(folder): p.read_bytes() for p in Path(folder).rglob("*") if p.is_file()}


@pytest.mark.usefixtures("no_report")
def test_the_papers_yeast_indices_come_from_one_command(run, shared):
    table = shlex.quote(str(shared / "data/labelled/normcho_237_4class.txt"))
    status, words = run(
        f"fit {table} -o out --times 0:160:10 --clusters 4 --period 85 --no-intercept "
        "--model wire-ar1 --method classic --transform none --start-from class --labels class"
    )
    assert status == 0
    assert "Rand index 0.8123, adjusted Rand index 0.6189" in words
    assert summary("out")["agreement"]["adjusted_rand"] == pytest.approx(0.6189, abs=5e-5)
    assert len(pd.read_csv("out/assignments.tsv", sep="\t")) == 237


@pytest.mark.figure_files
def test_the_recorded_command_gives_the_same_files_in_another_folder_and_on_workers(run):
    status, words = run("fit table.tsv -o first --clusters 2:4 --period 24 --seed 3 --jobs 1")
    assert status == 0
    assert "unlogged intensities" in words
    assert summary("first")["n_clusters"] == 3
    again = summary("first")["command"].removeprefix("chronomix")
    assert run(f"{again} --quiet --jobs 2") == (0, "")
    assert Path("DIR/figures/overview.pdf").exists()
    assert files("first") == files("DIR")
    tables = {f"{name}.tsv" for name in ("assignments", "posteriors", "clusters", "profiles")}
    assert tables | {"summary.json", "model.json", "report.html"} < set(map(str, files("first")))


@pytest.mark.only_figures
def test_predict_repeats_the_fit_and_will_not_overwrite_it(run, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(page, "write_report", lambda *_: None)
        run("fit table.tsv -o out --clusters 3")
    assert run("predict out/model.json table.tsv -o new --quiet") == (0, "")
    assert Path("new/assignments.tsv").read_text() == Path("out/assignments.tsv").read_text()
    assert run("predict out table.tsv -o out")[0] == 2
    assert Path("out/model.json").exists()


@pytest.mark.usefixtures("no_report")
def test_own_matrices_and_random_effects_come_from_flags(run):
    names = pd.read_csv("table.tsv", sep="\t").columns[1:]
    pd.DataFrame({"time": names.str[:-3], "batch": names.str[-2:]}, names).to_csv("design.csv")
    status, words = run(
        "fit table.tsv -o out --clusters 3 --mean design.csv --z1 ones --z2 none "
        "--noise-groups replicate --robust --transform log"
    )
    assert status == 0, words
    model = chronomix.load_model("out")
    assert (model.coef_.shape, model.sigma2_.shape) == ((3, 7), (3, 2))
    assert not model.d2_.any()
    assert model.model.robust


@pytest.mark.usefixtures("no_report")
def test_an_h5ad_file_is_left_alone_and_a_copy_gets_the_results(run):
    anndata = pytest.importorskip("anndata")
    anndata.AnnData(pd.read_csv("table.tsv", sep="\t", index_col=0).T).write_h5ad("data.h5ad")
    before = Path("data.h5ad").read_bytes()
    assert run("fit data.h5ad -o out --clusters 3")[0] == 0
    assert Path("data.h5ad").read_bytes() == before
    assert anndata.read_h5ad("out/annotated.h5ad").var["chronomix_cluster"].nunique() == 3


@pytest.mark.usefixtures("no_report")
def test_nullable_strings_are_copied_and_a_copy_that_fails_costs_no_other_result(run, monkeypatch):
    anndata = pytest.importorskip("anndata")
    adata = anndata.AnnData(pd.read_csv("table.tsv", sep="\t", index_col=0).T)
    adata.var["symbol"] = pd.array([None, *adata.var_names[1:]], dtype="string")
    with (
        anndata.settings.override(allow_write_nullable_strings=True),
        pytest.importorskip("h5py").File("data.h5ad", "w") as file,
    ):
        # write_h5ad would turn the strings into categories.
        anndata.io.write_elem(file, "/", adata)
    assert run("fit data.h5ad -o out --clusters 3")[0] == 0
    assert anndata.read_h5ad("out/annotated.h5ad").var["symbol"].isna().sum() == 1

    def fail(*_):
        raise RuntimeError("no writer for this type")

    monkeypatch.setattr(anndata_slots, "annotate", fail)
    status, words = run("fit data.h5ad -o other --clusters 3")
    assert status == 0
    assert "no writer for this type" in words
    assert set(files("out")) - set(files("other")) == {Path("annotated.h5ad")}


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        ("--clusters 0", "--clusters"),
        ("--clusters 5:2", "--clusters"),
        ("--clusters 2:8:0", "--clusters"),
        ("--clusters 61", "61"),
        ("--harmonics many", "--harmonics"),
        ("--period soon", "--period"),
        ("--period -24", "period"),
        ("--model best", "wire-ar1"),
        ("--mean splines", "spline,"),
        ("--model wire --z1 ones", "leave --model out"),
        ("--times 0,1", "--times"),
        ("--labels class", "class"),
        ("--gene-sets nothing.gmt", "nothing.gmt"),
        ("--jobs 0", "--jobs"),
        ("-o table.tsv", "not a folder"),
    ],
)
def test_bad_input_exits_with_2_names_its_cause_and_writes_nothing(run, flags, named):
    status, words = run(f"fit table.tsv -o out {flags}")
    assert status == 2
    assert named in words.partition("Error: ")[2]
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("text", "meant"), [("4", 4), ("2:4", [2, 3, 4]), ("2:8:3", [2, 5, 8]), ("3, 9", [3, 9])]
)
def test_ranges_of_clusters_include_their_end(text, meant):
    assert as_arguments({"clusters": text, "no_intercept": False}) == {"n_clusters": meant}


def test_a_tilde_that_the_shell_left_is_the_home_folder(run, no_report, monkeypatch, tmp_path):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    assert run("simulate --output=~/simulated.tsv")[0] == 0
    assert (tmp_path / "simulated.tsv").is_file()
    assert run("fit ~/table.tsv --output=~/out --clusters 3 --jobs 1")[0] == 0
    assert "error_rate\t0.0000" in run("evaluate ~/out ~/out")[1]
    status, words = run("fit table.tsv --output=~/table.tsv --jobs 1")
    assert status == 2
    assert words.startswith("Error: Can't write to")


def test_ctrl_c_exits_quietly(run, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("chronomix.mixture.estimator.TimeCourseMixture.fit", interrupt)
    status, words = run("fit table.tsv -o out --quiet")
    assert (status, words.strip()) == (130, "")


def test_inspect_shows_the_samples_and_the_plan(run):
    status, words = run("inspect table.tsv")
    assert status == 0
    assert "60 genes × 12 samples: 6 times (0, 4, 8, 12, 16, 20 h), 2 replicates" in words
    assert "ZT20_r2" in words
    assert "--transform log,zscore-rows" in words


def test_inspect_shows_what_fit_must_be_told(run):
    Path("geo.tsv").write_text("id\tGSM1368273\tGSM1368274\tGSM1368275\na\t1\t2\t3\nb\t3\t2\t2\n")
    status, words = run("inspect geo.tsv")
    assert status == 0
    assert "--samples" in words.partition("Before a fit")[2]
    assert run("fit geo.tsv -o out")[0] == 2


@pytest.mark.parametrize("name", ["fit", "predict", "inspect"])
def test_every_argument_of_read_is_a_flag_and_every_flag_is_in_the_reference(name):
    parameters = get_command(app).commands[name].params
    assert set(signature(chronomix.read).parameters) - {each.name for each in parameters} == {
        "source"
    }
    reference = (Path(__file__).parents[2] / "docs/reference.md").read_text(encoding="utf-8")
    flags = {each.opts[0] for each in parameters if each.param_type_name == "option"}
    assert {flag for flag in flags if f"`{flag}" not in reference} <= {"--output"}


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "chronomix", "--help"]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "pandas", "scipy", "sklearn", "matplotlib", "joblib"}


@pytest.mark.filterwarnings("ignore")
def test_the_summary_says_that_a_fit_did_not_converge_whatever_the_filters(run):
    summary = chronomix.cluster("table.tsv", 3, max_iter=1, tol=0).summary
    assert "did not converge" in " ".join(summary["warnings"])


@pytest.mark.usefixtures("no_report")
def test_predict_takes_a_number_of_jobs(run):
    assert run("fit table.tsv -o out --clusters 3")[0] == 0
    assert run("predict out table.tsv -o more --jobs 1")[0] == 0
    assert "--jobs can't be 0" in run("predict out table.tsv -o more --jobs 0")[1]

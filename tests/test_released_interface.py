"""What the manuals of the releases show is still there. Add to this file at a release."""

import json
from inspect import signature

import anndata
import numpy as np
import pandas as pd
import pytest
from typer.main import get_command

import chronomix
from chronomix import plot
from chronomix.cli.main import app, main

from support import blank_figures

READING = """--times --samples --columns --ignore --labels --gene-column --time-column
    --condition-column --replicate-column --layout --worksheet --layer --decimal --encoding
    --subject-column --stages --baseline --pseudotime --bins --files --tx2gene --strand
    --samples-worksheet --object"""
PREPARING = """--transform --covariates --keep-flat --reference --shared-start --select --fdr
    --min-change --gene-list"""
FLAGS = {
    "fit": f"""{READING} {PREPARING} --output -o --gene-sets --stability --quiet -q --clusters
        --model --mean --period --period-grid --period-search --harmonics --no-intercept --z1 --z2
        --gene-covariance --shared --noise-groups --robust --method --start-from --n-init
        --max-iter --tol --seed --jobs --scheduler --modules --ontology""",
    "predict": f"{READING} --output -o --new-samples --gene-sets --ontology --quiet -q",
    "inspect": f"{READING} {PREPARING} --write-samples",
    "enrich": "--gene-sets --ontology --output -o --quiet",
    "evaluate": "--labels --cluster-column",
    "simulate": """--output -o --design --seed --times --clusters --genes --period --coef --theta2
        --rho --sigma2 --d2""",
    "reproduce": "--output -o --replicates --data --seed --jobs --scheduler --quiet -q",
    "demo": "--output -o --quiet -q",
}

SHARED_ARGUMENTS = {
    "conditions": None, "labels": None, "gene_sets": None, "key_added": "chronomix",
    "verbose": False, "ontology": None,
}  # fmt: skip
# The arguments that may be given by position, in order; and the defaults.
SIGNATURES = {
    chronomix.cluster: ("source n_clusters", SHARED_ARGUMENTS | {
        "n_clusters": "auto", "start_from": None, "transform": "auto", "covariates": "auto",
        "keep_flat": False, "stability": 0, "reference": None, "shared_start": "auto",
        "select": None, "fdr": None, "min_change": None, "gene_list": None, "modules": "auto",
    }),
    chronomix.predict: ("model source", SHARED_ARGUMENTS | {"new_samples": False}),
    chronomix.read: ("source", {
        "times": None, "samples": None, "columns": None, "ignore": (), "labels": None,
        "gene_column": None, "time_column": None, "condition_column": None,
        "replicate_column": None, "layout": "auto", "worksheet": None, "layer": None,
        "decimal": None, "encoding": None, "subject_column": None, "stages": None,
        "baseline": None, "files": None, "strand": None, "tx2gene": None, "object": None,
        "samples_worksheet": None, "pseudotime": None, "bins": None,
    }),
    chronomix.TimeCourseMixture: ("n_clusters", {
        "n_clusters": "auto", "times": None, "conditions": None, "model": "auto",
        "method": "variational", "mean": "auto", "period": None, "period_grid": None,
        "period_search": "profile", "harmonics": 1, "intercept": True, "init": "auto",
        "n_init": "auto", "max_iter": 2000, "tol": 1e-8, "random_state": 0, "n_jobs": None,
    }),
    chronomix.ModelSpec: ("", {
        "z1": "times", "z2": "times", "gene_covariance": "scalar", "shared": False,
        "noise_groups": None, "noise": True, "robust": False,
    }),
    chronomix.load_model: ("path", {}),
    plot.cluster: ("result number", {"genes": (), "ax": None}),
    plot.save: ("drawn path", {"dpi": 300}),
    **{f: ("result", {"axes": None}) for f in (plot.clusters, plot.selection, plot.diagnostics)},
    plot.modules: ("result", {"axes": None}),
    plot.overview: ("result", {"genes": (), "of": "clusters"}),
    **{
        f: ("result", {"ax": None})
        for f in (plot.heatmap, plot.phases, plot.variance, plot.enrichment, plot.samples)
    },
}  # fmt: skip


def with_intervals(*names, suffix=""):
    return [f"{name}{end}{suffix}" for name in names for end in ("", "_se", "_low", "_high")]


COLUMNS = {
    "assignments": ["gene", "cluster", "probability", "status", "class"],
    "posteriors": ["gene", "cluster_1", "cluster_2"],
    "clusters": [
        *["cluster", "size", "weight", "stability", "stable", "period"],
        *with_intervals("peak_time", "amplitude", suffix=".wt"),
        *with_intervals("peak_time", "amplitude", suffix=".ko"),
        *with_intervals("a0", "a1", "b1", suffix=".wt"),
        *with_intervals("a0", "a1", "b1", suffix=".ko"),
        *["theta2", "rho", "sigma2", "d2"],
    ],
    "profiles": ["cluster", "condition", "time", *with_intervals("curve"), "profile"],
    "enrichment": [
        *["cluster", "term", "name", "overlap", "cluster_size", "term_size", "background_size"],
        *["fold_enrichment", "p_value", "q_value", "genes"],
    ],
    "cluster_descriptions": ["cluster", "size", "description"],
}
# New columns may follow these.
FIRST_COLUMNS = {
    "gene_statistics": """gene module change change_time change_condition p_time q_time p_condition
        q_condition p_interaction q_interaction p_rhythm.wt q_rhythm.wt phase.wt amplitude.wt
        p_rhythm.ko q_rhythm.ko phase.ko amplitude.ko p_rhythm_change q_rhythm_change
        rhythm_change""",
    "modules": """module cluster size change tightness stability description period.wt peak_time.wt
        period.ko peak_time.ko share_in_cluster artefact""",
    "rhythms": """group number condition rhythmic rhythmic_share q_value period period_low
        period_high peak_time peak_time_low peak_time_high amplitude amplitude_low amplitude_high
        half_life""",
    "sample_quality": "sample flagged reason time condition depth dropout noise pc1 pc2",
}
SUMMARY = """version command options seed input transforms preparation status n_clusters selection
    selection_reason mean periods harmonics harmonic_tests log_likelihood n_parameters converged
    n_iter findings n_modules evidence agreement enrichment notes warnings"""
FIGURES = "clusters diagnostics enrichment heatmap overview phases samples selection variance"
ESTIMATOR = """fit fit_predict predict predict_proba score score_samples bic sample labels_ status_
    weights_ coef_ periods_ means_ cluster_effects_ theta2_ rho_ sigma2_ d2_ n_clusters_ mean_
    harmonics_ harmonic_tests_ selection_ selection_reason_ log_likelihood_ n_iter_ converged_
    notes_"""


@pytest.fixture(scope="module")
def table():
    times, classes = np.tile(np.repeat(np.arange(0, 24, 4), 2), 2), np.arange(60) % 2
    values = 2 * np.cos(np.pi * times / 12 - 3 * classes[:, None])
    values += np.random.default_rng(0).normal(0, 0.3, values.shape)
    names = [f"{'wt' if i < 12 else 'ko'}_{time}h_rep{i % 2 + 1}" for i, time in enumerate(times)]
    genes = pd.Index([f"g{i}" for i in range(60)], name="gene")
    return pd.DataFrame(values, genes, names).assign(**{"class": classes})


@pytest.fixture(scope="module")
def result(table):
    sets = {"even": list(table.index[::2]), "first": list(table.index[:20])}
    return chronomix.cluster(
        table, [1, 2, 3], period=24, labels="class", stability=1, gene_sets=sets
    )


@pytest.fixture(scope="module")
def folder(result, tmp_path_factory):
    folder = tmp_path_factory.mktemp("released") / "out"
    with blank_figures():
        result.save(folder)
    return folder


@pytest.mark.parametrize("command", FLAGS)
def test_every_flag_is_still_taken(command):
    taken = {flag for option in get_command(app).commands[command].params for flag in option.opts}
    assert set(FLAGS[command].split()) <= taken


@pytest.mark.parametrize("function", SIGNATURES, ids=lambda f: f"{f.__module__}.{f.__name__}")
def test_arguments_keep_their_places_and_defaults(function):
    positional, defaults = SIGNATURES[function]
    parameters = signature(function).parameters
    in_order = [p.name for p in parameters.values() if p.kind is p.POSITIONAL_OR_KEYWORD]
    assert in_order[: len(positional.split())] == positional.split()
    assert {name: parameters[name].default for name in defaults} == defaults
    needed = [p for p in parameters.values() if p.default is p.empty and p.kind != p.VAR_KEYWORD]
    assert {p.name for p in needed} <= set(positional.split())


def test_the_error_and_the_warning_keep_their_parents():
    assert issubclass(chronomix.InputError, ValueError)
    assert issubclass(chronomix.ChronomixWarning, UserWarning)


@pytest.mark.parametrize("name", COLUMNS)
def test_tables_keep_their_columns_in_order(result, folder, name):
    assert list(getattr(result, name)) == COLUMNS[name]
    assert list(pd.read_csv(folder / f"{name}.tsv", sep="\t")) == COLUMNS[name]


@pytest.mark.parametrize("name", FIRST_COLUMNS)
def test_tables_that_may_grow_keep_their_first_columns(result, folder, name):
    released = FIRST_COLUMNS[name].split()
    assert list(getattr(result, name))[: len(released)] == released
    assert list(pd.read_csv(folder / f"{name}.tsv", sep="\t"))[: len(released)] == released


def test_the_folder_keeps_its_files_and_the_summary_its_entries(folder):
    figures = [f"figures/{name}.{kind}" for name in FIGURES.split() for kind in ("svg", "png")]
    files = ["summary.json", "model.json", "report.html", ".chronomix.json", *figures]
    assert [name for name in files if not (folder / name).is_file()] == []
    summary = json.loads((folder / "summary.json").read_text())
    assert set(SUMMARY.split()) <= set(summary)
    inputs = "files checksum n_genes samples times time_unit conditions"
    assert set(inputs.split()) <= set(summary["input"])
    assert {"error_rate", "rand", "adjusted_rand"} <= set(summary["agreement"])


def test_the_result_and_the_estimator_keep_their_attributes(result, folder, table):
    assert isinstance(result, chronomix.Result) and isinstance(result.course, chronomix.TimeCourse)
    assert result.values.shape == (60, 24) and result.summary["n_clusters"] == 2
    assert [name for name in ESTIMATOR.split() if not hasattr(result.model, name)] == []
    assert isinstance(chronomix.load_model(folder), chronomix.TimeCourseMixture)
    predicted = chronomix.predict(folder, table, labels="class")
    assert predicted.assignments["cluster"].equals(result.assignments["cluster"])


@pytest.mark.parametrize(
    "options",
    [
        *({"model": name} for name in ("wire-ar1", "wire", "qin", "regression")),
        *({"mean": name} for name in ("fourier", "spline", "polynomial", "free")),
        *({"transform": name} for name in ("none", "center-rows", "zscore-columns,zscore-rows")),
        {"model": "kim", "columns": "*rep1", "method": "classic"},
        {"period_search": "simplex", "period": 24},
        {"period_search": "exhaustive", "period_grid": [12, 24, 30]},
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore::chronomix.ChronomixWarning")
def test_every_named_choice_is_still_understood(table, options):
    found = chronomix.cluster(
        table, 2, labels="class", n_init=2, tol=1e-4, modules="none", **options
    )
    assert found.summary["agreement"]["adjusted_rand"] == 1


def test_an_anndata_keeps_its_slots(table):
    adata = anndata.AnnData(table.drop(columns="class").T)
    chronomix.cluster(adata, 2, key_added="key")
    assert {"key_cluster", "key_probability", "key_status"} <= set(adata.var)
    assert list(adata.var["key_cluster"].cat.categories) == ["1", "2"]
    assert adata.varm["key_posteriors"].shape == (60, 2)
    assert {"clusters", "profiles", "summary"} <= set(adata.uns["key"])


def test_bad_input_still_exits_with_2(tmp_path):
    with pytest.raises(SystemExit) as ended:
        main(["fit", str(tmp_path / "absent.tsv"), "-o", str(tmp_path / "out")])
    assert ended.value.code == 2

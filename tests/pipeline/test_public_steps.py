"""Each step is a call of its own, and gives the numbers that `cluster` does."""

import doctest
from inspect import isfunction, signature

import anndata
import numpy as np
import pandas as pd
import pytest

import chronomix
from chronomix import InputError
from chronomix.datasets.treatment import simulate_experiment

FUNCTIONS = [f for name in chronomix.__all__ if isfunction(f := getattr(chronomix, name))]


@pytest.fixture(scope="module")
def experiment():
    return simulate_experiment()


@pytest.fixture(scope="module")
def expression(experiment):
    return chronomix.normalize(experiment.counts.iloc[:1500], samples=experiment.samples)


@pytest.fixture(scope="module")
def whole(experiment):
    options = {"samples": experiment.samples, "gene_sets": experiment.gene_sets}
    return chronomix.cluster(experiment.counts.iloc[:1500], **options)


def test_the_steps_give_the_tables_of_the_whole(expression, whole):
    tests = chronomix.differential_expression(expression)
    pd.testing.assert_frame_equal(
        tests,
        whole.gene_statistics.drop(columns=["module", "nearest_module", "module_correlation"]),
    )
    pd.testing.assert_frame_equal(chronomix.check_samples(expression), whole.sample_quality)
    modules = chronomix.find_modules(expression)
    pd.testing.assert_frame_equal(modules.table, whole.modules.drop(columns="name"))
    assert modules.labels.tolist() == whole.gene_statistics["module"].tolist()
    assert modules.labels.index.equals(expression.values.index) and len(modules.table)


def test_enrich_gives_the_table_of_the_whole_and_takes_named_groups(experiment, whole):
    analysed = whole.assignments.query("status != 'low expression'").set_index("gene")["cluster"]
    table = chronomix.enrich(analysed, gene_sets=experiment.gene_sets)
    pd.testing.assert_frame_equal(table, whole.enrichment, check_dtype=False)
    named = chronomix.enrich(
        analysed.map("c{:.0f}".format, na_action="ignore"), experiment.gene_sets
    )
    assert named["cluster"].tolist() == [f"c{number}" for number in table["cluster"]]


def test_rhythms_are_those_of_the_whole_and_there_are_none_unasked(expression):
    assert list(chronomix.find_rhythms(expression)) == ["gene"]
    rhythms = chronomix.find_rhythms(expression, 12)
    whole = chronomix.cluster(expression, 2, period=12, n_init=1, modules="none")
    pd.testing.assert_frame_equal(rhythms, whole.gene_statistics[list(rhythms)])
    assert rhythms.attrs["period"] == 12


def test_no_step_changes_the_expression(expression):
    before = expression.values
    expression.values.iloc[:] = 0
    chronomix.cluster(expression, 2, reference="control", n_init=1, modules="none")
    pd.testing.assert_frame_equal(expression.values, before)


@pytest.mark.parametrize(
    "step", ["check_samples", "differential_expression", "find_rhythms", "find_modules"]
)
def test_a_step_asks_for_normalised_values(experiment, step):
    with pytest.raises(InputError, match=r"chronomix\.normalize"):
        getattr(chronomix, step)(experiment.counts)


def test_an_option_that_comes_too_late_is_refused(expression):
    with pytest.raises(InputError, match=r"covariates= to chronomix\.normalize"):
        chronomix.cluster(expression, covariates="batch")


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda f: f.__name__)
def test_a_function_lists_its_arguments_and_has_an_example_that_runs(
    function, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    assert not [p for p in signature(function).parameters.values() if p.kind == p.VAR_KEYWORD]
    assert "Returns\n" in function.__doc__
    example = doctest.DocTestParser().get_doctest(function.__doc__, {}, function.__name__, "", 0)
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize(
    ("function", "passes_to"),
    [
        (chronomix.normalize, chronomix.read),
        (chronomix.predict, chronomix.read),
        (chronomix.cluster, chronomix.normalize),
        (chronomix.cluster, chronomix.TimeCourseMixture),
    ],
    ids=lambda f: f.__name__,
)
def test_arguments_that_are_passed_on_are_all_there_with_their_defaults(function, passes_to):
    own, theirs = (
        {name: p.default for name, p in signature(f).parameters.items()}
        for f in (function, passes_to)
    )
    assert {name: own.get(name, "absent") for name in theirs} == theirs


def test_a_second_fit_of_an_anndata_leaves_no_column_of_the_first():
    hours = np.repeat(np.arange(0, 24, 4), 2)
    logs = np.random.default_rng(0).normal(np.outer([1, -1] * 30, np.cos(hours / 4)), 0.2)
    adata = anndata.AnnData(logs.T, var={"chronomix_note": ["mine"] * 60})
    chronomix.cluster(adata, 2, times=hours, period=24)
    chronomix.cluster(adata, 2, times=hours, period=24, key_added="chronomix_old")
    assert "chronomix_phase" in adata.var
    chronomix.cluster(adata, 2, times=hours)
    left = set(adata.var.filter(regex="rhythm|phase|amplitude|note"))
    assert left == {"chronomix_note", *adata.var.filter(regex="old_(._rhythm|phase|amplitude)")}

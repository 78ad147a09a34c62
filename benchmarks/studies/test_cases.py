"""The public cases of each kind of fault, on the defaults."""

import pandas as pd
import pytest

import chronomix

PLANTED = {
    "irregular_visits": ["trend", "hump", "progressor_trend"],
    "mnar_proteins": ["change", "switched_on", "switched_off", "on_last_only"],
    "batch_partial": ["pulse", "late"],
    "age_covariate": ["time"],
    "low_counts": ["change", "off_to_8", "off_to_30"],
}


@pytest.mark.filterwarnings("ignore:Many genes follow RIN")
@pytest.mark.parametrize("name", PLANTED)
def test_nine_in_ten_planted_genes_are_called_and_under_a_tenth_of_the_calls_is_false(shared, name):
    folder = shared / "data/cases" / name
    table = folder / ("intensities.tsv" if name == "mnar_proteins" else "counts.tsv")
    expression = chronomix.normalize(table, samples=folder / "samples.tsv")
    called = chronomix.differential_expression(expression)["q_time"] < 0.05
    kinds = pd.read_csv(folder / "truth.tsv", sep="\t")["kind"]
    assert called.groupby(kinds).mean()[PLANTED[name]].min() >= 0.9
    assert kinds[called].isin(PLANTED[name]).mean() >= 0.9


def fitted(shared, name):
    folder = shared / "data/cases" / name
    options = {"samples": folder / "samples.tsv", "n_init": 1, "tol": 1e-3, "modules": "none"}
    result = chronomix.cluster(folder / "counts.tsv", 1, **options)
    return result, pd.read_csv(folder / "truth.tsv", sep="\t", keep_default_na=False)


def assert_finds(rows, planted):
    called = rows["q_value"].to_numpy() < 0.05
    assert called[planted].mean() >= 0.9
    assert planted[called].mean() >= 0.9


def test_the_genes_that_differ_at_6_hours(shared):
    result, truth = fitted(shared, "each_time")
    assert_finds(result.contrasts.query("time == versus_time == 6"), truth["log2fc_6h"] != 0)


def test_the_genes_that_respond_to_infection_and_those_that_do_in_one_genotype(shared):
    result, truth = fitted(shared, "factorial")
    terms = dict(list(result.factor_tests.groupby("term")))
    assert_finds(terms["treatment"], truth["responds_to_infection"] == 1)
    assert_finds(terms["genotype:treatment"], truth["three_way"] == 1)


def test_the_genes_that_follow_the_dose(shared):
    result, truth = fitted(shared, "dose_time")
    called = result.factor_tests.query("term == 'dose trend'")["q_value"].to_numpy() < 0.05
    assert called[truth["kind"].isin(["graded", "top_dose_only", "saturated"])].mean() >= 0.9
    assert called[truth["kind"].isin(["drift", "null"])].mean() < 0.03


def test_a_control_of_the_first_day_is_no_shared_start(shared):
    result, truth = fitted(shared, "control_first_day")
    assert not result.course.shared_start
    assert "start" not in " ".join([*result.summary["notes"], *result.summary["warnings"]])
    both = result.contrasts.query("condition == 'AB' and versus_condition == 'control'")
    assert_finds(both, truth["kind"].str.endswith("target"))


@pytest.mark.parametrize(
    ("name", "test", "least"),
    [
        ("own_slopes", "interaction", 70),
        ("culture_is_the_unit", "condition", 85),
        ("unequal_variance", "interaction", 50),
        ("different_grids", "interaction", 98),
    ],
)
def test_each_test_is_held_against_the_noise_of_its_own_level(shared, name, test, least):
    folder = shared / "data/cases" / name
    table = folder / ("proteins.tsv" if name == "unequal_variance" else "counts.tsv")
    fit = chronomix.fit_genes(chronomix.normalize(table, samples=folder / "samples.tsv"))
    called = fit.test(test)["q_value"] < 0.05
    real = pd.read_csv(folder / "truth.tsv", sep="\t")[test] == 1
    assert (called & real).sum() >= least and real[called].mean() >= 0.93

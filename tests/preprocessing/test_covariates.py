from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from chronomix import (
    Question,
    TimeCourse,
    check_samples,
    cluster,
    differential_expression,
    estimate_contrasts,
    load,
    normalize,
)

from support import counts_of

TIMES = np.repeat([0, 1, 3, 12, 24], 3)
BRIDGED = np.where(np.arange(15) < 8, "1", "2")
pytestmark = pytest.mark.filterwarnings("error")


def course(effect, times=TIMES, **columns):
    """100 genes pulse, and 250 others follow `effect`."""
    rng, logs = np.random.default_rng(0), np.full((1000, len(times)), 8.0)
    logs[:100] += np.outer([2, -2] * 50, times == 1)
    logs[100:350] += np.outer([1, -1] * 125, effect)
    return TimeCourse(counts_of(rng, 2**logs, 0.02), times, covariates=pd.DataFrame(columns))


def calls(expression):
    called = differential_expression(expression)["q_time"] < 0.05
    return called[:100].sum(), called[100:].sum()


@pytest.mark.parametrize("name", ["batch", "Sequencing batch", "seq_run", "Plate"])
def test_a_batch_that_one_sample_bridges_is_allowed_for_and_the_bridge_is_not_flagged(name):
    expression = normalize(course(BRIDGED == "2", **{name: BRIDGED}))
    assert any("batches are allowed for" in note and name in note for note in expression.notes)
    true, false = calls(expression)
    assert true >= 95 and false <= 10
    assert not check_samples(expression)["flagged"].any()


def test_covariates_none_uses_no_column_and_names_none():
    expression = normalize(course(BRIDGED == "2", batch=BRIDGED), covariates="none")
    assert expression.samples.covariate_names == ()


@pytest.mark.parametrize("covariates", ["auto", "batch"])
def test_with_a_batch_that_is_the_late_times_only_changes_within_batches_are_told(covariates):
    expression = normalize(course(TIMES > 3, batch=TIMES > 3), covariates=covariates)
    assert any("(time 0 to time 3 | time 12 to time 24)" in note for note in expression.notes)
    true, false = calls(expression)
    assert true >= 95 and false <= 10
    assert differential_expression(expression)["change"][100:350].median() < 0.5
    contrasts = estimate_contrasts(expression).dropna()
    pairs = zip(contrasts["time"], contrasts["versus_time"], strict=True)
    assert set(pairs) == {(1, 0), (3, 0), (24, 12)}


def test_such_a_batch_is_in_no_cluster_and_no_words(tmp_path):
    rng, logs = np.random.default_rng(0), np.full((600, 15), 8.0)
    logs[:100] += np.outer([2, -2] * 50, TIMES > 0) + np.outer([3, 3, -3, -3] * 25, TIMES > 3)
    given = TimeCourse(
        counts_of(rng, 2**logs, 0.02), TIMES, covariates=pd.DataFrame({"batch": TIMES > 3})
    )
    result = cluster(given, 2, modules="none", n_init=2)
    assert pd.crosstab(np.arange(100) % 2, result.labels[:100]).max(axis=1).min() >= 48
    words = " ".join(result.cluster_descriptions["description"])
    assert "by time 1" in words and "time 12" not in words and "time 24" not in words
    result.save(tmp_path)
    np.testing.assert_allclose(load(tmp_path).values, result.values, atol=1e-5)


def test_without_replicates_such_a_batch_is_not_called_either():
    late = np.arange(15) >= 9
    assert calls(normalize(course(late, np.arange(15), batch=late)))[1] <= 10


def test_a_batch_for_each_condition_leaves_the_shapes_to_compare():
    arms, times = np.repeat(["a", "b"], 15), np.tile(TIMES, 2)
    given = replace(course(arms == "b", times, batch=arms), conditions=arms)
    table = differential_expression(normalize(given))
    assert (table["q_time"][:100] < 0.05).all()
    assert (table[["q_condition", "q_interaction"]] < 0.05).sum().max() <= 5


def test_a_batch_for_each_time_is_a_question():
    given = course(np.zeros(15), batch=TIMES)
    with pytest.raises(Question, match="'batch' can't be told apart from time") as asked:
        normalize(given)
    assert calls(normalize(given, **asked.value.choices[0]))[0] >= 95


def test_a_run_for_each_sample_is_no_batch():
    runs = [f"SRR{i}" for i in range(15)]
    assert normalize(course(np.zeros(15), Run=runs)).samples.covariate_names == ()


def followed(name, start=0.5):
    """A column that is lower at the last time, and that 250 genes follow."""
    rng, times = np.random.default_rng(1), np.repeat([0, 1, 4], 10)
    column = (-0.8 * (times == 4) + rng.normal(0, np.where(times, 0.5, start))).round(2)
    return course(column, times, **{name: 8 + column}, height=rng.normal(20, 2, 30))


@pytest.mark.parametrize("name", ["RIN", "rna_integrity", "pctMapped", "Age"])
def test_a_column_that_no_treatment_causes_is_allowed_for_if_many_genes_follow_it(name):
    expression = normalize(followed(name))
    assert expression.samples.covariate_names == (name,)
    true, false = calls(expression)
    assert true >= 95 and false <= 10


@pytest.mark.parametrize(("name", "start"), [("weight_loss", 0.5), ("GEq/mL", 0.5), ("x1", 0)])
def test_an_outcome_is_named_and_neither_subtracted_nor_offered(name, start):
    expression = normalize(followed(name, start))
    assert expression.samples.covariate_names == ()
    (note,) = (note for note in expression.notes if name in note)
    assert "outcome" in note and "covariates" not in note


def test_a_column_that_may_be_either_is_a_question_that_offers_no_adjustment():
    with pytest.raises(Question, match="Many genes follow x1") as asked:
        normalize(followed("x1"))
    assert asked.value.choices == [{"covariates": "none"}]


def test_covariates_cost_their_degrees_of_freedom():
    rng = np.random.default_rng(0)
    columns = pd.DataFrame(rng.normal(TIMES / 10, 1, (4, 15)).T).add_prefix("x")
    given = TimeCourse(
        rng.normal(8, rng.lognormal(0, 1, (4000, 1)), (4000, 15)), TIMES, covariates=columns
    )
    p = differential_expression(normalize(given, covariates=list(columns), transform="none"))[
        "p_time"
    ]
    assert np.mean(p < 0.05) == pytest.approx(0.05, abs=0.012)


def test_genes_that_are_all_near_zero_at_one_time_cannot_be_normalised_and_no_time_is_flagged():
    rng, days = np.random.default_rng(0), np.repeat([3, 5], 4)
    counts = counts_of(rng, rng.lognormal(0, 0.5, (200, 1)) * np.where(days == 3, 2, 1500))
    with pytest.raises(Question, match="can't be normalised on itself") as asked:
        normalize(counts, times=days)
    as_they_stand, relative = (normalize(counts, times=days, **c) for c in asked.value.choices)
    assert (differential_expression(as_they_stand)["q_time"] < 0.05).mean() > 0.95
    assert not check_samples(relative)["flagged"].any()


@pytest.mark.parametrize(("second", "n_rhythmic"), [(12, None), (24, 100)])
def test_a_step_between_batches_is_neither_a_rhythm_nor_timed(second, n_rhythmic):
    rng, hours = np.random.default_rng(0), np.repeat(np.arange(0, 2 * second, second / 6), 2)
    logs = rng.normal(8, 0.2, (600, 24)) + rng.normal(0, 1, (600, 1)) * (hours >= second)
    logs[:100] += np.cos(2 * np.pi * (hours - rng.uniform(0, 24, (100, 1))) / 24)
    given = TimeCourse(logs, hours, covariates=pd.DataFrame({"batch": hours >= second}))
    result = cluster(given, 2, period=24, modules="none", n_init=1)
    assert result.timing is None or result.timing.empty
    if n_rhythmic is None:
        assert "q_rhythm" not in result.gene_statistics
    else:
        called = result.gene_statistics["q_rhythm"] < 0.05
        assert called[:100].sum() >= 90 and called[100:].sum() <= 10


def test_false_turns_off_what_none_does():
    batched = course(BRIDGED == "2", batch=BRIDGED)
    off = normalize(batched, covariates=False, control_genes=False)
    assert off.samples.covariate_names == ()
    assert off.values.equals(normalize(batched, covariates="none", control_genes="none").values)


def test_a_column_that_is_named_as_a_covariate_is_not_asked_about():
    values = pd.DataFrame(np.random.default_rng(0).normal(8, 0.3, (200, 16)))
    values = values.rename(index="g{}".format, columns="s{}".format)
    sheet = pd.DataFrame({"sample": values.columns, "time": np.repeat([0, 2, 4, 8], 4)})
    sheet["c0"] = ["x", "y"] * 8
    with pytest.raises(Question, match="c0"):
        normalize(values, samples=sheet)
    samples = normalize(values, samples=sheet, covariates=["c0"]).samples
    assert (list(samples.covariate_names), len(samples.arms)) == (["c0"], 1)

"""The designs that people bring, each with planted classes, from counts to clusters."""

import re
import warnings
from itertools import product

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score

from chronomix import (
    ChronomixWarning,
    InputError,
    Question,
    TimeCourse,
    cluster,
    differential_expression,
    load,
    normalize,
    predict,
)
from chronomix.results.model_file import write_model

from support import prepare

SHAPES = np.array([[0, 0.7, 1.4, 2], [0, -0.7, -1.4, -2], [0, 2, 1, 0], [0, 0, 0, 0]])
CLASSES = np.repeat([0, 1, 2, 3], [60, 60, 60, 220])
CHANGING = CLASSES < 3
ARM, TIME, REPLICATE = np.array(list(product(["control", "case"], range(4), range(3))), object).T
TIME, REPLICATE, IS_CASE = TIME.astype(int), REPLICATE.astype(int), ARM == "case"
RESPONSE = SHAPES[CLASSES][:, TIME] * IS_CASE
QUICK = {"n_init": 2, "modules": "none", "tol": 1e-5}


def counted(changes, columns=slice(None), **design):
    rng = np.random.default_rng(0)
    logs = changes + rng.normal(9, 1, (len(changes), 1)) + rng.normal(0, 0.15, changes.shape)
    counts = rng.poisson(2**logs * rng.lognormal(0, 0.2, 24))
    table = pd.DataFrame(counts).add_prefix("s").add_prefix("g", axis=0).iloc[:, columns]
    design = {"times": TIME, "conditions": ARM} | design
    return TimeCourse(table, **{name: entries[columns] for name, entries in design.items()})


def assert_finds_the_classes(result):
    assert adjusted_rand_score(CLASSES[CHANGING], result.labels[CHANGING]) > 0.9
    assert np.mean(result.labels[~CHANGING] >= 0) < 0.1


def assert_is_predicted_alike(result, course, folder):
    write_model(result.stored, folder / "model.json")
    again = predict(folder, course)
    np.testing.assert_array_equal(again.labels, result.labels)
    pd.testing.assert_frame_equal(again.gene_statistics, result.gene_statistics)


def test_each_test_finds_its_own_kind_of_change_and_its_size():
    changes = np.zeros((600, 24))
    changes[:30], changes[30:60], changes[60:90] = TIME * 2 / 3, -1.0 * IS_CASE, -TIME * IS_CASE
    table = pd.DataFrame(prepare(counted(changes)).rows.statistics)
    kinds = np.minimum(np.arange(600) // 30, 3)
    called = (table[["q_time", "q_condition", "q_interaction"]] < 0.01).groupby(kinds).mean()
    np.testing.assert_allclose(called, [[1, 0, 0], [0, 1, 0], [1, 1, 1], [0, 0, 0]], atol=0.07)
    np.testing.assert_allclose(table["change"].groupby(kinds).median()[:3], [2, 1, 3], atol=0.3)


def test_counts_with_many_gaps_are_normalised_as_well_as_without():
    course = counted(np.zeros((2000, 24)))
    gapped = course.values.mask(np.random.default_rng(0).random((2000, 24)) < 0.2)
    whole, part = (
        np.log(
            prepare(TimeCourse(v, TIME, ARM), "counts", keep_flat=True).steps["counts"].size_factors
        )
        for v in (course.values, gapped)
    )
    assert np.ptp(whole - part) < 0.02


def test_a_reference_takes_away_the_trends_that_both_arms_share(tmp_path):
    trends = np.random.default_rng(1).normal(0.3, 0.5, (400, 1)) * TIME
    course = counted(RESPONSE + trends)
    result = cluster(course, reference="control", **QUICK)
    assert_finds_the_classes(result)
    assert len(result.clusters) == 3
    assert (
        result.values.iloc[:60, -3:].mean(axis=None)
        > 1
        > -1
        > result.values.iloc[60:120, -1].mean()
    )
    assert result.summary["warnings"] == []
    assert_is_predicted_alike(result, course, tmp_path)


def test_without_a_reference_the_option_is_named():
    assert "--reference" in " ".join(cluster(counted(RESPONSE), 3, **QUICK).summary["notes"])


def test_a_control_with_only_the_first_time_starts_every_arm(tmp_path):
    arms = np.where(TIME == 0, "start", ARM)
    course = counted(RESPONSE, ~(IS_CASE & (TIME == 0)), conditions=arms)
    result = cluster(course, 3, **QUICK)
    assert_finds_the_classes(result)
    assert result.profiles.groupby("condition")["time"].min().to_dict() == {"case": 0, "control": 0}
    assert_is_predicted_alike(result, course, tmp_path)


def test_fold_changes_keep_their_sign():
    shapes = np.array([[1, 1, 1], [-1, -1, -1], [1, 2, 3], [-3, -2, -1]])
    truth = np.arange(200) % 4
    values = np.random.default_rng(0).normal(shapes[truth], 0.1)
    table = pd.DataFrame(values, columns=[f"log2FC_{t}h_vs_0h" for t in (1, 2, 4)])
    result = cluster(table, 4, **QUICK)
    assert adjusted_rand_score(truth, result.labels) == 1
    assert result.profiles["time"].min() == 0


@pytest.mark.parametrize(
    "subjects",
    [REPLICATE + 3 * IS_CASE, REPLICATE + 3 * TIME],
    ids=["followed", "new at each time"],
)
def test_subjects_own_levels_do_not_hide_the_classes(subjects, tmp_path):
    levels = np.random.default_rng(1).normal(0, 0.8, (400, 12))[:, subjects]
    course = counted(RESPONSE + levels, np.arange(24) != 5, subjects=subjects)
    result = cluster(course, 3, **QUICK)
    assert_finds_the_classes(result)
    assert_is_predicted_alike(result, course, tmp_path)


def test_a_one_sided_response_leaves_the_unchanged_genes_flat():
    assert prepare(counted(np.abs(RESPONSE))).rows.kept[~CHANGING].mean() < 0.05


@pytest.mark.parametrize(
    "options",
    [
        {"model": "wire"},
        {"transform": "counts,zscore-rows"},
        {"transform": "counts"},
        {"keep_flat": True},
        {"select": "time"},
        {"reference": "control"},
    ],
    ids=str,
)
def test_no_option_of_the_mixture_changes_a_test_or_a_depth(options):
    course = counted(np.abs(RESPONSE))
    expression = normalize(course)
    result = cluster(course, 2, n_init=1, modules="none", tol=1e-3, **options)
    pd.testing.assert_frame_equal(result.expression.values, expression.values, check_exact=True)
    tests = differential_expression(expression)
    pd.testing.assert_frame_equal(result.gene_statistics[list(tests)], tests, check_exact=True)
    assert np.mean(tests["q_time"][~CHANGING] < 0.05) < 0.05


@pytest.mark.parametrize("options", [{"select": "time"}, {"min_change": 50}], ids=str)
def test_where_no_gene_is_selected_the_tests_are_still_given(options, tmp_path):
    course = counted(np.zeros((400, 24)))
    with pytest.warns(ChronomixWarning, match="Nothing was clustered.*a smaller --min-change"):
        result = cluster(course, gene_sets={"some": ["g1", "g2"]}, **options)
    assert result.model is None and result.clusters.empty and result.enrichment.empty
    assert result.gene_statistics["q_time"].notna().all()
    result.save(tmp_path)
    assert "Nothing was clustered" in (tmp_path / "report.html").read_text()
    assert load(tmp_path).gene_statistics["q_time"].notna().all()
    with pytest.raises(InputError, match="clustered nothing"):
        predict(tmp_path, course)


def test_a_table_of_changed_genes_only_gets_a_question_whose_remedy_works():
    course = counted(np.abs(RESPONSE))
    with pytest.raises(Question, match=r"normalised on itself.*--gene-list"):
        prepare(TimeCourse(course.values[CHANGING], TIME, ARM))
    result = cluster(course, 2, gene_list=course.values.index[60:180].tolist(), **QUICK)
    assert adjusted_rand_score(CLASSES[60:180], result.labels[60:180]) == 1
    assert set(result.assignments["status"][:60]) == {"not selected"}
    assert result.gene_statistics["q_time"].notna().all()


def test_selection_keeps_the_genes_that_pass_and_change_enough():
    changes = RESPONSE * np.where(np.arange(400) % 2, 1, 0.4)[:, None]
    rows = prepare(counted(changes), select="interaction", min_change=1.4).rows
    expected = (rows.statistics["q_interaction"] <= 0.05) & (
        rows.statistics["change_condition"] >= 1.4
    )
    np.testing.assert_array_equal(rows.kept, expected)
    assert rows.kept.sum() == pytest.approx(90, abs=5)


def test_where_nothing_changes_the_first_finding_says_so():
    with warnings.catch_warnings(action="ignore"):
        result = cluster(counted(np.zeros((400, 24))), 2, n_init=1)
    assert result.summary["findings"][0].startswith("Nothing changes")
    assert result.summary["evidence"]["noise_share"] > 0.8
    assert result.modules.empty


def test_too_few_samples_leave_the_tests_empty_and_say_why():
    prepared = prepare(counted(RESPONSE, IS_CASE & (REPLICATE == 0)))
    assert np.isnan(prepared.rows.statistics["p_time"]).all()
    assert any("takes replicates" in note for note in prepared.notes)


def test_smooth_curves_are_not_cut_finer_than_their_classes():
    rng, x, truth = np.random.default_rng(0), np.linspace(0, 1, 30), np.arange(120) % 4
    shapes = np.array([x, 1 - x, np.sin(np.pi * x), np.cos(2 * np.pi * x)])[truth]
    values = shapes + rng.normal(0, 0.04, (120, 3)) @ np.cos(np.pi * np.outer([1, 2, 3], x))
    assert adjusted_rand_score(truth, cluster(values, range(2, 12), times=x, **QUICK).labels) == 1


def test_rhythms_that_are_lost_or_shifted_in_the_mutant_are_named_so():
    rng, hours = np.random.default_rng(0), np.tile(np.arange(0, 48, 3), 2)
    mutant, peaks = np.arange(32) >= 16, rng.uniform(0, 24, (300, 1))
    kind = np.arange(300)[:, None] // 50
    wave = np.cos(2 * np.pi * (hours - peaks - 8 * mutant * (kind == 2)) / 24)
    values = wave * (kind < 3) * ~(mutant & (kind == 1)) + rng.normal(8, 0.2, wave.shape)
    names = [f"{'mut' if m else 'wt'}_ZT{hour}" for m, hour in zip(mutant, hours, strict=True)]
    result = cluster(pd.DataFrame(values, columns=names), 4, select="rhythm", **QUICK)
    table = result.gene_statistics
    said = table["rhythm_change"].fillna("none").groupby(kind[:, 0]).agg(lambda s: s.mode()[0])
    assert said[:4].tolist() == ["none", "lost in mut", "shifted in mut", "none"]
    assert np.median(np.abs(table["phase.wt"] - peaks[:, 0])[:150]) < 0.5
    assert table["amplitude.wt"][:150].median() == pytest.approx(1, abs=0.1)
    assert result.analysed[:150].all()
    assert result.analysed[150:].mean() < 0.1
    assert result.clusters["peak_time.wt"].is_monotonic_increasing


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reference": "wt"}, "none of the conditions: control, case"),
        ({"select": "rhythm"}, "give it with --period"),
        ({"select": "best"}, "Give one of: time"),
        ({"fdr": 5}, "Give a share"),
        ({"modules": "many"}, "auto, none or a whole number"),
        ({"ontology": "go.obo"}, "--gene-sets"),
    ],
)
def test_a_question_that_cannot_be_answered_is_refused_with_the_remedy(options, message):
    with pytest.raises(InputError, match=message):
        cluster(counted(RESPONSE), **options)


def test_raw_intensities_with_gaps_are_evened_out_and_so_are_their_logs():
    rng = np.random.default_rng(0)
    logs = rng.normal(20, 2, (800, 1)) + rng.normal(0, 0.3, (800, 24)) + rng.normal(0, 1, 24)
    logs[:40] += TIME
    values = np.where(rng.random(logs.shape) < 0.3, np.nan, 2**logs)
    declared, logged = (prepare(TimeCourse(own, TIME)) for own in (values, np.log2(values)))
    np.testing.assert_array_equal(declared.rows.values, logged.rows.values)
    asked = prepare(TimeCourse(values, TIME), "log,center-columns,zscore-rows")
    np.testing.assert_array_equal(declared.rows.values, asked.rows.values)
    called = declared.rows.statistics["q_time"] < 0.05
    assert called[:40].all()
    assert called[40:].mean() < 0.02


def test_a_few_strong_genes_are_named_and_not_called_noise():
    logs = np.random.default_rng(0).normal(8, 0.3, (600, 12))
    logs[:5, 6:] += 5
    with pytest.warns(ChronomixWarning, match=r"genes were kept\.$"):
        result = cluster(TimeCourse(logs, np.repeat([0, 1, 2, 4], 3)), 1, **QUICK)
    said = " ".join(result.summary["findings"])
    assert not result.summary["evidence"]["nothing_changes"] and "Nothing" not in said
    assert set(re.search(r"0\.05\): ([\d, ]+)", said)[1].split(", ")) == set("01234")


def test_half_a_cycle_is_the_cause_given_for_refusing_to_select_rhythms():
    logs = np.random.default_rng(0).normal(8, 0.3, (100, 18))
    with pytest.raises(InputError, match="50% of a cycle"):
        cluster(TimeCourse(logs, np.repeat([0, 2, 4, 6, 8, 10], 3)), select="rhythm", period=24)

"""What the mixture sees of a cohort."""

import numpy as np
import pytest
from simulated_cohorts import N_CLASSES, simulate_cohort
from sklearn.metrics import adjusted_rand_score

import chronomix
from chronomix.mixture.profiles import windows
from chronomix.mixture.profiles.building import build_profiles
from chronomix.mixture.profiles.selection import GeneChoice
from chronomix.results.model_file import write_model


def condensed(n_subjects, kind, **choice):
    logs, sheet, _ = simulate_cohort(n_subjects, kind, n_genes=30)
    expression = chronomix.normalize(logs, samples=sheet)
    return expression, build_profiles(
        expression, {}, GeneChoice(find_flat=False, condense=True, **choice)
    )


def test_scattered_visits_give_their_classes_and_the_stored_model_gives_them_again(tmp_path):
    logs, sheet, classes = simulate_cohort(30, "jittered", n_genes=140)
    result = chronomix.cluster(logs, N_CLASSES, samples=sheet)
    assert adjusted_rand_score(classes, result.labels) > 0.95
    assert result.values.shape[1] <= 1.2 * windows.POOLS
    assert result.prepared.samples.arms == ["placebo", "drug"]
    assert "gathered into 6 windows" in " ".join(result.summary["preparation"])
    write_model(result.stored, tmp_path / "model.json")
    again = chronomix.predict(tmp_path / "model.json", logs[:40], samples=sheet)
    np.testing.assert_array_equal(again.labels, result.labels[:40])


def test_modules_are_found_in_the_samples_and_assigned_again(tmp_path):
    logs, sheet, classes = simulate_cohort(20, "jittered", n_genes=300)
    members = np.flatnonzero(classes == 0)[:20]
    logs.iloc[members] += np.random.default_rng(0).normal(0, 0.7, len(sheet))
    result = chronomix.cluster(logs, N_CLASSES, samples=sheet, n_init=1)
    found = result.module_labels
    assert np.array_equal(np.flatnonzero(found == found[members[0]]), members)
    assert len(result.stored.modules.model.directions.axes) == len(sheet) > result.values.shape[1]
    write_model(result.stored, tmp_path / "model.json")
    again = chronomix.predict(tmp_path / "model.json", logs, samples=sheet)
    np.testing.assert_array_equal(again.module_labels, found)


def test_a_named_model_has_every_sample_at_its_own_time():
    logs, sheet, _ = simulate_cohort(10, "random", n_genes=30)
    result = chronomix.cluster(logs, 2, samples=sheet, model="regression", mean="spline", n_init=1)
    np.testing.assert_array_equal(result.model.times, sheet["day"])


def test_a_planned_study_is_pooled_only_if_it_is_very_large(monkeypatch):
    assert condensed(40, "planned")[1].rows.values.shape[1] == 240
    monkeypatch.setattr(windows, "MOST_SAMPLES", 200)
    profiles = condensed(40, "planned")[1]
    assert np.bincount(profiles.samples.groups).tolist() == [5] * 12
    assert profiles.samples.names[0] == "S0 and 3 more"


@pytest.mark.parametrize("reference", [None, "placebo"])
def test_each_pool_is_the_weighted_sum_of_the_samples_that_its_errors_assume(reference):
    expression, profiles = condensed(30, "random", reference=reference)
    assert profiles.has_windows
    assert profiles.rows.log2.shape[1] < profiles.by_sample.rows.log2.shape[1]
    mixed = expression.rows.log2 @ profiles.mixing(expression.samples)
    np.testing.assert_allclose(mixed, profiles.rows.log2, atol=1e-8)


def test_a_cohort_in_which_every_gene_has_gaps_is_gathered_too():
    logs, sheet, _ = simulate_cohort(20, "jittered", n_genes=30)
    logs = logs.mask(np.random.default_rng(0).random(logs.shape) < 0.15)
    expression = chronomix.normalize(logs, samples=sheet)
    profiles = build_profiles(expression, {}, GeneChoice(find_flat=False, condense=True))
    assert len(np.unique(profiles.samples.times)) == 6

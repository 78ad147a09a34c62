"""Depth and loading never pass for change in silence, and log ratios are recognised."""

import numpy as np
import pytest

import chronomix
from chronomix import ChronomixWarning, TimeCourse

pytestmark = pytest.mark.filterwarnings("error")
TIMES = np.repeat([0, 2, 6, 24], 3)
DEPTHS = np.repeat([1, 1.3, 0.8, 1.1], 3)


def calls(values, **options):
    expression = chronomix.normalize(TimeCourse(values, TIMES), **options)
    return (chronomix.differential_expression(expression)["q_time"] < 0.05).to_numpy()


def counts():
    rng = np.random.default_rng(0)
    means = np.exp(rng.normal(2.5, 2.5, (3000, 1))) * DEPTHS
    return rng.poisson(means * rng.gamma(100, 1 / 100, means.shape))


def logs():
    rng = np.random.default_rng(0)
    return rng.normal(20, 2, (2000, 1)) + rng.normal(0, 0.2, (2000, 12))


@pytest.mark.parametrize("scale", [0.4, 1, 3])
def test_scaled_counts_are_counts_and_their_depth_is_no_change(scale):
    scaled = counts() * scale * np.random.default_rng(1).lognormal(0, 0.02, (3000, 12))
    assert chronomix.normalize(TimeCourse(scaled, TIMES)).had("counts")
    assert calls(scaled).sum() < 5


def test_values_per_million_are_no_counts_however_shallow():
    assert not chronomix.normalize(TimeCourse(1e6 * counts() / counts().sum(0), TIMES)).had(
        "counts"
    )


def test_loading_that_follows_time_is_evened_out_of_intensities_with_a_warning():
    with pytest.warns(ChronomixWarning, match=r"by 1\.6\d-fold.*evened out"):
        assert calls(2 ** logs() * DEPTHS).sum() < 5


@pytest.mark.parametrize(("transform", "log"), [("auto", ""), ("none", ""), ("log", "log,")])
def test_where_it_stays_the_warning_names_a_transform_that_removes_it(transform, log):
    values = 2 ** logs() * DEPTHS if log else logs() + np.log2(DEPTHS)
    with pytest.warns(ChronomixWarning, match=f"--transform {log}center-columns,zscore-rows"):
        assert calls(values, transform=transform).sum() > 1000
    assert calls(values, transform=f"{log}center-columns,zscore-rows").sum() < 5


@pytest.mark.parametrize("share", [0.1, 0.25, 0.4])
def test_a_response_in_one_direction_is_not_taken_for_loading(share):
    values, n_changed = logs(), int(2000 * share)
    values[:n_changed] += np.log2(1 + TIMES) / 2
    called = calls(2**values)
    assert called[:n_changed].all()
    assert called[n_changed:].sum() < 0.07 * called.sum()


@pytest.mark.parametrize("shape", [[1, 1, 1, 1], [2, 1, 0.3, 0], [0, 0.3, 1, 2]])
def test_log_ratios_with_no_start_draw_a_warning_that_either_answer_ends(shape):
    rng = np.random.default_rng(0)
    ratios = rng.normal(0, 0.3, (1000, 12))
    ratios[:300] += rng.normal(0, 2, (300, 1)) * np.repeat(shape, 3)
    with pytest.warns(ChronomixWarning, match="--baseline 0"):
        chronomix.normalize(ratios, times=TIMES + 5)
    for baseline in (0, "none"):
        assert chronomix.normalize(ratios, times=TIMES + 5, baseline=baseline).from_zero != bool(
            baseline
        )
    for others in (ratios - ratios.mean(axis=1, keepdims=True), logs() - 20):
        assert not chronomix.normalize(others, times=TIMES + 5).from_zero


@pytest.mark.parametrize("labels", ["123123", "123456"])
@pytest.mark.parametrize("spread", [0, 0.5])
def test_replicates_that_keep_their_own_levels_through_time_are_subjects(labels, spread):
    rng = np.random.default_rng(0)
    values = rng.normal(0, 0.3, (600, 30)) + np.repeat(rng.normal(0, spread, (600, 6)), 5, axis=1)
    course = TimeCourse(
        values + rng.normal(8, 2, (600, 1)),
        np.tile([0, 1, 2, 4, 8], 6),
        np.repeat(["a", "b"], 15),
        np.repeat(list(labels), 5),
    )
    expression = chronomix.normalize(course)
    assert any("6 subjects" in note for note in expression.notes) == bool(spread)
    assert (chronomix.differential_expression(expression)["q_condition"] < 0.05).sum() < 5
    assert not chronomix.check_samples(expression)["flagged"].any()
    assert chronomix.normalize(course, subject_column="none").samples.subjects is None

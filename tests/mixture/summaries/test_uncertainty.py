import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import curve_fit
from scipy.stats import t as student

from chronomix import TimeCourseMixture
from chronomix.mixture.summaries.curves import fitted_curves
from chronomix.mixture.summaries.tables import cluster_table, profile_table
from chronomix.paper.designs import DESIGNS, PaperDesign, simulate

COEFFICIENTS = ["a0", "a1", "b1"]


def one_cluster(times, coef=(0.3, 1.0, 0.5), period=12.0, d2=0.2, size=150, seed=0):
    design = PaperDesign(tuple(times), (size,), (period,), (coef,), (0.3,), (0.5,), (0.4,), (d2,))
    return simulate(design, np.random.default_rng(seed)).values


def fourier(times, period):
    angles = 2 * np.pi * np.asarray(times) / period
    return np.column_stack([np.ones(len(angles)), np.cos(angles), np.sin(angles)])


def columns(table, ending):
    return table[[name + ending for name in COEFFICIENTS]].to_numpy()


def covers(table, name, truth):
    return ((table[f"{name}_low"] <= truth) & (truth <= table[f"{name}_high"])).to_numpy()


def test_standard_errors_match_nlme_with_gaps_and_uneven_times(shared):
    reference = json.loads((shared / "reference/cdc15_g1_gls.json").read_text())
    table = pd.read_csv(shared / "data/labelled/spellman800_cdc15.tsv", sep="\t", index_col=0)
    values = table[table["class"] == "G1"].drop(columns="class")
    times = values.columns.str.extract(r"(\d+)$")[0].astype(float)
    model = TimeCourseMixture(1, times=times, period=112, model="qin").fit(values.to_numpy())
    found = columns(cluster_table(fitted_curves(model, values.to_numpy())), "_se")[0]
    np.testing.assert_allclose(found, reference["coef_se"], rtol=0.02)


def test_with_very_many_genes_intervals_are_those_of_regressing_their_mean():
    times = 1.5 * np.arange(9)
    values = one_cluster(times, d2=1.0, size=20_000)
    model = TimeCourseMixture(1, times=times, period=12, model="wire-ar1").fit(values)
    table = cluster_table(fitted_curves(model, values))

    design = fourier(times, 12)
    coef, squares, *_ = np.linalg.lstsq(design, values.mean(axis=0), rcond=None)
    se = np.sqrt(squares / 6 * np.diag(np.linalg.inv(design.T @ design)))
    np.testing.assert_allclose(columns(table, "_se")[0], se, rtol=1e-3)
    np.testing.assert_allclose(columns(table, "_high")[0], coef + student.ppf(0.975, 6) * se, 2e-3)


@pytest.mark.parametrize("number", [1, 3])
def test_intervals_cover_the_truth_on_the_papers_designs(number):
    design, rng = DESIGNS[number], np.random.default_rng(0)
    truth, periods = np.array(design.coef), np.array(design.periods)
    peaks = np.arctan2(truth[:, 2], truth[:, 1]) / (2 * np.pi) * periods
    coefficients, peak_times = [], []
    for _ in range(60):
        data = simulate(design, rng)
        model = TimeCourseMixture(
            3, times=design.times, period=periods, model="wire-ar1", init=data.labels, tol=1e-5
        ).fit(data.values)
        table = cluster_table(fitted_curves(model, data.values))
        coefficients += [covers(table, *pair) for pair in zip(COEFFICIENTS, truth.T, strict=True)]
        peak_times += [
            covers(table, "peak_time", peaks) | covers(table, "peak_time", peaks + periods)
        ]
    assert 0.90 <= np.mean(coefficients) <= 0.98
    assert np.mean(peak_times) >= 0.90


def test_peak_and_amplitude_of_a_sinusoid_follow_the_closed_forms():
    times = np.arange(24.0)
    values = one_cluster(times, coef=(0.3, 0.4, -1.0))
    model = TimeCourseMixture(1, times=times, period=12, model="regression").fit(values)
    row = cluster_table(fitted_curves(model, values)).iloc[0]
    amplitude = np.hypot(row["a1"], row["b1"])
    se = np.sqrt(model.sigma2_[0] / (150 * 12))
    assert row["peak_time"] == pytest.approx(
        np.arctan2(row["b1"], row["a1"]) % (2 * np.pi) * 6 / np.pi
    )
    assert row["amplitude"] == pytest.approx(amplitude, rel=1e-4)
    assert row["amplitude_se"] == pytest.approx(se, rel=1e-3)
    assert row["peak_time_se"] == pytest.approx(se / amplitude * 6 / np.pi, rel=1e-3)
    half_width = np.arcsin(1.959964 * se / amplitude) * 6 / np.pi
    assert row["peak_time_high"] - row["peak_time"] == pytest.approx(half_width, rel=1e-3)
    assert row["peak_time"] - row["peak_time_low"] == pytest.approx(half_width, rel=1e-3)


def test_an_estimated_period_has_the_standard_error_of_nonlinear_least_squares():
    times = np.arange(5.0, 29.0)
    values = one_cluster(times, d2=0)
    grid = np.arange(8, 17)
    model = TimeCourseMixture(1, times=times, period_grid=grid, model="regression").fit(values)
    row = cluster_table(fitted_curves(model, values)).iloc[0]
    _, covariance = curve_fit(
        lambda t, *p: fourier(t, p[3]) @ p[:3], np.tile(times, 150), values.ravel(), (0, 1, 0, 12)
    )
    found = row[["a0_se", "a1_se", "b1_se", "period_se"]].to_numpy(dtype=float)
    np.testing.assert_allclose(found, np.sqrt(np.diag(covariance)), rtol=0.01)


def test_a_curve_with_no_rhythm_could_peak_at_any_time():
    times = np.arange(12.0)
    values = np.random.default_rng(0).normal(size=(50, 12))
    values += 0.001 * np.cos(np.pi * times / 6) - values.mean(axis=0)
    model = TimeCourseMixture(1, times=times, period=12, model="regression").fit(values)
    row = cluster_table(fitted_curves(model, values)).iloc[0]
    assert row["peak_time_high"] - row["peak_time_low"] == pytest.approx(12)
    assert row["amplitude_low"] == 0


@pytest.mark.parametrize(("top", "is_inside"), [(3.3, True), (12.0, False)])
def test_a_curve_that_is_not_periodic_peaks_within_the_experiment(top, is_inside):
    times = np.arange(9.0)
    values = np.random.default_rng(0).normal(-((times - top) ** 2) / 8, 0.2, size=(200, 9))
    model = TimeCourseMixture(1, times=times, mean="polynomial", model="regression").fit(values)
    row = cluster_table(fitted_curves(model, values)).iloc[0]
    assert row["peak_time"] == pytest.approx(min(top, 8), abs=0.1)
    assert 0 < row["peak_time_low"] <= row["peak_time"] <= row["peak_time_high"] <= 8
    assert np.isfinite(row["peak_time_se"]) == is_inside


def test_a_free_mean_of_centred_rows_has_the_standard_error_of_a_column_mean():
    values = np.random.default_rng(0).normal(np.arange(5), size=(4000, 5))
    values -= values.mean(axis=1, keepdims=True)
    model = TimeCourseMixture(1, mean="free").fit(values)
    table = profile_table(fitted_curves(model, values))
    np.testing.assert_allclose(table["curve"], values.mean(axis=0), atol=0.01)
    np.testing.assert_allclose(table["curve_se"], values.std(axis=0) / np.sqrt(4000), rtol=0.05)


def test_each_condition_has_its_own_peak_and_profile():
    times, conditions = np.tile(np.arange(12.0), 2), np.repeat(["wt", "mutant"], 12)
    curve = np.cos(np.pi * (times - np.where(conditions == "wt", 2, 7)) / 6)
    values = np.random.default_rng(0).normal(curve, 0.2, size=(100, 24))
    model = TimeCourseMixture(1, times=times, conditions=conditions, period=12).fit(values)
    row, profiles = (
        cluster_table(fitted_curves(model, values)).iloc[0],
        profile_table(fitted_curves(model, values)),
    )
    assert row[["peak_time.wt", "peak_time.mutant"]].tolist() == pytest.approx([2, 7], abs=0.1)
    assert row["b1.mutant"] == model.coef_[0, 5]
    assert profiles["condition"].tolist() == conditions.tolist()
    np.testing.assert_allclose(profiles["profile"], curve, atol=0.1)


def test_standard_errors_follow_the_units_of_values_and_times():
    design = replace(DESIGNS[1], sizes=(40, 40, 40))
    data = simulate(design, np.random.default_rng(0))

    def table(scale, stretch):
        model = TimeCourseMixture(
            3,
            times=stretch * np.array(design.times),
            period_grid=stretch * np.arange(5, 19),
            model="wire-ar1",
            init=data.labels,
        )
        return cluster_table(fitted_curves(model.fit(scale * data.values), scale * data.values))

    plain, scaled = table(1, 1), table(1e-6, 3600)
    np.testing.assert_allclose(scaled["amplitude_se"], 1e-6 * plain["amplitude_se"], rtol=1e-2)
    np.testing.assert_allclose(scaled["peak_time_se"], 3600 * plain["peak_time_se"], rtol=1e-2)


def test_without_the_fitted_rows_there_are_estimates_but_no_intervals():
    values = one_cluster(np.arange(12.0))
    model = TimeCourseMixture(1, period=12).fit(values)
    table = cluster_table(fitted_curves(model, None))
    assert table["peak_time"][0] == cluster_table(fitted_curves(model, values))["peak_time"][0]
    assert table.filter(regex="_(se|low|high)$").isna().all(axis=None)


def test_a_classic_fit_keeps_its_estimates_and_claims_no_more_precision_than_the_better_one():
    design, rng = DESIGNS[1], np.random.default_rng(0)
    for _ in range(8):
        data = simulate(design, rng)
        options = {"times": design.times, "period": design.periods, "init": data.labels}
        classic, better = (
            TimeCourseMixture(3, model="wire-ar1", method=method, **options).fit(data.values)
            for method in ("classic", "variational")
        )
        ours, theirs = (
            cluster_table(fitted_curves(model, data.values)) for model in (classic, better)
        )
        np.testing.assert_allclose(columns(ours, ""), classic.coef_)
        assert (columns(ours, "_se") >= 0.98 * columns(theirs, "_se")).all()

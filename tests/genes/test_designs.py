"""The default model, on designs of many kinds. The benchmark has more of each."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import chronomix
from chronomix import TimeCourse, differential_expression, fit_genes, normalize
from chronomix.genes.model.between_subjects import _beyond_chance
from chronomix.genes.model.default_formula import Columns
from chronomix.planning.units import Units

from planted_designs import KINDS, planted_study
from support import counts_of

pytestmark = pytest.mark.filterwarnings("ignore::chronomix.ChronomixWarning")


@pytest.mark.parametrize("kind", KINDS)
def test_under_7_percent_of_the_calls_are_false(kind):
    true = false = 0
    for seed, (n_subjects, counts) in enumerate([(4, False), (12, True), (24, False)]):
        course, truth = planted_study(kind, n_subjects, seed, counts=counts)
        found = differential_expression(normalize(course))
        for test, real in truth.items():
            called = found[f"q_{test}"].to_numpy() < 0.05
            true, false = true + np.sum(called & real), false + np.sum(called & ~real)
    assert true > 40 and false < 0.07 * (true + false)


@pytest.mark.parametrize("n_subjects", [3, 4])
def test_a_few_subjects_seen_twice_do_not_make_the_noise_seem_known(n_subjects):
    called, null = [], []
    for seed in range(12):
        course, truth = planted_study("before and after", n_subjects, seed)
        found = differential_expression(normalize(course))
        called += [real[found[f"q_{test}"] < 0.05] for test, real in truth.items()]
        null += [found[f"p_{test}"][~real] for test, real in truth.items()]
    # Three subjects may give no call at all, so the p-values are held to account too.
    assert np.sum(~np.concatenate(called)) <= 0.07 * len(np.concatenate(called))
    assert np.mean(np.concatenate(null) < 0.005) < 0.005


@pytest.mark.parametrize(
    ("kind", "terms"),
    [
        ("followed", ["(1 + time | subject)", "drift(time | subject)"]),
        ("mice in cages", ["(1 + time | cage)", "(1 | cage:time)", "drift(time | subject)"]),
        ("wells in cultures", ["(1 + time | culture)", "(1 | culture:time)"]),
        ("crossover", ["(1 + time | subject:arm)", "drift(time | subject:arm)"]),
        ("scattered visits", ["arm * cr(time, df="]),
        ("plates", ["(1 | plate)"]),
        ("a small, noisy arm", ["noise(arm)"]),
        ("series labelled as replicates", ["drift(time | arm:replicate)"]),
    ],
)
def test_the_formula_follows_from_the_roles_and_gives_the_same_fit_again(kind, terms):
    expression = normalize(planted_study(kind, 9, 0, n_genes=240)[0])
    fit = fit_genes(expression)
    assert [term for term in terms if term not in fit.formula] == []
    again = fit_genes(expression, fit.formula)
    pd.testing.assert_frame_equal(again.test("interaction"), fit.test("interaction"))


def replicate_series(size):
    rng, times, labels = np.random.default_rng(0), np.arange(24) // 4, np.arange(24) % 4
    values = rng.normal(8, 1, (1000, 24)) + rng.normal(0, size, (1000, 4))[:, labels]
    return fit_genes(normalize(TimeCourse(values, times, replicates=labels)))


def test_replicates_that_are_no_series_get_no_term_and_a_slight_series_its_share():
    assert replicate_series(0).formula == "~ C(time)"
    shares = replicate_series(0.3).variance_shares["(1 | replicate)"]
    assert shares.mean() == pytest.approx(0.08, abs=0.02)


@pytest.mark.xfail(strict=True, reason="The prior is kept wide for small studies, and leaves 0.043")
def test_genes_with_the_same_share_are_shrunk_to_nearly_the_same():
    assert replicate_series(0.3).variance_shares["(1 | replicate)"].std() < 0.03


def test_the_shares_of_variance_are_the_planted_ones(tmp_path):
    rng, (subject, time) = np.random.default_rng(0), np.divmod(np.arange(120), 2)
    values = rng.choice([-1, 1], (200, 1)) * (2 * time - 1) + rng.normal(8, 1, (200, 120))
    values += rng.normal(0, np.sqrt(2), (200, 60))[:, subject]
    course = TimeCourse(values, time, subjects=subject)
    formula = "~ C(time) + (1 | subject)"
    shares = fit_genes(normalize(course), formula).variance_shares
    assert list(shares) == ["gene", "C(time)", "(1 | subject)", "rest"]
    np.testing.assert_allclose(shares.iloc[:, 1:].mean(), [0.25, 0.5, 0.25], atol=0.02)
    result = chronomix.cluster(course, 2, formula=formula, n_init=1, modules="none")
    pd.testing.assert_frame_equal(result.variance_shares, shares)
    assert formula in " ".join(result.summary["notes"])
    assert formula in " ".join(result.summary["preparation"])
    assert len(chronomix.plot.variance_shares(result).patches) == 3


@pytest.mark.parametrize("replicates", [2, 3])
def test_no_call_rests_on_one_wild_count_and_a_gene_that_is_on_once_stays(replicates):
    rng, times = np.random.default_rng(0), np.repeat(np.arange(5), replicates)
    means = np.full((1500, len(times)), 200.0)
    means[:50, -1] *= rng.uniform(10, 50, 50)
    means[50:100, times == 4] *= 20
    fit = fit_genes(normalize(TimeCourse(counts_of(rng, means), times)))
    for table in (fit.test("time"), fit.contrast("@4 - @0")):
        called = table["q_value"] < 0.05
        assert called[:50].sum() <= 3 and called[50:100].all()


def test_the_one_ordinary_replicate_is_not_set_aside_for_two_that_failed_alike():
    rng, times = np.random.default_rng(0), np.repeat(np.arange(8), 3)
    logs = rng.normal(8, 0.2, (1000, len(times)))
    logs[:40, -2:] -= 3
    changes = fit_genes(normalize(logs, times=times)).contrast("@7 - @0")["log2_fold_change"]
    np.testing.assert_allclose(changes[:40], -2, atol=0.6)


def test_a_crossovers_periods_neither_hide_a_response_nor_pass_for_one():
    rng = np.random.default_rng(0)
    patient, period, week = np.indices((12, 2, 3)).reshape(3, -1)
    is_drug = (period == 1) == (patient < 9)
    logs = rng.normal(8, 0.3, (400, 72)) + rng.normal(0, 0.5, (400, 12))[:, patient]
    logs[:40] += rng.choice([-0.6, 0.6], (40, 1)) * week * is_drug
    logs[40:200] += rng.normal(0, 0.5, (160, 1)) * week * period
    names = [f"lib{j}x" for j in range(72)]
    sheet = pd.DataFrame({"sample": names, "week": week, "period": period + 1})
    sheet = sheet.assign(patient=patient, treatment=np.where(is_drug, "drug", "placebo"))
    fit = fit_genes(normalize(pd.DataFrame(logs, columns=names), samples=sheet))
    called = fit.test("interaction")["q_value"] < 0.05
    assert "C(period) * C(week)" in fit.formula
    assert called[:40].mean() > 0.8 and called[40:].sum() <= 5
    units = Units(fit.study.design, Columns.of(fit.study.expression))
    assert (units.noun, units.count, len(units.deals("interaction", 3, rng))) == ("subjects", 12, 3)


def test_a_gene_is_no_surer_because_two_of_its_replicates_disagree_more():
    rng, times = np.random.default_rng(0), np.repeat(np.arange(6), 2)
    logs = rng.normal(8, 0.2 * rng.lognormal(0, 0.4, (1000, 1)), (1000, 12))
    gaps = np.linspace(0, 4, 20)
    logs[:20] = 8 + 0.3 * times + np.resize([0.1, -0.1], 12)
    logs[:20, 4:6] += np.outer(gaps, [1, -1])
    fit = fit_genes(normalize(logs, times=times))
    errors = fit.contrast("@5 - @0")["standard_error"][:20].to_numpy()
    assert fit.study.fitted.n_wild >= 10 and errors[-1] > 0.8 * errors.max() > errors[0]


def test_arms_at_other_times_are_compared_where_both_have_samples_and_shared_steps_are_alike():
    rng = np.random.default_rng(0)
    times = np.repeat([0, 2, 6, 12, 24, 0, 1, 4, 9, 18, 48], 3)
    is_mutant = np.arange(len(times)) >= 15
    values, signs = rng.normal(8, 0.25, (1000, len(times))), rng.choice([-1, 1], (100, 1))
    values[:100] += 2 * signs * (times > 5) * is_mutant
    values[100:200] += 3 * signs * (times > rng.uniform(0, 20, (100, 1)))
    values[200:300] += 3 * signs * (times > 30)
    expression = normalize(TimeCourse(values, times, np.where(is_mutant, "ko", "wt")))
    called = differential_expression(expression)["q_interaction"] < 0.05
    assert called[:100].mean() > 0.95 and called[100:].sum() <= 7
    between = chronomix.estimate_contrasts(expression).query("condition != versus_condition")
    assert between["time"].unique().tolist() == [0, 1, 2, 4, 6, 9, 12, 18, 24]


def test_one_series_gives_an_early_step_and_a_pulse_at_their_full_size():
    rng, hours = (
        np.random.default_rng(0),
        np.array([0, 1, 2, 4, 6, 8, 10, 12, 16, 20, 24, 30, 36, 48]),
    )
    values, signs = rng.normal(8, 0.25, (1000, 14)), rng.choice([-1, 1], (100, 1))
    values[:100] += 3 * signs * (hours > 0)
    values[100:200] += 3 * signs * np.isin(hours, [1, 2])
    found = chronomix.estimate_contrasts(normalize(values, times=hours))
    assert found["time"].unique().tolist() == hours[1:].tolist()
    first = found.query("time == 1")[:200]
    assert first["log2_fold_change"].abs().mean() == pytest.approx(3, abs=0.1)
    assert np.mean(first["q_value"] < 0.05) > 0.9


def test_a_cohort_s_curve_follows_a_step_after_the_baseline():
    rng, (subject, visit) = np.random.default_rng(0), np.divmod(np.arange(120), 5)
    days = np.round(np.where(visit > 0, 20 * visit - rng.uniform(0, 19, 120), 0))
    values = rng.normal(8, 0.2, (100, 120)) + rng.normal(0, 0.5, (100, 24))[:, subject]
    values[:30] += rng.choice([-2, 2], (30, 1)) * (days > 0)
    fit = fit_genes(normalize(TimeCourse(values, days, subjects=subject), transform="none"))
    early = fit.contrast(f"@{np.unique(days)[2]:g} - @0")["log2_fold_change"]
    np.testing.assert_allclose(early[:30].abs(), 2, atol=0.35)


@pytest.mark.parametrize("is_followed", [True, False])
def test_a_visit_that_happens_to_fall_on_day_0_is_no_start_of_the_other_arm(is_followed):
    rng, subject = np.random.default_rng(0), np.arange(60) // 6
    days = np.append(0, rng.uniform(1, 24, 59))
    values = rng.normal(8, 0.2, (300, 60))
    values[:60] += rng.choice([-1, 1], (60, 1)) * (subject % 2)
    course = TimeCourse(values, days, subject % 2, subjects=subject if is_followed else None)
    calls = differential_expression(normalize(course)).filter(like="q_") < 0.05
    assert calls["q_condition"][:60].all() and calls["q_interaction"].sum() <= 1


def test_whole_ages_are_a_slope_and_numbered_batches_are_groups():
    rng, times = np.random.default_rng(0), np.repeat(np.arange(4), 12)
    others = pd.DataFrame(
        {"age": rng.choice([21, 22, 25, 40, 63], 48), "lot": np.arange(48) % 3 + 1}
    )
    course = TimeCourse(rng.normal(8, 1, (50, 48)), times, covariates=others.astype(str))
    assert (
        fit_genes(normalize(course, covariates=["age", "lot"])).formula
        == "~ C(time) + age + C(lot)"
    )


@pytest.mark.parametrize("kind", ["counts", "shared noise", "low gaps"])
def test_a_contrast_s_p_value_belongs_to_the_estimate_and_error_beside_it(kind):
    rng, times = np.random.default_rng(0), np.repeat(np.arange(6), 4)
    values = rng.normal(4, 2, (1500, 1)) + rng.normal(0, 0.3, (1500, 24))
    values[:200] -= 6 * (times > 3)
    if kind == "counts":
        values = counts_of(rng, 2**values)
    elif kind == "shared noise":
        values += rng.normal(0, 0.5, (1500, 2)) @ rng.normal(size=(2, 24))
    else:
        values = np.where(values < rng.normal(0, 0.5, values.shape), np.nan, values + 20)
    found = chronomix.estimate_contrasts(normalize(values, times=times)).dropna()
    size = (found["log2_fold_change"] / found["standard_error"]).abs()
    # Between the normal law and Student's t with 6 degrees of freedom, at a variance of 1.
    limits = 2 * np.array([stats.norm.sf(size), stats.t.sf(size * np.sqrt(1.5), 6)])
    assert np.all(found["p_value"].between(0.9 * limits.min(axis=0), 1.1 * limits.max(axis=0)))


def test_a_group_with_no_time_is_compared_with_each_time_of_the_others():
    rng = np.random.default_rng(0)
    sheet = pd.DataFrame({"day": [*np.repeat([1.0, 5, 9], 4), *[np.nan] * 4]})
    sheet["group"] = np.where(sheet["day"].isna(), "donors", "ill")
    values = rng.normal(8, 0.2, (300, 16))
    values[:30] += rng.choice([-2, 2], (30, 1)) * (sheet["day"] < 9).to_numpy()
    course = TimeCourse.from_sheet(pd.DataFrame(values), sheet, {"day": "time", "group": "factor"})
    found = chronomix.estimate_contrasts(normalize(course)).query("condition != versus_condition")
    assert set(found["versus_condition"]) == {"donors"}
    calls = (found["q_value"] < 0.01).groupby(found["time"]).sum()
    assert calls[1] >= 30 and calls[5] >= 30 and calls[9] <= 1


def test_a_cohort_scaled_about_zero_is_not_taken_for_ratios_to_an_unseen_start():
    course, truth = planted_study("followed", 12, 0)
    values = course.values.sub(course.values.mean(axis=1), axis=0)
    values += np.random.default_rng(0).normal(0, 0.5, (len(values), 1))
    later = TimeCourse(values, course.times + 21, course.conditions, subjects=course.subjects)
    called = differential_expression(normalize(later))["q_time"] < 0.05
    assert called[truth["time"]].mean() > 0.5
    with pytest.raises(chronomix.Question, match="log ratios"):
        normalize(TimeCourse(values, course.times + 21, course.conditions))


def test_four_subjects_seen_twice_show_half_of_the_changes():
    found = []
    for seed in range(4):
        course, truth = planted_study("before and after", 4, seed)
        found += [differential_expression(normalize(course))["q_time"][truth["time"]] < 0.05]
    assert np.mean(found) > 0.5


def with_levels(subjects, seed, n_sloping=0):
    """Two arms at six times, in threes. Subjects differ in level alike, whatever a gene's noise."""
    rng, (arm, time, _) = np.random.default_rng(seed), np.indices((2, 6, 3)).reshape(3, -1)
    subject = np.arange(36) % 3 + 3 * {"followed": arm, "paired": time}[subjects]
    logs = 0.25 * np.sqrt(8 / rng.chisquare(8, (1500, 1))) * rng.normal(size=(1500, 36))
    logs += rng.normal(8, 0.4, (1500, 18))[:, subject]
    logs[:150] += rng.normal(0, 1, (150, 1)) * arm * (time > 2)
    logs[1500 - n_sloping :] += rng.normal(0, 0.3, (n_sloping, 18))[:, subject] * time
    return differential_expression(normalize(TimeCourse(logs, time, arm, subjects=subject)))


def test_subjects_with_no_course_of_their_own_pay_nothing_for_one():
    found = with_levels("followed", 0)
    assert "drift" not in found.attrs["formula"]
    assert np.mean(found["q_interaction"][:150] < 0.05) > 0.4
    assert "drift" in with_levels("followed", 0, n_sloping=45).attrs["formula"]


def test_how_pairs_differ_is_not_taken_for_a_measure_of_the_noise():
    p = np.concatenate([with_levels("paired", seed)["p_interaction"][150:] for seed in range(6)])
    assert np.mean(p < 0.01) < 0.0125


def test_shrunk_eigenvalues_are_the_true_variances_along_their_axes():
    rng, true = np.random.default_rng(0), np.append([4, 2.5], np.ones(198))
    draws = rng.normal(size=(1000, len(true))) * np.sqrt(true)
    strengths, axes = np.linalg.eigh(draws.T @ draws / len(draws))
    shrunk = _beyond_chance(strengths, len(true) / len(draws))
    np.testing.assert_allclose(shrunk[-2:], (true @ axes**2)[-2:], rtol=0.15)
    assert strengths[-3] > 2 and np.median(shrunk) == pytest.approx(1)


@pytest.mark.parametrize(
    ("kind", "formula"),
    [
        *((kind, None) for kind in ("followed", "scattered visits", "plates")),
        ("followed", "~ arm * bs(time, df=3) + I(time > 0) + sqrt(time) + (1 + time || subject)"),
        ("followed", "~ arm * poly(time, 2) + noise(arm)"),
    ],
)
def test_a_fit_can_be_sent_to_a_worker(kind, formula):
    fit = fit_genes(normalize(planted_study(kind, 6, 1, n_genes=60)[0]), formula)
    asked = fit.contrast("x1@4 - x0@4")
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(fit)).contrast("x1@4 - x0@4"), asked)

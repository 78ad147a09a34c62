import html

import numpy as np
import pandas as pd
import pytest

import chronomix
from chronomix import InputError, differential_expression, normalize, plan_study
from chronomix.cli.main import main
from chronomix.genes.differential import GeneTests
from chronomix.report.wording.plan import answers, grant_text

from planted_designs import planted_study

pytestmark = pytest.mark.filterwarnings("ignore::chronomix.ChronomixWarning")
TIMES = np.array([0, 1, 2, 4, 8, 16.0])


def study(n_replicates, seed, change, counts=True):
    """change: (genes, times), in log2 units. Each gene keeps its level and noise at any seed."""
    genes, rng = np.random.default_rng(99), np.random.default_rng(seed)
    level, noise = (
        genes.normal(7, 2, (len(change), 1)),
        genes.lognormal(-1.3, 0.2, (len(change), 1)),
    )
    logs = rng.normal(level + np.repeat(change, n_replicates, axis=1), noise)
    return normalize(rng.poisson(2**logs) if counts else logs, times=np.repeat(TIMES, n_replicates))


def responses(n_genes=1500):
    rng = np.random.default_rng(7)
    return np.outer(rng.normal(0, 0.6, n_genes) * (rng.random(n_genes) < 0.3), TIMES >= 4)


def said(plan):
    return " ".join(map(" ".join, answers(plan).values()))


@pytest.fixture(scope="module")
def plan():
    return plan_study(study(2, 0, responses()), [2, 4, 8])


def test_a_pilot_foretells_the_calls_of_its_sequel(plan):
    assert plan.power.columns.tolist() == [
        *("replicates", "test", "expected_calls", "low", "high", "detectable_fold")
    ]
    for row in plan.power.itertuples():
        found = differential_expression(study(row.replicates, 1, responses()))
        calls = np.sum(found["q_time"] < 0.05)
        assert row.low <= calls <= row.high
        assert row.expected_calls == pytest.approx(calls, rel=0.2)
    assert plan.power["detectable_fold"].is_monotonic_decreasing


def test_the_times_are_those_about_the_step(plan):
    assert plan.times == [0, 2, 4, 16]
    assert "between time 2 and time 4. Add times there" in said(plan)
    assert plan.same_cost[["n_times", "replicates"]].to_numpy().tolist() == [[6, 2], [3, 4]]


def test_times_are_not_called_needed_because_all_were_asked_for():
    change = np.outer(np.arange(300) % 3 == 0, TIMES >= 4)
    plan = plan_study(study(2, 0, 2.0 * change, False), 2, n_times=len(TIMES))
    assert "All 6 times are kept, though fewer would do" in said(plan)


def test_the_subjects_own_levels_do_not_hide_the_need_for_times():
    rng, (subject, visit) = np.random.default_rng(0), np.divmod(np.arange(36), 6)
    pulse = np.array([0, 0, 1, 1, 0, 0]) + TIMES / 8
    logs = rng.normal(8, 0.1, (300, 36)) + rng.normal(0, 2, (300, 6))[:, subject]
    logs[:60] += rng.choice([-1, 1], (60, 1)) * pulse[visit]
    plan = plan_study(normalize(chronomix.TimeCourse(logs, TIMES[visit], subjects=subject)), 8)
    missed = np.sum((pulse - TIMES / 8) ** 2) / np.sum((pulse - pulse.mean()) ** 2)
    assert plan.time_losses["loss"][0] == pytest.approx(missed, abs=0.05)


def test_a_sound_model_has_no_false_calls(plan):
    (row,) = plan.false_calls.itertuples()
    assert row.calls > 50 and row.false_calls == 0 and row.false_share < 0.1
    assert "no cause for doubt" in said(plan)


@pytest.mark.parametrize("counts", [True, False])
def test_the_detectable_change_is_found_in_four_genes_of_five(counts):
    null = study(3, 0, np.zeros((3000, 6)), counts)
    folds = plan_study(null, 3).detectable
    middle = null.values.mean(axis=1).rank(pct=True).between(0.4, 0.6).to_numpy()
    size = np.log2(folds["detectable_fold"][4]) * middle * np.resize([1, -1], 3000)
    # By the test that this study learnt: one that knew of so many steps would look for them.
    fit = chronomix.fit_genes(null)
    fit.test("time")
    changed = study(3, 1, np.outer(size, (TIMES >= 4) - 0.5), counts)
    p = GeneTests.of(fit.study).statistics(changed)["p_time"]
    assert np.mean(p[middle] < 0.05 / 3000) == pytest.approx(0.8, abs=0.08)
    if counts:
        assert folds["detectable_fold"].iloc[0] > 1.5 * folds["detectable_fold"].iloc[-1]


def test_no_interaction_is_promised_where_the_reads_are_too_few_to_show_it():
    times, arms = np.tile(np.repeat([0, 1, 2, 3], 3), 2), np.repeat(["a", "b"], 12)
    step, rng = (times > 1) & (arms == "b"), np.random.default_rng(0)
    means = np.geomspace(5, 300, 3600)[:, None]

    def counted(changes):
        courses = 2 ** np.outer(changes, step)
        counts = rng.poisson(means * courses / courses.mean(axis=1, keepdims=True))
        return normalize(chronomix.TimeCourse(counts, times, arms))

    null = counted(np.zeros(len(means)))
    folds = plan_study(null, 3).detectable.query("test == 'interaction'")["detectable_fold"]
    sizes = np.log2(np.repeat(folds.to_numpy(), len(means) // len(folds)))
    ways = np.resize([1, 0, 0, -1, 0], len(means)) * np.isfinite(sizes)
    fit = chronomix.fit_genes(null)
    fit.test("interaction")
    changed = counted(np.nan_to_num(sizes, posinf=0) * ways)
    is_found = GeneTests.of(fit.study).statistics(changed)["p_interaction"] < 0.05 / len(means)
    assert np.isinf(sizes[0]) and np.isfinite(sizes[len(means) // 3 :]).all()
    for weaker_or_stronger in np.array_split(is_found[ways != 0], 2):
        assert weaker_or_stronger.mean() == pytest.approx(0.8, abs=0.08)


def test_rows_that_came_centred_are_not_told_apart_by_level():
    logs = study(2, 0, responses(400), counts=False).values
    plan = plan_study(normalize(logs.sub(logs.mean(axis=1), axis=0), times=np.repeat(TIMES, 2)), 4)
    assert len(plan.detectable) == 1
    assert "middling" not in said(plan) + grant_text(plan)


def test_true_calls_are_not_doubted_for_deals_that_keep_the_times_nearly_as_they_were():
    rng, (subject, visit) = np.random.default_rng(0), np.divmod(np.arange(48), 3)
    times = subject // 2 + visit
    logs = rng.normal(8, 0.2, (200, 48)) + rng.normal(0, 0.2, (200, 16))[:, subject]
    logs[:60] += rng.choice([-0.5, 0.5], (60, 1)) * times
    plan = plan_study(normalize(chronomix.TimeCourse(logs, times, subjects=subject)), 8)
    assert plan.false_calls["calls"][0] >= 55
    assert "can't be checked" in said(plan) and "may be false" not in said(plan)


def test_a_formula_that_forgets_the_subjects_is_found_out():
    expression = normalize(planted_study("followed", 16, 1, n_genes=300)[0])
    wrong = plan_study(expression, 8, formula="~ arm * C(time)")
    assert wrong.false_calls.set_index("test").loc["condition", "false_share"] > 0.3
    assert "of these calls may be false" in said(wrong)
    assert "may be false" not in said(plan_study(expression, 8))


@pytest.mark.parametrize("n_times", [5, 12])
def test_one_series_gets_its_times_and_a_reason_for_the_rest(n_times, tmp_path):
    rng, times = np.random.default_rng(0), np.arange(n_times)
    change = np.outer(rng.normal(0, 2, 400) * (rng.random(400) < 0.3), np.minimum(times, 2))
    plan = plan_study(normalize(rng.normal(8 + change, 0.1), times=times), n_times=3)
    assert plan.times == [0, 2, n_times - 1] and plan.power.empty
    assert "One series doesn't show how replicates differ" in said(plan)
    plan.save(tmp_path)
    assert "no replicates" in (tmp_path / "plan.html").read_text()


def test_conditions_without_times_are_planned_for(tmp_path):
    logs = np.random.default_rng(0).normal(8, 0.3, (400, 8))
    logs[:80, 4:] += np.linspace(-1.5, 1.5, 80)[:, None]
    sheet = pd.DataFrame({"sample": list("abcdefgh"), "condition": ["<b>"] * 4 + ["$x"] * 4})
    plan = plan_study(normalize(pd.DataFrame(logs, columns=sheet["sample"]), samples=sheet), 8)
    assert plan.power["test"].tolist() == ["condition"] and plan.times == []
    assert 35 < plan.power["expected_calls"][0] < 90
    plan.save(tmp_path)


@pytest.mark.parametrize(
    "options", [{"replicates": 1}, {"replicates": [2.5]}, {"replicates": "4"}, {"n_times": 7}]
)
def test_impossible_sizes_are_refused(options):
    with pytest.raises(InputError, match=r"Give (a )?whole number"):
        plan_study(study(2, 0, responses(100)), **options)


def test_the_command_adds_a_page_to_a_fit_and_a_new_fit_takes_it_away(tmp_path, capsys):
    result, folder = chronomix.cluster(study(2, 0, responses(400)), 2), tmp_path / "fit"
    result.save(folder)
    with pytest.raises(SystemExit, match=r"^0$"):
        main(["plan", str(folder), "--replicates", "3, 5", "--n-times", "4"])
    same = plan_study(result, [3, 5], 4)
    assert same.grant_text in capsys.readouterr().out
    page = html.unescape((folder / "plan.html").read_text())
    assert page.count("<img") == 3 and same.grant_text in page and "http" not in page
    saved = pd.read_csv(folder / "plan.tsv", sep="\t")
    pd.testing.assert_frame_equal(saved, same.power, rtol=1e-3)
    assert len(chronomix.load(folder).assignments) == 400
    result.save(folder)
    assert not list(folder.rglob("plan*"))

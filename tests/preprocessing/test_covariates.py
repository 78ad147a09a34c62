import numpy as np
import pandas as pd
import pytest

from chronomix import (
    ChronomixWarning,
    TimeCourse,
    check_samples,
    differential_expression,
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


@pytest.mark.parametrize("times", [TIMES, np.arange(15)], ids=["replicates", "none"])
def test_a_batch_that_is_the_late_times_gets_a_warning(times):
    late = np.arange(15) >= 9
    with pytest.warns(ChronomixWarning, match="'batch' can't be told apart from time"):
        assert normalize(course(late, times, batch=late)).samples.covariate_names == ()


def test_a_run_for_each_sample_is_no_batch():
    runs = [f"SRR{i}" for i in range(15)]
    assert normalize(course(np.zeros(15), Run=runs)).samples.covariate_names == ()


def test_a_column_that_many_genes_follow_is_named_with_a_flag_that_works():
    rng, times = np.random.default_rng(1), np.repeat([0, 1, 4], 10)
    rin = (8 - 0.8 * (times == 4) + rng.normal(0, 0.5, 30)).round(2)
    given = course(rin - 8, times, RIN=rin, weight=rng.normal(20, 2, 30))
    with pytest.warns(
        ChronomixWarning, match=r"follow RIN \(2\d%\) from.*give --covariates RIN\.$"
    ):
        normalize(given)
    true, false = calls(normalize(given, covariates="RIN"))
    assert true >= 95 and false <= 10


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
    with pytest.warns(ChronomixWarning, match="can't be normalised on itself"):
        assert not check_samples(normalize(counts, times=days))["flagged"].any()

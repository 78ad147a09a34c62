import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from chronomix.genes.gene_tests import Hypothesis, learn_gene_test
from chronomix.genes.tail_probability import weighted_f_tail
from chronomix.numerics.arrays import indicators
from chronomix.numerics.false_discoveries import noise_share, q_values
from chronomix.numerics.regression import orthonormal, regress

TIMES = np.repeat(np.arange(8), 3)
OVER_TIME = Hypothesis(np.ones((24, 1)), indicators(TIMES))


def p_values(values, hypothesis=OVER_TIME, **options):
    return learn_gene_test(values, hypothesis, **options).p_values(values, hypothesis)


@given(st.integers(0, 10**6))
def test_each_genes_fit_is_weighted_least_squares_on_the_values_that_it_has(seed):
    rng = np.random.default_rng(seed)
    weights = rng.uniform(0.2, 2, (6, 24)) * (rng.random((6, 24)) > 0.3)
    values = np.where(weights > 0, rng.normal(size=(6, 24)), np.nan)
    null = orthonormal(OVER_TIME.null)
    (fit,) = regress(values, weights, null, orthonormal(OVER_TIME.extra, null))
    for gene, root in enumerate(np.sqrt(weights)):
        y, left, ranks = np.nan_to_num(values[gene]) * root, [], []
        for design in (OVER_TIME.null * root[:, None], OVER_TIME.extra * root[:, None]):
            coef, _, rank, _ = np.linalg.lstsq(design, y, rcond=None)
            left.append(np.sum((y - design @ coef) ** 2))
            ranks.append(rank)
        assert fit.squares[gene] == pytest.approx(left[1], abs=1e-9)
        assert fit.explained[gene] == pytest.approx(left[0] - left[1])
        assert fit.explained_df[gene] == ranks[1] - ranks[0]
        assert fit.residual_df[gene] == np.count_nonzero(root) - ranks[1]


def test_the_tail_of_a_weighted_f_is_that_of_a_simulation_and_of_f_for_equal_weights():
    rng, weights = np.random.default_rng(0), np.array([0.9, 0.5, 0.1, 0.05, 0.05])
    draws = rng.chisquare(1, (400_000, 5)) @ weights / (rng.chisquare(9, 400_000) / 9)
    levels, df = np.array([0.5, 0.05, 0.002]), np.full(3, 9.0)
    found = weighted_f_tail(np.quantile(draws, 1 - levels), np.tile(weights, (3, 1)), df)
    np.testing.assert_allclose(found, levels, rtol=0.1)
    equal = weighted_f_tail(np.array([2.0, 20, 2000]), np.ones((3, 5)), df)
    np.testing.assert_allclose(equal, stats.f.sf([0.4, 4, 400], 5, 9), rtol=1e-6)


@pytest.mark.parametrize("gaps", [0, 0.2])
def test_borrowed_shapes_find_more_than_the_f_test_and_leave_unchanged_genes_uniform(gaps):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(3000, 24))
    values[:1000] += rng.normal(0, 0.3, (1000, 1)) * TIMES
    values[rng.random(values.shape) < gaps] = np.nan
    borrowed, plain = p_values(values), p_values(values, borrow=False)
    assert stats.kstest(borrowed[1000:], "uniform").pvalue > 0.01
    assert np.sum(q_values(borrowed)[:1000] < 0.05) > 1.2 * np.sum(q_values(plain)[:1000] < 0.05)


def test_noise_that_genes_share_is_not_learnt_as_a_shape():
    calls = []
    for seed in range(10):
        rng = np.random.default_rng(seed)
        values = rng.normal(size=(1000, 24)) + rng.normal(size=(1000, 2)) @ rng.normal(size=(2, 24))
        calls.append([np.sum(q_values(p_values(values, borrow=b)) < 0.05) for b in (True, False)])
    borrowed, plain = np.sum(calls, axis=0)
    assert borrowed <= plain + 5


def test_subjects_that_differ_are_no_evidence_that_their_groups_do():
    rng, subjects, times = (
        np.random.default_rng(0),
        np.repeat(np.arange(6), 4),
        np.tile(range(4), 6),
    )
    values = rng.normal(size=(2000, 24)) + rng.normal(0, 2, (2000, 6))[:, subjects]
    between = Hypothesis(indicators(times), indicators(times + 4 * (subjects > 2)), subjects)
    assert stats.kstest(p_values(values, between), "uniform").pvalue > 0.01


@given(st.lists(st.floats(0, 1), min_size=1, max_size=30))
def test_q_values_are_scipys_and_pass_over_untested_genes(p):
    found = q_values(np.array([np.nan, *p]))
    assert np.isnan(found[0])
    np.testing.assert_allclose(found[1:], stats.false_discovery_control(p), atol=1e-300)


def test_the_expected_share_of_noise_is_near_the_true_one():
    rng = np.random.default_rng(0)
    p = np.append(rng.random(3000), stats.norm.sf(rng.normal(3, 1, 2000)))
    chosen = p < 0.2
    assert noise_share(p, chosen) == pytest.approx(chosen[:3000].sum() / chosen.sum(), abs=0.03)

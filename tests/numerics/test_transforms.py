import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import stats

from chronomix import InputError
from chronomix.numerics import transforms
from chronomix.numerics.regression import effects_beside, group_basis, residual_variation
from chronomix.preprocessing import logs


def gappy(shape, share=0.2):
    rng = np.random.default_rng(0)
    return np.where(rng.random(shape) < share, np.nan, rng.normal(5, 2, shape))


def test_zscores_match_scipy_on_the_observed_values():
    values = gappy((30, 12))
    for axis, transform in enumerate([transforms.zscore_columns, transforms.zscore_rows]):
        expected = stats.zscore(values, axis=axis, ddof=1, nan_policy="omit")
        np.testing.assert_allclose(transform(values), expected)


def test_rounding_in_a_constant_row_is_not_blown_up():
    assert (transforms.zscore_rows(np.full((1, 7), 0.1) * 3) == 0).all()


@given(arrays(float, (4, 5), elements=st.floats(-1e9, 1e9) | st.just(np.nan)))
def test_zscoring_keeps_the_gaps_and_makes_no_more(values):
    assert (np.isfinite(transforms.zscore_rows(values)) == np.isfinite(values)).all()


@pytest.mark.parametrize(
    ("values", "offset"),
    [([1, 2, 400], 0), ([0, 2, 400], 1), ([-3, 200, 400], 1), ([0, 0.01, 0.01, 0.5], 0.01)],
)
def test_the_log_offset_suits_the_size_of_the_values(values, offset):
    assert logs.log_offset(np.array(values, dtype=float)) == offset


def test_logged_values_are_not_logged_again():
    with pytest.raises(InputError, match="look logged"):
        logs.check_loggable(np.array([[-0.5, 1, 2, 3, 4, 5, 6]]))


def test_each_gene_gets_its_own_least_squares_fit_despite_gaps():
    values, groups = gappy((40, 12), share=0.3), np.arange(12) // 3
    covariates = np.column_stack([np.arange(12) % 3 == 0, np.linspace(0, 1, 12) ** 2])
    design = np.column_stack([covariates, np.eye(4)[groups]])
    squares, df = residual_variation(values, groups, covariates)
    effects = effects_beside(values, group_basis(groups), covariates)
    for gene, row in enumerate(values):
        seen = np.isfinite(row)
        coef, _, rank, _ = np.linalg.lstsq(design[seen], row[seen], rcond=None)
        assert squares[gene] == pytest.approx(np.sum((row - design @ coef)[seen] ** 2), abs=1e-9)
        assert df[gene] == seen.sum() - rank
        if rank == design.shape[1]:
            np.testing.assert_allclose(effects[gene], coef[:2])

import numpy as np
import pytest

from chronomix.mixture.model.layout import Layout
from chronomix.mixture.model.means import Fourier, Polynomial, Spline

ONE = np.ones(())


def layout(times, conditions=None):
    return Layout(np.array(times, dtype=float), np.array(conditions or [""] * len(times)))


def test_fourier_columns_are_the_intercept_then_cosines_then_sines():
    times = np.arange(7.0)
    angle = 2 * np.pi * times / 5
    expected = [np.ones(7), np.cos(angle), np.cos(2 * angle), np.sin(angle), np.sin(2 * angle)]
    found = Fourier(layout(times), 2).matrix(np.array(5.0))
    np.testing.assert_allclose(found.T, expected, atol=1e-12)


def test_a_wave_sampled_only_at_its_zeros_is_exactly_zero():
    assert not Fourier(layout(range(8)), 1).matrix(np.array(2.0))[:, 2].any()


def test_a_natural_spline_holds_straight_lines_and_has_no_curvature_at_its_ends():
    spline = Spline(layout(range(12)), 4)
    line = 3 - 0.5 * np.arange(12)
    matrix = spline.matrix(ONE)
    np.testing.assert_allclose(
        matrix @ np.linalg.lstsq(matrix, line, rcond=None)[0], line, atol=1e-12
    )
    for end in (0.0, 11.0):
        near = spline.between(end + np.array([-1e-3, 0, 1e-3]), 0, ONE)
        np.testing.assert_allclose(np.diff(near, 2, axis=0) / 1e-6, 0, atol=1e-6)


def test_a_spline_does_not_swing_across_a_gap_that_dwarfs_the_rest():
    spline = Spline(layout([0, 0.25, 1, 15]), 3)
    coef = np.linalg.solve(spline.matrix(ONE), [0, 1, -1, 0])
    assert np.abs(spline.between(np.linspace(0, 15, 300), 0, ONE) @ coef).max() < 1.2


@pytest.mark.parametrize("family", [Polynomial, Spline])
def test_each_condition_gets_its_own_curve_with_no_more_terms_than_times(family):
    matrix = family(layout([0, 1, 2, 3, 4, 0, 4, 2], list("aaaaabbc")), 3).matrix(ONE)
    assert matrix.shape[1] == np.linalg.matrix_rank(matrix) == 4 + 2 + 1
    assert not matrix[:5, 4:].any() and not matrix[5:, :4].any()

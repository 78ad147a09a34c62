import numpy as np

from chronomix.mixture.model.directions import usable_rows, varying_directions
from chronomix.mixture.model.layout import Layout

LAYOUT = Layout(np.tile(np.arange(4.0), 2), np.repeat(["wt", "mutant"], 4))
VALUES = np.random.default_rng(0).normal(size=(50, 8))


def removed(values):
    basis = varying_directions(values, LAYOUT)
    return np.eye(8) - basis @ basis.T


def test_plain_values_keep_every_direction():
    assert not removed(VALUES).any()


def test_centred_rows_lose_the_ones_even_after_rounding():
    centred = np.round(VALUES - VALUES.mean(axis=1, keepdims=True), 2)
    np.testing.assert_allclose(removed(centred), 1 / 8)


def test_ratios_to_a_reference_lose_its_column():
    np.testing.assert_allclose(removed(VALUES - VALUES[:, :1]), np.diag(np.eye(8)[0]), atol=1e-12)


def test_rows_centred_by_condition_need_a_value_in_each():
    blocks = VALUES.reshape(50, 2, 4)
    centred = (blocks - blocks.mean(axis=2, keepdims=True)).reshape(50, 8)
    basis = varying_directions(centred, LAYOUT)
    centred[0, :4] = centred[1, 1:4] = np.nan
    assert basis.shape == (8, 6)
    assert np.flatnonzero(
        ~usable_rows(centred, LAYOUT, basis, leaves_unassigned=True)
    ).tolist() == [0]

"""Counts are tested as counts, and their changes are in log2 units at every level."""

from itertools import product

import numpy as np
import pytest

from chronomix import TimeCourse, differential_expression, find_rhythms, normalize

from support import counts_of

ARM, TIME, _ = np.array(list(product(range(2), range(6), range(3)))).T


def table_of(means, *design):
    counts = counts_of(np.random.default_rng(0), means)
    return differential_expression(normalize(TimeCourse(counts, *design)))


@pytest.mark.parametrize("level", [3, 15, 40, 2000])
def test_time_and_condition_that_only_add_give_no_interaction(level):
    signs = np.random.default_rng(1).choice([-1, 1], (2, 1000, 1))
    means = np.full((3000, 36), 100.0)
    means[:1000] = level * 2 ** (signs[0] * (TIME - 2.5) / 2 + signs[1] * (2 * ARM - 1))
    table = table_of(means, TIME, ARM)[:1000]
    assert np.mean(table["p_interaction"] < 0.05) <= 0.07
    assert np.mean(table["q_time"] < 0.05) > 0.8


def test_a_gene_that_goes_from_no_reads_to_8_is_found_and_weak_unchanged_ones_are_not():
    means = np.repeat([100.0, 3.0], 500)[:, None] * np.ones(18)
    means[:50] = np.where(TIME[:18] > 3, 8, 0.05)
    calls = table_of(means, TIME[:18])["q_time"] < 0.05
    assert calls[:50].mean() > 0.9 and calls[50:].sum() <= 6


@pytest.mark.parametrize("level", [3, 15, 2000])
def test_a_fourfold_change_is_2_at_any_level(level):
    times, means = np.repeat([0, 1], 10), np.full((2000, 20), 100.0)
    means[:400] = level * 2.0 ** np.outer([1, -1] * 200, 2 * times - 1)
    assert table_of(means, times)["change"][:400].mean() == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize("level", [15, 50, 2000])
def test_an_amplitude_of_1_is_1_at_any_level_and_a_weaker_gene_is_not_called_damped(level):
    rng, hours, mutant = np.random.default_rng(0), np.arange(48) % 12 * 4, np.arange(48) >= 24
    means = np.full((1200, 48), 100.0)
    means[:200] = level * 2 ** np.cos(2 * np.pi * (hours / 24 - rng.random((200, 1))))
    means[:200, mutant] /= 8
    table = find_rhythms(normalize(TimeCourse(counts_of(rng, means), hours, mutant)), 24)[:200]
    np.testing.assert_allclose(table.filter(like="amplitude").mean(), 1, atol=0.1)
    assert table["rhythm_change"].notna().sum() <= 2

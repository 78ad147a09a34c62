import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter

from chronomix.numerics.false_discoveries import q_values
from chronomix.rhythms import backgrounds
from chronomix.rhythms.gene_test import learn_rhythm_test
from chronomix.rhythms.group_waves import fit_group_wave
from chronomix.rhythms.likelihood import under_backgrounds
from chronomix.rhythms.period_search import find_period
from chronomix.rhythms.series import Series

TIMES = np.arange(0.0, 48, 2)


def noise(rng, kind, n):
    white = rng.normal(size=(n, 24))
    if kind == "drift":
        return lfilter([0.7], [1, -0.7], white)
    if kind == "trends":
        return white + rng.normal(0, 0.1, (n, 1)) * TIMES
    if kind == "pulses":
        return white + 4 * np.exp(-0.5 * ((TIMES - rng.uniform(0, 46, (n, 1))) / 3) ** 2)
    return white


def waves(peaks, period=24, amplitude=2.5):
    return amplitude * np.cos(2 * np.pi * (TIMES - np.reshape(peaks, (-1, 1))) / period)


def test_a_backgrounds_likelihood_is_that_of_the_dense_gaussian_with_level_and_scale_unknown():
    rng, times = np.random.default_rng(0), np.repeat(TIMES[:8], 2)
    values = rng.normal(size=(3, 16))
    values[0, [3, 4, 5]] = np.nan
    covariances = backgrounds.backgrounds(TIMES[:8])[[0, 5, 13]]
    fits = under_backgrounds(Series.of(values, times), np.full(8, 2.0), covariances)
    dense = np.empty((3, 3))
    for index, gene in np.ndindex(3, 3):
        seen = np.flatnonzero(np.isfinite(values[gene]))
        contrasts = np.diff(np.eye(len(seen)), axis=0)
        total = covariances[index][np.ix_(seen // 2, seen // 2)] / 2 + np.eye(len(seen))
        total, y = contrasts @ total @ contrasts.T, contrasts @ values[gene, seen]
        squares = y @ np.linalg.solve(total, y)
        dense[index, gene] = -(np.linalg.slogdet(total)[1] + len(y) * np.log(squares)) / 2
    found = np.array([fit.log_likelihood for fit in fits])
    np.testing.assert_allclose(found - found[0], dense - dense[0], atol=1e-5)


@pytest.mark.parametrize("kind", ["white", "drift", "trends", "pulses"])
def test_rhythms_are_found_and_smooth_noise_does_not_pass_for_them(kind):
    rng = np.random.default_rng(0)
    values, peaks = noise(rng, kind, 1500), rng.uniform(0, 24, 400)
    values[:400] += waves(peaks)
    series = Series.of(values, TIMES)
    test = learn_rhythm_test(series, 24.0)
    called = q_values(test.p_values(series)) < 0.05
    assert called[:400].mean() > 0.8
    assert called[400:].sum() <= 0.06 * called.sum()
    found = np.angle(test.waves(series[:400]).coef @ [1, 1j] * np.exp(-2j * np.pi * peaks / 24))
    assert np.median(np.abs(found)) * 24 / (2 * np.pi) < 1


def test_the_period_of_a_minority_is_found_under_trends():
    rng = np.random.default_rng(0)
    values = noise(rng, "trends", 500)
    values[:60] += waves(rng.uniform(0, 20, 60), period=20)
    found = find_period([Series.of(values, TIMES)])
    assert found.low < 20 < found.high < found.low + 2


@pytest.mark.parametrize("kind", ["white", "drift", "pulses"])
@pytest.mark.parametrize("is_shared", [False, True])
def test_no_period_is_claimed_for_other_shapes_even_if_many_genes_share_them(kind, is_shared):
    rng = np.random.default_rng(0)
    values = noise(rng, kind, 400)
    if is_shared:
        values = values[rng.integers(4, size=400)] + noise(rng, "white", 400) / 2
    assert find_period([Series.of(values, TIMES)]) is None


def test_the_intervals_of_a_dying_wave_on_a_trend_cover_its_period_and_peak():
    rng, covered = np.random.default_rng(0), []
    for _ in range(40):
        profile = waves(9, 22, 6) * 0.5 ** (TIMES / 44) + noise(rng, "trends", 1)
        wave = fit_group_wave(Series.of(profile, TIMES), 24.0, free=True)
        covered.append([e[1] < x < e[2] for e, x in ((wave.period, 22), (wave.peak_time, 9))])
    assert np.sum(covered, axis=0).min() >= stats.binom.ppf(0.005, 40, 0.95)
    assert wave.period[2] - wave.period[1] < 4

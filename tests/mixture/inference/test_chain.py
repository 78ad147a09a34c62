"""The recursion for gaps and the sums by lag give what the general routes give."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import null_space

from chronomix import TimeCourseMixture
from chronomix.mixture.inference.chain_gaps import ChainGaps
from chronomix.mixture.inference.engine import Engine
from chronomix.mixture.inference.features import Direct, Lags
from chronomix.mixture.inference.genes import Genes
from chronomix.mixture.model.layout import Layout
from chronomix.mixture.model.means import Fourier
from chronomix.mixture.model.mixture import Model
from chronomix.mixture.model.specification import PUBLISHED


def assert_same_steps(engines, rng, labels=None):
    """Three iterations of two runs of three clusters, from one start."""
    labels = rng.integers(3, size=(2, len(engines[0].genes))) if labels is None else labels
    start = engines[0].start(labels, np.full((2, 3), 9.0))
    one, other = (engine.advance(start, 3, 0.0) for engine in engines)
    np.testing.assert_allclose(one.objective, other.objective, rtol=1e-7)
    for name in ("weights", "variances", "scale", "d2", "blur"):
        ours, theirs = (getattr(run.parameters, name) for run in (one, other))
        np.testing.assert_allclose(ours, theirs, rtol=1e-4, atol=1e-6)


@pytest.mark.parametrize("name", PUBLISHED)
@given(st.integers(0, 10**6))
def test_the_recursion_follows_the_general_correction_in_any_design(name, seed):
    rng = np.random.default_rng(seed)
    is_long, is_even, has_arms, has_level, is_robust, is_classic = rng.random(6) < 0.5
    times = np.arange(22.0 if is_long else 8)
    times = times if is_even else np.cumsum(rng.uniform(0.5, 2, len(times)))
    times = np.repeat(times, 1 if name == "kim" or is_long else rng.integers(1, 4, len(times)))
    order = rng.permutation(len(times) * 2)
    arms = np.repeat(["a", "b"], len(times))[order]
    times = np.concatenate([times, times + 30 * (not has_arms)])[order]
    layout, p = Layout(times, arms if has_arms else np.full(len(times), "")), len(times)
    drift = np.linalg.cholesky(0.7 ** np.abs(times[:, None] - times) + 0.3 * np.eye(p))
    values = rng.normal(size=(60, p)) @ drift.T + rng.normal(size=(3, p))[np.arange(60) % 3]
    values[rng.random(values.shape) < 0.35] = np.nan
    basis = null_space(np.ones((1, p))) if has_level and name != "wire" else np.eye(p)
    model = Model(PUBLISHED[name], Fourier(layout, 1), basis, 1.0, bool(is_classic))
    model = replace(model, pooling=200.0, tails=6.0) if is_robust else model
    engines = [Engine(model, Genes(values, model, by_samples=general)) for general in (False, True)]
    assert model.has_closed_form_gaps or any(
        isinstance(c.gaps, ChainGaps) for c in engines[0].genes
    )
    assert_same_steps(engines, rng)


@pytest.mark.parametrize(
    ("name", "is_classic"), [("wire-ar1", False), ("wire-ar1", True), ("kim", False)]
)
def test_the_sums_by_lag_of_a_long_series_follow_the_direct_products(name, is_classic):
    rng, times = np.random.default_rng(0), np.arange(70.0)
    values = rng.normal(size=(90, 70)).cumsum(axis=1) / 4 + rng.normal(size=(90, 70))
    values[:20, 5] = np.nan
    layout = Layout(times, np.full(70, ""))
    model = Model(PUBLISHED[name], Fourier(layout, 1), np.eye(70), 1.0, is_classic)
    engines = [Engine(model, Genes(values, model, count)) for count in (1000, 1)]
    assert [type(engine.genes.route) for engine in engines] == [Lags, Direct]
    assert_same_steps(engines, rng)


@pytest.mark.parametrize(
    ("is_continuum", "words"), [(False, "as AR(1) drift"), (True, "more ways")]
)
def test_drift_is_told_from_a_continuum_though_no_gene_is_complete(is_continuum, words):
    rng, times = np.random.default_rng(0), np.repeat(np.arange(8.0), 2)
    drift = np.linalg.cholesky(0.7 ** np.abs(times[:, None] - times) + 1e-9 * np.eye(16))
    shapes = np.repeat(rng.normal(size=(6, 8)), 2, axis=1)
    own = (
        rng.normal(size=(900, 6)) @ shapes if is_continuum else rng.normal(size=(900, 16)) @ drift.T
    )
    values = 2 * shapes[np.arange(900) % 3] + own + rng.normal(0, 0.5, (900, 16))
    values[rng.random(values.shape) < 0.3] = np.nan
    assert words in TimeCourseMixture(3, times=times, n_init=2).fit(values).notes_[0]


@pytest.mark.parametrize("name", PUBLISHED)
def test_the_recursion_is_exact_where_each_cluster_takes_its_own_genes(monkeypatch, name):
    """With a drift that changes sign at each step, and one run at a time."""
    monkeypatch.setattr("chronomix.mixture.inference.genes.CHAIN_WIDTH", 200)
    rng, times, truth = np.random.default_rng(0), np.arange(40.0), np.arange(60) % 3
    drift = np.linalg.cholesky((-0.7) ** np.abs(times[:, None] - times) + 0.3 * np.eye(40))
    values = rng.normal(size=(60, 40)) @ drift.T + 8 * np.cos(
        2 * np.pi * (times / 9 + truth[:, None] / 3)
    )
    values[rng.random(values.shape) < 0.35] = np.nan
    model = Model(PUBLISHED[name], Fourier(Layout(times, np.full(40, "")), 1), np.eye(40), 4.0)
    engines = [Engine(model, Genes(values, model, by_samples=general)) for general in (False, True)]
    assert engines[0].genes.runs_at_once(3) == 1
    assert_same_steps(engines, rng, np.array([truth, 2 - truth]))

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from chronomix.mixture.inference import features, genes
from chronomix.mixture.inference.curves import ProfileStep, SimplexStep
from chronomix.mixture.inference.engine import Engine, Runs
from chronomix.mixture.inference.genes import Genes
from chronomix.mixture.model.directions import varying_directions
from chronomix.mixture.model.layout import Layout
from chronomix.mixture.model.means import Fourier
from chronomix.mixture.model.mixture import Model
from chronomix.mixture.model.specification import PUBLISHED, ModelSpec

SPECS = [
    *(PUBLISHED[name] for name in ("wire-ar1", "wire", "qin", "regression")),
    ModelSpec(gene_covariance="diagonal", shared=True),
    ModelSpec(gene_covariance="full", z2="samples"),
]
TIMES = [np.arange(9.0), np.array([0, 1, 2, 4, 7, 8, 9, 13.0]), np.repeat(np.arange(5.0), 2)]
GRID = np.linspace(3, 12, 10)


def problem(seed, spec, times, gaps=0.0, centred=False, n=90, **parts):
    rng = np.random.default_rng(seed)
    p = len(times)
    values = rng.normal(size=(3, p))[np.arange(n) % 3] + rng.normal(size=(n, p)).cumsum(axis=1) / 2
    values += rng.normal(size=(n, p)) / 2
    values[:, 2:][rng.random((n, p - 2)) < gaps] = np.nan
    if centred:
        values -= np.nanmean(values, axis=1, keepdims=True)
    layout = Layout(times, np.full(p, ""))
    model = Model(spec, Fourier(layout, 1), varying_directions(values, layout), 1.0, **parts)
    return model, values, rng.integers(3, size=(2, n))


def finish(engine, labels, n_iter=8):
    return engine.advance(engine.start(labels, np.full((len(labels), 3), 6.0)), n_iter, 0.0)


@given(
    st.integers(0, 10_000),
    st.sampled_from(SPECS),
    st.sampled_from(TIMES),
    st.sampled_from([0.0, 0.3]),
    st.booleans(),
    st.sampled_from([{}, {"pooling": 20.0}, {"pooling": 200.0, "tails": 4.0}]),
    st.sampled_from([None, ProfileStep(GRID), SimplexStep(GRID)]),
)
def test_the_variational_objective_never_falls(seed, spec, times, gaps, centred, parts, step):
    model, values, labels = problem(seed, spec, times, gaps, centred, **parts)
    engine = Engine(model, Genes(values, model), step)
    runs = finish(engine, labels, 0)
    for _ in range(8):
        later = engine.advance(runs, 2, 0.0)
        assert (later.objective >= runs.objective - 1e-7).all()
        runs = later
    assert np.isfinite(runs.objective).all()


@pytest.mark.parametrize("classic", [False, True])
@pytest.mark.parametrize("spec", SPECS[:4])
@pytest.mark.parametrize("times", [*TIMES, np.arange(30.0) ** 1.2])
def test_every_route_through_the_genes_gives_the_same_fit(monkeypatch, times, spec, classic):
    model, values, labels = problem(0, spec, times, gaps=0.1, centred=not classic, classic=classic)
    whole = finish(Engine(model, Genes(values, model)), labels)

    spanned = Genes(values, model)
    spanned.route = features.Products(len(times), features.precision_span(model, np.inf))
    assert spanned.route.width <= Genes(values, model).route.width
    monkeypatch.setattr(genes, "CHUNK_GENES", 16)
    direct = Genes(values, model, cache=False)
    direct.route = features.Direct(len(times))
    for other in (spanned, direct):
        runs = finish(Engine(model, other), labels)
        np.testing.assert_allclose(runs.objective, whole.objective, rtol=1e-7)


def test_ar1_plus_noise_on_an_even_grid_needs_under_2p_products():
    model, _, _ = problem(0, PUBLISHED["wire-ar1"], np.arange(24.0))
    assert len(features.precision_span(model, 100)) < 2 * 24


def test_a_run_in_a_batch_ends_where_it_would_alone():
    model, values, labels = problem(3, PUBLISHED["wire-ar1"], TIMES[0], gaps=0.1)
    engine = Engine(model, Genes(values, model))
    start = engine.start(labels, np.full((2, 3), 6.0))
    together = engine.advance(start, 3000, 1e-10)
    alone = Runs.join([engine.advance(start[[run]], 3000, 1e-10) for run in range(2)])
    assert together.converged.all()
    np.testing.assert_allclose(together.objective, alone.objective, rtol=1e-8)


@pytest.mark.parametrize("broken", [-1.0, np.nan])
def test_a_failed_run_leaves_the_others_of_its_batch_alone(broken):
    model, values, labels = problem(0, PUBLISHED["wire-ar1"], TIMES[0])
    engine = Engine(model, Genes(values, model))
    start = engine.start(labels, np.full((2, 3), 6.0))
    variances = start.parameters.variances.copy()
    variances[0, 1, ::2] = broken
    runs = engine.advance(Runs.at(replace(start.parameters, variances=variances)), 5, 0.0)
    assert runs.objective[0] == -np.inf
    assert runs.objective[1] == pytest.approx(engine.advance(start[[1]], 5, 0.0).objective[0])


@pytest.mark.parametrize("step", [None, ProfileStep(GRID)])
@pytest.mark.parametrize("seed", range(3))
def test_with_momentum_a_longer_run_never_ends_lower_and_converges(seed, step):
    model, values, labels = problem(seed, SPECS[0], TIMES[1], 0.1, pooling=200.0, tails=4.0)
    engine = Engine(model, Genes(values, model), step)
    objectives = [finish(engine, labels, n_iter).objective for n_iter in range(16)]
    assert np.diff(objectives, axis=0).min() > -1e-7

    assert engine.advance(finish(engine, labels, 0), 2000, 1e-9).converged.all()


@pytest.mark.parametrize("seed", range(3))
def test_momentum_gets_further_than_as_many_plain_steps(seed):
    model, values, labels = problem(seed, SPECS[0], TIMES[1], 0.1, pooling=200.0, tails=4.0)
    engine = Engine(model, Genes(values, model))
    # Both begin near the optimum, so as to share it. Runs of two steps gain no momentum.
    plain = start = finish(engine, labels, 15)
    for _ in range(5):
        plain = engine.advance(plain, 2, 0.0)
    assert engine.advance(start, 10, 0.0).objective.sum() > plain.objective.sum()


@given(
    st.integers(0, 10_000),
    st.sampled_from([*SPECS[:4], PUBLISHED["kim"]]),
    st.sampled_from([0.0, 0.4]),
    st.sampled_from([{}, {"classic": True}, {"pooling": 200.0, "tails": 4.0}]),
    st.sampled_from([1e-20, 1.0, 1e20]),
)
def test_a_coarse_step_is_the_exact_one_but_for_rounding_in_any_unit(seed, spec, gaps, parts, size):
    model, values, labels = problem(seed, spec, np.arange(30.0), gaps, **parts)
    model = replace(model, unit=size**2)
    engine = Engine(model, Genes(size * values, model))
    parameters = finish(engine, labels, 3).parameters
    (exact, objective), (coarse, rough) = (
        engine.expect(parameters, None, c) for c in (False, True)
    )
    np.testing.assert_allclose(rough, objective, rtol=0, atol=1e-4 * len(values))
    for name in ("count", "mean", "scatter"):
        expected = getattr(exact, name)
        np.testing.assert_allclose(
            getattr(coarse, name), expected, atol=1e-3 * np.abs(expected).max()
        )

"""The order of the Fourier series, by likelihood ratio tests of each further harmonic."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import chdtrc

from chronomix.mixture.inference.curves import Evidence, deviance, fit_curves
from chronomix.mixture.inference.engine import Engine, Runs
from chronomix.mixture.inference.maximisation import evidence_of
from chronomix.mixture.model.means import Fourier
from chronomix.mixture.model.mixture import Parameters
from chronomix.numerics.arrays import Array, apply

LEVEL = 0.05
HIGHEST_ORDER = 5
DRAWS = 499
TOL = 1e-6


def with_order(engine: Engine, order: int) -> Engine:
    assert isinstance(engine.model.mean, Fourier)
    mean = replace(engine.model.mean, order=order)
    return replace(engine, model=replace(engine.model, mean=mean))


def choose_order(
    engine: Engine, run: Runs, seed: int, max_iter: int
) -> tuple[int, list[dict[str, Any]]]:
    """Add harmonics to the first-order `run` while the test rejects; the order and the tests."""
    # The classic objective takes a cluster's genes as independent, so it finds every wiggle of
    # their shared effect significant.
    engine = replace(engine, model=replace(engine.model, classic=False))
    run = engine.advance(engine.carry_over(engine, run), max_iter, TOL)
    rng = np.random.default_rng(seed)
    tests: list[dict[str, Any]] = []
    for order in range(1, HIGHEST_ORDER):
        richer = with_order(engine, order + 1)
        periods = run.parameters.periods
        ranks = [np.linalg.matrix_rank(e.model.design(periods)) for e in (engine, richer)]
        df = int(np.sum(ranks[1] - ranks[0]))
        groups = np.linalg.matrix_rank(engine.model.basis.T @ engine.model.layout.to_groups)
        if df == 0 or ranks[1].max() >= groups:
            return order, tests
        rival = richer.advance(richer.carry_over(engine, run), max_iter, TOL)
        statistic = max(2 * float(rival.objective[0] - run.objective[0]), 0.0)
        if engine.model.z2 is None:
            p_value = float(chdtrc(df, statistic))
        else:
            null = _null_statistics(engine, richer, run.parameters, rng)
            p_value = (1 + int(np.sum(null >= statistic))) / (1 + DRAWS)
        tests.append({"harmonics": order + 1, "statistic": statistic, "df": df, "p_value": p_value})
        if p_value > LEVEL:
            return order, tests
        engine, run = richer, rival
    return HIGHEST_ORDER, tests


def _null_statistics(
    engine: Engine, richer: Engine, parameters: Parameters, rng: np.random.Generator
) -> Array:
    """A parametric bootstrap of the clusters' mean profiles.

    d² rests on as few numbers as there are times, which makes chi-squared too liberal.
    """
    evidence = evidence_of(engine.model, engine.expect(parameters)[0], parameters)
    curve = apply(evidence.whiten @ engine.model.design(parameters.periods), parameters.coef)
    noise = rng.standard_normal((DRAWS, *curve.shape[1:]))
    evidence = replace(evidence, profile=curve + noise * np.sqrt(evidence.variance(parameters.d2)))
    periods = np.repeat(parameters.periods, DRAWS, axis=0)
    d2 = np.repeat(parameters.d2, DRAWS, axis=0)
    simple, periods, d2 = profile_deviance(engine, evidence, periods, d2)
    rich, _, _ = profile_deviance(richer, evidence, periods, d2)
    return np.sum(simple - rich, axis=1)


def profile_deviance(
    engine: Engine, evidence: Evidence, periods: Array, d2: Array
) -> tuple[Array, Array, Array]:
    """The least deviance (R, K) of the profiles under the engine's mean, its periods and d²."""
    if engine.period_step is not None:
        periods = engine.period_step(engine.model, evidence, periods, d2)
    _, d2, residual = fit_curves(engine.model, evidence, periods, d2, rounds=3)
    return deviance(residual, evidence.variance(d2)), periods, d2

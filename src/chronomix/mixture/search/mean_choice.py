"""Which curves to fit, where the user has not said: their family, order, harmonics and periods."""

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
from scipy.special import chdtrc

from chronomix.errors import InputError
from chronomix.mixture.inference.curves import (
    ProfileStep,
    WhitenedMeans,
    deviance,
    fit_curves,
    whitened_means,
)
from chronomix.mixture.inference.engine import Engine, Runs
from chronomix.mixture.model.layout import Layout
from chronomix.mixture.model.means import (
    CURVES,
    Curve,
    Fourier,
    Free,
    MatrixMean,
    Mean,
)
from chronomix.mixture.model.mixture import Parameters
from chronomix.numerics.arrays import Array, apply
from chronomix.parallel import progress
from chronomix.parallel.tasks import map_tasks

# With fewer times than this, a curve saves too little over a mean for each time.
SHORT_SERIES = 8
FIRST_ORDER = 3
ORDERS = {"spline": (2, 3, 4, 6, 8, 12, 16, 24), "polynomial": (1, 2, 3, 4, 5, 6)}
# A wave counts as periodic only if the experiment shows it start again, at enough times.
LEAST_CYCLES, LEAST_TIMES = 1.4, 10
# The test of a further harmonic: its level, bootstrap draws, and the tolerance of its fits.
LEVEL, DRAWS, TOL = 0.05, 499, 1e-6
HIGHEST_ORDER = 5
# Of the paper's exhaustive search of the periods.
MOST_FITS, FITS_PER_TASK = 100_000, 32
# Points of the grid for each cycle gained over the experiment, so that none is stepped over.
OVERSAMPLING = 4


def first_mean(choice: str | Array, layout: Layout, harmonics: int, intercept: bool) -> Mean:
    """The mean that was asked for, or the one for a pilot fit."""
    if not isinstance(choice, str):
        return MatrixMean(layout, choice)
    if choice == "fourier":
        return Fourier(layout, harmonics, intercept)
    if choice == "free" or (choice == "auto" and max(map(len, layout.series)) < SHORT_SERIES):
        return Free(layout)
    return CURVES["spline" if choice == "auto" else choice](layout, FIRST_ORDER, intercept)


def best_mean(engine: Engine, run: Runs, first: Mean, may_be_periodic: bool, final: bool) -> Engine:
    """The engine with the curves, of the family of `first`, that suit the run's clusters by BIC.

    Waves pay for the search of their periods only when the choice is `final`. Before that they
    help to find a small periodic cluster and cost little, but to report them is to claim a rhythm.
    """
    model, parameters, layout = engine.model, run.parameters, first.layout
    assert isinstance(first, Curve)
    longest = max(map(len, layout.series))
    orders = [order for order in ORDERS[first.kind] if order <= longest / 2] or [1]
    candidates = [engine.with_mean(replace(first, order=order)) for order in orders]
    if may_be_periodic and longest >= LEAST_TIMES:
        waves = Fourier(layout, 1, first.intercept)
        candidates.append(engine.with_mean(waves, ProfileStep(default_grid(layout))))

    statistics, _ = engine.expect(parameters)
    means = whitened_means(model, statistics, parameters)
    # With a cluster effect, a curve rests on the times, however many genes there are.
    log_size = np.log(len(engine.genes) if model.z2 is None else layout.n_groups)
    scores = []
    for candidate in candidates:
        start = np.full_like(parameters.periods, layout.duration)
        deviance, periods, _ = profile_deviance(candidate, means, start, parameters.d2)
        size = candidate.model.n_parameters(parameters.n_clusters, bool(candidate.period_step))
        score = deviance.sum() + size * log_size
        if candidate.period_step is not None:
            # The best of many periods fits any profile rather well, a short one above all.
            luck = 1.5 * np.log(len(candidate.period_step.grid)) * longest / (longest - 5)
            score += final * parameters.n_clusters * luck
            repeating = np.sum(parameters.weights * (periods * LEAST_CYCLES <= layout.duration))
            score = score if repeating > 0.5 else np.inf
        scores.append(score)
    return candidates[int(np.argmin(scores))]


def with_order(engine: Engine, order: int) -> Engine:
    assert isinstance(engine.model.mean, Fourier)
    return engine.with_mean(replace(engine.model.mean, order=order), engine.period_step)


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
    means = whitened_means(engine.model, engine.expect(parameters)[0], parameters)
    curve = apply(means.whiten @ engine.model.design(parameters.periods), parameters.coef)
    noise = rng.standard_normal((DRAWS, *curve.shape[1:]))
    means = replace(means, profile=curve + noise * np.sqrt(means.variance(parameters.d2)))
    periods = np.repeat(parameters.periods, DRAWS, axis=0)
    d2 = np.repeat(parameters.d2, DRAWS, axis=0)
    simple, periods, d2 = profile_deviance(engine, means, periods, d2)
    rich, _, _ = profile_deviance(richer, means, periods, d2)
    return np.sum(simple - rich, axis=1)


def profile_deviance(
    engine: Engine, means: WhitenedMeans, periods: Array, d2: Array
) -> tuple[Array, Array, Array]:
    """The least deviance (R, K) of the profiles under the engine's mean, its periods and d²."""
    if engine.period_step is not None:
        periods = engine.period_step(engine.model, means, periods, d2)
    _, d2, residual = fit_curves(engine.model, means, periods, d2, rounds=3)
    return deviance(residual, means.variance(d2)), periods, d2


def default_grid(layout: Layout) -> Array:
    """From just above the sampling limit to the length of the experiment; even in frequency."""
    longest = layout.duration + layout.spacing
    shortest = min(2.5 * layout.spacing, 0.8 * longest)
    size = int(np.clip(np.ceil(OVERSAMPLING * (longest / shortest - 1)), 8, 400)) + 1
    return 1 / np.linspace(1 / shortest, 1 / longest, size)


def count_fits(grid: Array, sizes: list[int]) -> None:
    """State the size of an exhaustive search, or refuse it."""
    fits = sum(len(grid) ** size for size in sizes)
    stated = f"{fits:,}" if fits < 10**15 else f"about 10^{len(str(fits)) - 1}"
    if fits > MOST_FITS:
        raise InputError(
            f"An exhaustive search of {len(grid)} periods for {max(sizes)} clusters takes "
            f"{stated} fits, and the limit is {MOST_FITS:,}. Use a coarser grid, or the default "
            "search ('profile'), whose cost is linear in the number of clusters."
        )
    progress.announce(f"The exhaustive search of the periods takes {stated} fits.")


def exhaustive(engine: Engine, labels: Array, n_clusters: int, max_iter: int, tol: float) -> Runs:
    """The best of the fits from `labels`, one for each way to give the clusters grid periods."""
    assert engine.period_step is not None
    choices = np.array(list(product(engine.period_step.grid, repeat=n_clusters)))
    tasks = np.array_split(choices, -(-len(choices) // FITS_PER_TASK))
    shared = (replace(engine, period_step=None), labels, max_iter, tol)
    found = map_tasks(_best_of, tasks, shared=shared, label="Period grid")
    return max(found, key=lambda run: run.objective[0])


def _best_of(shared: tuple[Engine, Array, int, float], periods: Array) -> Runs:
    engine, labels, max_iter, tol = shared
    runs = engine.advance(engine.start(np.tile(labels, (len(periods), 1)), periods), max_iter, tol)
    return runs[[int(runs.objective.argmax())]]

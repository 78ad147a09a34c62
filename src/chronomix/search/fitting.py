"""From values and options to one fit: the model, the search over K, and the last iterations."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from chronomix.errors import InputError
from chronomix.inference.fitted import Fitted
from chronomix.inference.genes import Genes
from chronomix.inference.loop import Engine, Runs
from chronomix.model.arrays import Array
from chronomix.model.directions import spread
from chronomix.model.layout import Layout
from chronomix.model.means import Fourier
from chronomix.model.mixture import Model, blank_parameters
from chronomix.model.specification import PUBLISHED
from chronomix.parallel import progress
from chronomix.search import default, harmonics, mean_choice, period_grid, selection
from chronomix.search.optimum import collapsed
from chronomix.search.options import Options
from chronomix.search.ordering import by_peak
from chronomix.search.problem import pose
from chronomix.search.sweep import challenged_later, choose, sweep


@dataclass(frozen=True, eq=False)
class Outcome:
    fitted: Fitted
    selection: list[dict[str, Any]]
    reason: str
    harmonic_tests: list[dict[str, Any]]
    notes: list[str]
    doubts: list[str]


def fit(values: Array, options: Options) -> Outcome:
    problem = pose(values, options)
    search, engine = problem.search, problem.search.engine
    if len(engine.genes) < len(problem.values):
        engine = engine.using(engine.model, problem.values)

    runs, rows = sweep(problem, engine, options)
    chosen, reason = choose(problem, rows, options.n_jobs)
    run, notes, swept = runs[chosen], list(problem.notes), engine.model
    if swept.selective and options.period_search != "exhaustive":
        # A run's objective is compared only with that of others on the same genes.
        near = search.lap(run, 0)
        if challenged_later(problem, options):
            run = search.challenge(near, rows[chosen]["n_clusters"], problem.n_starts, options.seed)
        elif not problem.continuum and (freed := default.free_variances(search, near)):
            engine, run = engine.using(freed[0].model), freed[1]
            notes.append(default.FREED)
    with progress.track("Converging", None):
        if mean_choice.is_open(problem.first_mean):
            periodic = options.mean == "auto"
            best = mean_choice.best_mean(engine, run, problem.first_mean, periodic, final=True)
            if not mean_choice.alike(best.model.mean, engine.model.mean):
                engine, run = best, best.carry_over(engine, run)
        if isinstance(options.mean, str) and options.mean not in ("fourier", "free"):
            notes.append(mean_choice.describe(engine.model.mean))
        engine, run, tests = _finish(engine, run, options)
    # A row stays comparable with the others only while it is of the same model.
    if engine.model is swept or len(rows) == 1:
        rows[chosen] = selection.criteria(engine, run) | {"stability": rows[chosen]["stability"]}
    fitted = Fitted.of(engine, run)
    if problem.labels is None and (options.periods is None or len(options.periods) == 1):
        fitted = fitted.reordered(by_peak(fitted))
    notes += [harmonics.describe(fitted.model.mean, tests)] if tests else []
    doubts = selection.edge_doubts(rows, chosen) + _doubts(engine, run, options)
    return Outcome(fitted, rows, reason + selection.firmness(rows, chosen), tests, notes, doubts)


def _finish(
    engine: Engine, run: Runs, options: Options
) -> tuple[Engine, Runs, list[dict[str, Any]]]:
    """Settle the Fourier order, and iterate to convergence."""
    tests: list[dict[str, Any]] = []
    moving = options.period_search != "exhaustive"
    last = engine if moving else replace(engine, period_step=None)
    if options.harmonics is None:
        order, tests = harmonics.choose_order(last, run, options.seed, options.max_iter)
        richer = harmonics.with_order(last, order)
        last, run = richer, richer.carry_over(last, run)
    run = last.advance(Runs.at(run.parameters), options.max_iter, options.tol)
    if not np.isfinite(run.objective[0]):
        raise InputError(
            "The fit broke down as a cluster's variance vanished. Ask for fewer clusters, or "
            "use the default model, whose clusters share their variances."
        )
    return replace(engine, model=last.model), run, tests


def _doubts(engine: Engine, run: Runs, options: Options) -> list[str]:
    doubts, mean, step = [], engine.model.mean, engine.period_step
    if count := int(collapsed(engine, run).sum()):
        doubts.append(
            f"{count} of the {run.parameters.n_clusters} clusters are empty, or hold only one "
            "gene or identical genes. Ask for fewer clusters, or use other starting labels."
        )
    if isinstance(mean, Fourier):
        grid = None if step is None else step.grid
        doubts += period_grid.period_doubts(
            run.parameters.periods[0], mean.order, mean.layout, grid
        )
    return doubts


def fit_from_parameters(
    values: Array,
    times: Array,
    *,
    model: str,
    weights: Array,
    coef: Array,
    periods: Array,
    theta2: Array | float,
    rho: Array | float,
    sigma2: Array | float = 0.0,
    d2: Array | float = 0.0,
    method: str = "classic",
    tol: float = 1e-8,
    max_iter: int = 1000,
) -> Fitted:
    """A published AR(1) model with one harmonic, started from parameters rather than labels."""
    layout = Layout(np.asarray(times, dtype=float), np.full(len(times), ""))
    mean = Fourier(layout, 1, intercept=np.shape(coef)[1] == 3)
    built = Model(PUBLISHED[model], mean, np.eye(len(times)), spread(values), method == "classic")
    blank = blank_parameters(built, np.array(periods, dtype=float)[None])
    columns = np.broadcast_arrays(np.divide(theta2, 1 - np.square(rho)), rho, sigma2, weights)
    variances = np.column_stack(columns[: built.covariance.size])
    start = replace(
        blank,
        weights=np.array(weights, dtype=float)[None],
        coef=np.array(coef, dtype=float)[None],
        variances=np.clip(variances, *built.covariance.bounds[:2])[None],
        d2=blank.d2 + (0.0 if built.z2 is None else d2),
    )
    engine = Engine(built, Genes(values, built))
    return Fitted.of(engine, engine.advance(Runs.at(start), max_iter, tol))

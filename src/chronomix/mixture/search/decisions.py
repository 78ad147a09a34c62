"""From values and options to one fit. Everything that the options leave open is decided here.

The default model is `wire-ar1` with Student t genes and one covariance for all clusters, up to a
factor, which a pilot fit adapts to the data. A named model skips the steps marked as the default's.
"""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from chronomix.errors import InputError
from chronomix.mixture.inference.engine import Engine, Runs
from chronomix.mixture.inference.fitted import Fitted
from chronomix.mixture.search import mean_choice, residual_checks, selection
from chronomix.mixture.search.optimum import collapsed
from chronomix.mixture.search.options import Options
from chronomix.mixture.search.problem import build_problem, fit_pilot, without_wild_values
from chronomix.numerics.arrays import Array, apply
from chronomix.parallel import progress


@dataclass(eq=False)
class Choices:
    """What was chosen, and on what evidence.

    n_wild, wild_share: the single values that were taken as missing; None if none were looked for.
    residuals: how the pilot's genes differ within their clusters; None for a named model.
    own_variances: whether each cluster got variances of its own in place of heavy tails.
    mean_was_open: whether the family or the order of the curves was left to the fit.
    criteria: for each number of clusters tried. recommendation: which one, and by what rule.
    period_grid: the periods that were searched, if any.
    n_collapsed: the clusters that ended up empty, or on identical genes.
    """

    n_wild: int | None = None
    wild_share: float = 0.0
    residuals: residual_checks.Residuals | None = None
    own_variances: bool = False
    mean_was_open: bool = False
    criteria: list[selection.Criteria] = field(default_factory=list)
    recommendation: selection.Recommendation = field(default_factory=selection.Recommendation)
    harmonic_tests: list[dict[str, Any]] = field(default_factory=list)
    period_grid: Array | None = None
    n_collapsed: int = 0


def decide_and_fit(values: Array, options: Options) -> tuple[Fitted, Choices]:
    """Return the fit to `values` (n, p), and the record of how it was arrived at."""
    is_default, exhaustive = options.spec is None, options.period_search == "exhaustive"
    problem = build_problem(values, options)
    first_mean = problem.search.engine.model.mean
    choose_curves = first_mean.kind in mean_choice.ORDERS
    may_be_periodic = choose_curves and options.mean == "auto"
    is_given = not isinstance(options.mean, str) or options.mean in ("fourier", "free")
    choices = Choices(mean_was_open=not is_given)

    # 1. A pilot with ample clusters settles the model, so that every K gets the same one.
    with progress.track("First fit", None):
        pilot = fit_pilot(problem) if is_default or choose_curves else None
    if pilot is not None and np.isfinite(pilot.objective[0]):
        # The default's: where wild single values are common, they are taken as missing.
        if is_default and (screened := without_wild_values(problem, pilot)):
            n_missing = np.isnan(problem.values).sum()
            problem, pilot = screened
            choices.n_wild = int(np.isnan(problem.values).sum() - n_missing)
            choices.wild_share = choices.n_wild / problem.values.size
        engine = piloted = problem.search.engine
        if choose_curves:
            engine = mean_choice.best_mean(engine, pilot, first_mean, may_be_periodic, final=False)
        # The default's: the residuals say whether genes drift, and how heavy their tails are.
        if is_default:
            model, choices.residuals = residual_checks.adapt_covariance(piloted, pilot)
            engine = engine.using(replace(model, mean=engine.model.mean))
        problem = replace(problem, search=replace(problem.search, engine=engine))
    is_continuum = choices.residuals is not None and choices.residuals.cause == "continuum"

    # 2. The number of clusters. On a continuum all good optima explain about as much, so only the
    # chosen K needs the random starts.
    search, engine = problem.search, problem.engine_for_all_genes()
    defer_starts = is_continuum and min(len(problem.sizes), problem.n_starts) > 1 and not exhaustive
    runs, criteria = selection.sweep(problem, engine, options, is_continuum, defer_starts)
    choices.criteria = criteria
    choices.recommendation = selection.choose_size(problem, criteria, is_continuum)
    chosen, swept_model = choices.recommendation.position, engine.model
    run = runs[chosen]

    # 3. The default's: those starts or, for real clusters, the chance of variances of their own.
    if is_default and not exhaustive:
        # A run's objective is compared only with that of others on the same genes.
        comparable = search.iterate(run, 0)
        if defer_starts:
            size = run.parameters.n_clusters
            run = search.try_random_starts(comparable, size, problem.n_starts, options.seed)
        elif not is_continuum and (freed := residual_checks.free_variances(search, comparable)):
            engine, run = engine.using(freed[0].model), freed[1]
            choices.own_variances = True

    # 4. The curves that suit these clusters, and the last iterations.
    with progress.track("Converging", None):
        if choose_curves:
            best = mean_choice.best_mean(engine, run, first_mean, may_be_periodic, final=True)
            old, new = engine.model.mean, best.model.mean
            if (old.kind, old.n_coef) != (new.kind, new.n_coef):
                engine, run = best, best.carry_over(engine, run)
        engine, run, choices.harmonic_tests = _converge(engine, run, options)
    # Criteria stay comparable with the others only while they are of the same model.
    if engine.model is swept_model or len(criteria) == 1:
        stability = criteria[chosen]["stability"]
        criteria[chosen] = selection.criteria_of(engine, run) | {"stability": stability}
    choices.n_collapsed = int(collapsed(engine, run).sum())
    choices.period_grid = None if engine.period_step is None else engine.period_step.grid

    fitted = Fitted.of(engine, run)
    if problem.labels is None and (options.periods is None or len(options.periods) == 1):
        fitted = replace(fitted, parameters=fitted.parameters.reordered(by_peak(fitted)))
    return fitted, choices


def _converge(
    engine: Engine, run: Runs, options: Options
) -> tuple[Engine, Runs, list[dict[str, Any]]]:
    """Settle the Fourier order, and iterate to convergence. Also returns the order's tests."""
    tests: list[dict[str, Any]] = []
    moving = options.period_search != "exhaustive"
    last = engine if moving else replace(engine, period_step=None)
    if options.harmonics is None:
        order, tests = mean_choice.choose_order(last, run, options.seed, options.max_iter)
        richer = mean_choice.with_order(last, order)
        last, run = richer, richer.carry_over(last, run)
    run = last.advance(Runs.at(run.parameters), options.max_iter, options.tol)
    if not np.isfinite(run.objective[0]):
        raise InputError(
            "The fit broke down as a cluster's variance vanished. Ask for fewer clusters, or "
            "use the default model, whose clusters share their variances."
        )
    return replace(engine, model=last.model), run, tests


def by_peak(fitted: Fitted) -> Array:
    """The clusters in order of the time of their peak, in the first condition; then by size."""
    layout = fitted.layout
    if fitted.periods is not None:
        # The first peak from time 0, on a grid that is the same share of every period.
        peaks = np.empty(fitted.n_clusters)
        for cluster, period in enumerate(fitted.periods):
            times = np.arange(720) / 720 * period
            design = fitted.curve_design(times, 0)
            assert design is not None
            peaks[cluster] = times[apply(design[cluster], fitted.coef[cluster]).argmax()]
        return np.lexsort((-fitted.weights, peaks))
    groups = fitted.means @ layout.averager
    if layout.has_time_axis:
        groups = groups[:, : len(layout.series[0])]
    return np.lexsort((-fitted.weights, groups.argmin(axis=1), groups.argmax(axis=1)))

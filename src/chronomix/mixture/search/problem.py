"""What there is to fit: the usable genes and values, the numbers of clusters, and a first model."""

from dataclasses import dataclass, replace

import numpy as np

from chronomix.errors import InputError
from chronomix.mixture.inference.curves import PeriodStep, ProfileStep, SimplexStep
from chronomix.mixture.inference.engine import Engine, Runs
from chronomix.mixture.inference.fitted import Fitted
from chronomix.mixture.inference.genes import Genes
from chronomix.mixture.model.directions import common_row_sd, largest, spread, varying_directions
from chronomix.mixture.model.means import Fourier
from chronomix.mixture.model.mixture import Model
from chronomix.mixture.model.screen import Screen
from chronomix.mixture.model.specification import PUBLISHED
from chronomix.mixture.search import mean_choice
from chronomix.mixture.search.optimum import Search
from chronomix.mixture.search.options import Options
from chronomix.mixture.search.residual_checks import made_robust
from chronomix.numerics.arrays import Array, evenly_picked

# The most clusters that "auto" tries.
AUTO_CLUSTERS = 30
PILOT_CLUSTERS = 15
GENES_PER_CLUSTER = 5
PILOT_GENES_PER_CLUSTER = 30
# Starts are compared on this many genes; the winners then see all of them.
SEARCH_GENES = 5000
SEARCH_GENES_PER_CLUSTER = 150
# With more than this share of the values missing, a gene costs many times as much.
MANY_GAPS, GAPPED_SEARCH_GENES = 0.1, 1000
# Per gene. Another sample of genes could reverse a lead this small.
TIE = 0.01
# Fourth powers of smaller values underflow.
LEAST_VARIANCE = 1e-100
# The screen is used if this share of the values lies so many standard deviations out. Fewer are
# left to the heavy tails: some are biology.
WILD_SHARE, WILD, LEAST_SAMPLES = 0.015, 4.0, 8
TURNS = 3
# About this many tell that share to a few hundredths of itself.
DECIDING_VALUES, DECIDING_GENES = 60_000, 1000


@dataclass(frozen=True, eq=False)
class Problem:
    values: Array  # every usable gene
    labels: Array | None  # to start from
    sizes: list[int]
    n_starts: int
    search: Search  # on a part of the genes, unless there are labels

    def engine_for_all_genes(self) -> Engine:
        engine = self.search.engine
        is_part = len(engine.genes) < len(self.values)
        return engine.using(engine.model, self.values) if is_part else engine


def build_problem(values: Array, options: Options) -> Problem:
    model = _first_model(values, options)
    usable = model.usable(values)
    if not usable.all():
        values = values[usable]
    labels = None if options.labels is None else options.labels[usable]
    most = int(np.clip(len(values) // GENES_PER_CLUSTER, 1, AUTO_CLUSTERS))
    sizes = _possible(options.sizes or list(range(1, most + 1)), len(values), len(usable))
    step = _period_step(model, options, sizes)
    n_starts = 1 if labels is not None else options.n_init or (24 if model.pooling is None else 8)

    part = values
    if labels is None:
        has_many_gaps = np.isnan(values[:: 1 + len(values) // SEARCH_GENES]).mean() > MANY_GAPS
        enough = GAPPED_SEARCH_GENES if has_many_gaps else SEARCH_GENES
        part = _spread_out(values, max(enough, SEARCH_GENES_PER_CLUSTER * sizes[-1]))
    engine = Engine(model, Genes(part, model, n_starts * sum(sizes)), step)
    # A published model asks for its highest objective, however slight the lead.
    tie = TIE if options.spec is None else None
    search = Search(engine, options.periods, options.max_iter, tie)
    return Problem(values, labels, sizes, n_starts, search)


def _first_model(values: Array, options: Options) -> Model:
    layout = options.layout
    if np.isnan(values).all():
        raise InputError("Every value is missing, so there is nothing to cluster.")
    unit = spread(values)
    size = largest(values)
    if unit <= (1e-12 * size) ** 2:
        # Identical genes have no spread to measure variances by.
        unit = size**2 or 1.0
    if unit < LEAST_VARIANCE:
        raise InputError("The values are too close to zero to compute with. Rescale them.")
    mean = mean_choice.first_mean(options.mean, layout, options.harmonics or 1, options.intercept)
    if options.spec is None:
        basis = varying_directions(values, layout)
        model = Model(PUBLISHED["wire-ar1"], mean, basis, unit, options.classic)
        return made_robust(replace(model, leaves_unassigned=True))
    model = Model(options.spec, mean, np.eye(layout.n_samples), unit, options.classic)
    return made_robust(model) if options.spec.robust else model


def _possible(sizes: list[int], n_usable: int, n_genes: int) -> list[int]:
    if sizes[0] > n_usable:
        which = "" if n_usable == n_genes else f" of the {n_genes} have enough values, and they"
        raise InputError(
            f"There are more clusters than genes: {n_usable} genes{which} can't form "
            f"{sizes[0]} clusters. Ask for fewer clusters, or give more genes."
        )
    return [size for size in sizes if size <= n_usable]


def _period_step(model: Model, options: Options, sizes: list[int]) -> PeriodStep | None:
    simplex = options.period_search == "simplex"
    if not isinstance(model.mean, Fourier) or (options.periods is not None and not simplex):
        return None
    grid = options.grid
    if grid is None:
        grid = mean_choice.default_grid(model.layout)
        if options.periods is not None:
            grid = np.unique([*grid, options.periods.min() / 2, options.periods.max() * 2])
    if options.period_search == "exhaustive":
        mean_choice.count_fits(grid, sizes)
    return SimplexStep(grid) if simplex else ProfileStep(grid)


def _spread_out(values: Array, most: int) -> Array:
    """At most that many genes, evenly along a direction, so that their order does not matter."""
    direction = np.cos(np.arange(1, values.shape[1] + 1) ** 2)
    blocks = np.array_split(values, len(values) // 50_000 + 1)
    order = np.argsort(np.concatenate([np.nan_to_num(block) @ direction for block in blocks]))
    return values[evenly_picked(order, most)]


def fit_pilot(problem: Problem) -> Runs:
    """A rough fit with ample clusters, so that each K asked for gets the same model."""
    search, size = problem.search, problem.sizes[0]
    if problem.labels is not None:
        return search.iterate(search.start(problem.labels[None], size, ordered=True), 20)
    if search.periods is not None and len(search.periods) > 1:
        return search.rough(size)
    ample = min(len(search.engine.genes) // PILOT_GENES_PER_CLUSTER, PILOT_CLUSTERS)
    return search.rough(max(ample, size))


def without_wild_values(problem: Problem, pilot: Runs) -> tuple[Problem, Runs] | None:
    """Return the problem with wild values screened out and its new pilot; None if they are rare."""
    raw = problem.search.engine.genes.values
    if raw.shape[1] < LEAST_SAMPLES:
        return None
    some = raw[:: 1 + min(raw.size // DECIDING_VALUES, len(raw) // DECIDING_GENES)]
    screen = _screen_around(problem.search.engine, pilot, some)
    if not np.sum(screen.scores(some) > WILD) / np.sum(~np.isnan(some)) > WILD_SHARE:
        return None
    # Wild values distort the pilot that is to find them, so the two improve by turns.
    for _ in range(TURNS):
        screen = _screen_around(problem.search.engine, pilot, raw)
        model = replace(problem.search.engine.model, screen=screen)
        screened = model.screened(raw)
        problem = replace(problem, search=problem.search.using(model, screened))
        pilot = fit_pilot(problem)
    return replace(problem, values=model.screened(problem.values)), pilot


def _screen_around(engine: Engine, pilot: Runs, values: Array) -> Screen:
    """From a pilot's clusters, less the small ones, which may be genes wild in the same sample."""
    fitted = Fitted.of(engine, pilot)
    profiles = fitted.means[fitted.weights * fitted.n_clusters > 0.6]
    centred = bool(np.allclose(fitted.basis.sum(axis=0), 0))
    return Screen.around(profiles, values, centred, common_row_sd(values) if centred else None)

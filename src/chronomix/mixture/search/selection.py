"""The number of clusters: the sweep over them, the criteria of each, and the choice."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.special import entr
from sklearn.metrics import adjusted_rand_score

from chronomix.errors import InputError
from chronomix.mixture.inference.density import fitting_density
from chronomix.mixture.inference.engine import Engine, Runs
from chronomix.mixture.inference.expectation import posteriors
from chronomix.mixture.search.mean_choice import exhaustive
from chronomix.mixture.search.optimum import SEARCH_TOL, Search, spikes
from chronomix.mixture.search.options import Options
from chronomix.mixture.search.problem import AUTO_CLUSTERS, Problem
from chronomix.numerics.arrays import Array
from chronomix.parallel import progress
from chronomix.parallel.tasks import map_tasks

# One number of clusters, as an entry of `selection_`.
Criteria = dict[str, Any]

# On a continuum, a further cluster is worth reading if it explains this share of the variance,
# beyond the variance of the few genes that it could fit by chance.
WORTHWHILE, CHANCE_GENES = 0.015, 3
# So is one that removes this share of the variance that was left.
DECISIVE = 0.15
# A BIC that still improves at this many clusters is a sign of a continuum too.
MANY = 10
# Stabilities (adjusted Rand indices). A number of clusters that is firm, and within `SLACK` of the
# stability of fewer, is taken however little it explains.
FIRM, LOOSE, SLACK = 0.8, 0.6, 0.05
# Stability is measured this far on either side of the recommended number of clusters.
NEIGHBOURS = 2
# Left to itself, the sweep goes up to each of these K in turn, until its choice is this far behind.
WAVES, PATIENCE = (6, 15, 22, AUTO_CLUSTERS), 2


@dataclass(frozen=True)
class Recommendation:
    """position: among the criteria.

    least_gain: the share of variance that further clusters fail to add; None where BIC decided.
    """

    position: int = 0
    least_gain: float | None = None


def criteria_of(engine: Engine, run: Runs) -> Criteria:
    """BIC, ICL and AIC (lower is better), and the share of variance between the clusters."""
    model, genes, parameters = engine.model, engine.genes, run.parameters
    entropy, count, total = 0.0, np.full(parameters.n_clusters, 1e-12), np.zeros(())
    for part in posteriors(genes, fitting_density(model, parameters)):
        shares = part.responsibility[0]
        entropy += float(entr(shares).sum())
        count, total = count + shares.sum(axis=1), total + shares @ genes.filled(part.chunk.rows)
    between = np.sum((total @ model.basis) ** 2 / count[:, None])
    objective = float(run.objective[0])
    size = model.n_parameters(parameters.n_clusters, engine.period_step is not None)
    bic = -2 * objective + size * float(np.log(len(genes)))
    return {
        "n_clusters": parameters.n_clusters,
        "log_likelihood": objective,
        "n_parameters": size,
        "bic": bic,
        "icl": bic + 2 * entropy,
        "aic": -2 * objective + 2 * size,
        "explained": float(between / (len(genes) * model.unit * model.layout.n_samples)),
        "stability": None,
    }


def lowest_bic(rows: list[Criteria]) -> int:
    return int(np.argmin([row["bic"] for row in rows]))


def recommend(rows: list[Criteria], n_genes: int, continuum: bool) -> Recommendation:
    """Return the lowest BIC, unless that only cuts a continuum ever finer."""
    best = lowest_bic(rows)
    sizes, explained = (
        np.array([row[key] for row in rows[: best + 1]]) for key in ("n_clusters", "explained")
    )
    if len(rows) == 1:
        return Recommendation(0)
    least = WORTHWHILE + CHANCE_GENES / n_genes
    # Where next to nothing is left, any cut through a cluster removes a good share of it.
    left = 1 - explained + least
    decisive = 1 + np.flatnonzero(left[1:] < (1 - DECISIVE) ** np.diff(sizes) * left[:-1])
    useful = int(max([np.argmax(explained - least * sizes), *decisive]))

    if best == len(rows) - 1:
        doubtful = continuum or sizes[best] >= MANY
    else:
        bar = max(FIRM, (rows[useful]["stability"] or 0) - SLACK)
        doubtful = continuum and (rows[best]["stability"] or 0) < bar
    if useful == best or not doubtful:
        return Recommendation(best)
    return Recommendation(useful, least)


def sweep(
    problem: Problem, engine: Engine, options: Options, is_continuum: bool, defer_starts: bool
) -> tuple[list[Runs], list[Criteria]]:
    """The best run and the criteria for each number of clusters that gave a sound fit.

    defer_starts: use only the starts that need no seed. Each number then gets a rough fit, and only
    those that the choice hangs on get the whole search.
    """
    waves = [problem.sizes]
    if options.sizes is None:
        # On a continuum the whole first range is evidence, as BIC has no optimum to pass.
        ends = (0, *WAVES[is_continuum:])
        waves = [wave for a, b in pairwise(ends) if (wave := problem.sizes[a:b])]
    if defer_starts:
        # Made here, they travel with the search. Each worker would make them again in every round.
        _ = problem.search.views.trees
    found: dict[int, tuple[Runs, Criteria]] = {}
    searched: set[int] = set()

    def fit(sizes: list[int], effort: str) -> list[Criteria]:
        # The largest first, so that no worker is left with a long task at the end.
        shared, sizes = (problem, engine, options, effort), sizes[::-1]
        if len(sizes) == 1:
            # Not as a task, so that its starts or its period grid can be tasks.
            with progress.track("Clustering", None):
                fits = [_best(shared, sizes[0])]
        else:
            fits = map_tasks(_best, sizes, shared=shared, label="Clustering")
        found.update({k: (run, row) for k, (run, row) in zip(sizes, fits, strict=True) if row})
        return [found[size][1] for size in sorted(found)]

    rows: list[Criteria] = []
    for wave in waves:
        if not (rows := fit(wave, "rough" if defer_starts else "all")):
            continue
        while defer_starts and (sizes := _decisive(rows, len(problem.values)) - searched):
            searched |= sizes
            rows = fit(sorted(sizes), "seedless")
        chosen = recommend(rows, len(problem.values), is_continuum).position
        if rows[chosen]["n_clusters"] + PATIENCE <= wave[-1]:
            break
    if not rows:
        raise InputError(
            "No start gave a finite fit. Ask for fewer clusters or a simpler model, and check "
            "the table for values of wildly different sizes."
        )
    return [found[size][0] for size in sorted(found)], rows


def _decisive(rows: list[Criteria], n_genes: int) -> set[int]:
    """On a continuum: the recommended K, and an optimum of BIC that may yet prove firm."""
    centres = {recommend(rows, n_genes, True).position}
    if (best := lowest_bic(rows)) < len(rows) - 1:
        centres.add(best)
    return {row["n_clusters"] for i in centres for row in rows[max(i - 1, 0) : i + 2]}


def _best(
    shared: tuple[Problem, Engine, Options, str], n_clusters: int
) -> tuple[Runs, Criteria | None]:
    """The best run for one number of clusters, and its criteria on all genes if it is finite."""
    problem, engine, options, effort = shared
    search = problem.search
    if problem.labels is not None:
        run = search.start(problem.labels[None], n_clusters, ordered=True)
        labels = problem.labels
    elif effort == "rough":
        run = search.rough(n_clusters)
    else:
        first = search.seedless(n_clusters, problem.n_starts) if problem.n_starts > 1 else None
        if first is not None and effort == "seedless":
            run = first
        else:
            run = search.try_random_starts(first, n_clusters, problem.n_starts, options.seed)
    if options.period_search == "exhaustive":
        if problem.labels is None:
            labels = search.responsibility(run).argmax(axis=0)
        run = exhaustive(search.engine, labels, n_clusters, options.max_iter, options.tol)
        engine = replace(engine, period_step=None)
    unseen = len(problem.sizes) > 1 and len(engine.genes) > len(search.engine.genes)
    length = min(options.max_iter, 3 if effort == "rough" else 10) if unseen else 0
    run = engine.advance(run, length, SEARCH_TOL, coarse=unseen)
    # A cluster that has shrunk onto identical genes would win every criterion.
    spurious = n_clusters > problem.sizes[0] and spikes(engine.model, run).any()
    if spurious or not np.isfinite(run.objective[0]):
        return run, None
    return run, criteria_of(engine, run)


def choose_size(problem: Problem, rows: list[Criteria], is_continuum: bool) -> Recommendation:
    """Recommend a row, and fill in the stability of those that the choice or its reader needs."""

    search, n_genes = problem.search, len(problem.values)
    first, most = recommend(rows, n_genes, is_continuum), len(search.engine.genes) // 4
    if len(rows) == 1 or most < 2:
        return first
    # The same halves of the genes, whatever the fit's seed.
    values, model = search.engine.genes.values, search.engine.model
    side = np.random.default_rng(0).permutation(len(values)) % 2
    shared = search, [search.using(model, values[side == half]) for half in (0, 1)]

    def measure(some: list[Criteria]) -> None:
        some = [row for row in some if row["stability"] is None and 1 < row["n_clusters"] <= most]
        some.reverse()
        tasks = [(row["n_clusters"], half) for row in some for half in (0, 1)]
        labels = map_tasks(_labels_from_half, tasks, shared=shared, label="Stability of K")
        for row, one, other in zip(some, labels[::2], labels[1::2], strict=True):
            row["stability"] = float(adjusted_rand_score(one, other))

    if (best := lowest_bic(rows)) < len(rows) - 1:
        measure([rows[i] for i in sorted({best, first.position})])
    recommendation = recommend(rows, n_genes, is_continuum)
    chosen = recommendation.position
    measure(rows[max(chosen - NEIGHBOURS, 0) : chosen + NEIGHBOURS + 1])
    return recommendation


def _labels_from_half(shared: tuple[Search, list[Search]], task: tuple[int, int]) -> Array:
    """All the genes' clusters, by a fit made afresh to one half of them."""
    (search, halves), (n_clusters, half) = shared, task
    return search.responsibility(halves[half].rough(n_clusters)).argmax(axis=0)

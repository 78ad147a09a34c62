"""The best fit for one number of clusters: a race among starts, then split and merge moves."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import linear_sum_assignment

from chronomix.mixture.inference.curves import ProfileStep, SimplexStep, misfit, whitened_means
from chronomix.mixture.inference.density import conditional_density, factors_of
from chronomix.mixture.inference.engine import Engine, Runs
from chronomix.mixture.inference.expectation import partition_statistics, posteriors
from chronomix.mixture.model.covariance import FLOOR
from chronomix.mixture.model.mixture import Model, blank_parameters
from chronomix.mixture.search.starts import (
    N_FIXED,
    Views,
    fixed_partitions,
    missed_waves,
    random_partitions,
    split_and_merge,
    views_of,
)
from chronomix.numerics.arrays import Array
from chronomix.parallel.tasks import map_tasks

# Per gene: close enough to an optimum to rank it.
SEARCH_TOL = 1e-4
FIRST_ITERATIONS = 5
LAST_ITERATIONS = 60
STARTS_PER_TASK = 10
MOVES_PER_ROUND = 4
MAX_ROUNDS = 6
# Bounds the memory of a batch: runs × clusters × p².
BATCH_NUMBERS = 4_000_000


@dataclass(frozen=True, eq=False)
class Search:
    """An engine, and the periods to hold or begin with: one for all clusters, or one each.

    With `periods` None, the first M-step takes the best of the grid.
    tie: the lead, per gene, that a random start needs over the seedless optimum; None for any.
    """

    engine: Engine
    periods: Array | None
    max_iter: int
    tie: float | None = None

    def using(self, model: Model, values: Array | None = None) -> "Search":
        """With another model, or other genes."""
        return replace(self, engine=self.engine.using(model, values))

    @cached_property
    def views(self) -> Views:
        return views_of(self.engine, self._periods(1, 1)[0, 0])

    def start(self, labels: Array, n_clusters: int, *, ordered: bool = False) -> Runs:
        """Runs from partitions (R, n). Unless `ordered`, each part takes the period that suits."""
        engine, periods = self.engine, self._periods(len(labels), n_clusters)
        if self.periods is None and isinstance(engine.period_step, SimplexStep):
            engine = replace(engine, period_step=ProfileStep(engine.period_step.grid))
        if np.ptp(periods) > 0 and not ordered:
            labels = self._match_periods(labels, periods)
        return engine.start(labels, periods)

    def seedless(self, n_clusters: int, n_starts: int) -> Runs:
        """The best run, near convergence, from the starts that need no seed: half of them all."""
        if n_clusters == 1:
            return self.rough(1)
        fixed = fixed_partitions(self.views, n_clusters)[: n_starts // 2]
        return self.improve(self.race(fixed, n_clusters))

    def try_random_starts(
        self, best: Runs | None, n_clusters: int, n_starts: int, seed: int
    ) -> Runs:
        """The better of `best` and the winner among the other, seeded starts."""
        if best is not None and n_clusters == 1:
            return best
        n_drawn = n_starts - min(n_starts // 2, N_FIXED)
        if best is None:
            return self._seeded(n_clusters, n_drawn, seed, -np.inf)
        if self.tie is None:
            rival = self.improve(self._seeded(n_clusters, n_drawn, seed, -np.inf))
            return max(best, rival, key=lambda run: self.merit(run)[0])
        goal = self.merit(best)[0] + self.tie * len(self.engine.genes)
        rival = self._seeded(n_clusters, n_drawn, seed, goal)
        return self.improve(rival) if self.merit(rival)[0] > goal else best

    def rough(self, n_clusters: int) -> Runs:
        """A quick fit that needs no seed."""
        if n_clusters == 1:
            return self.race(np.zeros((1, len(self.engine.genes)), dtype=int), 1)
        return self.race(fixed_partitions(self.views, n_clusters)[:2], n_clusters)

    def improve(self, best: Runs) -> Runs:
        """Split and merge until a round of moves finds nothing better."""
        margin = 5 * SEARCH_TOL * len(self.engine.genes)
        for _ in range(MAX_ROUNDS if np.isfinite(best.objective[0]) else 0):
            moves = self._moves(best)
            goal = self.merit(best)[0] + margin
            rival = self.race(moves, best.parameters.n_clusters, goal)
            if not self.merit(rival)[0] > goal:
                break
            best = rival
        return best

    def race(self, labels: Array, n_clusters: int, goal: float = -np.inf) -> Runs:
        """The winner among the runs from these partitions; the worse half drops out at each stage.

        It ends early once even the leader, keeping up its last stage's pace, would miss `goal`.
        """
        width = self.engine.model.axes.shape[self.engine.genes.in_axes]
        size = max(BATCH_NUMBERS // (n_clusters * width**2), 1)
        heats = (labels[first : first + size] for first in range(0, len(labels), size))
        runs = Runs.join([self._first_iterations(heat, n_clusters) for heat in heats])
        while True:
            kept = min(max(len(runs) // 2, 1), size)
            runs = runs[np.argsort(-self.merit(runs), kind="stable")[:kept]]
            before = runs.objective
            runs = self.iterate(runs, LAST_ITERATIONS if kept == 1 else 2 * FIRST_ITERATIONS)
            hope = 2 * np.nan_to_num(runs.objective, neginf=-1e300) - np.maximum(before, -1e300)
            if kept == 1 or hope.max() < goal:
                return runs[[int(self.merit(runs).argmax())]]

    def iterate(self, runs: Runs, length: int) -> Runs:
        return self.engine.advance(runs, min(length, self.max_iter), SEARCH_TOL, coarse=True)

    def merit(self, runs: Runs) -> Array:
        """The objective; but a run with a collapsed cluster ranks below all sound ones."""
        n = len(self.engine.genes)
        return runs.objective - 1e6 * n * collapsed(self.engine, runs).sum(axis=1)

    def responsibility(self, run: Runs) -> Array:
        """(K, n), of a single run."""
        genes = self.engine.genes
        shares = np.empty((run.parameters.n_clusters, len(genes)))
        for part in posteriors(genes, conditional_density(self.engine.model, run.parameters)):
            shares[:, part.chunk.rows] = part.responsibility[0]
        return shares

    def _seeded(self, n_clusters: int, n_starts: int, seed: int, goal: float) -> Runs:
        """The best of the winners of several races, which can run on different workers."""
        tasks = [
            (n_clusters, min(STARTS_PER_TASK, n_starts - first), (seed, n_clusters, first), goal)
            for first in range(0, n_starts, STARTS_PER_TASK)
        ]
        winners = map_tasks(_race_drawn, tasks, shared=self, label="Starts")
        return max(winners, key=lambda run: self.merit(run)[0])

    def _moves(self, run: Runs) -> Array:
        model, step, shares = self.engine.model, self.engine.period_step, self.responsibility(run)
        moves = split_and_merge(self.views.whitened, shares, MOVES_PER_ROUND)
        if step is None:
            return moves
        whiten = factors_of(model, run.parameters).inverse_root[0]
        whiten = whiten[run.parameters.weights[0].argmax() % len(whiten)]
        waves = whiten @ model.design(step.grid)
        points = self.views.raw[:, : len(whiten)] @ whiten.T
        return np.vstack([moves, missed_waves(points, shares, waves)])

    def _first_iterations(self, labels: Array, n_clusters: int) -> Runs:
        try:
            return self.iterate(self.start(labels, n_clusters), FIRST_ITERATIONS)
        except np.linalg.LinAlgError:
            if len(labels) == 1:
                return Runs.at(blank_parameters(self.engine.model, self._periods(1, n_clusters)))
            return Runs.join([self._first_iterations(one[None], n_clusters) for one in labels])

    def _periods(self, n_runs: int, n_clusters: int) -> Array:
        if self.periods is None:
            step = self.engine.period_step
            return np.full((n_runs, n_clusters), 1.0 if step is None else np.median(step.grid))
        return np.tile(np.resize(self.periods, n_clusters), (n_runs, 1))

    def _match_periods(self, labels: Array, periods: Array) -> Array:
        model, n_clusters = self.engine.model, periods.shape[1]
        statistics = partition_statistics(self.engine.genes, labels, n_clusters)
        means = whitened_means(model, statistics, blank_parameters(model, periods))
        each = np.broadcast_to(periods[0][:, None, None], (n_clusters, *periods.shape))
        costs = misfit(model, means, means.variance(np.zeros(periods.shape)), each)
        places = [linear_sum_assignment(costs[:, run].T)[1] for run in range(len(labels))]
        return np.take_along_axis(np.array(places), labels, axis=1)


def _race_drawn(search: Search, task: tuple[int, int, tuple[int, ...], float]) -> Runs:
    n_clusters, n_starts, seed, goal = task
    drawn = random_partitions(search.views, n_clusters, n_starts, np.random.default_rng(seed))
    return search.race(drawn, n_clusters, goal)


def collapsed(engine: Engine, runs: Runs) -> Array:
    """(R, K): clusters that are empty, or spikes."""
    # With variances of its own, a cluster of one gene fits that gene perfectly.
    least = 1.5 if engine.model.pooling is None else 0.5
    return spikes(engine.model, runs) | (runs.parameters.weights * len(engine.genes) < least)


def spikes(model: Model, runs: Runs) -> Array:
    """(R, K): clusters that have shrunk onto a few identical genes."""
    parts = model.covariance.parts(runs.parameters.variances)
    variance = sum(model.covariance.mean_variance(*part) for part in parts)
    exact = variance * runs.parameters.scale < 100 * FLOOR * model.unit
    # If no cluster has any variance, the data have no noise, and none is a spike.
    return exact & ~exact.all(axis=1, keepdims=True)

"""EM for a batch of runs with the same number of clusters."""

from dataclasses import dataclass, replace

import numpy as np

from chronomix.mixture.inference.curves import PeriodStep
from chronomix.mixture.inference.density import Factors, factors_of, fitting_density
from chronomix.mixture.inference.expectation import (
    Statistics,
    expectation,
    objective_of,
    partition_statistics,
)
from chronomix.mixture.inference.genes import Genes
from chronomix.mixture.inference.maximisation import maximisation
from chronomix.mixture.model.means import Mean
from chronomix.mixture.model.mixture import Model, Parameters, blank_parameters
from chronomix.numerics.arrays import Array, Batch

# Periods move slowly once they are found, and cost more than the rest of the M-step.
PERIOD_EVERY = 4


@dataclass(frozen=True, eq=False)
class Runs(Batch):
    """Where a batch of runs stands. A run that failed has an objective of −∞."""

    parameters: Parameters
    objective: Array  # (R,), at these parameters
    n_iter: Array  # (R,)
    converged: Array  # (R,)

    @staticmethod
    def at(parameters: Parameters) -> "Runs":
        """Runs that have yet to begin."""
        n = len(parameters)
        return Runs(parameters, np.full(n, -np.inf), np.zeros(n, int), np.zeros(n, bool))


@dataclass(frozen=True, eq=False)
class Engine:
    """A model, its genes, and how its periods move (None holds them fixed)."""

    model: Model
    genes: Genes
    period_step: PeriodStep | None = None

    def using(self, model: Model, values: Array | None = None) -> "Engine":
        """With another model, or other genes."""
        values = self.genes.values if values is None else values
        return Engine(model, Genes(values, model, self.genes.n_components), self.period_step)

    def with_mean(self, mean: Mean, period_step: PeriodStep | None = None) -> "Engine":
        """With other curves, which the genes' features don't depend on."""
        return Engine(replace(self.model, mean=mean), self.genes, period_step)

    def expect(
        self, parameters: Parameters, factors: Factors | None = None, coarse: bool = False
    ) -> tuple[Statistics, Array]:
        size = self.genes.runs_at_once(parameters.n_clusters)
        if len(parameters) <= size:
            return expectation(self.genes, fitting_density(self.model, parameters, factors), coarse)
        parts = (slice(first, first + size) for first in range(0, len(parameters), size))
        found, objectives = zip(
            *(self.expect(parameters[runs], factors and factors[runs], coarse) for runs in parts),
            strict=True,
        )
        return Statistics.join(found), np.concatenate(objectives)

    def start(self, labels: Array, periods: Array) -> Runs:
        """Runs from the partitions `labels` (R, n), with `periods` (R, K)."""
        statistics = partition_statistics(self.genes, labels, periods.shape[1])
        return Runs.at(self.settle(statistics, blank_parameters(self.model, periods)))

    def carry_over(self, other: "Engine", runs: Runs) -> Runs:
        """Runs of this model from those of `other`, which has the same covariance and genes."""
        statistics, _ = other.expect(runs.parameters)
        parameters = runs.parameters
        if self.period_step is not None:
            periods = np.clip(parameters.periods, *self.period_step.grid[[0, -1]])
            parameters = replace(parameters, periods=periods)
        return Runs.at(self.settle(statistics, parameters))

    def settle(self, statistics: Statistics, parameters: Parameters) -> Parameters:
        """The M-step taken to its end, since each of its parts depends on the others."""
        factors = factors_of(self.model, parameters)
        for step in (self.period_step, self.period_step, None):
            parameters, factors = maximisation(self.model, statistics, parameters, factors, step)
        return parameters

    def advance(self, runs: Runs, max_iter: int, tol: float, coarse: bool = False) -> Runs:
        """Iterate until each run's objective changes by less than `tol` per gene.

        coarse: as in `posteriors`, for runs that are only to be compared.
        """
        try:
            with np.errstate(all="ignore"):
                return self._iterate(runs, max_iter, tol * len(self.genes), coarse)
        except np.linalg.LinAlgError:
            if len(runs) == 1:
                return Runs.at(runs.parameters)
            # One singular matrix fails the whole stack, so each run goes on alone.
            return Runs.join(
                [self.advance(runs[[i]], max_iter, tol, coarse) for i in range(len(runs))]
            )

    def _iterate(self, runs: Runs, max_iter: int, threshold: float, coarse: bool) -> Runs:
        # The classic objective can pause as it turns, and periods must have had their turn.
        patience = PERIOD_EVERY if self.period_step else 2 if self.model.classic else 1
        # Steps gain momentum for as long as the objective rises, which the classic one need not.
        # A published model ends with the plain steps of its paper.
        may_leap = not self.model.classic and (coarse or self.model.pooling is not None)
        parameters, active = runs.parameters, np.arange(len(runs))
        calm, streak = np.zeros((2, len(runs)), int)
        factors, ended, positions = factors_of(self.model, parameters), [], []
        last: _Visit | None = None
        momentum = np.zeros(len(runs))
        for iteration in range(max_iter + 1):
            if last is None or iteration < max_iter:
                now = _Visit(parameters, factors, *self.expect(parameters, factors, coarse))
            else:
                # No step follows, so no new statistics are needed.
                density = fitting_density(self.model, parameters, factors)
                objective = objective_of(self.genes, density, coarse)
                now = _Visit(parameters, factors, last.statistics, objective)
            if last is not None:
                overshot = (momentum > 0) & ~(now.objective >= last.objective)
                # With momentum a step gains as much as several others, which a search allows for.
                gain = np.abs(now.objective - last.objective) * (1 - coarse * momentum)
                is_calm = gain < threshold
                calm = np.where(overshot, calm, np.where(is_calm, calm + 1, 0))
                if overshot.any():
                    # Those runs go back to their last visit.
                    places = np.arange(len(now)) + len(now) * overshot
                    now, streak = _Visit.join([now, last])[places], streak * ~overshot
            failed, converged = ~np.isfinite(now.objective), calm >= patience
            done = converged | failed | (iteration == max_iter)
            if done.any():
                objective = np.where(failed, -np.inf, now.objective)
                n_iter = runs.n_iter[active] + iteration
                ended.append(Runs(now.parameters, objective, n_iter, converged)[done])
                positions.append(active[done])
                if done.all():
                    break
                keep = ~done
                now, last = now[keep], last and last[keep]
                active, calm, streak = active[keep], calm[keep], streak[keep]
            statistics, momentum = now.statistics, np.maximum(streak - 1, 0) / (streak + 1)
            if last is not None and momentum.any():
                statistics = statistics.ahead_of(last.statistics, momentum, self.model)
            step = self.period_step if iteration % PERIOD_EVERY == 1 else None
            parameters, factors = maximisation(
                self.model, statistics, now.parameters, now.factors, step
            )
            last, streak = now, streak + may_leap
        return Runs.join(ended)[np.argsort(np.concatenate(positions))]


@dataclass(frozen=True, eq=False)
class _Visit(Batch):
    """Some runs' parameters, and what the E-step found there."""

    parameters: Parameters
    factors: Factors
    statistics: Statistics
    objective: Array

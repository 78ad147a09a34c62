"""EM for a batch of runs with the same number of clusters."""

from dataclasses import dataclass, replace

import numpy as np

from chronomix.mixture.inference.density import factors_of, fitting_density
from chronomix.mixture.inference.expectation import Statistics, expectation, partition_statistics
from chronomix.mixture.inference.factors import Factors
from chronomix.mixture.inference.genes import Genes
from chronomix.mixture.inference.maximisation import maximisation
from chronomix.mixture.inference.periods import PeriodStep
from chronomix.mixture.model.mixture import Model, Parameters, blank_parameters
from chronomix.numerics.arrays import Array

# Periods move slowly once they are found, and cost more than the rest of the M-step.
PERIOD_EVERY = 4


@dataclass(frozen=True, eq=False)
class Runs:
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

    @staticmethod
    def join(batches: list["Runs"]) -> "Runs":
        rest = ([b.objective, b.n_iter, b.converged] for b in batches)
        columns = (np.concatenate(column) for column in zip(*rest, strict=True))
        return Runs(Parameters.join([b.parameters for b in batches]), *columns)

    def __len__(self) -> int:
        return len(self.objective)

    def __getitem__(self, runs: Array | slice | list[int]) -> "Runs":
        rest = (self.objective[runs], self.n_iter[runs], self.converged[runs])
        return Runs(self.parameters[runs], *rest)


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

    def expect(
        self, parameters: Parameters, factors: Factors | None = None
    ) -> tuple[Statistics, Array]:
        return expectation(self.genes, fitting_density(self.model, parameters, factors))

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

    def advance(self, runs: Runs, max_iter: int, tol: float) -> Runs:
        """Iterate until each run's objective changes by less than `tol` per gene."""
        try:
            with np.errstate(all="ignore"):
                return self._iterate(runs, max_iter, tol * len(self.genes))
        except np.linalg.LinAlgError:
            if len(runs) == 1:
                return Runs.at(runs.parameters)
            # One matrix fails a whole stack, so find out whose it was.
            return Runs.join([self.advance(runs[[i]], max_iter, tol) for i in range(len(runs))])

    def _iterate(self, runs: Runs, max_iter: int, threshold: float) -> Runs:
        # The classic objective can pause as it turns, and periods must have had their turn.
        patience = PERIOD_EVERY if self.period_step else 2 if self.model.classic else 1
        parameters, active = runs.parameters, np.arange(len(runs))
        previous, calm = np.full(len(runs), -np.inf), np.zeros(len(runs), int)
        factors, ended, positions = factors_of(self.model, parameters), [], []
        for iteration in range(max_iter + 1):
            statistics, objective = self.expect(parameters, factors)
            failed = ~np.isfinite(objective)
            calm = np.where(np.abs(objective - previous) < threshold, calm + 1, 0)
            converged = calm >= patience
            done = converged | failed | (iteration == max_iter)
            if done.any():
                objective = np.where(failed, -np.inf, objective)
                n_iter = runs.n_iter[active] + iteration
                ended.append(Runs(parameters, objective, n_iter, converged)[done])
                positions.append(active[done])
                if done.all():
                    break
                keep = ~done
                parameters, statistics, factors = parameters[keep], statistics[keep], factors[keep]
                active, objective, calm = active[keep], objective[keep], calm[keep]
            previous = objective
            step = self.period_step if iteration % PERIOD_EVERY == 1 else None
            parameters, factors = maximisation(self.model, statistics, parameters, factors, step)
        return Runs.join(ended)[np.argsort(np.concatenate(positions))]

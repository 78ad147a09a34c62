"""Each gene's noise about its model, and the values that are too far out to be noise.

Shapes: n genes, p samples.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from chronomix.genes.hypotheses import can_measure_noise
from chronomix.genes.model.design import Design
from chronomix.genes.model.equations import Equations
from chronomix.genes.model.responses import Logs, Working
from chronomix.genes.model.variances import VariancePrior, Variances, fit_variances, gene_chunks
from chronomix.genes.noise import Band, Residuals, moderated_noise
from chronomix.numerics.arrays import Array, dots
from chronomix.parallel.threads import map_chunks

# Of genes with Gaussian noise, this share would have a value that is taken for wild.
WILD_CHANCE = 0.002
WILD_ROUNDS = 2
# Values that are this nearly as far out can't be told apart, as two replicates can't.
AS_WILD = 0.97
# Replicates are odd for their gene if they lie this many median departures from its middle.
ODD = 4
# How far genes move together is measured on this many.
COHERENCE_GENES = 400


class NoiseFit(NamedTuple):
    """One fit of some rows' noise.

    outlying: (n, 2, p), each value's squared residual over its variance, and 1 − its leverage.
    """

    estimating: Working
    variances: Variances
    residuals: Residuals
    outlying: Array

    @classmethod
    def of(
        cls, design: Design, response: Logs, prior: VariancePrior, start: Array | None = None
    ) -> "NoiseFit":
        """start: (n, j), the parameters of an earlier fit of these rows."""
        working, values, share = response.fitted(design.smooth.blocks.basis)
        variances = fit_variances(design.smooth.blocks, working, prior, start)
        left = _residuals(design, working, share, variances)
        return cls(replace(working, values=values), variances, *left)

    @property
    def coherence(self) -> float:
        """The mean squared correlation of two genes' residuals, beyond what chance gives it."""
        measured = np.flatnonzero((self.residuals.squares > 0) & (self.residuals.df > 0))
        genes = measured[:: 1 + len(measured) // COHERENCE_GENES]
        if len(genes) < 2:
            return 1.0
        rows = self.residuals.whitened[genes]
        rows = rows / np.sqrt(dots(rows, rows))[:, None]
        squares = (np.sum((rows @ rows.T) ** 2) - len(rows)) / len(rows) / (len(rows) - 1)
        return float(max(squares - 1 / np.median(self.residuals.df[genes]), 0) + 1 / len(measured))

    def set_wild_aside(
        self, design: Design, response: Logs, prior: VariancePrior, bands: tuple[Band, ...]
    ) -> Array:
        """Fit the genes that have wild values again, in place. Return (n, p) as from `_wild`."""
        doubts, allowed = np.ones(response.values.shape), np.zeros(len(response.level))
        for _ in range(WILD_ROUNDS):
            factors, allowances = _wild(self.outlying, self.residuals, bands)
            genes = np.flatnonzero((factors > 1).any(axis=1))
            genes = genes[~_are_ordinary(design, self.estimating.take(genes), factors[genes] > 1)]
            if not len(genes):
                break
            doubts[genes] *= factors[genes]
            own = response.take(genes).doubting(doubts[genes])
            self._update(genes, NoiseFit.of(design, own, prior, self.variances.parameters[genes]))
            allowed[genes] += allowances[genes]
        # The pair that disagrees most was picked, so the others are quieter than the gene is.
        whitened, squares, *_ = self.residuals
        raised = 1 + allowed / np.where(squares > 0, squares, np.inf)
        squares *= raised
        whitened *= np.sqrt(raised)[:, None]
        return doubts

    def _update(self, rows: Array, again: "NoiseFit") -> None:
        def arrays(each: NoiseFit) -> tuple[Array, ...]:
            working = each.estimating.values, each.estimating.noise
            return *working, *each.variances, *each.residuals, each.outlying

        for whole, part in zip(arrays(self), arrays(again), strict=True):
            whole[rows] = part


def _residuals(
    design: Design, working: Working, share: Array, variances: Variances
) -> tuple[Residuals, Array]:
    blocks, (n, p) = design.smooth.blocks, working.noise.shape
    weights = design.covariance.weights(variances.parameters)
    whitened = np.empty((n, p + len(blocks.owners)))
    (squares, df), outlying = np.empty((2, n)), np.empty((n, 2, p), dtype=np.float32)

    def fill(own: slice) -> None:
        equations = Equations(blocks, weights[own], working.noise[own])
        residuals, squares[own] = equations.residuals(working.values[own])
        whitened[own], df[own] = equations.whitened(residuals), equations.df
        diagonal = equations.projection_diagonal
        free = diagonal * equations.diagonal * equations.seen
        standardised = residuals**2 / np.maximum(diagonal, 1e-300) * (free > 1e-4)
        outlying[own] = blocks.unblocked(np.stack([standardised, free], axis=1))

    list(map_chunks(fill, gene_chunks(blocks, n)))
    outlying[:, 0] *= design.has_own_noise
    df *= can_measure_noise(design.samples)
    # Replicates that agree exactly were copied or rounded, and are no measure of noise.
    seen = np.isfinite(working.noise)
    size = np.sum(np.where(seen, working.values, 0) ** 2 / working.noise, axis=1)
    squares[squares <= 1e-18 * size] = 0
    return Residuals(whitened, squares, df * share, working.level.copy(), ~seen), outlying


def _are_ordinary(design: Design, genes: Working, is_suspect: Array) -> Array:
    """(n,): whether it is rather the replicates of the suspects (n, p) that are odd for the gene.

    Two bad libraries can agree. To set the third aside would then make a change where none is.
    """
    values = np.ma.masked_array(genes.values, ~np.isfinite(genes.noise))
    departures = values - np.ma.median(values, axis=1, keepdims=True)
    is_replicate = (is_suspect @ design.cell_members.T @ design.cell_members > 0) & ~is_suspect
    own, others = (
        np.abs(np.ma.masked_where(~chosen, departures).mean(axis=1))
        for chosen in (is_suspect, is_replicate)
    )
    usual = np.ma.median(np.abs(departures), axis=1)
    return np.ma.filled(others > np.maximum(own, ODD * usual), False)


def _wild(outlying: Array, residuals: Residuals, bands: tuple[Band, ...]) -> tuple[Array, Array]:
    """Return (n, p): how many times its noise each gene's wildest value has, if it is wild; else 1.

    A lone one has infinite noise. Two replicates that disagree can't be told apart, so each gets
    as much as explains their difference. Also return (n,): the sum of squares that such a pair
    still counts for in its gene's noise, which is the most that would not have been wild.
    """
    standardised, free = outlying[:, 0], outlying[:, 1]
    worst = standardised.max(axis=1)
    others = residuals._replace(
        squares=np.maximum(residuals.squares - worst, 0), df=np.maximum(residuals.df - 1, 0)
    )
    variance, df = moderated_noise(others, bands).plain
    # No t is below the normal law's, which spares its quantile for nearly all genes.
    genes = np.flatnonzero((worst > 12 * variance) & (worst > 0))
    tail = WILD_CHANCE / 2 / standardised.shape[1]
    limits = np.full(len(worst), np.inf)
    limits[genes] = variance[genes] * stdtrit(df[genes], tail) ** 2
    genes = np.flatnonzero(worst > limits)
    is_suspect = standardised[genes] >= AS_WILD * worst[genes, None]
    count = is_suspect.sum(axis=1, keepdims=True)
    explaining = (worst / variance)[genes, None] / np.maximum(free[genes], 0.1) / count
    factors = np.ones(standardised.shape)
    factors[genes] = np.where(is_suspect, np.where(count > 1, np.maximum(explaining, 1), np.inf), 1)
    is_pair = (factors > 1).sum(axis=1) > 1
    return factors, np.where(is_pair, limits, 0)

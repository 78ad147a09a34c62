"""Missing values in closed form, where B is θ² for each cell plus σ² for each sample.

A gene's mean of n replicates has the precision d = 1 / (θ² + σ²/n), and its cells are independent
but for its level. So no matrix is inverted, and each sum over genes is one matrix product.
With D the precision of a full cell and a = d / D, the full cell's residual has the conditional mean
a (residual − level) and the variance (1 − a) / D.
"""

from dataclasses import dataclass

import numpy as np

from chronomix.inference.density import Density
from chronomix.model.arrays import Array
from chronomix.model.mixture import Model


@dataclass(frozen=True, eq=False)
class CellFit:
    """One run's clusters, held against some genes."""

    precision: Array  # (n, q): d
    full: Array  # (q,): D
    noise: float  # σ²
    mean: Array  # (K, q)
    level: Array  # (K, n); zero where the rows have no free level
    level_variance: Array  # (n,)
    between: Array  # (K, n): the distance of the cells' means
    distance: Array  # (K, n): with that of the replicates from those
    log_det: Array  # (n,): of the covariance of what is observed


class CellGaps:
    """Genes as the counts and centred means (n, q) of their replicates, and their squares (n,)."""

    def __init__(self, values: Array, centre: Array, model: Model) -> None:
        assert model.cells is not None
        members, seen = model.layout.to_cells, ~np.isnan(values)
        self.counts = np.sum(~seen, axis=1)
        self._sizes, self._has_level = members.sum(axis=0), model.cells.has_one_level
        self._averager, self._to_axes = members / self._sizes, members.T @ model.axes
        self._cell_of_sample = model.layout.cell_of_sample
        self._seen = (seen @ members).astype(np.intp)
        means = np.nan_to_num(values) @ members / np.maximum(self._seen, 1)
        self._squares = np.nansum((values - means[:, self._cell_of_sample]) ** 2, axis=1)
        self._centre = centre @ self._averager
        self._means = (means - self._centre) * (self._seen > 0)
        self._possible = np.arange(self._sizes.max() + 1)
        self._tally = np.sum(self._seen[..., None] == self._possible, axis=1).astype(float)
        # Cells with as many replicates have the same full precision.
        self._kinds = (self._sizes == np.unique(self._sizes)[:, None]).astype(float)

    def fit(self, density: Density, run: int) -> CellFit:
        *gene, noise = density.variances[run, 0]
        n = self._possible
        totals = sum(gene) * n + noise
        by_count = n / totals
        precision = by_count[self._seen]
        mean = density.mean[run] @ self._averager - self._centre
        pulled = precision * self._means
        log_det = self._tally @ (np.log(totals) + (n - 1) * np.log(noise))
        between = mean**2 @ precision.T - (2 * mean) @ pulled.T
        between += np.einsum("gc,gc->g", pulled, self._means)
        level, variance = np.zeros(between.shape), np.zeros(len(pulled))
        if self._has_level:
            variance = 1 / (self._tally @ by_count)
            pull = pulled.sum(axis=1) - mean @ precision.T
            level = pull * variance
            between -= pull * level
            log_det -= np.log(variance * self._sizes.sum())
        full, distance = by_count[self._sizes.astype(int)], between + self._squares / noise
        return CellFit(precision, full, noise, mean, level, variance, between, distance, log_det)

    def moments(self, fit: CellFit, weights: Array, shares: Array) -> tuple[Array, Array, Array]:
        """Σ w y (K, r), Σ w y y' (K, r, r) as precisions see it, and the squares within (K,).

        weights, shares: (K, n), which weigh the conditional means and covariances.
        """
        y, mean, kinds = self._means, fit.mean, self._kinds
        a = fit.precision / fit.full
        ay, aa, levelled = a * y, a * a, weights * fit.level
        aay, weight = a * ay, weights.sum(axis=1)
        first = weights @ ay - mean * (weights @ a) - levelled @ a
        squares = weights @ (ay * ay) - 2 * (mean * (weights @ aay) + levelled @ aay)
        squares += mean * (mean * (weights @ aa) + 2 * levelled @ aa) + (levelled * fit.level) @ aa

        # What the means of the cells don't take of the distance is due to the missing replicates.
        spare = fit.precision.sum(axis=1) - aa @ fit.full
        unknown = spare * fit.level_variance + a.sum(axis=1) + self.counts - len(fit.full)
        within = np.einsum("kg,kg->k", weights, fit.between) - squares @ fit.full + shares @ unknown
        within = weights @ self._squares + fit.noise * within

        # A precision sees of a matrix only its trace, and its sum, over each kind of cell.
        sizes, reach = kinds.sum(axis=1), kinds @ a.T
        doubt = (sizes[:, None] - reach) / (kinds @ fit.full / sizes)[:, None]
        traces = squares @ kinds.T + shares @ (doubt + kinds @ aa.T * fit.level_variance).T
        sums = (kinds @ ay.T) - (mean[:, None] * kinds) @ a.T - fit.level[:, None] * reach
        blocks = (sums * weights[:, None]) @ sums.transpose(0, 2, 1)
        blocks += (reach * (shares * fit.level_variance)[:, None]) @ reach.T
        blocks += (shares @ doubt.T)[..., None] * np.eye(len(kinds))
        each = (traces - blocks.diagonal(0, 1, 2) / sizes) / np.maximum(sizes - 1, 1)
        blocks = blocks / np.outer(sizes, sizes) - (each / sizes)[..., None] * np.eye(len(kinds))
        axes = self._to_axes
        second = (kinds @ axes).T @ blocks @ (kinds @ axes) + (
            axes.T * (each @ kinds)[:, None]
        ) @ axes

        # So far they are about the cluster's mean.
        first, mean = first @ axes, mean @ axes
        cross = (first + weight[:, None] * mean / 2)[..., None] * mean[:, None]
        return first + weight[:, None] * mean, second + cross + cross.transpose(0, 2, 1), within

    def information(self, fit: CellFit, shares: Array) -> Array:
        """(K, r, r): the sum of the genes' precisions, weighed by `shares` (K, n)."""
        d, to_cells = fit.precision, np.linalg.pinv(self._to_axes)
        cells = [np.diag(w @ d) - (d.T * (w * fit.level_variance)) @ d for w in shares]
        return to_cells @ np.array(cells) @ to_cells.T

    def expected(self, fit: CellFit) -> Array:
        """(n, p): the conditional mean of a further replicate, under the first cluster."""
        own = fit.mean[0] + fit.level[0][:, None]
        trust = (1 - fit.noise * fit.precision / np.maximum(self._seen, 1)) * (self._seen > 0)
        return (self._centre + own + trust * (self._means - own))[:, self._cell_of_sample]

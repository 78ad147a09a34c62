"""Steps that move each cluster's period. Given the responsibilities, clusters are independent."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from chronomix.mixture.inference.curves import Evidence, least_squares, solve_normal
from chronomix.mixture.model.mixture import Model
from chronomix.numerics.arrays import Array


class PeriodStep(Protocol):
    @property
    def grid(self) -> Array:
        """Ascending; its ends bound the periods."""

    def __call__(self, model: Model, evidence: Evidence, periods: Array, d2: Array) -> Array:
        """Periods (R, K) that fit no worse than the current ones."""


@dataclass(frozen=True, eq=False)
class Profile:
    """The best period of a grid, refined between its points."""

    grid: Array

    def __call__(self, model: Model, evidence: Evidence, periods: Array, d2: Array) -> Array:
        variance = evidence.variance(d2)
        on_grid = self.grid[_explained(model, evidence, variance, self.grid).argmax(axis=-1)]
        # The misfit is nearly a parabola in frequency, over a small part of a cycle.
        centres = 1 / np.stack([periods, on_grid])
        width = np.minimum(0.03 / (model.layout.duration or 1.0), centres / 10)
        around = np.stack([centres - width, centres, centres + width])
        below, here, above = misfit(model, evidence, variance, 1 / around)
        bend = below + above - 2 * here
        offset = (below - above) / (2 * np.maximum(bend, 1e-9 * here + 1e-290))
        refined = np.clip(1 / (centres + np.clip(offset, -4, 4) * width), *self.grid[[0, -1]])
        losses = np.concatenate([here, misfit(model, evidence, variance, refined)])
        candidates = np.concatenate([[periods, on_grid], refined])
        return np.take_along_axis(candidates, losses.argmin(axis=0)[None], axis=0)[0]


@dataclass(frozen=True, eq=False)
class Simplex:
    """Nelder and Mead's simplex from the current period, as in Kim and others (2008).

    In one dimension the simplex is a pair of points. It finds the nearest optimum only.
    """

    grid: Array
    moves: int = 14

    def __call__(self, model: Model, evidence: Evidence, periods: Array, d2: Array) -> Array:
        variance = evidence.variance(d2)
        points = np.clip(np.stack([periods, 1.02 * periods]), *self.grid[[0, -1]])
        points[1] = np.where(
            points[1] == points[0], max(self.grid[0], 0.98 * self.grid[-1]), points[1]
        )
        losses = misfit(model, evidence, variance, points)
        # Reflection, expansion, and contraction outside and inside.
        factors = np.array([1.0, 2.0, 0.5, -0.5])[:, None, None]
        for _ in range(self.moves):
            order = losses.argsort(axis=0, kind="stable")
            (best, worst), loss = np.take_along_axis(points, order, axis=0), losses.min(axis=0)
            trials = np.clip(best + factors * (best - worst), *self.grid[[0, -1]])
            tried = misfit(model, evidence, variance, trials)
            outward = np.where(tried[1] < tried[0], 1, 0)
            inward = np.where(tried[0] < losses.max(axis=0), 2, 3)
            move = np.where(tried[0] < loss, outward, inward)[None]
            points = np.stack([best, np.take_along_axis(trials, move, axis=0)[0]])
            losses = np.stack([loss, np.take_along_axis(tried, move, axis=0)[0]])
        return np.where(losses[1] < losses[0], points[1], points[0])


def misfit(model: Model, evidence: Evidence, variance: Array, periods: Array) -> Array:
    """The weighted residual sum of squares at periods (..., R, K)."""
    design = evidence.whiten @ model.design(periods)
    _, residual = least_squares(design, evidence.profile, variance)
    return np.sum(residual**2 / variance, axis=-1)


def _explained(model: Model, evidence: Evidence, variance: Array, grid: Array) -> Array:
    """(R, K, len(grid)): the weighted sum of squares that each period accounts for."""
    design = np.moveaxis(model.design(grid), 0, -1)
    r, k, size = design.shape
    design = evidence.whiten @ design.reshape(r, -1)
    moment = (evidence.profile / variance)[..., None, :] @ design
    moment = np.moveaxis(moment.reshape(*variance.shape[:2], k, size), -1, -2)
    columns = design.reshape(*design.shape[:-1], k, size)
    gram = np.empty((*moment.shape, k))
    for a in range(k):
        for b in range(a + 1):
            entry = (1 / variance)[..., None, :] @ (columns[..., a, :] * columns[..., b, :])
            gram[..., a, b] = gram[..., b, a] = entry[..., 0, :]
    return np.sum(solve_normal(gram, moment) * moment, axis=-1)

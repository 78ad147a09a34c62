"""The mean step: each cluster's curve and period, and the effect v that its genes share.

A cluster's mean profile is N(X β, B/N + d² Z2 Z2'). In coordinates that turn B into I and
Z2 Z2' into a diagonal, every quantity here is a sum over r numbers. Given the responsibilities,
the clusters are independent.
"""

from dataclasses import dataclass

import numpy as np

from chronomix.mixture.inference.density import Factors, factors_of
from chronomix.mixture.inference.expectation import Statistics
from chronomix.mixture.model.mixture import Model, Parameters
from chronomix.numerics.arrays import Array, apply, transposed


@dataclass(frozen=True, eq=False)
class WhitenedMeans:
    """The clusters' mean profiles, in those coordinates."""

    whiten: Array  # (R, Kv, r, r): T, with T B T' = I
    colour: Array  # (R, Kv, r, r): T⁻¹
    spectrum: Array  # (R, Kv, r): the diagonal of T Z2 Z2' T'
    profile: Array  # (R, K, r)
    noise: Array  # (R, K, 1): the variance of the profile given v

    def variance(self, d2: Array) -> Array:
        """(R, K, r): of the profile around its curve."""
        return self.noise + d2[..., None] * self.spectrum


@dataclass(frozen=True, eq=False)
class Effect:
    """The posterior of v."""

    mean: Array  # (R, K, q)
    shift: Array  # (R, K, r): T Z2 v̂
    variance: Array  # (R, K, r): the diagonal of T Z2 V Z2' T'
    divergence: Array  # (R, K): from the prior


def whitened_means(
    model: Model, statistics: Statistics, parameters: Parameters, factors: Factors | None = None
) -> WhitenedMeans:
    """factors: of the parameters' B, if they are at hand."""
    factors = factors or factors_of(model, parameters)
    colour, whiten = factors.root, factors.inverse_root
    spectrum = np.zeros(colour.shape[:-1])
    if model.z2 is not None:
        loading = whiten @ model.effect_loading
        spectrum, axes = np.linalg.eigh(loading @ transposed(loading))
        spectrum = np.where(spectrum > 1e-13 * spectrum[..., -1:], spectrum, 0.0)
        whiten, colour = transposed(axes) @ whiten, colour @ axes
    noise = parameters.scale / statistics.weight
    return WhitenedMeans(whiten, colour, spectrum, apply(whiten, statistics.mean), noise[..., None])


def least_squares(design: Array, profile: Array, variance: Array) -> tuple[Array, Array]:
    """Weighted least squares: the coefficients and residuals. design: (..., r, n_coef)."""
    weighted = transposed(design) / variance[..., None, :]
    coef = solve_normal(weighted @ design, apply(weighted, profile))
    return coef, profile - apply(design, coef)


def solve_normal(gram: Array, moment: Array) -> Array:
    """Normal equations; a column of zeros gets a coefficient of 0."""
    diagonal = np.einsum("...ii->...i", gram)
    diagonal += np.where(diagonal > 0, 1e-11 * diagonal, 1.0)
    return np.linalg.solve(gram, moment[..., None])[..., 0]


def deviance(residual: Array, variance: Array) -> Array:
    """−2 log-likelihood of the profiles, up to a constant."""
    return (np.log(variance) + residual**2 / variance).sum(axis=-1)


def fit_d2(means: WhitenedMeans, residual: Array, d2: Array) -> Array:
    """The best of the current d² and two scoring steps from it, which can land on 0 exactly."""
    spectrum, excess = means.spectrum, residual**2 - means.noise
    candidates = np.empty((4, *d2.shape))
    candidates[0] = d2
    for step in (1, 2):
        pull = spectrum / means.variance(candidates[step - 1]) ** 2
        ratio = (pull * excess).sum(axis=-1) / ((pull * spectrum).sum(axis=-1) + 1e-290)
        np.maximum(ratio, 0.0, out=candidates[step])
    # Scoring can overshoot.
    candidates[3] = 0.75 * d2 + 0.25 * candidates[1]
    return deviance(residual, means.variance(candidates)).argmin(axis=0).choose(candidates)


def fit_curves(
    model: Model, means: WhitenedMeans, periods: Array, d2: Array, rounds: int = 1
) -> tuple[Array, Array, Array]:
    """The coefficients, d² and residual profile, by turns."""
    design = means.whiten @ model.design(periods)
    coef, residual = least_squares(design, means.profile, means.variance(d2))
    for turn in range(rounds if model.z2 is not None else 0):
        if turn:
            coef, residual = least_squares(design, means.profile, means.variance(d2))
        d2 = fit_d2(means, residual, d2)
    return coef, d2, residual


def cluster_effect(model: Model, means: WhitenedMeans, residual: Array, d2: Array) -> Effect:
    """Posterior of the effect that a cluster's genes share.

    residual: (R, K, r), the cluster's mean profile less its fitted curve.
    """
    total = means.variance(d2)
    share = d2[..., None] * means.spectrum / total
    pull = apply(transposed(means.whiten), residual / total)
    terms = share * (residual**2 / total - 1) + np.log(total / means.noise)
    return Effect(
        mean=d2[..., None] * (pull @ model.effect_loading),
        shift=share * residual,
        variance=share * means.noise,
        divergence=terms.sum(axis=-1) / 2,
    )


@dataclass(frozen=True, eq=False)
class ProfileStep:
    """The best period of a grid, refined between its points."""

    grid: Array

    def __call__(self, model: Model, means: WhitenedMeans, periods: Array, d2: Array) -> Array:
        variance = means.variance(d2)
        on_grid = self.grid[_explained(model, means, variance, self.grid).argmax(axis=-1)]
        # The misfit is nearly a parabola in frequency, over a small part of a cycle.
        centres = 1 / np.stack([periods, on_grid])
        width = np.minimum(0.03 / (model.layout.duration or 1.0), centres / 10)
        around = np.stack([centres - width, centres, centres + width])
        below, here, above = misfit(model, means, variance, 1 / around)
        bend = below + above - 2 * here
        offset = (below - above) / (2 * np.maximum(bend, 1e-9 * here + 1e-290))
        refined = np.clip(1 / (centres + np.clip(offset, -4, 4) * width), *self.grid[[0, -1]])
        losses = np.concatenate([here, misfit(model, means, variance, refined)])
        candidates = np.concatenate([[periods, on_grid], refined])
        return np.take_along_axis(candidates, losses.argmin(axis=0)[None], axis=0)[0]


@dataclass(frozen=True, eq=False)
class SimplexStep:
    """Nelder and Mead's simplex from the current period, as in Kim and others (2008).

    In one dimension the simplex is a pair of points. It finds the nearest optimum only.
    """

    grid: Array
    moves: int = 14

    def __call__(self, model: Model, means: WhitenedMeans, periods: Array, d2: Array) -> Array:
        variance = means.variance(d2)
        points = np.clip(np.stack([periods, 1.02 * periods]), *self.grid[[0, -1]])
        points[1] = np.where(
            points[1] == points[0], max(self.grid[0], 0.98 * self.grid[-1]), points[1]
        )
        losses = misfit(model, means, variance, points)
        # Reflection, expansion, and contraction outside and inside.
        factors = np.array([1.0, 2.0, 0.5, -0.5])[:, None, None]
        for _ in range(self.moves):
            order = losses.argsort(axis=0, kind="stable")
            (best, worst), loss = np.take_along_axis(points, order, axis=0), losses.min(axis=0)
            trials = np.clip(best + factors * (best - worst), *self.grid[[0, -1]])
            tried = misfit(model, means, variance, trials)
            outward = np.where(tried[1] < tried[0], 1, 0)
            inward = np.where(tried[0] < losses.max(axis=0), 2, 3)
            move = np.where(tried[0] < loss, outward, inward)[None]
            points = np.stack([best, np.take_along_axis(trials, move, axis=0)[0]])
            losses = np.stack([loss, np.take_along_axis(tried, move, axis=0)[0]])
        return np.where(losses[1] < losses[0], points[1], points[0])


# A step takes periods (R, K) to some that fit no worse. The ends of its ascending grid bound them.
PeriodStep = ProfileStep | SimplexStep


def misfit(model: Model, means: WhitenedMeans, variance: Array, periods: Array) -> Array:
    """The weighted residual sum of squares at periods (..., R, K)."""
    design = means.whiten @ model.design(periods)
    _, residual = least_squares(design, means.profile, variance)
    return np.sum(residual**2 / variance, axis=-1)


def _explained(model: Model, means: WhitenedMeans, variance: Array, grid: Array) -> Array:
    """(R, K, len(grid)): the weighted sum of squares that each period accounts for."""
    design = np.moveaxis(model.design(grid), 0, -1)
    r, k, size = design.shape
    design = means.whiten @ design.reshape(r, -1)
    moment = (means.profile / variance)[..., None, :] @ design
    moment = np.moveaxis(moment.reshape(*variance.shape[:2], k, size), -1, -2)
    columns = design.reshape(*design.shape[:-1], k, size)
    gram = np.empty((*moment.shape, k))
    for a in range(k):
        for b in range(a + 1):
            entry = (1 / variance)[..., None, :] @ (columns[..., a, :] * columns[..., b, :])
            gram[..., a, b] = gram[..., b, a] = entry[..., 0, :]
    return np.sum(solve_normal(gram, moment) * moment, axis=-1)

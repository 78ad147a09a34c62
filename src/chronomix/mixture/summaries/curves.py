"""The clusters' fitted curves, their peaks and amplitudes, and the sampling errors of all these."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from chronomix.mixture.estimator import TimeCourseMixture
from chronomix.mixture.inference.engine import Engine, Runs
from chronomix.mixture.inference.fitted import Fitted
from chronomix.mixture.inference.genes import Genes
from chronomix.mixture.model.directions import removed_directions

CONFIDENCE = 0.95

# Relative size below which an eigenvalue is rounding error.
_NEGLIGIBLE = 1e-10
_REFIT_ITERATIONS, _REFIT_TOLERANCE = 200, 1e-5
_GRID_POINTS = 721


class Estimate(NamedTuple):
    """Values with their standard errors and confidence limits, which are NaN where unknown."""

    value: np.ndarray
    se: np.ndarray
    low: np.ndarray
    high: np.ndarray


class SamplingError(NamedTuple):
    """Of the coefficients, followed by the period where that was estimated. Clusters come first.

    covariance: (K, n, n). sensitivity: (K, n, n), its derivative with respect to d², times the
    standard error of d².
    """

    covariance: np.ndarray
    sensitivity: np.ndarray


@dataclass(frozen=True)
class Curves:
    """A fitted model's curves. Without `error` they have values but no intervals."""

    fitted: Fitted
    error: SamplingError | None = None

    @property
    def is_continuous(self) -> bool:
        """Whether the mean has values between the samples."""
        if not self.fitted.layout.has_time_axis:
            return False
        condition = self.conditions[0]
        return self.fitted.curve_design(self.times_of(condition), condition) is not None

    @property
    def conditions(self) -> list[str]:
        return self.fitted.layout.condition_names

    @property
    def parameters(self) -> np.ndarray:
        """(K, n): the coefficients, then the period if it is free."""
        fitted = self.fitted
        if fitted.periods is None or not fitted.free_periods:
            return fitted.coef
        return np.column_stack([fitted.coef, fitted.periods])

    def times_of(self, condition: str) -> np.ndarray:
        return self.fitted.layout.series[self.conditions.index(condition)]

    def gradient(self, times: np.ndarray, condition: str) -> np.ndarray:
        """(K, len(times), n): the derivative of a continuous curve with respect to `parameters`."""
        design = self._design(times, condition)
        if not self.fitted.free_periods:
            return design
        # The curve depends on time / period alone, so stretching one is shrinking the other.
        step = 1e-6
        change = self._design(times * (1 - step), condition)
        change = change - self._design(times * (1 + step), condition)
        by_period = np.einsum("ktc,kc->kt", change, self.fitted.coef) / (2 * step)
        by_period /= np.asarray(self.fitted.periods)[:, None]
        return np.concatenate([design, by_period[..., None]], axis=-1)

    def sample_gradient(self) -> np.ndarray:
        """(K, n_samples, n): as `gradient`, at the samples and for any kind of mean."""
        design = self.fitted.design()
        if not self.fitted.free_periods:
            return design
        layout = self.fitted.layout
        by_period = np.zeros(design.shape[:2])
        for condition in self.conditions:
            samples = layout.conditions == condition
            by_period[:, samples] = self.gradient(layout.times[samples], condition)[..., -1]
        return np.concatenate([design, by_period[..., None]], axis=-1)

    def group_gradient(self) -> np.ndarray:
        """(K, n_groups, n): as `sample_gradient`, at each distinct condition and time."""
        return self.fitted.layout.averager.T @ self.sample_gradient()

    def estimate(self, gradient: np.ndarray, clusters: slice = slice(None)) -> Estimate:
        """(K, t): points on the curves, or differences of them, from a gradient (K, t, n)."""
        coef = self.fitted.coef[clusters]
        value = np.einsum("ktc,kc->kt", gradient[..., : coef.shape[1]], coef)
        return self.around(value, gradient, clusters)

    def around(
        self, value: np.ndarray, gradient: np.ndarray, clusters: slice = slice(None)
    ) -> Estimate:
        """Student intervals about `value` (K, t), with Satterthwaite's degrees of freedom."""
        if self.error is None:
            unknown = np.full(value.shape, np.nan)
            return Estimate(value, unknown, unknown, unknown)
        variance, spread = (
            ((gradient @ part[clusters]) * gradient).sum(axis=-1) for part in self.error
        )
        variance = np.maximum(variance, 0)
        ratio = np.divide(spread, variance, out=np.zeros_like(spread), where=variance > 0)
        freedom = np.clip(2 / np.maximum(ratio**2, 1e-12), 1, None)
        se = np.sqrt(variance)
        margin = se * stdtrit(freedom, (1 + CONFIDENCE) / 2)
        return Estimate(value, se, value - margin, value + margin)

    def _design(self, times: np.ndarray, condition: str) -> np.ndarray:
        design = self.fitted.curve_design(times, condition)
        assert design is not None
        return design


def fitted_curves(model: TimeCourseMixture, values: np.ndarray | None) -> Curves:
    """The curves of `model`, with intervals if `values`, the rows it was fitted to, are given."""
    fitted = model.fitted_
    curves = Curves(fitted)
    if values is None:
        return curves
    values = np.asarray(values, dtype=float)
    usable = values[fitted.model.usable(values)]
    if fitted.model.classic and fitted.z2 is not None:
        fitted = _refitted_with_effects(fitted, usable)
    posteriors = fitted.assign(usable).posteriors
    information = fitted.information(usable) * _certainty(posteriors)[:, None, None]
    # In coordinates that hold the fitted directions and the levels, but no replicates' differences.
    axes = fitted.model.axes
    frame = np.hstack([axes, removed_directions(fitted.basis)])
    basis = frame.T @ axes
    information = basis @ information @ basis.T
    shared = None if fitted.z2 is None else (frame.T @ fitted.z2) @ (fitted.z2.T @ frame)
    errors = [
        _sampling_error(design, information[k], shared, fitted.d2[k], basis)
        for k, design in enumerate(frame.T @ curves.sample_gradient())
    ]
    covariance, sensitivity = map(np.array, zip(*errors, strict=True))
    # A classic estimate's squared error is the variational one's, plus their squared distance.
    apart = curves.parameters - Curves(fitted).parameters
    covariance += apart[:, :, None] * apart[:, None, :]
    return Curves(curves.fitted, SamplingError(covariance, sensitivity))


def _certainty(posteriors: np.ndarray) -> np.ndarray:
    """(K,): the share of information that is left when the genes' clusters are not known.

    A gene's score is weighted by its probability, and so its information by the square.
    """
    return np.sum(posteriors**2, axis=0) / np.maximum(posteriors.sum(axis=0), 1e-300)


def _refitted_with_effects(fitted: Fitted, values: np.ndarray) -> Fitted:
    """Return the variational fit that starts from a classic one, for the size of its errors.

    The classic estimator sorts the genes without looking at v, so its d² is too small, and
    intervals from it would be too narrow. Its estimates stay as they are.
    """
    model = replace(fitted.model, classic=False)
    engine = Engine(model, Genes(values, model, fitted.n_clusters, fitted.centre))
    run = engine.advance(Runs.at(fitted.parameters), _REFIT_ITERATIONS, _REFIT_TOLERANCE)
    return replace(fitted, model=model, parameters=run.parameters)


def _sampling_error(
    design: np.ndarray,
    information: np.ndarray,
    shared: np.ndarray | None,
    d2: float,
    basis: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """One cluster's generalised least squares, with the shared effect integrated out.

    The cluster's mean profile has covariance information⁻¹ + d² shared. More genes shrink
    only the first part, which is why leaving v out gives intervals far too narrow.
    """
    if shared is None:
        covariance = _coefficient_covariance(design, information, basis)
        return covariance, np.zeros_like(covariance)

    def with_d2(d2: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        precision = np.linalg.solve(np.eye(len(shared)) + d2 * information @ shared, information)
        covariance = _coefficient_covariance(design, precision, basis)
        return precision, covariance, covariance @ design.T @ precision

    precision, covariance, solver = with_d2(d2)
    left_over = (precision - precision @ design @ solver) @ shared
    evidence = np.sum(left_over * left_over.T)
    whole = precision @ shared
    if evidence <= _NEGLIGIBLE * np.sum(whole * whole.T):
        # The curve can take any shape that v can, so v is already part of it.
        return covariance, np.zeros_like(covariance)

    # The fitted d² misses what the curve absorbed of v. One scoring step of the restricted
    # likelihood puts that back.
    excess = np.trace(whole) - np.trace(left_over)
    precision, covariance, solver = with_d2(d2 + excess / evidence)
    left_over = (precision - precision @ design @ solver) @ shared
    d2_se = np.sqrt(2 / np.sum(left_over * left_over.T))
    return covariance, d2_se * solver @ shared @ solver.T


def _coefficient_covariance(
    design: np.ndarray, precision: np.ndarray, basis: np.ndarray
) -> np.ndarray:
    """(X'WX)⁻¹, also where some coefficients act only outside the directions that were fitted.

    With centred rows the level of the curve is not estimated but set, so that the curve is
    centred too. The intercept then varies only as the other coefficients make it.
    """
    norms = np.linalg.norm(design, axis=0)
    scale = np.divide(1, norms, out=np.zeros_like(norms), where=norms > 0)
    design = design * scale
    strength, directions = np.linalg.eigh(design.T @ precision @ design)
    known = strength > _NEGLIGIBLE * strength.max(initial=0)
    seen, unseen = directions[:, known], directions[:, ~known]
    outside = design - basis @ (basis.T @ design)
    if basis.shape[1] < len(basis) and unseen.size:
        seen = seen - unseen @ np.linalg.lstsq(outside @ unseen, outside @ seen, rcond=1e-8)[0]
    seen = scale[:, None] * seen
    return (seen / strength[known]) @ seen.T


def peak_and_amplitude(curves: Curves, condition: str) -> tuple[Estimate, Estimate]:
    """Each (K,). The amplitude is half the distance from trough to peak.

    A periodic curve's peak is the first after time 0, and its interval may reach past either
    end of that cycle. Any other curve's is its highest point during the experiment.
    """
    if not curves.is_continuous or len(curves.times_of(condition)) == 1:
        peak, amplitude = _among_samples(curves, condition)
    else:
        found = [_on_curve(curves, condition, k) for k in range(len(curves.parameters))]
        peak, amplitude = (Estimate(*part) for part in np.transpose(found, (1, 2, 0)))
    return peak, amplitude._replace(low=np.maximum(amplitude.low, 0))


def _among_samples(curves: Curves, condition: str) -> tuple[Estimate, Estimate]:
    layout = curves.fitted.layout
    groups = np.flatnonzero(layout.group_conditions == condition)
    gradient = curves.group_gradient()[:, groups]
    heights = curves.estimate(gradient).value
    top, bottom, clusters = heights.argmax(axis=1), heights.argmin(axis=1), np.arange(len(heights))
    swing = (gradient[clusters, top] - gradient[clusters, bottom]) / 2
    unknown = np.full(len(heights), np.nan)
    peak = Estimate(layout.group_times[groups][top], unknown, unknown, unknown)
    return peak, Estimate(*(part[:, 0] for part in curves.estimate(swing[:, None])))


def _on_curve(curves: Curves, condition: str, cluster: int) -> tuple[list, list]:
    one = slice(cluster, cluster + 1)
    periods = curves.fitted.periods

    def gradient(times: np.ndarray) -> np.ndarray:
        return curves.gradient(times, condition)[one]

    if periods is None:
        grid = time_grid(curves.times_of(condition), _GRID_POINTS)
    else:
        grid = np.linspace(0, periods[cluster], _GRID_POINTS)
    on_grid = gradient(grid)
    heights = curves.estimate(on_grid, one).value[0]
    top, bottom = int(heights.argmax()), int(heights.argmin())
    swing = (on_grid[:, [top]] - on_grid[:, [bottom]]) / 2
    amplitude = [part[0, 0] for part in curves.estimate(swing, one)]
    if periods is not None:
        grid, top = grid + grid[top] - periods[cluster] / 2, _GRID_POINTS // 2
        on_grid = gradient(grid)
    slope = curves.estimate(np.gradient(on_grid, grid, axis=1, edge_order=2), one)
    peak = _locate(grid, top, Estimate(*(part[0] for part in slope)))
    if periods is not None:
        peak[[0, 2, 3]] -= np.floor(peak[0] / periods[cluster]) * periods[cluster]
    return list(peak), amplitude


def _locate(grid: np.ndarray, top: int, slope: Estimate) -> np.ndarray:
    """The peak near grid[top], its standard error and its limits.

    The interval runs from where the curve is surely rising to where it is surely falling.
    Unlike value ± 2 se, that holds for a plateau, and for a peak at an end of the experiment.
    """
    peak, se = grid[top], np.nan
    inside = 0 < top < len(grid) - 1
    bend = np.gradient(slope.value, grid)[top]
    if inside and bend < 0:
        peak = np.clip(peak - slope.value[top] / bend, grid[top - 1], grid[top + 1])
        se = slope.se[top] / -bend
    if np.isnan(slope.se[top]):
        return np.array([peak, np.nan, np.nan, np.nan])
    low = _last_positive(grid[: top + 2], slope.low[: top + 2])
    start = max(top - 1, 0)
    high = _last_positive(grid[start:][::-1], -slope.high[start:][::-1])
    return np.array([peak, se, min(low, peak), max(high, peak)])


def _last_positive(times: np.ndarray, values: np.ndarray) -> float:
    """Where `values` last fall through zero; the first time if they are never above it."""
    above = np.flatnonzero(values > 0)
    if not len(above):
        return times[0]
    last = above[-1]
    if last == len(times) - 1:
        return times[last]
    return np.interp(0, values[[last + 1, last]], times[[last + 1, last]])


def time_grid(times: np.ndarray, n_points: int) -> np.ndarray:
    """About `n_points` times, as many in each gap between the sorted `times` however short."""
    per_gap = max(2, -(-n_points // (len(times) - 1)))
    steps = np.linspace(0, len(times) - 1, per_gap * (len(times) - 1) + 1)
    return np.interp(steps, np.arange(len(times)), times)

"""When each cluster's curve peaks, and how far it swings."""

import numpy as np

from chronomix.mixture.summaries.curves import Curves, Estimate

_GRID_POINTS = 721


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

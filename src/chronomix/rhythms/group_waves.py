"""The period, peak time and amplitude of a group's mean profile, with intervals.

The profile is a wave that may die away, on any of the backgrounds. The intervals average over all
of these, so they allow for what the group's genes share, which more genes would not reduce.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import softmax

from chronomix.numerics.arrays import Array, apply
from chronomix.rhythms import backgrounds as kinds
from chronomix.rhythms.gene_test import design_counts, sees_repeats
from chronomix.rhythms.likelihood import Background, under_backgrounds
from chronomix.rhythms.series import Series

# In periods. A steady wave is as likely beforehand as all dying ones together.
HALF_LIVES = (np.inf, 6.0, 3.0, 1.5, 0.8)
# A group's own period is looked for within this factor of the experiment's.
PERIOD_RANGE = 1.25
DRAWS = 1000
SECOND_HARMONIC_FROM = 10


@dataclass(frozen=True, eq=False)
class GroupWave:
    """Each is (3,): the estimate and its 95% limits. half_life: in time; infinite if steady."""

    period: Array
    peak_time: Array
    amplitude: Array
    half_life: float

    def widened(self, margin: float) -> "GroupWave":
        """With limits that allow at least for this error in the wave's cosine and its sine."""
        turn = np.arcsin(min(margin / self.amplitude[0], 1)) / (2 * np.pi)
        peak_time = _at_least(self.peak_time, turn * self.period[0])
        amplitude = np.maximum(_at_least(self.amplitude, margin), 0)
        return replace(self, peak_time=peak_time, amplitude=amplitude)


def fit_group_wave(profile: Series, period: float, *, free: bool) -> GroupWave:
    """profile: one row. free: whether to estimate the period, where the cycle is seen to repeat."""
    times = profile.times
    repeats = sees_repeats(times, period)
    covariances = kinds.backgrounds(times)[: None if repeats else 3]
    fits = under_backgrounds(profile, design_counts(profile), covariances)
    lives = HALF_LIVES if repeats else HALF_LIVES[:1]
    free = free and repeats
    if free:
        period = _best_period(fits, times, period)

    models = [(fit, life) for fit in fits for life in lives]
    designs = {life: _design(times, period, life) for life in lives}
    plain = [fit.least_squares(designs[life]) for fit, life in models]
    prior = np.log([1 if np.isinf(life) else 1 / (len(lives) - 1) for _, life in models])
    shares = softmax(np.array([evidence[0] for *_, evidence in plain]) + prior)
    rng, draws = np.random.default_rng(0), []
    for (fit, life), found, count in zip(models, plain, np.round(DRAWS * shares), strict=True):
        if count:
            if free:
                found = fit.least_squares(_with_slope(designs[life], times, period, found[0][0]))
            coef, covariance, df = (part[0] for part in found[:3])
            strengths, axes = np.linalg.eigh(covariance)
            noise = rng.standard_normal((int(count), len(coef))) * np.sqrt(np.maximum(strengths, 0))
            drawn = coef + apply(axes, noise) * np.sqrt(df / rng.chisquare(df, (int(count), 1)))
            draws.append(np.column_stack([drawn[:, :2], drawn[:, -1] * free]))
    cosine, sine, stretch = np.vstack(draws).T

    # The phase is pinned at the middle of the experiment, and carried back by the period.
    centre = np.arctan2(np.median(sine), np.median(cosine))
    phase = centre + np.angle((cosine + 1j * sine) * np.exp(-1j * centre))
    peak = (phase - centre + centre % (2 * np.pi)) / (2 * np.pi) * period
    periods = period * np.exp(np.clip(stretch, -1, 1))
    peak = _limits(times.mean() + (peak - times.mean()) * periods / period)
    peak -= np.floor(peak[0] / np.median(periods)) * np.median(periods)
    half_life = lives[int(shares.reshape(len(fits), -1).sum(axis=0).argmax())] * period
    return GroupWave(_limits(periods), peak, _limits(np.hypot(cosine, sine)), half_life)


def _design(times: Array, period: float, half_life: float) -> Array:
    """The second harmonic keeps a peaked wave's shape out of the noise."""
    dense = len(times) >= SECOND_HARMONIC_FROM and period > 4.5 * np.median(np.diff(times))
    return np.hstack([kinds.wave(times, period, half_life, h) for h in range(1, 2 + dense)])


def _with_slope(design: Array, times: Array, period: float, coef: Array) -> Array:
    """With a last column for the log of the period: the wave stretched about the middle."""
    pairs, harmonic = coef.reshape(-1, 2), np.arange(1, len(coef) // 2 + 1)[:, None]
    turned = (harmonic * pairs[:, ::-1] * [-1, 1]).ravel()
    return np.column_stack(
        [design, 2 * np.pi * (times - times.mean()) / period * (design @ turned)]
    )


def _best_period(fits: list[Background], times: Array, period: float) -> float:
    for reach in (np.log(PERIOD_RANGE), np.log(PERIOD_RANGE) / 8):
        grid = period * np.exp(np.linspace(-reach, reach, 17))
        shapes = np.concatenate([kinds.waves(times, each) for each in grid])
        each = np.array([fit.with_shapes(shapes, kinds.WAVE_SIGNALS)[0] for fit in fits])
        period = float(grid[each.reshape(len(fits), len(grid), -1).max(axis=(0, 2)).argmax()])
    return period


def _at_least(limits: Array, margin: float) -> Array:
    middle, low, high = limits
    return np.array([middle, min(low, middle - margin), max(high, middle + margin)])


def _limits(draws: Array) -> Array:
    return np.quantile(draws, [0.5, 0.025, 0.975])

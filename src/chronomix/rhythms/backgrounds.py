"""What a gene may do other than cycle, and the waves that it may add: all as covariances.

Variances are in units of the noise of a typical time's mean. Smoothness is in the order of the
times, since an experiment is sampled densely where it changes fast.
"""

import numpy as np

from chronomix.numerics.arrays import Array
from chronomix.rhythms.series import Series, cycles_seen

# The correlation between neighbouring times, and the variance. The first has no drift at all.
DRIFTS = (
    *((0.0, variance) for variance in (0, 2, 12)),
    *((rho, variance) for rho in (0.4, 0.65, 0.87) for variance in (2.5, 9, 40)),
)
# The variances of a trend, and of the drift of 0.55 beside it.
TRENDS = ((1, 0), (10, 0), (500, 0), (100, 10), (3000, 10))
SLOW_BENDS = (4, 100)
# The variances of an early response that settles down.
TRANSIENTS = (60, 2000)
# Pulses are tried on these backgrounds: plain noise, and moderate drift.
UNDER_PULSES = (0, 7)
PULSE_PLACES = 24
# The shares of the experiment that a lasting change takes.
LASTING_WIDTHS = (0.08, 0.2, 0.45)
# Ratios of signal to noise, over the whole series.
PULSE_SIGNALS = (12.0, 300.0)
WAVE_SIGNALS = (8.0, 30.0, 200.0, 4000.0)
# The half-life in periods, and the second harmonic's size: plain, peaked and dying waves.
WAVE_KINDS = ((np.inf, 0.0), (np.inf, 0.45), (2.0, 0.25), (0.8, 0.25))
# Shared responses are looked for from this many genes, and at most this many are taken.
MIN_GENES, MOST_SHAPES = 50, 4
# With this many cycles sampled densely, each gene shows by itself whether its course repeats.
ENOUGH_CYCLES = 1.8
# A shape is shared if it has this many times the variance of a typical direction.
STANDS_OUT = 2.0
# A wave must account for this share of a lone shape. Genes that cycle at many phases give a pair of
# shapes, a cosine and a sine, and of those the second share is enough.
LONE_WAVE, PAIRED_WAVE = 0.9, 0.5
# Where there are two cycles, this share of a wave lies outside any one of them.
LEAST_REPEATED = 0.08


def backgrounds(times: Array) -> Array:
    """(b, m, m): noise that is smooth over time, and trends."""
    order = np.arange(len(times), dtype=float)
    lag = np.abs(order[:, None] - order)
    trend = np.zeros(lag.shape)
    for axis in (order, times):
        scaled = 2 * (axis - axis[0]) / np.ptp(axis) - 1
        terms = np.polynomial.legendre.legvander(scaled, 3)[:, 1:] * [1.2, 0.7, 0.25]
        trend += terms @ terms.T
    bend = np.exp(-0.5 * (4 * lag / len(times)) ** 2)
    early = np.exp(-8 * order / len(times))
    transient = np.outer(early, early) * 0.85**lag
    return np.array(
        [
            *(variance * rho**lag for rho, variance in DRIFTS),
            *(variance * trend + drift * 0.55**lag for variance, drift in TRENDS),
            *(variance * bend for variance in SLOW_BENDS),
            *(
                variance * transient + trend * variance / 30 + 3 * 0.65**lag
                for variance in TRANSIENTS
            ),
        ]
    )


def pulses(n_times: int) -> Array:
    """(kinds, places, m): spikes, bumps, quick rises that decay slowly, and steps."""
    places = np.linspace(0, n_times - 1, min(n_times, PULSE_PLACES))
    since, wide = np.arange(n_times) - places[:, None], max(n_times / 12, 1.5)
    return np.array(
        [
            np.abs(since) <= 0.5,
            np.exp(-0.5 * (since / 0.8) ** 2),
            np.exp(-0.5 * (since / wide) ** 2),
            np.exp(-np.where(since < 0, 0.5 * (since / 0.8) ** 2, since / (1.5 * wide))),
            np.tanh(since - 0.5),
        ]
    )


def lasting_changes(times: Array) -> Array:
    """(kinds, places, m): steps, and slower rises that stay, down to a steady climb."""
    since = np.linspace(0, 1, len(times)) - np.linspace(0, 1, PULSE_PLACES)[1:-1, None]
    rises = np.array([np.tanh(since / width) for width in LASTING_WIDTHS])
    return rises - rises.mean(axis=-1, keepdims=True)


def wave(times: Array, period: float, half_life: float = np.inf, harmonic: int = 1) -> Array:
    """(m, 2): a cosine and a sine whose amplitude, halving every so many periods, averages 1."""
    envelope = 0.5 ** ((times - times[0]) / (period * half_life))
    angle = 2 * np.pi * harmonic * times / period
    return np.column_stack([np.cos(angle), np.sin(angle)]) * (envelope / envelope.mean())[:, None]


def waves(times: Array, period: float) -> Array:
    """(kinds, m, 4): the columns of each kind of rhythm."""
    return np.array(
        [
            np.hstack([wave(times, period, life), second * wave(times, period, life, 2)])
            for life, second in WAVE_KINDS
        ]
    )


def shared_responses(genes: Series, period: float) -> Array | None:
    """(k, m): the table's leading shapes that are no waves, scaled by their strength; or None.

    No gene's rhythm may rest on these.
    """
    rows = genes.means[genes.counts.all(axis=1)]
    if len(rows) < MIN_GENES or cycles_seen(genes.times, period) >= ENOUGH_CYCLES:
        return None
    rows = rows - rows.mean(axis=1, keepdims=True)
    rows /= np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-300)
    strengths, shapes = np.linalg.eigh(rows.T @ rows)
    strengths, shapes = strengths[:0:-1], shapes.T[:0:-1]
    chance = np.median(strengths) * (1 + np.sqrt(len(strengths) / len(rows))) ** 2
    leading = slice(min(MOST_SHAPES, len(strengths) // 2 + 1))
    strengths, shapes = strengths[leading], shapes[leading]
    waviness = np.array([_waviness(shape, genes.times, period) for shape in shapes])
    enough = PAIRED_WAVE if np.sum(waviness > PAIRED_WAVE) > 1 else LONE_WAVE
    kept = (waviness < enough) & (strengths > STANDS_OUT * chance)
    if not kept.any():
        return None
    return shapes[kept] * np.sqrt(strengths[kept] / strengths[kept].sum())[:, None]


def _waviness(shape: Array, times: Array, period: float) -> float:
    """The share of a centred unit shape that is a wave; 0 if one cycle holds all of it."""
    cycles = np.ptp(times) / period
    outside = (shape[(times < first) | (times >= first + period)] for first in times)
    if cycles >= 2 and min(len(rest) * rest.var() for rest in outside) < LEAST_REPEATED:
        return 0.0
    shares = []
    for half_life in (np.inf, max(cycles / 2, 2)):
        columns = wave(times, period, half_life)
        columns -= columns.mean(axis=0)
        shares.append(np.sum((columns @ np.linalg.lstsq(columns, shape, rcond=1e-6)[0]) ** 2))
    return float(max(shares))

"""The responses that a table's genes share, which no gene's rhythm may rest on."""

import numpy as np

from chronomix.numerics.arrays import Array
from chronomix.rhythms.backgrounds import wave
from chronomix.rhythms.series import Series, cycles_seen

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


def shared_responses(genes: Series, period: float) -> Array | None:
    """(k, m): the leading shapes that are no waves, scaled by their strength; None if none."""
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

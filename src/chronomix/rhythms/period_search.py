"""The period of an experiment, if a part of its genes has one.

At each period a profile has a likelihood ratio of "rhythmic" to "anything else". Three things can
mimic a rhythm, and each has its guard.

- Many genes may share one shape that is like a wave by chance. But without a rhythm, the mean of
  the ratios over profiles and periods is 1 in expectation, however they depend on each other, so
  its reciprocal is a p-value. Principal components and the means of rough clusters join the genes
  in it, as they have less noise; and so do pairs of components, as a cosine comes with a sine.
- Such components look like waves wherever noise is smooth (Slutsky 1937). So the single genes,
  taken together, must also fit far better with a share of rhythmic ones than without.
- Where visits are uneven, a course that is smooth in time has steps in the order of the times, and
  a quick wave can stand in for them. So smoothness in time itself is then a background too.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import logsumexp

from chronomix.data.curves import elapsed, smooth_covariance
from chronomix.data.windows import WIDEST, is_irregular, window_borders
from chronomix.numerics.arrays import Array
from chronomix.numerics.partitions import k_means
from chronomix.parallel.threads import map_chunks
from chronomix.rhythms import backgrounds as kinds
from chronomix.rhythms import gene_test
from chronomix.rhythms.group_waves import fit_group_wave
from chronomix.rhythms.likelihood import under_backgrounds
from chronomix.rhythms.series import REPEATING_CYCLES, SAMPLES_PER_CYCLE, Series, cycles_seen

MIN_TIMES = 8
LEVEL = 0.05
# One or two odd genes don't give an experiment a period.
MIN_RHYTHMIC_GENES = 5
# The log-likelihood that they must add.
MIN_GAIN = 15.0
SEARCH_GENES, COMPONENTS, ROUGH_CLUSTERS = 2000, 10, 24
# Periods tried for each cycle gained over the experiment, and the most in all.
OVERSAMPLING, MOST_PERIODS = 5, 150
COMMON_BACKGROUNDS, MOST_PEAKS = 3, 3
# Scattered times are gathered into windows, of which at least this many would span the study.
WINDOWS = 48
# Of a course that is smooth in time: its length as a share of the study, and its variances.
SMOOTH_LENGTH, SMOOTH_VARIANCES = 0.6, (30, 1000, 30_000)
_RHYTHMIC_SHARES = np.array([0.003, 0.01, 0.03, 0.1, 0.2, 0.4, 0.7, 0.95])


@dataclass(frozen=True)
class FoundPeriod:
    """With its 95% interval, and the p-value of there being no period at all."""

    period: float
    low: float
    high: float
    p_value: float


class _Scan:
    """One condition's genes, with all that doesn't depend on the period worked out."""

    def __init__(self, genes: Series) -> None:
        self.genes, counts = genes, gene_test.design_counts(genes)
        covariances = [*kinds.backgrounds(genes.times), *_smooth_in_time(genes.times)]
        fits = under_backgrounds(genes, counts, np.array(covariances))
        null = gene_test.null_likelihoods(fits)
        shares = gene_test.mixture_shares(null, null.shape[1])
        self._null = gene_test.log_mixture(null, gene_test.evened(shares))
        common = np.argsort(-shares[: len(fits)], kind="stable")[:COMMON_BACKGROUNDS]
        self._fits = [fits[index] for index in sorted({0, *common})]

    def log_ratios(self, period: float) -> Array:
        each = gene_test.wave_likelihoods(self._fits, self.genes.times, period)
        return gene_test.log_mixture(each, np.full(each.shape[1], 1 / each.shape[1])) - self._null


def find_period(
    conditions: list[Series], within: tuple[float, float] = (0, np.inf)
) -> FoundPeriod | None:
    """Return the period that the genes support best; None if they support none."""
    conditions = [_in_windows(series, within[0]) for series in conditions]
    usable = [s for s in conditions if len(s.times) >= MIN_TIMES and s.testable.any()]
    grids = [_frequencies(series.times, within) for series in usable]
    if not any(map(len, grids)):
        return None
    usable = [series for series, grid in zip(usable, grids, strict=True) if len(grid)]
    scans = [
        _Scan(gene_test.learning_genes(series, SEARCH_GENES).moderated(series.noise_prior()))
        for series in usable
    ]
    grid = max(grids, key=len)
    ratios = np.array(list(map_chunks(partial(_log_ratios, scans), grid)))
    gains = np.array([_gain(row)[0] for row in ratios])
    around = np.pad(gains, 1, constant_values=-np.inf)
    peaks = np.flatnonzero((gains >= MIN_GAIN) & (gains >= around[:-2]) & (gains >= around[2:]))
    for peak in peaks[np.argsort(-gains[peaks], kind="stable")][:MOST_PEAKS]:
        # The mean is over all the periods tried, with a ratio of zero for every other.
        each = [ratios[peak], *_shared_log_ratios(usable, 1 / grid[peak])]
        mean = logsumexp([logsumexp(part) - np.log(len(part)) for part in each]) - np.log(len(each))
        p_value = float(np.exp(min(np.log(len(grid)) - mean, 0)))
        if p_value <= LEVEL and (found := _top_of_peak(scans, grid[peak], p_value)):
            return found
    return None


def _smooth_in_time(times: Array) -> list[Array]:
    """Covariances (m, m) of slow courses, in time and in its root; none if the times are even."""
    gaps = np.diff(times)
    if np.allclose(gaps, gaps[0]):
        return []
    since = (times - times[0]) / np.ptp(times)
    courses = (smooth_covariance(places, SMOOTH_LENGTH) for places in (since, np.sqrt(since)))
    # A response may be complete by the second time, however soon that is.
    start = np.diag(since == 0)
    return [variance * (course + start) for course in courses for variance in SMOOTH_VARIANCES]


def _in_windows(series: Series, shortest: float) -> Series:
    """With scattered times gathered, finely enough for the `shortest` period if that is not 0."""
    times = series.times
    if len(times) < MIN_TIMES or not is_irregular(times):
        return series
    places, widest = elapsed(times, times), 1 / WINDOWS
    if shortest:
        places, widest = times / np.ptp(times), min(widest, WIDEST * shortest / np.ptp(times))
    sizes = gene_test.design_counts(series)
    borders = window_borders(places, sizes[:, None], widest, len(times), alone=[0])
    firsts = borders[:-1]
    counts = np.add.reduceat(series.counts, firsts, axis=1)
    means = np.add.reduceat(series.counts * series.means, firsts, axis=1) / np.maximum(counts, 1)
    departures = series.means - np.repeat(means, np.diff(borders), axis=1)
    merged = np.count_nonzero(series.counts, axis=1) - np.count_nonzero(counts, axis=1)
    return replace(
        series,
        times=np.add.reduceat(sizes * times, firsts) / np.add.reduceat(sizes, firsts),
        means=means,
        counts=counts,
        squares=series.squares + np.sum(series.counts * departures**2, axis=1),
        df=series.df + merged,
    )


def _log_ratios(scans: list[_Scan], frequency: float) -> Array:
    return np.concatenate([scan.log_ratios(1 / frequency) for scan in scans])


def _top_of_peak(scans: list[_Scan], frequency: float, p_value: float) -> FoundPeriod | None:
    """By parabolas that close in on it. None if too few genes, or cycles, show that period."""
    step = 1 / (OVERSAMPLING * max(np.ptp(scan.genes.times) for scan in scans))
    for width in (step, step / 2, step / 4):
        below, here, above = (
            _gain(_log_ratios(scans, frequency + d))[0] for d in (-width, 0, width)
        )
        bend = (2 * here - below - above) / width**2
        if not bend > 0:
            return None
        frequency += np.clip((above - below) / (2 * width * bend), -width, width)
    period = float(1 / frequency)
    rhythmic = _gain(_log_ratios(scans, frequency))[1] > 0.5
    cycles = max(cycles_seen(scan.genes.times, period) for scan in scans)
    if rhythmic.sum() < MIN_RHYTHMIC_GENES or cycles < REPEATING_CYCLES:
        return None
    # The first error takes the genes as independent. The second holds what they share as well.
    margin = max(1.96 * period**2 / np.sqrt(bend), _shared_margin(scans, rhythmic, period))
    return FoundPeriod(period, float(period - margin), float(period + margin), p_value)


def _frequencies(times: Array, within: tuple[float, float]) -> Array:
    lowest = max(REPEATING_CYCLES / np.ptp(times), 1 / within[1])
    highest = 1 / max(SAMPLES_PER_CYCLE * np.median(np.diff(times)), within[0])
    size = int(np.clip(OVERSAMPLING * np.ptp(times) * (highest - lowest) + 2, 0, MOST_PERIODS))
    grid = np.linspace(lowest, highest, size if highest >= lowest else 0)
    return np.array([f for f in grid if cycles_seen(times, 1 / f) >= 0.999 * REPEATING_CYCLES])


def _shared_log_ratios(conditions: list[Series], period: float) -> list[Array]:
    """Of principal components, their pairs, and rough clusters, all found blind to any period."""
    found = []
    for series in conditions:
        means = series.means[series.testable]
        rows = means / np.linalg.norm(means, axis=1, keepdims=True)
        leading = np.linalg.eigh(rows.T @ rows)[1][:, -min(COMPONENTS, len(series.times) // 2) :]
        rows = np.unique(rows[:: 1 + len(rows) // (2 * SEARCH_GENES)].round(9), axis=0)
        rough = k_means(rows, min(ROUGH_CLUSTERS, len(rows)), np.random.default_rng(0))[1]
        single, groups = (
            _Scan(Series.of(profiles, series.times)).log_ratios(period)
            for profiles in (leading.T, rough)
        )
        found.append((single, (single[:, None] + single)[np.triu_indices(len(single), 1)], groups))
    return [np.concatenate(part) for part in zip(*found, strict=True)]


def _gain(log_ratios: Array) -> tuple[float, Array]:
    """The log-likelihood that the best share of rhythmic genes adds, and each gene's chance."""
    shares = _RHYTHMIC_SHARES[:, None]
    rhythmic = np.log(shares) + log_ratios
    each = np.logaddexp(np.log1p(-shares), rhythmic)
    best = each.sum(axis=1).argmax()
    return float(each[best].sum()), np.exp(rhythmic[best] - each[best])


def _shared_margin(scans: list[_Scan], rhythmic: Array, period: float) -> float:
    """Half the period's interval in the two leading profiles of one condition's rhythmic genes."""
    chosen = np.split(rhythmic, np.cumsum([len(scan.genes) for scan in scans])[:-1])
    best = int(np.argmax([part.sum() for part in chosen]))
    genes = scans[best].genes[chosen[best]]
    rows = genes.means / np.linalg.norm(genes.means, axis=1, keepdims=True)
    weights = np.linalg.svd(rows @ kinds.wave(genes.times, period), full_matrices=False)[0]
    profiles = Series.of(weights.T @ rows, genes.times)
    each = [fit_group_wave(profiles[i : i + 1], period, free=True) for i in range(len(profiles))]
    return float(np.sum([(2 / (wave.period[2] - wave.period[1])) ** 2 for wave in each]) ** -0.5)

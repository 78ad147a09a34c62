"""The tests for rhythm, beside cosinor regression and a rank test in the style of JTK_CYCLE."""

from itertools import combinations

import numpy as np
from scipy import stats
from scipy.signal import lfilter

from chronomix.numerics.false_discoveries import q_values
from chronomix.rhythms.gene_test import learn_rhythm_test
from chronomix.rhythms.group_waves import fit_group_wave
from chronomix.rhythms.period_search import find_period
from chronomix.rhythms.series import Series

PERIOD, LEVEL, GENES, RHYTHMIC = 24.0, 0.05, 4000, 800
DESIGNS = {
    "2 days, every 2 h": np.arange(0.0, 48, 2),
    "2 days, every 4 h, twice": np.repeat(np.arange(0.0, 48, 4), 2),
    "3 days, every 3 h": np.arange(0.0, 72, 3),
}
NOISES = ("white", "AR(1)", "trends", "pulses", "mixed")


def rhythm_tests(plan) -> dict[str, dict[str, str]]:
    """Rhythms: the false share of the calls at q < 0.05; and power where 5% are truly false"""
    table = {}
    for noise in NOISES:
        scores = []
        for times in DESIGNS.values():
            for seed in range(plan.seeds):
                rng = np.random.default_rng(seed)
                values = _noise(rng, times, noise, GENES)
                values[:RHYTHMIC] += _waves(rng, times, RHYTHMIC)
                series = Series.of(values, times)
                ours = learn_rhythm_test(series, PERIOD).p_values(series)
                scores.append([_score(p) for p in (ours, *_peers(values, times))])
        false, power = np.mean(scores, axis=0).T
        names = ("chronomix", "cosinor", "rank test")
        table[noise] = {f"false: {name}": f"{x:.1%}" for name, x in zip(names, false, strict=True)}
        table[noise] |= {f"power: {name}": f"{x:.1%}" for name, x in zip(names, power, strict=True)}
    return table


def rhythm_intervals(plan) -> dict[str, dict[str, str]]:
    """Rhythms: how often the 95% intervals cover the truth"""
    table = {}
    for name, times in DESIGNS.items():
        rng, groups, found = np.random.default_rng(0), [], []
        for draw in range(40 * plan.seeds):
            period, peak = rng.uniform(21, 27), rng.uniform(0, 21)
            decay = 0.5 ** (times / (2 * period)) if draw % 2 else np.ones(len(times))
            wave = 4 * decay / decay.mean() * np.cos(2 * np.pi * (times - peak) / period)
            profile = Series.of(wave + _noise(rng, times, NOISES[draw % 3], 1), times)
            free, given = (fit_group_wave(profile, period, free=free) for free in (True, False))
            groups.append(
                [
                    _covers(free.period, period),
                    *(_covers(w.peak_time, peak, period) for w in (free, given)),
                    _covers(given.amplitude, 4),
                ]
            )
        for _ in range(8 * plan.seeds):
            period, values = rng.uniform(21, 27), _noise(rng, times, "mixed", 600)
            values[:150] += _waves(rng, times, 150, period)
            # What the genes share is the error that more of them don't reduce.
            values += rng.normal(0, 0.2, (600, 3)) @ _noise(rng, times, "white", 3)
            result = find_period([Series.of(values, times)])
            found.append(np.nan if result is None else result.low <= period <= result.high)
        columns = ("group's period", "peak", "peak, period given", "amplitude")
        table[name] = {c: f"{x:.1%}" for c, x in zip(columns, np.mean(groups, axis=0), strict=True)}
        count = np.isfinite(found).sum()
        table[name]["experiment's period"] = (
            f"{np.nanmean(found):.1%} ({count} of {len(found)} found)"
        )
    return table


def _covers(estimate: np.ndarray, truth: float, period: float = 0.0) -> bool:
    return any(estimate[1] <= truth + turn * period <= estimate[2] for turn in (-1, 0, 1))


def _noise(rng, times: np.ndarray, kind: str, n: int) -> np.ndarray:
    if kind == "mixed":
        each = np.array([_noise(rng, times, name, n) for name in NOISES[:-1]])
        return each[rng.integers(len(each), size=n), np.arange(n)]
    white, share = rng.normal(size=(n, len(times))), times / times.max()
    if kind == "AR(1)":
        order = np.unique(times, return_inverse=True)[1]
        drift = lfilter([0.7], [1, -0.7], rng.normal(size=(n, order.max() + 21)))[:, 20:]
        return 0.5 * white + drift[:, order]
    if kind == "trends":
        return white + rng.normal(0, 2, (n, 2)) @ [share, 4 * share * (1 - share)]
    if kind == "pulses":
        place, width = rng.uniform(0, times.max(), (n, 1)), rng.uniform(1.5, 6, (n, 1))
        return white + rng.normal(0, 4, (n, 1)) * np.exp(-0.5 * ((times - place) / width) ** 2)
    return white


def _waves(rng, times: np.ndarray, n: int, period: float = PERIOD) -> np.ndarray:
    """A third each are plain, damped and peaked."""
    waves = np.cos(2 * np.pi * (times / period - rng.random((n, 1))))
    waves[1::3] *= 0.5 ** (times / (1.5 * period))
    waves[2::3] = np.exp(2 * waves[2::3])
    return waves / waves.std(axis=1, keepdims=True) * rng.lognormal(0.1, 0.4, (n, 1))


def _peers(values: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Cosinor's F test; and Kendall's tau with the best of the sampled phases, by Bonferroni."""
    angle, p = 2 * np.pi * times / PERIOD, len(times)
    design = np.column_stack([np.ones(p), np.cos(angle), np.sin(angle)])
    left = np.linalg.lstsq(design, values.T)[1]
    cosinor = stats.f.sf((p * values.var(axis=1) - left) / 2 / (left / (p - 3)), 2, p - 3)
    one, other = np.transpose(list(combinations(range(p), 2)))
    peaks = np.unique(times % PERIOD)[:, None]
    models = np.cos(angle - 2 * np.pi * peaks / PERIOD).round(9)
    signs = np.sign(models[:, one] - models[:, other])
    score = np.sign(values[:, one] - values[:, other]) @ signs.T
    ties = np.unique(models[0], return_counts=True)[1]
    variance = (p**2 * (2 * p + 3) - np.sum(ties**2 * (2 * ties + 3))) / 18
    return cosinor, len(peaks) * stats.norm.sf(score.max(axis=1) / np.sqrt(variance))


def _score(p: np.ndarray) -> tuple[float, float]:
    """The first RHYTHMIC genes are rhythmic."""
    called, is_false = q_values(np.minimum(p, 1)) < LEVEL, np.argsort(p) >= RHYTHMIC
    false = np.cumsum(is_false)
    true = np.cumsum(~is_false)[false <= LEVEL * np.arange(1, len(p) + 1)]
    return called[RHYTHMIC:].sum() / max(called.sum(), 1), true.max(initial=0) / RHYTHMIC

"""Tell genes that change from genes whose profile is only noise.

Each gene gets a moderated F test (Smyth 2004), whose noise variance borrows from genes of the
same level. The cut-off then follows the data: where nearly every gene changes, as in a list
chosen for that, nearly none is called flat.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import digamma, fdtrc, polygamma

from chronomix.preprocessing.linear_models import residual_variation
from chronomix.preprocessing.samples import Samples
from chronomix.preprocessing.transforms import Array, row_moments

# Fewer genes than this say too little about the noise, and about the share that is flat.
MIN_GENES = 20
GENES_PER_LEVEL = 200
MAX_LEVELS = 20
# Losing a real gene is the worse mistake, so a flat gene must be this much likelier flat than not.
ODDS = 2.0
MAX_PRIOR_DF = 1e4

# These serve only where there are no replicates.
MIN_TIMES = 8
MAX_WAVES = 24
MIN_FLAT_SHARE = 1 / 3


@dataclass(frozen=True)
class FlatTest:
    """What was learnt from one table, so that new genes can be judged alike.

    levels, log_variances: the typical noise, by the gene's mean value.
    prior_df: how many measurements that typical value is worth.
    p_value, max_spread: a flat gene has a greater p-value, and a smaller standard deviation.
    """

    levels: Array
    log_variances: Array
    prior_df: float
    p_value: float = 1.0
    max_spread: float | None = None

    def is_flat(self, values: Array, samples: Samples) -> NDArray[np.bool_]:
        flat = _p_values(self, _split(values, samples)) > self.p_value
        if self.max_spread is not None:
            flat &= row_moments(values)[1] < self.max_spread
        return flat


@dataclass(frozen=True)
class _Variation:
    """Each gene's mean, and its sums of squares with their degrees of freedom."""

    level: Array
    change: Array
    change_df: Array
    noise: Array
    noise_df: Array


def learn_flat_test(values: Array, samples: Samples) -> FlatTest | None:
    """None where the data can't tell flat genes apart."""
    if not samples.has_replicates and (samples.times is None or len(samples.times) < MIN_TIMES):
        return None
    variation = _split(values, samples)
    # Replicates that agree exactly were copied or rounded, and are no measure of noise.
    measured = (variation.noise_df > 0) & (variation.noise > 1e-20 * variation.change)
    if measured.sum() < max(MIN_GENES, len(values) / 2):
        return None
    test = _noise_prior(
        variation.level[measured], variation.noise[measured], variation.noise_df[measured]
    )
    p = _p_values(test, variation)
    test = replace(test, p_value=_cut_off(p[variation.change_df > 0]))
    return test if samples.has_replicates else _cautious(test, p, row_moments(values)[1])


def _cautious(test: FlatTest, p: Array, spread: Array) -> FlatTest | None:
    """Without replicates the test finds only smooth change, which a spike or quick rhythm isn't.

    So a table of mostly smooth genes is taken as chosen already, and left whole. In any other,
    a flat gene must also vary less than nearly all the smooth genes.
    """
    smooth = p <= test.p_value
    if _flat_count(p) < MIN_FLAT_SHARE * len(p) or smooth.sum() < MIN_GENES:
        return None
    # Rows that were scaled already have lost their sizes.
    if np.ptp(np.quantile(spread, [0.25, 0.75])) < 0.05 * np.median(spread):
        return None
    return replace(test, max_spread=float(np.quantile(spread[smooth], 0.05)))


def _p_values(test: FlatTest, variation: _Variation) -> Array:
    typical = np.exp(np.interp(variation.level, test.levels, test.log_variances))
    df = test.prior_df + variation.noise_df
    noise = (test.prior_df * typical + variation.noise) / df
    change_df = np.maximum(variation.change_df, 1)
    return fdtrc(change_df, df, variation.change / change_df / noise)


def _split(values: Array, samples: Samples) -> _Variation:
    """Noise is what replicates disagree on or, with none, what a smooth curve leaves."""
    cells, covariates = samples.cells, samples.covariates
    total, total_df = residual_variation(values, np.zeros_like(cells), covariates)
    if samples.has_replicates:
        noise, noise_df = residual_variation(values, cells, covariates)
    else:
        conditions = np.unique(samples.conditions, return_inverse=True)[1]
        noise, noise_df = residual_variation(values, conditions, _slow_waves(cells, conditions))
    change = np.maximum(total - noise, 0)
    return _Variation(row_moments(values)[0], change, total_df - noise_df, noise, noise_df)


def _slow_waves(cells: NDArray[np.intp], conditions: NDArray[np.intp]) -> Array:
    """(n_samples, n_waves): the slower half of each condition's cosine basis, by time order."""
    blocks = []
    for condition in np.unique(conditions):
        inside = conditions == condition
        position = (cells - cells[inside].min() + 0.5) / inside.sum()
        orders = np.arange(1, min(inside.sum() // 2, MAX_WAVES) + 1)
        blocks.append(inside[:, None] * np.cos(np.pi * np.outer(position, orders)))
    return np.hstack(blocks)


def _noise_prior(level: Array, squares: Array, df: Array) -> FlatTest:
    """The scaled inverse chi-squared law of the genes' variances, by the moments of their logs."""
    logs = np.log(squares / 2) - digamma(df / 2)
    n_levels = int(np.clip(len(level) // GENES_PER_LEVEL, 1, MAX_LEVELS))
    bins = np.array_split(np.argsort(level, kind="stable"), n_levels)
    levels = np.array([level[genes].mean() for genes in bins])
    trend = np.array([logs[genes].mean() for genes in bins])
    excess = np.var(logs - np.interp(level, levels, trend), ddof=n_levels)
    excess -= polygamma(1, df / 2).mean()
    candidates = np.geomspace(MAX_PRIOR_DF, 0.1, 2000)
    prior_df = float(np.interp(excess, polygamma(1, candidates / 2), candidates))
    return FlatTest(levels, trend + digamma(prior_df / 2) - np.log(prior_df / 2), prior_df)


def _flat_count(p: Array) -> int:
    """Flat genes' p-values spread evenly, and few others come above a half (Storey 2002)."""
    return min(2 * int(np.sum(p > 0.5)), len(p))


def _cut_off(p: Array) -> float:
    """The p-value above which flat genes outnumber the others by ODDS to one."""
    candidates = np.concatenate([[0.0], np.sort(p)])
    flat_kept = _flat_count(p) * candidates
    # Less two standard errors, or a chance run of flat genes would draw the cut-off up.
    others_kept = np.arange(len(candidates)) - flat_kept - 2 * np.sqrt(flat_kept)
    best = int(np.argmax(ODDS * others_kept - flat_kept))
    # Midway to the next gene, so that rounding can't carry a gene across.
    return float(candidates[best : best + 2].mean()) if best < len(p) else 1.0

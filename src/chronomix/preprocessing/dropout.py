"""Whether a table's gaps follow the intensity, and how."""

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, log_expit, logit

from chronomix.data.gaps import Dropout, neighbours
from chronomix.data.samples import Samples
from chronomix.errors import InputError, note
from chronomix.numerics.arrays import Array

KINDS = ("auto", "random", "low")
LEVELS = 50
# Gaps follow the intensity if the weakest values are missed this many times as often as typical
# strong ones, and if that adds this much to the log-likelihood.
STEEP, LEAST_GAIN = 3.0, 15.0


def learn_dropout(log2: Array, samples: Samples, kind: str, are_counts: bool) -> Dropout | None:
    """Return how low values go missing, or None for random gaps, and note which it is."""
    if kind not in KINDS:
        raise InputError(f"--gaps can't be {kind!r}. Give one of: {', '.join(KINDS)}.")
    share = np.isnan(log2).mean() if log2.size else 0
    if kind == "low" and are_counts and share:
        raise InputError(
            "A low count is 0, and not a gap. Put zeros in their place, or leave out --gaps."
        )
    if kind == "random" or are_counts or not share:
        return None
    # A sample's gaps are held against the level that its peers show, which they don't affect.
    others = neighbours(samples) - np.eye(len(samples.names))
    n_seen = np.isfinite(log2) @ others.T
    known, missing = n_seen > 0, np.isnan(log2)
    level = np.nan_to_num(log2) @ others.T / np.maximum(n_seen, 1)
    if not known.any():
        return None
    dropout, gain = _curve(level[known], missing[known])
    weak, strong = expit(dropout.log_odds(np.quantile(level[known], [0.02, 0.75])))
    amount = (
        f"{share:.0%} of the values are missing" if share >= 0.01 else "A few values are missing"
    )
    if kind == "auto" and not (gain > LEAST_GAIN and weak > STEEP * strong):
        if share >= 0.01:
            note(f"{amount}, at high levels as at low, so gaps are passed over (`--gaps random`).")
        return None
    odds, offsets = dropout.log_odds(level), np.zeros(len(others))
    for _ in range(10):
        chances = expit(odds + offsets) * known
        slope = np.sum(missing * known - chances, axis=0) - offsets
        offsets += np.clip(slope / (np.sum(chances * (1 - chances), axis=0) + 1), -1, 1)
    note(
        f"{amount}: {weak:.0%} of the weakest, and {strong:.0%} of strong ones. So where all of a "
        "time's values are missing, they count as low (`--gaps low`)."
    )
    return replace(dropout, offsets=offsets)


def _curve(level: Array, missing: Array) -> tuple[Dropout, float]:
    """Return the likeliest curve, and what it adds to the log-likelihood of a constant chance."""
    bins = np.array_split(np.argsort(level, kind="stable"), min(LEVELS, len(level)))
    centres = np.array([level[own].mean() for own in bins])
    gaps, trials = np.array([(missing[own].sum(), len(own)) for own in bins]).T
    rate, spread = (gaps.sum() + 0.5) / (trials.sum() + 1), level.std() or 1.0

    def curve(x: Array) -> Dropout:
        return Dropout(float(x[0]), float(np.exp(x[1])), float(expit(x[2])), np.zeros(1))

    def loss(odds: Array) -> float:
        return -float(np.sum(gaps * log_expit(odds) + (trials - gaps) * log_expit(-odds)))

    # Where the gaps don't say, the limit is at the lowest values, and sharp.
    usual = np.array([np.quantile(level, 0.001), np.log(spread / 5), logit(rate / 2)])

    def penalised(x: Array) -> float:
        return loss(curve(x).log_odds(centres)) + np.sum(((x - usual) / [spread, 1, 3]) ** 2) / 2

    found = minimize(penalised, usual, method="Nelder-Mead")
    return curve(found.x), loss(np.full(len(bins), logit(rate))) - found.fun

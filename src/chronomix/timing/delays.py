"""How much later a response comes than in the reference, and whether that is more than noise."""

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from chronomix.numerics.arrays import Array
from chronomix.numerics.false_discoveries import FALSE_DISCOVERY_RATE

# By a condition and its reference.
Delays = dict[tuple[str, str], float]
COLUMNS = ["delay", "delay_low", "delay_high", "q_delay"]
# Pairs' worth of the belief that timing is the same, which few pairs can't overturn.
SAME_BEFOREHAND, EM_STEPS = 5, 60


def delays(own: pd.DataFrame, reference: pd.DataFrame, shifted: Array) -> pd.DataFrame:
    """own, reference: the timing of the same rows. shifted: as from `Library.shifted`.

    The interval joins the two half-times' own, side by side (Zou and Donner 2008).
    """
    delay = (own["half_time"] - reference["half_time"]).to_numpy()
    (own_down, own_up), (down, up) = (
        (each["half_time"] - each["half_time_low"], each["half_time_high"] - each["half_time"])
        for each in (own, reference)
    )
    below, above = np.hypot(own_down, up), np.hypot(own_up, down)
    wrong_way = ndtr(ndtri(0.025) * np.abs(delay) / np.where(delay > 0, below, above))
    chances = _chances(np.column_stack([shifted, np.ones(len(delay))]))
    later, earlier = (part.sum(axis=1) for part in np.split(chances[:, 1:-1], 2, axis=1))
    right = np.where(delay > 0, later, earlier) + chances[:, -1] * (1 - 2 * wrong_way)
    q = _running_mean(np.clip(1 - right, 0, 1))
    columns = delay, delay - below, delay + above, q
    return pd.DataFrame(dict(zip(COLUMNS, columns, strict=True)), own.index)


def _chances(factors: Array) -> Array:
    """Each pair's chance of each relation, the first of which is none, with their shares learnt."""
    prior = np.full(factors.shape[1], 1 / (factors.shape[1] - 1))
    prior[0] = SAME_BEFOREHAND
    shares = prior / prior.sum()
    for _ in range(EM_STEPS):
        shares = prior + shares * ((1 / (factors @ shares)) @ factors)
        shares /= shares.sum()
    return factors * shares / (factors @ shares)[:, None]


def _running_mean(errors: Array) -> Array:
    """Return the expected share of errors among the calls at least as sure as each.

    It is no less than a fifth of a call's own chance of error, so that many sure calls don't carry
    a doubtful one.
    """
    order, q = np.argsort(errors, kind="stable"), np.empty(len(errors))
    q[order] = np.cumsum(errors[order]) / np.arange(1, len(errors) + 1)
    return np.maximum(q, errors / 5)


def sure_delays(groups: pd.DataFrame, versus: dict[str, str]) -> dict[int, Delays]:
    """Return, by the group's number, the delays that both the test and the interval bear out."""
    is_apart = (groups["delay_low"] > 0) | (groups["delay_high"] < 0)
    found: dict[int, Delays] = {}
    for row in groups[is_apart & (groups["q_delay"] < FALSE_DISCOVERY_RATE)].to_dict("records"):
        pair = row["condition"], versus[row["condition"]]
        found.setdefault(row[groups.columns[0]], {})[pair] = row["delay"]
    return found

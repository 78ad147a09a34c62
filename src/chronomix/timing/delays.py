"""How much later a response comes than in the reference, and whether that is more than noise."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from chronomix.numerics.arrays import Array
from chronomix.numerics.false_discoveries import FALSE_DISCOVERY_RATE
from chronomix.timing.averaging import Library
from chronomix.timing.courses import Courses

# By a condition and its reference.
Delays = dict[tuple[str, str], float]
COLUMNS = ["delay", "delay_low", "delay_high", "q_delay"]
# The prior counts this many pairs with no delay, so that a few real pairs can't overturn it.
SAME_BEFOREHAND, EM_STEPS = 5, 60


def delays(library: Library, pairs: Courses, timed: list[pd.DataFrame]) -> pd.DataFrame:
    """pairs: a condition and then its reference. The index is of the rows that have a delay.

    timed: `library.timed` of each. A response that stops being followed looks earlier than it is,
    so if their spans differ, both are timed again over the one that they share.
    """
    whole, pairs = pairs, pairs.in_shared_span()
    if not np.array_equal(whole.means, pairs.means, equal_nan=True):
        timed = [library.timed(pairs, 0), library.timed(pairs, 1)]
    own, reference = timed
    if not len(rows := np.flatnonzero(respond_alike(own, reference))):
        return pd.DataFrame(columns=COLUMNS, dtype=float)
    pairs, own, reference = pairs.take(rows), own.iloc[rows], reference.iloc[rows]
    diluted = _equally_strong(pairs, [own, reference])

    delay, low, high = difference(own, reference)
    *timed_diluted, as_one = library.timed_together(diluted)
    _, diluted_low, diluted_high = difference(*timed_diluted)
    low, high = np.minimum(low, diluted_low), np.maximum(high, diluted_high)
    is_unseen = _is_unseen(pairs, [own, reference])
    low[is_unseen], high[is_unseen] = np.minimum(low, 0)[is_unseen], np.maximum(high, 0)[is_unseen]

    margin = np.where(delay > 0, delay - low, high - delay)
    wrong_way = ndtr(ndtri(0.025) * np.abs(delay) / margin)
    chances = _chances(np.column_stack([as_one, library.shifted(pairs), np.ones(len(delay))]))
    later, earlier = (part.sum(axis=1) for part in np.split(chances[:, 2:-1], 2, axis=1))
    right = np.where(delay > 0, later, earlier) + chances[:, -1] * (1 - 2 * wrong_way)
    q = _running_mean(np.clip(1 - right * ~is_unseen, 0, 1))
    # A delay whose own interval includes 0 is never called, however many others are.
    q = np.maximum(q, 2 * wrong_way)
    return pd.DataFrame(dict(zip(COLUMNS, (delay, low, high, q), strict=True)), rows)


def respond_alike(own: pd.DataFrame, reference: pd.DataFrame) -> pd.Series:
    return own["responds"] & reference["responds"] & (own["direction"] == reference["direction"])


def difference(own: pd.DataFrame, reference: pd.DataFrame) -> tuple[Array, Array, Array]:
    """Return the differences of two tables' half-times, and their 95% limits.

    The interval joins the two half-times' own, side by side (Zou and Donner 2008).
    """
    (half, low, high), (other, other_low, other_high) = (
        each[["half_time", "half_time_low", "half_time_high"]].to_numpy(float).T
        for each in (own, reference)
    )
    below = np.hypot(half - low, other_high - other)
    above = np.hypot(high - half, other - other_low)
    return half - other, half - other - below, half - other + above


def _equally_strong(pairs: Courses, timings: list[pd.DataFrame]) -> Courses:
    """Return the pairs with the stronger response diluted to the weaker's size.

    If fewer cells respond, it is the change on the linear scale that shrinks. The log of such a
    rise reaches its half later, and that of a fall sooner, though no cell is any slower.
    """
    start, amplitude = (
        np.column_stack([each[name] for each in timings])[..., None].astype(float)
        for name in ("start", "amplitude")
    )
    gain = np.maximum(np.abs(2 ** np.clip(amplitude, -30, 30) - 1), 1e-12)
    share = gain.min(axis=1, keepdims=True) / gain
    responding = share * 2 ** np.clip(pairs.means - start, -60, 60)
    mixed = 1 - share + responding
    variances = pairs.variances * (responding / mixed) ** 2
    return replace(pairs, means=np.log2(mixed), variances=variances)


def _is_unseen(pairs: Courses, timings: list[pd.DataFrame]) -> Array:
    """(n,): whether both half-times may lie in a stretch in which only one arm has samples."""
    latest_low = np.maximum(*(each["half_time_low"].to_numpy() for each in timings))
    earliest_high = np.minimum(*(each["half_time_high"].to_numpy() for each in timings))
    sampled = [pairs.times[np.isfinite(pairs.means[:, arm]).any(axis=0)] for arm in (0, 1)]
    found = np.zeros(len(latest_low), dtype=bool)
    for times, others in (sampled, sampled[::-1]):
        for start, end in pairwise(times):
            if np.any((others > start) & (others < end)):
                found |= (latest_low < end) & (earliest_high > start)
    return found


def _chances(factors: Array) -> Array:
    """Each pair's chance of each relation, with their shares learnt. The first two are no delay."""
    prior = np.full(factors.shape[1], 1 / (factors.shape[1] - 2))
    prior[:2] = SAME_BEFOREHAND / 2
    shares = prior / prior.sum()
    for _ in range(EM_STEPS):
        shares = prior + shares * ((1 / (factors @ shares)) @ factors)
        shares /= shares.sum()
    return factors * shares / (factors @ shares)[:, None]


def _running_mean(errors: Array) -> Array:
    """Return the expected share of errors among the calls at least as sure as each.

    It is no less than a fifth of a call's own chance of error, so that many sure calls don't let a
    doubtful one pass.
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

"""Whether each cluster comes back when the genes are resampled."""

import warnings

import numpy as np
import pandas as pd
from sklearn.utils import check_random_state

from chronomix.errors import InputError, warn
from chronomix.messages import listing
from chronomix.mixture.estimator import TimeCourseMixture, unfitted
from chronomix.mixture.search.options import is_count
from chronomix.parallel.tasks import map_tasks

# The usual line for a cluster worth interpreting, in mean Jaccard similarity.
STABLE_FROM = 0.75


def stability(model: TimeCourseMixture, values: np.ndarray, n_resamples: int) -> pd.DataFrame:
    """Columns `cluster` (from 1), `stability` and `stable`.

    Each resample is a random two thirds of the clustered rows of `values`. It is fitted afresh with
    the same number of clusters, and assigns all of those rows. A cluster's stability is the mean
    Jaccard similarity between its genes and those of the most similar new cluster.
    """
    if not is_count(n_resamples):
        raise InputError(
            f"The number of resamples must be a whole number from 1 up, not {n_resamples!r}. "
            "Try `--stability 20`."
        )
    clustered = model.labels_ >= 0
    labels = model.labels_[clustered]
    # A start from the fit's own labels would flatter it, so only the user's start is kept.
    start = None if isinstance(model.init, str) else np.asarray(model.init)[clustered]
    template = unfitted(model, n_clusters=model.n_clusters_, init="auto", n_jobs=None)
    if model.mean_ == "fourier":
        template.harmonics = model.harmonics_ or 1
    seeds = check_random_state(model.random_state).randint(2**31 - 1, size=n_resamples)
    refits = map_tasks(
        _refit,
        seeds.tolist(),
        shared=(template, np.asarray(values, dtype=float)[clustered], start),
        label="Resampling",
    )
    # A resample that can't be fitted has brought no cluster back.
    found = [best_jaccard(labels, new, model.n_clusters_) for new in refits if new is not None]
    scores = sum(found, np.zeros(model.n_clusters_)) / n_resamples
    if len(loose := np.flatnonzero(scores < STABLE_FROM) + 1):
        warn(
            "These clusters did not come back reliably when the genes were resampled: "
            f"{listing(loose, 40)}. Fewer clusters may be firmer."
        )
    return pd.DataFrame(
        {
            "cluster": np.arange(1, model.n_clusters_ + 1),
            "stability": scores,
            "stable": scores >= STABLE_FROM,
        }
    )


def best_jaccard(labels: np.ndarray, others: np.ndarray, n_clusters: int) -> np.ndarray:
    """(n_clusters,): each cluster of `labels` against its best match in `others`; 0 if empty."""
    both = np.zeros((n_clusters, others.max() + 1))
    np.add.at(both, (labels, others), 1)
    either = both.sum(axis=1, keepdims=True) + both.sum(axis=0) - both
    return (both / np.maximum(either, 1)).max(axis=1)


def _refit(
    shared: tuple[TimeCourseMixture, np.ndarray, np.ndarray | None], seed: int
) -> np.ndarray | None:
    """The new cluster of every row; None if the resample is too poor to be fitted."""
    template, values, start = shared
    # Without replacement, since repeated rows would pass for tight little clusters.
    size = -(-2 * len(values) // 3)
    rows = np.random.default_rng(seed).permutation(len(values))[:size]
    model = unfitted(template, random_state=seed)
    if start is not None and len(set(start[rows])) == template.n_clusters:
        model.init = start[rows]
    # Whatever a resample warns of, the fit itself has said already or does not suffer from.
    with warnings.catch_warnings(action="ignore"):
        try:
            return model.fit(values[rows]).predict_proba(values).argmax(axis=1)
        except InputError:
            return None

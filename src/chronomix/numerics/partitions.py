"""k-means, and the agreement of two partitions.

scikit-learn has both, but takes longer to import than a small study takes to cluster.
"""

import numpy as np

from chronomix.numerics.arrays import Array

LLOYD_STEPS = 30


def nearest(points: Array, centres: Array) -> Array:
    scores = points @ centres.T
    scores -= np.sum(centres**2, axis=1) / 2
    return scores.argmax(axis=1)


def k_means(points: Array, n_clusters: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Return the labels (n,) and the centres. A centre that loses all its points stays put."""
    centres = _spread_centres(points, n_clusters, rng)
    labels = nearest(points, centres)
    for _ in range(LLOYD_STEPS):
        members = (labels == np.arange(n_clusters)[:, None]).astype(float)
        sizes = members.sum(axis=1, keepdims=True)
        np.divide(members @ points, sizes, out=centres, where=sizes > 0)
        before, labels = labels, nearest(points, centres)
        if np.array_equal(before, labels):
            break
    return labels, centres


def _spread_centres(points: Array, n_clusters: int, rng: np.random.Generator) -> Array:
    """Greedy k-means++: each is the best of a few points, drawn by their squared distances."""
    squares, chosen = np.sum(points**2, axis=1), []
    trials, distances = rng.integers(len(points), size=1), np.full(len(points), np.inf)
    for _ in range(n_clusters):
        each = np.clip(
            squares[trials, None] + squares - 2 * points[trials] @ points.T, 0, distances
        )
        best = each.sum(axis=1).argmin()
        distances, below = each[best], np.cumsum(each[best])
        chosen.append(trials[best])
        trials = np.searchsorted(below, below[-1] * rng.random(2 + int(np.log(n_clusters))))
    return points[chosen].astype(float)


def rand_indices(one: Array, other: Array) -> tuple[float, float]:
    """Return Rand's index of two arrays of integers, as it is and adjusted for chance."""
    joint = (one - one.min()) * (np.ptp(other) + 1) + other - other.min()
    both, first, second = map(_pairs_together, (joint, one, other))
    if first == both == second:
        return 1.0, 1.0
    pairs = len(one) * (len(one) - 1) // 2
    chance = first * second / pairs
    return 1 - (first + second - 2 * both) / pairs, (both - chance) / (
        (first + second) / 2 - chance
    )


def _pairs_together(labels: Array) -> int:
    sizes = np.unique(labels, return_counts=True)[1]
    return int(sizes @ (sizes - 1)) // 2

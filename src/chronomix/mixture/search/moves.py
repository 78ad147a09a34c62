"""Split and merge moves: partitions that EM can't reach from where it has stopped."""

import numpy as np

from chronomix.numerics.arrays import Array, transposed


def split(points: Array) -> tuple[Array, float]:
    """Two-means from the main axis: which side each point takes, and the sum of squares saved."""
    if len(points) < 2:
        return np.zeros(len(points), dtype=bool), 0.0
    points = points - points.mean(axis=0)
    side = points @ np.linalg.eigh(points.T @ points)[1][:, -1] > 0
    saved = 0.0
    for _ in range(4):
        size = np.count_nonzero(side)
        if size in (0, len(side)):
            break
        total = side @ points
        one, other = total / size, -total / (len(side) - size)
        saved = float(total @ (one - other))
        side = points @ (one - other) > (one @ one - other @ other) / 2
    return side, saved


def split_and_merge(points: Array, responsibility: Array, n_moves: int) -> Array:
    """(≤ n_moves, n): partitions that dissolve one cluster and split another, likeliest first.

    points: (n, r), whitened genes; responsibility: (K, n).
    """
    n_clusters = len(responsibility)
    labels, second, costs = _dissolving(responsibility)
    members = [np.flatnonzero(labels == cluster) for cluster in range(n_clusters)]
    sides, gains = zip(*(split(points[rows]) for rows in members), strict=True)
    promise = np.array(gains)[None, :] / 2 - costs[:, None]
    np.fill_diagonal(promise, -np.inf)

    moves = []
    order = np.argsort(-promise, axis=None, kind="stable")[: n_clusters * (n_clusters - 1)]
    for flat in order[:n_moves]:
        dissolved, divided = divmod(int(flat), n_clusters)
        moved = np.where(labels == dissolved, second, labels)
        rows = np.flatnonzero(moved == divided)
        same = len(rows) == len(members[divided])
        moved[rows[sides[divided] if same else split(points[rows])[0]]] = dissolved
        moves.append(moved)
    return np.array(moves, dtype=int).reshape(-1, len(labels))


def missed_waves(points: Array, responsibility: Array, waves: Array) -> Array:
    """(2, n): partitions that give one cluster to the wave that stands out most in the residuals.

    A small cluster with its own period can hide among several large ones, where no split finds it.
    waves: (periods, r, n_coef), designs whitened as the points are.
    """
    labels, second, costs = _dissolving(responsibility)
    dissolved = int(costs.argmin())
    labels = np.where(labels == dissolved, second, labels)
    member = np.eye(len(responsibility))[labels]
    residuals = points - (member.T @ points / np.maximum(member.sum(axis=0), 1)[:, None])[labels]
    planes, sizes, _ = np.linalg.svd(waves, full_matrices=False)
    planes = planes * (sizes > 1e-9 * sizes[:, :1])[:, None]
    power, axes = np.linalg.eigh(transposed(planes) @ (residuals.T @ residuals) @ planes)
    best = power[:, -1].argmax()
    order = np.argsort(residuals @ planes[best] @ axes[best, :, -1])
    count = max(len(labels) // (4 * len(responsibility)), 2)
    moves = np.tile(labels, (2, 1))
    moves[0, order[:count]] = moves[1, order[-count:]] = dissolved
    return moves


def _dissolving(responsibility: Array) -> tuple[Array, Array, Array]:
    """Each gene's first and second choice, and what each cluster's genes lose by moving on."""
    labels, others = responsibility.argmax(axis=0), responsibility.copy()
    np.put_along_axis(others, labels[None], -1.0, axis=0)
    rest = np.maximum(1 - responsibility.max(axis=0), 1e-12)
    return labels, others.argmax(axis=0), np.bincount(labels, -np.log(rest), len(responsibility))

"""Partitions to start from, and the split and merge moves that EM can't make by itself.

Different kinds of start find different optima, so a batch mixes them.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import cycle, islice
from typing import Any

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.cluster.vq import vq
from scipy.linalg import null_space
from scipy.spatial.distance import pdist

from chronomix.mixture.inference.curves import whitened_means
from chronomix.mixture.inference.density import conditional_density
from chronomix.mixture.inference.engine import Engine
from chronomix.mixture.inference.genes import ReplicateGaps
from chronomix.mixture.model.mixture import Parameters
from chronomix.numerics.arrays import Array, transposed
from chronomix.numerics.partitions import k_means

TREE_GENES = 1000
N_FIXED = 4
# Differences between replicates vary the starts. More directions of them than this only cost time.
MOST_WITHIN = 40

Splits = dict[bytes, tuple[Array, float]]


@dataclass(frozen=True, eq=False)
class Views:
    """The genes as points (n, r), as they are and whitened by a pooled fit.

    Where autocorrelation is strong, distances between raw profiles mostly measure each gene's
    own drift.
    """

    raw: Array
    whitened: Array
    splits: tuple[Splits, Splits] = field(default_factory=lambda: ({}, {}))

    @cached_property
    def trees(self) -> list[tuple[Array, Array]]:
        """In each view, Ward's tree over evenly spread genes, and those genes."""
        parts = (view[:: len(view) // TREE_GENES + 1] for view in (self.whitened, self.raw))
        return [(linkage(pdist(points), "ward"), points) for points in parts]


def views_of(engine: Engine, period: float) -> Views:
    model, genes = engine.model, engine.genes
    pooled = engine.start(np.zeros((1, len(genes)), dtype=int), np.full((1, 1), period))
    statistics, _ = engine.expect(pooled.parameters)
    whiten = whitened_means(model, statistics, pooled.parameters).whiten[0, 0]
    values = _complete(engine, pooled.parameters)
    raw, within = values @ model.axes, values[:, :0]
    if 0 < model.covariance.n_within <= MOST_WITHIN:
        within = values @ null_space(model.layout.to_groups.T)
    noise = np.sqrt(pooled.parameters.variances[0, 0, -1]) if within.size else 1.0
    whitened = np.hstack([raw @ whiten.T, within / noise])
    return Views(np.hstack([raw, within]) / np.sqrt(model.unit), whitened)


def _complete(engine: Engine, pooled: Parameters) -> Array:
    """The centred genes, with gaps filled by their conditional means under the pooled fit."""
    genes, filled = engine.genes, engine.genes.filled()
    density = conditional_density(engine.model, pooled)
    density = replace(density, mean=genes.centre[None, None])
    for chunk in genes:
        missing = np.isnan(genes.values[chunk.rows])
        if isinstance(chunk.gaps, ReplicateGaps):
            fit: Any = chunk.gaps.fit(density)
            expected = chunk.gaps.expected(fit)
            filled[chunk.rows] += missing * (expected - genes.centre)
        elif chunk.gaps is not None:
            fill = chunk.gaps.complete(genes.precision(density), genes.placed(density.mean)).fill
            columns, rows = np.nonzero(missing.T)
            filled[chunk.rows[rows], columns] = fill[:, 0]
    return filled


def fixed_partitions(views: Views, n_clusters: int) -> Array:
    """(N_FIXED, n) labels that need no seed: built from the bottom up, and from the top down."""
    labels = []
    both = views.whitened, views.raw
    for view, (tree, points), known in zip(both, views.trees, views.splits, strict=True):
        parts = fcluster(tree, n_clusters, "maxclust")
        centres = np.array([points[parts == part].mean(axis=0) for part in np.unique(parts)])
        labels += [vq(view, centres)[0], _bisect(view, n_clusters, known)]
    return np.array(labels)


def random_partitions(
    views: Views, n_clusters: int, n_starts: int, rng: np.random.Generator
) -> Array:
    """(n_starts, n) labels."""
    kinds = [
        lambda: k_means(views.whitened, n_clusters, rng)[0],
        lambda: _random_rows(views.whitened, n_clusters, rng),
        lambda: rng.permutation(len(views.raw)) % n_clusters,
        lambda: k_means(views.raw, n_clusters, rng)[0],
        lambda: _random_rows(views.raw, n_clusters, rng),
    ]
    return np.array([kind() for kind in islice(cycle(kinds), n_starts)])


def _random_rows(points: Array, n_clusters: int, rng: np.random.Generator) -> Array:
    return vq(points, points[rng.choice(len(points), n_clusters, replace=False)])[0]


def _bisect(points: Array, n_clusters: int, known: Splits) -> Array:
    """Split, time after time, the part that gains most by it. `known` keeps splits for other K."""
    parts = [np.arange(len(points))]
    for _ in range(1, n_clusters):
        for rows in parts:
            if rows.tobytes() not in known:
                known[rows.tobytes()] = split(points[rows])
        sides, gains = zip(*(known[rows.tobytes()] for rows in parts), strict=True)
        old = int(np.argmax(gains))
        parts.append(parts[old][sides[old]])
        parts[old] = parts[old][~sides[old]]
    labels = np.empty(len(points), dtype=int)
    for label, rows in enumerate(parts):
        labels[rows] = label
    return labels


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

"""Partitions to start from. Different kinds find different optima, so a batch mixes them."""

import warnings
from dataclasses import dataclass, field
from functools import cached_property
from itertools import cycle, islice

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import pdist
from sklearn.cluster import KMeans
from sklearn.exceptions import ConvergenceWarning

from chronomix.inference.engine import Engine
from chronomix.inference.maximisation import evidence_of
from chronomix.model.arrays import Array
from chronomix.search.moves import split

TREE_GENES = 1000
N_FIXED = 4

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
    whiten = evidence_of(model, statistics, pooled.parameters).whiten[0, 0]
    raw = _complete(engine, whiten) @ model.basis
    return Views(raw / np.sqrt(model.unit), raw @ whiten.T)


def _complete(engine: Engine, whiten: Array) -> Array:
    """The centred genes, with gaps filled by their conditional means under the pooled fit."""
    filled = engine.genes.filled()
    precision = engine.model.lift(whiten.T @ whiten)[None, None]
    for chunk in engine.genes:
        if chunk.gaps is not None:
            fill = chunk.gaps.complete(precision, np.zeros((1, 1, filled.shape[1]))).fill
            columns, genes = np.nonzero(np.isnan(engine.genes.values[chunk.rows]).T)
            filled[chunk.rows[genes], columns] = fill[:, 0]
    return filled


def fixed_partitions(views: Views, n_clusters: int) -> Array:
    """(N_FIXED, n) labels that need no seed: built from the bottom up, and from the top down."""
    labels = []
    both = views.whitened, views.raw
    for view, (tree, points), known in zip(both, views.trees, views.splits, strict=True):
        parts = fcluster(tree, n_clusters, "maxclust")
        centres = np.array([points[parts == part].mean(axis=0) for part in np.unique(parts)])
        labels += [nearest(view, centres), _bisect(view, n_clusters, known)]
    return np.array(labels)


def random_partitions(
    views: Views, n_clusters: int, n_starts: int, rng: np.random.Generator
) -> Array:
    """(n_starts, n) labels."""
    kinds = [
        lambda: k_means(views.whitened, n_clusters, rng),
        lambda: _random_rows(views.whitened, n_clusters, rng),
        lambda: rng.permutation(len(views.raw)) % n_clusters,
        lambda: k_means(views.raw, n_clusters, rng),
        lambda: _random_rows(views.raw, n_clusters, rng),
    ]
    return np.array([kind() for kind in islice(cycle(kinds), n_starts)])


def k_means(points: Array, n_clusters: int, rng: np.random.Generator) -> Array:
    seed = int(rng.integers(2**31))
    with warnings.catch_warnings():
        # Fewer distinct rows than clusters only makes for a poor start.
        warnings.simplefilter("ignore", ConvergenceWarning)
        return KMeans(n_clusters, n_init=1, max_iter=30, random_state=seed).fit(points).labels_


def nearest(points: Array, centres: Array) -> Array:
    return np.argmax(points @ centres.T - np.sum(centres**2, axis=1) / 2, axis=1)


def _random_rows(points: Array, n_clusters: int, rng: np.random.Generator) -> Array:
    return nearest(points, points[rng.choice(len(points), n_clusters, replace=False)])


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

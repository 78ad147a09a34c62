"""Partitions to start from. Different kinds find different optima, so a batch mixes them."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import cycle, islice
from typing import Any

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.cluster.vq import vq
from scipy.linalg import null_space
from scipy.spatial.distance import pdist

from chronomix.mixture.inference.density import conditional_density
from chronomix.mixture.inference.engine import Engine
from chronomix.mixture.inference.genes import ReplicateGaps
from chronomix.mixture.inference.maximisation import evidence_of
from chronomix.mixture.model.mixture import Parameters
from chronomix.mixture.search.moves import split
from chronomix.numerics.arrays import Array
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
    whiten = evidence_of(model, statistics, pooled.parameters).whiten[0, 0]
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

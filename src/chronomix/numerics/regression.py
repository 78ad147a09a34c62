"""Weighted least squares for every gene at once, each with its own gaps and precisions."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from chronomix.numerics.arrays import Array, apply, indicators, transposed
from chronomix.parallel.threads import map_chunks

# Bounds the numbers that a chunk of genes holds at once.
CHUNK_NUMBERS = 2_000_000
# An eigenvalue below this share of the design's scale counts as zero.
NEGLIGIBLE = 1e-9


@dataclass(frozen=True, eq=False)
class Regression:
    """Some genes' fits. Genes with the same weights share a pattern.

    score: (n, d), the tested columns times the weighted residuals of the null model.
    information: (patterns, d, d), the covariance of a score, in units of the gene's noise variance.
    effects: (n, d), the tested columns' coefficients.
    explained, explained_df: the sum of squares that the tested columns remove, and their rank.
    residuals, residual_df: (n, p), weighted, of the full model; and their degrees of freedom.
    """

    pattern: Array
    score: Array
    information: Array
    effects: Array
    explained: Array
    explained_df: Array
    residuals: Array
    residual_df: Array

    @property
    def squares(self) -> Array:
        return np.sum(self.residuals**2, axis=1)


def orthonormal(columns: Array, against: Array | None = None) -> Array:
    """Return an orthonormal basis of what `columns` add to the orthonormal columns `against`.

    By Gram and Schmidt, which leaves a numerical library no choice of signs or axes, so that
    stored shapes keep their meaning.
    """
    basis = np.empty((len(columns), 0)) if against is None else against
    start = basis.shape[1]
    for column in columns.T:
        rest = column - basis @ (basis.T @ column)
        rest -= basis @ (basis.T @ rest)
        if (size := np.linalg.norm(rest)) > 1e-6 * np.linalg.norm(column):
            basis = np.column_stack([basis, rest / size])
    return basis[:, start:]


def regress(values: Array, weights: Array, null: Array, tested: Array) -> Iterator[Regression]:
    """Fit `null` (p, k), and `tested` (p, d) beside it, chunk by chunk. `null` is orthonormal.

    values, weights: (n, p). A gap has a weight of zero.
    """
    for rows in chunks(len(values), max(len(null), (null.shape[1] + tested.shape[1]) ** 2)):
        yield _regress(values[rows], weights[rows].astype(float), null, tested)


def residual_variation(
    values: Array, groups: Array, covariates: Array | None = None
) -> tuple[Array, Array]:
    """Return each gene's residual sum of squares and its degrees of freedom.

    The model has a mean for each of the `groups` (p,), and the `covariates` (p, k).
    """
    return variation_beside(values, group_basis(groups), covariates)


def variation_beside(
    values: Array, null: Array, covariates: Array | None = None
) -> tuple[Array, Array]:
    """As `residual_variation`, with the orthonormal columns `null` in place of the groups."""
    fits = regress(
        values, np.isfinite(values), null, null[:, :0] if covariates is None else covariates
    )
    squares, df = zip(*((fit.squares, fit.residual_df) for fit in fits), strict=True)
    return np.concatenate(squares), np.concatenate(df)


def effects_beside(values: Array, null: Array, covariates: Array) -> Array:
    """(n, k): the shortest coefficients that fit best beside the orthonormal columns `null`."""
    fits = regress(values, np.isfinite(values), null, covariates)
    return np.vstack([fit.effects for fit in fits])


def group_basis(groups: Array) -> Array:
    """(p, n_groups): orthonormal columns that give each group a mean of its own."""
    members = indicators(groups)
    return members / np.sqrt(members.sum(axis=0))


def group_means(values: Array, groups: Array) -> Array:
    """(n, n_groups): the mean of the observed values in each group, in sorted order; else NaN."""
    members = indicators(groups)
    with np.errstate(invalid="ignore"):
        return (np.nan_to_num(values) @ members) / (np.isfinite(values) @ members)


def group_summary(values: Array, groups: Array) -> tuple[Array, Array, Array]:
    """Return each group's count and mean (n, n_groups), and the squares about those means (n,).

    groups: (p,), codes from 0. A group with no values has a mean of 0.
    """
    members = indicators(groups)
    counts = np.isfinite(values) @ members
    means = np.nan_to_num(values) @ members / np.maximum(counts, 1)
    return counts, means, np.nansum((values - means[:, groups]) ** 2, axis=1)


def chunks(n_genes: int, numbers_per_gene: int) -> Iterator[slice]:
    size = max(CHUNK_NUMBERS // numbers_per_gene, 1)
    return (slice(first, first + size) for first in range(0, max(n_genes, 1), size))


def by_rows(function: Callable[..., Array], *arrays: Array) -> Array:
    """Return `function(*arrays)`, where that takes each row by itself.

    It is given chunks that stay in the processor's cache, on a thread for each job.
    """
    width = max(math.prod(each.shape[1:]) for each in arrays)
    rows = chunks(len(arrays[0]), 40 * max(width, 1))
    return np.concatenate(list(map_chunks(lambda own: function(*(a[own] for a in arrays)), rows)))


def weight_patterns(weights: Array) -> tuple[Array, Array]:
    """Return the distinct rows, and which of them each gene has."""
    whole_rows = np.ascontiguousarray(weights).view(f"V{weights.itemsize * weights.shape[1]}")
    _, examples, pattern = np.unique(whole_rows[:, 0], return_index=True, return_inverse=True)
    return weights[examples], pattern


def gram(weights: Array, design: Array) -> Array:
    """(patterns, k, k): X'WX for each row of weights."""
    k = design.shape[1]
    if len(weights) < k:
        return (design.T * weights[:, None, :]) @ design
    rows, columns = np.triu_indices(k)
    place = np.empty((k, k), dtype=np.intp)
    place[rows, columns] = place[columns, rows] = np.arange(len(rows))
    return np.take(weights @ (design[:, rows] * design[:, columns]), place, axis=1)


def pseudo_inverse(matrices: Array, scale: Array) -> tuple[Array, Array]:
    """Return the pseudo-inverses of a stack of symmetric matrices, and their ranks."""
    strengths, axes = np.linalg.eigh(matrices)
    seen = strengths > NEGLIGIBLE * scale[:, None]
    inverse = (axes / np.where(seen, strengths, np.inf)[:, None, :]) @ transposed(axes)
    return inverse, seen.sum(axis=1)


def _regress(values: Array, weights: Array, null: Array, tested: Array) -> Regression:
    k, values = null.shape[1], np.nan_to_num(values)
    distinct, pattern = weight_patterns(weights)
    scale = distinct.max(axis=1)
    whole = gram(distinct, np.hstack([null, tested]))
    inverse, null_rank = pseudo_inverse(whole[:, :k, :k], scale)
    overlap = inverse @ whole[:, :k, k:]
    information = whole[:, k:, k:] - whole[:, k:, :k] @ overlap
    covariance, rank = pseudo_inverse(information, scale * np.sum(tested**2, axis=0).max(initial=0))

    def times(matrices: Array, vectors: Array) -> Array:
        return vectors @ matrices[0].T if len(matrices) == 1 else apply(matrices[pattern], vectors)

    left = values - times(inverse, (values * weights) @ null) @ null.T
    score = (left * weights) @ tested
    effects = times(covariance, score)
    if tested.size:
        left -= effects @ tested.T - times(overlap, effects) @ null.T
    return Regression(
        pattern=pattern,
        score=score,
        information=information,
        effects=effects,
        explained=np.maximum(np.sum(score * effects, axis=1), 0),
        explained_df=rank[pattern],
        residuals=left * np.sqrt(weights),
        residual_df=(np.count_nonzero(distinct, axis=1) - null_rank - rank)[pattern],
    )

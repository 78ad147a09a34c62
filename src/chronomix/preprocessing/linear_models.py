"""A linear model for each gene by itself: a mean per group of samples, and a few covariates."""

import numpy as np
from numpy.typing import NDArray

from chronomix.preprocessing.transforms import Array

CHUNK_ENTRIES = 1_000_000


def residual_variation(
    values: Array, groups: NDArray[np.intp], covariates: Array | None = None
) -> tuple[Array, Array]:
    """Each gene's residual sum of squares and its degrees of freedom, from its observed values.

    values: (n_genes, n_samples). groups: (n_samples,) codes. covariates: (n_samples, n_covariates).
    """
    return _least_squares(values, groups, covariates)[:2]


def covariate_effects(values: Array, groups: NDArray[np.intp], covariates: Array) -> Array:
    """(n_genes, n_covariates): the coefficients, judged within the groups only."""
    return _least_squares(values, groups, covariates)[2]


def _least_squares(
    values: Array, groups: NDArray[np.intp], covariates: Array | None
) -> tuple[Array, Array, Array]:
    if covariates is None:
        covariates = np.empty((len(groups), 0))
    members = (groups[:, None] == np.unique(groups)).astype(float)
    n_chunks = 1 + values.size * (1 + covariates.shape[1]) // CHUNK_ENTRIES
    fits = [_fit_chunk(chunk, members, covariates) for chunk in np.array_split(values, n_chunks)]
    squares, df, effects = (np.concatenate(part) for part in zip(*fits, strict=True))
    return squares, df, effects


def _fit_chunk(values: Array, members: Array, covariates: Array) -> tuple[Array, Array, Array]:
    seen = np.isfinite(values)
    sizes = seen @ members

    def within_groups(rows: Array) -> Array:
        rows = np.where(seen, rows, 0.0)
        return seen * (rows - (rows @ members / np.maximum(sizes, 1)) @ members.T)

    residual = within_groups(values)
    df = (sizes - (sizes > 0)).sum(axis=1)
    if covariates.shape[1] == 0:
        return (residual**2).sum(axis=1), df, np.empty((len(values), 0))

    # Each pattern of gaps has a design of its own, which may have lost rank.
    design = np.stack([within_groups(column) for column in covariates.T], axis=1)
    _, examples, pattern = np.unique(
        np.packbits(seen, axis=1), axis=0, return_index=True, return_inverse=True
    )
    strengths, axes = np.linalg.eigh(design[examples] @ design[examples].swapaxes(1, 2))
    strengths, axes = strengths[pattern.ravel()], axes[pattern.ravel()]
    estimable = strengths > 1e-10 * np.sum(covariates**2)
    along_axes = np.einsum("gca,gc->ga", axes, np.einsum("gcs,gs->gc", design, residual))
    effects = np.einsum("gca,ga->gc", axes, along_axes / np.where(estimable, strengths, np.inf))
    residual -= np.einsum("gcs,gc->gs", design, effects)
    return (residual**2).sum(axis=1), df - estimable.sum(axis=1), effects

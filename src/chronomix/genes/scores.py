"""What a test needs of each gene, whichever values it lacks.

A gap is a further parameter of the gene, which takes whatever value fits best. So the genes share
one whitening of the samples, and each pays only for equations in its own gaps.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from chronomix.genes.correlated_noise import CorrelatedNoise
from chronomix.genes.strata import Stratum
from chronomix.numerics.arrays import Array, apply, dots, transposed
from chronomix.numerics.regression import chunks
from chronomix.numerics.transforms import center_rows

# Added to matrices whose eigenvalues are 0 or of order 1, so that a solve tells the two apart.
_RIDGE = 1e-8


@dataclass(frozen=True, eq=False)
class Scores:
    """score: (n, d), of the tested directions under the null model.

    information: (n or 1, d, d), its covariance in units of the gene's noise variance.
    explained, rank: the sum of squares that those directions remove, and how many a gene shows.
    squares, df: the same of the residuals.
    """

    score: Array
    information: Array
    explained: Array
    rank: Array
    squares: Array
    df: Array


def scores_of(
    stratum: Stratum, genes: Array, noise: CorrelatedNoise | None
) -> Iterator[tuple[Array, Scores]]:
    """Yield some of the `genes` and their scores, until all that have any value have come."""
    d, m = stratum.tested.shape[1], stratum.residual_df
    to_residuals, to_contrasts = _whitening(stratum, noise)
    in_residuals = to_residuals @ to_residuals.T
    in_both = in_residuals + to_contrasts @ to_contrasts.T
    for rows, values, gaps in _by_gaps(stratum, genes, d):
        squares, df = _residual_squares(values, gaps, in_residuals, m)
        filled, inverse, rank = _best_filled(values, gaps, in_both)
        lost = to_contrasts[gaps if gaps.size else gaps[:1]]
        information = np.eye(d) - transposed(lost) @ inverse[: len(lost)] @ lost
        explained = np.maximum(dots(filled @ in_both, filled) - squares, 0)
        yield (
            rows,
            Scores(filled @ to_contrasts, information, explained, d + m - df - rank, squares, df),
        )


def residual_squares(
    stratum: Stratum, genes: Array, noise: CorrelatedNoise | None
) -> tuple[Array, Array]:
    """Return the `squares` and `df` alone, in the order of `genes`."""
    to_residuals, found = _whitening(stratum, noise)[0], np.zeros((2, len(stratum.values)))
    precision = to_residuals @ to_residuals.T
    for rows, values, gaps in _by_gaps(stratum, genes, 0):
        found[:, rows] = _residual_squares(values, gaps, precision, stratum.residual_df)
    return found[0, genes], found[1, genes]


def _whitening(stratum: Stratum, noise: CorrelatedNoise | None) -> tuple[Array, Array]:
    """The matrices that take a row to its residuals (p, p) and to its contrasts (p, d)."""
    parts = stratum.split(np.eye(len(stratum.null)))
    return parts if noise is None else noise.whitened(*parts)


def _by_gaps(stratum: Stratum, genes: Array, d: int) -> Iterator[tuple[Array, Array, Array]]:
    """Yield genes with as many gaps each, their values with 0 for a gap, and the gaps' places.

    A level that the null model allows is taken out, or rounding would swamp a small noise.
    """
    values = stratum.values
    n_gaps = np.isnan(values[genes]).sum(axis=1)
    for count in np.unique(n_gaps[n_gaps < values.shape[1]]):
        alike = genes[n_gaps == count]
        for part in chunks(len(alike), (count + d * (count > 0)) ** 2 + values.shape[1]):
            own = values[alike[part]]
            own = center_rows(own) if stratum.has_level else own
            is_gap = np.isnan(own)
            own[is_gap] = 0
            yield alike[part], own, np.flatnonzero(is_gap).reshape(len(own), count) % own.shape[1]


def _residual_squares(values: Array, gaps: Array, precision: Array, m: int) -> tuple[Array, Array]:
    filled, _, rank = _best_filled(values, gaps, precision)
    return np.maximum(dots(filled @ precision, filled), 0) * (rank < m), m - rank


def _best_filled(values: Array, gaps: Array, precision: Array) -> tuple[Array, Array, Array]:
    """Return the rows with their likeliest gaps; the gaps' covariance; and its rank."""
    count, rows = gaps.shape[1], np.arange(len(gaps))[:, None]
    if not count:
        return values, np.empty((len(gaps), 0, 0)), np.zeros(len(gaps), dtype=int)
    inverse = np.linalg.inv(precision[gaps[:, :, None], gaps[:, None, :]] + _RIDGE * np.eye(count))
    filled = values.copy()
    filled[rows, gaps] -= apply(inverse, (values @ precision)[rows, gaps])
    rank = np.rint(count - _RIDGE * np.trace(inverse, axis1=1, axis2=2)).astype(int)
    return filled, inverse, rank

"""A hypothesis asked of the fitted genes, as independent effects that a test can weigh.

Shapes: n genes, p samples, k coefficients, d directions that are tested.
"""

from collections.abc import Iterator

import numpy as np

from chronomix.data.gaps import Dropout, absent_values, neighbours
from chronomix.genes.gene_tests import Effects, Gapped
from chronomix.genes.hypotheses import Hypothesis, expected_changes
from chronomix.genes.model.between_subjects import Misfit
from chronomix.genes.model.equations import Estimates
from chronomix.genes.model.fitted import Fitted
from chronomix.genes.model.responses import Counts, Working
from chronomix.numerics.arrays import Array, apply
from chronomix.numerics.regression import chunks, gram

# Beyond the smoothest so many, a direction would have next to no weight in a test.
MOST_DIRECTIONS = 80
# A value whose prediction has this many times the variance of a measurement is not predicted.
UNPREDICTABLE = 10.0


def in_order(fitted: Fitted, asked: Hypothesis) -> tuple[Hypothesis, Array]:
    """Return the hypothesis in directions whose errors are independent in a typical gene.

    Also return (d,) the variance of real changes along each. It rises, so that the direction which
    counts most is measured with the others taken as known.
    """
    covariance = fitted.typical.estimates(np.zeros((1, len(fitted.design.basis))))
    whitened = asked.mixed(np.linalg.inv(np.linalg.cholesky(covariance.covariances(asked.rows)[0])))
    if not whitened.cells.any():
        return whitened, np.ones(len(whitened.rows))
    expected = whitened.cells @ expected_changes(fitted.design) @ whitened.cells.T
    # Random terms leave some directions far quieter than others, such as quick changes in a subject
    # who drifts. Real changes are smaller there too, and must not crowd out the likely ones.
    quietness, turn = np.linalg.eigh(whitened.rows @ whitened.rows.T)
    evening = (turn / quietness**0.25) @ turn.T
    strengths, axes = np.linalg.eigh(evening @ expected @ evening)
    return whitened.mixed(axes.T[-MOST_DIRECTIONS:]), np.maximum(strengths[-MOST_DIRECTIONS:], 0)


def effects_of(
    fitted: Fitted, asked: Hypothesis, dropout: Dropout | None, misfit: Misfit | None = None
) -> tuple[Effects, Misfit | None]:
    """asked: from `in_order`. misfit: as for `Fitted.checked_jointly`, and returned as from it."""
    n, d, response = len(fitted), len(asked.rows), fitted.response
    values, seen = np.empty((n, d)), np.empty((n, d), dtype=bool)
    everything, gapped = np.arange(n), np.flatnonzero(fitted.noise.fills.any(axis=1))
    roots = np.empty((len(gapped), d, d))

    def keep(genes: Array, solved: Iterator[tuple[slice, Estimates]]) -> None:
        for part, estimates in solved:
            own = genes[part]
            values[own], seen[own], root = _whitened(fitted, asked, own, estimates)
            is_gapped = np.isin(own, gapped)
            roots[np.searchsorted(gapped, own[is_gapped])] = root[is_gapped]

    if isinstance(response, Counts):
        keep(everything, fitted.solved(response.under(null_basis(fitted, asked))))
    else:
        keep(everything, fitted.estimates())
    if dropout is not None:
        genes, working = _with_absent(fitted, asked, dropout)
        keep(genes, fitted.solved(working, genes))
    factors, doubts, misfit = fitted.checked_jointly(asked.rows, misfit)
    if misfit is not None and misfit.axes is not None:
        # A direction that gaps hide is then spread over the others, which errs on the safe side.
        values, seen = values @ misfit.axes, seen | seen.any(axis=1, keepdims=True)
    fills = fitted.noise.fills[gapped] @ fitted.typical.sample_weights(asked.rows).T
    mixes = np.linalg.inv(roots) * np.sqrt(fitted.usual_noise[gapped, None, None])
    return Effects(values / np.sqrt(factors), seen, doubts, Gapped(gapped, fills, mixes)), misfit


def null_basis(fitted: Fitted, asked: Hypothesis) -> Array:
    """(p, k − d), orthonormal: the courses under which the hypothesis holds."""
    return fitted.design.basis @ np.linalg.svd(asked.rows)[2][len(asked.rows) :].T


def _whitened(
    fitted: Fitted, asked: Hypothesis, genes: Array, estimates: Estimates
) -> tuple[Array, Array, Array]:
    """Return the effects (n, d), which of them are seen, and the root of their covariance."""
    d = len(asked.rows)
    # The last row of this matrix's Cholesky factor is the estimates, whitened.
    bordered = np.zeros((len(genes), d + 1, d + 1))
    bordered[:, :d, :d] = estimates.covariances(asked.rows)
    bordered[:, d, :d], bordered[:, d, d] = estimates.coefficients @ asked.rows.T, 1e200
    if fitted.bridging.size:
        scale = np.nan_to_num(fitted.noise.plain.value * fitted.response.unit**2, nan=1)
        bordered[:, :d, :d] += gram(fitted.bridging[genes] / scale[genes, None], asked.cells.T)
    np.einsum("nii->ni", bordered)[:] *= 1 + 1e-12
    root = np.linalg.cholesky(bordered)
    variances = np.einsum("nii->ni", root)[:, :d] ** 2
    seen = variances < estimates.unknown[:, None] * np.sum(asked.rows**2, axis=1)
    return root[:, d, :d] * seen, seen, root[:, :d, :d]


def _with_absent(fitted: Fitted, asked: Hypothesis, dropout: Dropout) -> tuple[Array, Working]:
    """Return the genes that lack a whole time, with values there that are as low as that is odd.

    Such a value counts in the change, but it has said nothing of the noise.
    """
    samples, log2 = fitted.design.samples, fitted.response.values
    is_measured = np.isfinite(fitted.noise.plain.value)
    genes = np.flatnonzero(absent_values(log2, neighbours(samples)).any(axis=1) & is_measured)
    predicted = predicted_gaps(log2[genes], null_basis(fitted, asked))
    surprise = dropout.surprise(log2[genes], predicted, samples)
    genes, predicted, surprise = (
        part[surprise.any(axis=1)] for part in (genes, predicted, surprise)
    )
    variances = fitted.weights[genes] @ fitted.design.covariance.diagonals
    low = predicted - surprise * np.sqrt(variances * fitted.noise.plain.value[genes, None])
    own = fitted.estimating.take(genes)
    values, noise = np.where(surprise > 0, low, own.values), np.where(surprise > 0, 1, own.noise)
    return genes, Working(values, noise, own.level)


def predicted_gaps(values: Array, null: Array) -> Array:
    """(n, p): each gap as the gene's other values predict it; NaN where they can't."""
    found = np.empty(values.shape)
    for own in chunks(len(values), null.size + 1):
        seen = np.isfinite(values[own]) * 1.0
        inverse = np.linalg.inv(gram(seen, null) + 1e-6 * np.eye(null.shape[1]))
        fit = apply(inverse, np.nan_to_num(values[own]) @ null) @ null.T
        found[own] = np.where(np.sum(null @ inverse * null, axis=-1) < UNPREDICTABLE, fit, np.nan)
    return found

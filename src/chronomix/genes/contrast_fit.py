"""The contrasts of every gene, in units of its own noise.

Shapes: n genes, p samples, k coefficients, c contrasts.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from chronomix.data.samples import Samples
from chronomix.genes import count_model
from chronomix.genes.comparisons import Comparisons
from chronomix.genes.gene_model import GeneModel
from chronomix.numerics.arrays import Array, apply, indicators
from chronomix.numerics.regression import chunks, gram, orthonormal

# A smaller ridge would let rounding spoil the variances of a gene whose gaps leave a coefficient
# open. A contrast with more variance than the second figure rests on such a coefficient.
_RIDGE, _UNKNOWN = 1e-6, 1e3


@dataclass(frozen=True, eq=False)
class ContrastFit:
    """change: (n, c), in log2 units. variance: its variance, if the gene's noise variance is 1.

    statistic: (n, c), which then has a variance of 1. weights: (p, c), of each sample in a change.
    values: (n, p), with Gaussian noise of that variance. noise_columns: (p, k), what is no noise.
    unseen: (n,), the share of the values that are zeros among zeros, and so show no noise.
    between: (c,), how many times the subjects' own variance adds to a change.
    subjects: (n, subjects − what the courses can't tell from them), their contrasts.
    subject_variance: (n,), what the noise within subjects adds to each of those.
    """

    change: Array
    variance: Array
    statistic: Array
    weights: Array
    values: Array
    noise_columns: Array
    unseen: Array
    between: Array
    subjects: Array
    subject_variance: Array


class ContrastDesign(NamedTuple):
    """columns: (p, k), of which those past `n_fixed` are subjects. sides: (c, 2, k).

    weights, between: as in `ContrastFit`.
    """

    columns: Array
    n_fixed: int
    sides: Array
    weights: Array
    between: Array


def contrast_design(plan: Comparisons) -> ContrastDesign:
    fixed = np.hstack([plan.columns, plan.samples.covariates])
    own, aliased = _subject_columns(plan.samples, fixed)
    design = np.hstack([fixed, own])
    rows = np.array([[plan.row(*each[:2]), plan.row(*each[2:])] for each in plan.contrasts])
    sides = np.pad(rows, ((0, 0), (0, 0), (0, design.shape[1] - rows.shape[2])))
    weights = np.linalg.pinv(design).T @ (sides[:, 0] - sides[:, 1]).T
    between = np.sum((aliased.T @ weights) ** 2, axis=0)
    return ContrastDesign(design, fixed.shape[1], sides, weights, between)


def fit_contrasts(model: GeneModel, plan: Comparisons) -> ContrastFit:
    samples = plan.samples
    design, n_fixed, sides, in_samples, between = contrast_design(plan)
    n_subjects = design.shape[1] - n_fixed

    seen, basis = np.isfinite(model.log2), orthonormal(design)
    # Times without replicates are compared as measured, against the noise that a curve leaves.
    is_as_measured = samples.order is not None and not plan.is_of_curves
    if model.dispersion is None:
        logs, weights, alpha, size = np.nan_to_num(model.log2), seen * 1.0, None, 1.0
        values, unseen = model.log2, np.zeros(len(seen))
    else:
        alpha, size = model.dispersion.at(model.level), np.exp(np.log(model.sizes).mean())
        is_full = samples.order is None and basis.shape == model.full_design.shape
        means = model.full_means if is_full else model.means(basis)
        logs = np.log2(means / model.sizes)
        weights = seen * means / (1 + alpha * means) * np.log(2) ** 2
        unseen = np.mean((model.counts == 0) & (means < 0.3), axis=1)
        if is_as_measured:
            values = count_model.standard_residuals(model.counts, model.full_means, alpha)
        else:
            values = count_model.standard_residuals(model.counts, means, alpha)
            values += _stabilised(logs, size, alpha)[0] @ basis @ basis.T

    found = np.empty((3, len(seen), len(sides)))
    subjects, subject_variance = np.empty((len(seen), n_subjects)), np.empty(len(seen))
    for genes in chunks(len(seen), design.shape[1] * (design.shape[1] + 2 * len(sides))):
        covariance = _inverse(weights[genes], design)
        coefficients = apply(covariance, (weights[genes] * logs[genes]) @ design)
        coefficients += _RIDGE * apply(covariance, coefficients)  # Undoes the ridge's pull.
        dispersion = None if alpha is None else alpha[genes]
        found[:, genes] = _differences(coefficients, covariance, sides, size, dispersion)
        subjects[genes] = coefficients[:, n_fixed:]
        diagonal = np.diagonal(covariance, axis1=1, axis2=2)[:, n_fixed:]
        subject_variance[genes] = np.minimum(diagonal, 10).sum(axis=1) / max(n_subjects, 1)
    return ContrastFit(
        change=found[0],
        variance=found[1],
        statistic=found[2],
        weights=in_samples,
        values=values,
        noise_columns=model.full_design if is_as_measured else basis,
        unseen=unseen,
        between=between,
        subjects=subjects,
        subject_variance=subject_variance,
    )


def _subject_columns(samples: Samples, fixed: Array) -> tuple[Array, Array]:
    """Return the subjects' levels that can be told from the `fixed` columns, and the others.

    The others are put down to the courses, as when each subject is in one condition.
    """
    if not samples.has_repeated_measures:
        return fixed[:, :0], fixed[:, :0]
    from scipy.linalg import null_space

    members, basis = indicators(np.asarray(samples.subjects)), orthonormal(fixed)
    aliased = null_space(np.round(members - basis @ (basis.T @ members), 12), rcond=1e-8)
    return members @ null_space(aliased.T) if aliased.size else members, members @ aliased


def _differences(
    coefficients: Array, covariance: Array, sides: Array, size: float, dispersion: Array | None
) -> Array:
    """(3, n, c): the changes, their variances and their statistics. sides: (c, 2, k)."""
    levels = np.einsum("nk,csk->snc", coefficients, sides, optimize=True)
    pulls = [covariance @ sides[:, side].T for side in (0, 1)]
    one, both, other = (
        np.einsum("nkc,ck->nc", pulls[a], sides[:, b]) for a, b in ((0, 0), (0, 1), (1, 1))
    )
    change, variance = levels[0] - levels[1], one + other - 2 * both
    statistic = change / np.sqrt(np.maximum(variance, 1e-300))
    if dispersion is not None:
        # On the log scale, the error of a time with no reads would hide any change.
        (high, a), (low, b) = (_stabilised(side, size, dispersion) for side in levels)
        spread = a**2 * one + b**2 * other - 2 * a * b * both
        statistic = (high - low) / np.sqrt(np.maximum(spread, 1e-300))
    return np.where(variance < _UNKNOWN, [change, variance, statistic], np.nan)


def _inverse(weights: Array, design: Array) -> Array:
    """(n, k, k): of X'WX, which is diagonal where each sample is in one column."""
    identity = np.eye(design.shape[1])
    if (np.count_nonzero(design, axis=1) == 1).all():
        return identity / (weights @ design**2 + _RIDGE)[:, None]
    return np.linalg.inv(gram(weights, design) + _RIDGE * identity)


def _stabilised(log2: Array, size: float, dispersion: Array) -> tuple[Array, Array]:
    """Return levels on the scale on which one count has a variance of 1, and its slope there."""
    means = size * 2 ** np.clip(log2, -40, 60)
    slopes = np.log(2) * np.sqrt(means / (1 + dispersion * means))
    return 2 * np.arcsinh(np.sqrt(dispersion * means)) / np.sqrt(dispersion), slopes

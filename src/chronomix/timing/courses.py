"""Each gene's mean at each time in each condition, and how well it is known."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from chronomix.data.expression import Expression
from chronomix.genes.count_model import standard_residuals
from chronomix.genes.gene_model import GeneModel
from chronomix.genes.noise_prior import learn_noise_prior
from chronomix.numerics.arrays import Array
from chronomix.numerics.regression import variation_beside
from chronomix.numerics.transforms import center_rows, mean_profile


@dataclass(frozen=True, eq=False)
class Courses:
    """means, variances: (n, conditions, times), NaN where there is no value. df: (n,)."""

    times: Array
    arms: list[str]
    means: Array
    variances: Array
    df: Array

    def take(self, rows: np.ndarray) -> Self:
        return replace(
            self, means=self.means[rows], variances=self.variances[rows], df=self.df[rows]
        )

    def difference(self, arm: int, other: int) -> Self:
        return replace(
            self,
            arms=[self.arms[arm]],
            means=self.means[:, [arm]] - self.means[:, [other]],
            variances=self.variances[:, [arm]] + self.variances[:, [other]],
        )


def time_means(expression: Expression, values: Array) -> tuple[Array, Array, Array]:
    """Return the times, and the (n, conditions, times) means and counts of the (n, p) `values`.

    Changes from a baseline that is not among the samples begin at that time, with zero.
    """
    samples, seen = expression.samples, np.isfinite(values)
    times = np.unique(np.asarray(samples.times))
    at = np.asarray(samples.times)[:, None] == times
    members = np.array([at & samples.in_arm(arm)[:, None] for arm in samples.arms], dtype=float)
    counts = np.swapaxes(seen @ members, 0, 1)
    with np.errstate(invalid="ignore"):
        means = np.swapaxes(np.nan_to_num(values) @ members, 0, 1) / counts
    if expression.from_zero and (start := expression.course.baseline) is not None:
        place = int(np.searchsorted(times, start))
        times, means = np.insert(times, place, start), np.insert(means, place, 0, axis=2)
        counts = np.insert(counts, place, counts.max(axis=2), axis=2)
    return times, means, counts


def gene_courses(model: GeneModel) -> Courses:
    """For the genes that can be tested, with the noise of the gene tests' model."""
    expression, design = model.expression, model.full_design
    values = expression.samples.without_subjects(model.estimates())
    times, means, counts = time_means(expression, values)
    relative = np.ones(1)
    if model.dispersion is None:
        squares, df = variation_beside(model.log2, design)
    else:
        alpha = model.dispersion.at(model.level)
        squares = np.nansum(standard_residuals(model.counts, model.full_means, alpha) ** 2, axis=1)
        df = np.maximum(np.isfinite(model.counts).sum(axis=1) - design.shape[1], 0)
        reads = 2**means * model.sizes.mean()
        relative = (1 / (reads + 0.5) + alpha[..., None]) / np.log(2) ** 2
    squares, known = np.maximum(squares, 1e-12), df > 0
    prior = learn_noise_prior(model.level[known], squares[known], df[known])
    scale, df = prior.moderated(model.level, squares, df)
    variances = scale[:, None, None] * relative / np.where(counts > 0, counts, np.nan)
    return Courses(times, expression.samples.arms, means, variances, df)


def group_courses(model: GeneModel, genes: Courses, labels: np.ndarray, count: int) -> Courses:
    """The mean courses of the groups 0 to `count` − 1.

    Genes of a group share their noise, so it is measured on the group's mean in each sample, and
    is at least what independent genes would have.
    """
    flat = center_rows(genes.means.reshape(len(labels), -1))
    variances, log2 = genes.variances.reshape(flat.shape), center_rows(model.filled)
    members = [labels == label for label in range(count)]
    shape = (count, *genes.means.shape[1:])
    means = np.reshape([mean_profile(flat[own]) for own in members], shape)
    least = np.reshape([mean_profile(variances[own]) / max(own.sum(), 1) for own in members], shape)
    profiles = np.array([mean_profile(log2[own]) for own in members])
    squares, df = variation_beside(profiles, model.full_design)
    df, counts = np.maximum(df, 1), time_means(model.expression, profiles)[2]
    measured = (squares / df)[:, None, None] / np.maximum(counts, 1)
    return replace(genes, means=means, variances=np.maximum(measured, least), df=df)

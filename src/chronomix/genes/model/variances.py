"""Each gene's variances by restricted maximum likelihood, borrowing from the other genes.

A gene's noise variance has the prior of `noise_prior.py`, and the parameters of its covariance a
normal one. Both are learnt from the table. Shapes: n genes, j parameters, c components.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import polygamma

from chronomix.genes.model.blocks import Blocks
from chronomix.genes.model.covariance import MOST, Covariance
from chronomix.genes.model.equations import Equations
from chronomix.genes.model.responses import Logs, Working
from chronomix.genes.noise_prior import MIN_GENES, NoisePrior, learn_noise_prior
from chronomix.numerics.arrays import Array, apply, dots, evenly_picked, transposed
from chronomix.parallel.threads import map_chunks

# The prior is learnt from genes with this many values in all, and from at least so many genes.
LEARNING_VALUES, LEARNING_GENES = 24_000, 120
# The first rounds only bring the parameters near their values.
LEARNING_ROUNDS, WARMING_ROUNDS = 7, 3
# A gene is done when its next step is under this, in squared standard errors.
CONVERGED, MOST_STEPS = 0.25, 12
# The variance of a parameter before any gene is seen, and the least that is ever left of it.
VAGUE, VAGUE_CORRELATION, LEAST_SPREAD = 4.0, 0.4, 1e-3
# Real genes are no normal law: some have none of a variance, and others very much. A prior that
# is this much wider than the likeliest keeps the tests of the latter from being too bold.
WIDENING = 1.5
# Groups are small if under this share of the degrees of freedom lies within them.
MOST_WITHIN = 0.75
# The prior moves as if this much information spoke for staying, which calms what is ill known.
DAMPING = 20.0
# The equations of this many numbers stay in the processor's cache.
CACHED_NUMBERS, LEAST_AT_ONCE = 400_000, 8


@dataclass(frozen=True, eq=False)
class VariancePrior:
    """mean: (j,). spread: (j, j), the parameters' covariance among genes. noise: None if flat.

    most_df: a bound on the worth of any prior of the noise, where the fit would overstate it.
    """

    mean: Array
    spread: Array
    noise: NoisePrior | None = None
    most_df: float | None = None


class Variances(NamedTuple):
    """parameters: (n, j). doubt: (n, j, j), their covariance.

    pull: (n, j), how far the log of the noise variance falls as each parameter rises.
    """

    parameters: Array
    doubt: Array
    pull: Array

    def doubt_of(self, covariance: Covariance, components: Array) -> Array:
        """(n, m): the variance that the parameters' errors add to the logs of m variances.

        components: (m, c), what each component adds to each of those variances.
        """
        if not covariance.n_parameters:
            return np.zeros((len(self.parameters), len(components)))
        totals = np.maximum(covariance.weights(self.parameters) @ components.T, 1e-300)
        slopes = covariance.slopes(self.parameters) @ components.T / totals[:, None]
        slopes -= self.pull[:, :, None]
        return np.sum(slopes * (self.doubt @ slopes), axis=1)


class _Likelihood(NamedTuple):
    """Each gene's log-likelihood about its present parameters, at its best noise variance."""

    score: Array
    information: Array
    pull: Array


class _Sums(NamedTuple):
    """y'Py and its df; tr(PK) and y'PKPy (n, c), for each component K; and y'PKPKPy (n, c, c)."""

    squares: Array
    df: Array
    expected: Array
    observed: Array
    curvature: Array


def gene_chunks(blocks: Blocks, n_genes: int) -> Iterator[slice]:
    size = max(CACHED_NUMBERS // blocks.numbers_per_gene, LEAST_AT_ONCE)
    return (slice(first, first + size) for first in range(0, n_genes, size))


def vague_prior(covariance: Covariance) -> VariancePrior:
    """For too few genes to learn from. It keeps a variance off 0, where tests are too bold."""
    low = covariance.bounds[0]
    return VariancePrior(np.where(low > 0, 1.0, 0.0), np.diag(_most_spread(covariance.bounds)))


def _most_spread(bounds: Array) -> Array:
    return np.where(bounds[1] < 1, VAGUE_CORRELATION, VAGUE)


def learning_genes(blocks: Blocks, response: Logs) -> Working:
    """Return enough of the genes to learn the prior from, spread over their levels."""
    wanted = max(LEARNING_VALUES // len(blocks.basis), LEARNING_GENES)
    order = np.argsort(response.level, kind="stable")
    return response.take(evenly_picked(order, wanted)).fitted(blocks.basis)[0]


def learn_variance_prior(blocks: Blocks, genes: Working, *, of_noise: bool = True) -> VariancePrior:
    """of_noise: whether the rows are alike enough to share a prior of their noise variances."""
    covariance = blocks.covariance
    prior = vague_prior(covariance)
    genes = genes.take(genes.varies)
    if not covariance.n_parameters or len(genes.level) < MIN_GENES:
        return prior
    parameters = np.tile(prior.mean, (len(genes.level), 1))
    within = _df_within_groups(blocks, genes) if of_noise else None
    prior, most_df = replace(prior, spread=prior.spread / VAGUE), within or np.inf
    for turn in range(LEARNING_ROUNDS):
        sums, noise = _sums(blocks, genes, parameters), None
        if of_noise and (is_measured := sums.squares > 0).sum() >= MIN_GENES:
            level, squares, df = (x[is_measured] for x in (genes.level, sums.squares, sums.df))
            # Slopes would take up all that the genes' noise differs by, and leave a common floor
            # that hides the changes of quiet genes. Under one covariance for all, they can't.
            if covariance.can_mimic_noise and turn % WARMING_ROUNDS == 0:
                alike = _sums(blocks, genes, np.tile(prior.mean, (len(parameters), 1))).squares
                most_df = learn_noise_prior(level, alike[is_measured], df).prior_df
            noise = learn_noise_prior(level, squares, df, most_df=most_df)
        likelihood = _likelihood(covariance, sums, genes.level, parameters, noise)
        if turn >= WARMING_ROUNDS:
            prior = _updated(prior, likelihood, parameters, covariance.bounds)
        parameters = _step(prior, likelihood, parameters, covariance.bounds)[0]
        mean = prior.mean if turn >= WARMING_ROUNDS else parameters.mean(axis=0)
        prior = VariancePrior(mean, prior.spread, noise)
    spread = prior.spread
    if within is not None:
        # The groups need not vary more in a noisier gene. Their variance, as a multiple of its
        # noise, then differs among the genes as much as that noise does.
        spread = spread + polygamma(1, within / 2) * np.diag(covariance.bounds[0] > 0)
    return VariancePrior(
        prior.mean, WIDENING * spread, prior.noise, most_df if most_df < np.inf else None
    )


def _df_within_groups(blocks: Blocks, genes: Working) -> float | None:
    """The worth of the noise's prior as the samples within small groups show it, such as pairs.

    Their levels take much of the residuals, and say little of the noise. None for other designs.
    """
    covariance = blocks.covariance
    if not covariance.parts or any(part.pairs or part.drifts for part in covariance.parts):
        return None
    # With the greatest variances, the levels are as good as fixed.
    fixed = np.tile(MOST * (covariance.bounds[0] > 0), (len(genes.level), 1))
    sums = _sums(blocks, genes, fixed)
    df = sums.expected[:, : covariance.n_arms].sum(axis=1)
    own = (df > 0.5) & (sums.squares > 0)
    if own.sum() < MIN_GENES or df.mean() > MOST_WITHIN * sums.df.mean():
        return None
    return learn_noise_prior(genes.level[own], sums.squares[own], df[own]).prior_df


def fit_variances(
    blocks: Blocks, genes: Working, prior: VariancePrior, start: Array | None = None
) -> Variances:
    """Return each gene's likeliest parameters, which depend on others only through `prior`."""
    n, j, bounds = len(genes.level), len(prior.mean), blocks.covariance.bounds
    parameters = np.tile(np.clip(prior.mean, *bounds), (n, 1)) if start is None else start.copy()
    doubt, pull = np.tile(prior.spread.reshape(j, j), (n, 1, 1)), np.zeros((n, j))
    moving, last = np.flatnonzero(genes.varies & (j > 0)), np.zeros((n, j))
    reach = np.ones((n, 1))
    for _ in range(MOST_STEPS):
        if not len(moving):
            break
        sums, level = _sums(blocks, genes.take(moving), parameters[moving]), genes.level[moving]
        likelihood = _likelihood(blocks.covariance, sums, level, parameters[moving], prior.noise)
        moved, precision = _step(prior, likelihood, parameters[moving], bounds)
        doubt[moving], pull[moving] = np.linalg.inv(precision), likelihood.pull
        step = moved - parameters[moving]
        pushed = apply(precision, step)
        # A gene whose step undoes much of the last has overshot, and takes shorter ones.
        reach[moving[dots(pushed, last[moving]) < -dots(pushed, step)]] /= 2
        last[moving] = step = step * reach[moving]
        parameters[moving] += step
        moving = moving[dots(step, pushed) * reach[moving, 0] > CONVERGED]
    return Variances(parameters, doubt, pull)


def _sums(blocks: Blocks, genes: Working, parameters: Array) -> _Sums:
    weights = blocks.covariance.weights(parameters)

    def of_chunk(own: slice) -> tuple[Array, ...]:
        equations = Equations(blocks, weights[own], genes.noise[own])
        residuals, squares = equations.residuals(genes.values[own])
        pushed = equations.through_components(residuals)
        curvature = pushed @ transposed(equations.projected(pushed))
        return squares, equations.df, equations.traces(), apply(pushed, residuals), curvature

    parts = map_chunks(of_chunk, gene_chunks(blocks, len(parameters)))
    return _Sums(*map(np.concatenate, zip(*parts, strict=True)))


def _likelihood(
    covariance: Covariance, sums: _Sums, level: Array, parameters: Array, noise: NoisePrior | None
) -> _Likelihood:
    squares, df, expected, observed, curvature = sums
    variance, all_df = squares / np.maximum(df, 1), df
    if noise is not None:
        variance, all_df = noise.moderated(level, squares, df)
    score = (observed / np.maximum(variance, 1e-200)[:, None] - expected) / 2
    # The average information (Gilmour et al. 1995) grows with a component's own sum of squares.
    # Scaled back to what is expected of that, it is Fisher's wherever the design is balanced.
    scales = np.sqrt(np.maximum(expected, 0) / np.maximum(observed, 1e-200)) * (observed > 1e-200)
    information = curvature * scales[:, :, None] * scales[:, None, :] / 2
    # The first direction is the log of the noise variance, which scales every component.
    slopes = np.concatenate(
        [covariance.weights(parameters)[:, None], covariance.slopes(parameters)], axis=1
    )
    information = slopes @ information @ transposed(slopes)
    pull = information[:, 0, 1:] / (information[:, 0, 0] + (all_df - df) / 2 + 1e-12)[:, None]
    profiled = information[:, 1:, 1:] - pull[:, :, None] * information[:, :1, 1:]
    return _Likelihood(apply(slopes[:, 1:], score), profiled, pull)


def _step(
    prior: VariancePrior, likelihood: _Likelihood, parameters: Array, bounds: Array
) -> tuple[Array, Array]:
    """Return the parameters after a step of Fisher scoring within the bounds, and its matrix."""
    inverse = np.linalg.inv(prior.spread)
    precision = likelihood.information + inverse
    gradient = likelihood.score - (parameters - prior.mean) @ inverse
    step = _bounded(precision, gradient, bounds[:, None] - parameters)
    # A variance that is x times too small asks for a step of x − 1, and needs one of log x.
    longest = np.maximum(step.max(axis=1, keepdims=True), 1e-9)
    step *= np.where(longest > 0.3, np.log1p(longest) / longest, 1)
    step /= np.maximum(np.abs(step).max(axis=1, keepdims=True) / 2, 1)
    return np.clip(parameters + step, *bounds), precision


def _bounded(precision: Array, gradient: Array, room: Array) -> Array:
    """(n, j): the step to the top of a quadratic, within the least and the greatest (2, n, j)."""
    is_held = ((room[0] >= 0) & (gradient < 0)) | ((room[1] <= 0) & (gradient > 0))
    step = np.zeros(gradient.shape)
    for _ in range(2):
        held, free = step * is_held, ~is_held
        matrix = precision * (free[:, :, None] & free[:, None, :])
        np.einsum("nii->ni", matrix)[:] += is_held
        wanted = (gradient - apply(precision, held)) * free
        step = held + np.linalg.solve(matrix, wanted[..., None])[..., 0]
        within = np.clip(step, *room)
        is_held, step = is_held | (within != step), within
    return step


def _updated(
    prior: VariancePrior, likelihood: _Likelihood, parameters: Array, bounds: Array
) -> VariancePrior:
    """The prior that best explains the genes' likelihoods, each taken as normal: a scoring step."""
    (n, j), information = parameters.shape, likelihood.information
    shrinking = np.linalg.inv(np.eye(j) + information @ prior.spread)
    weights = shrinking @ information
    pulls = apply(shrinking, likelihood.score + apply(information, parameters - prior.mean))
    # One gene far from the rest must not set the spread.
    total = weights.sum(axis=0) + np.eye(j)
    distances = dots(pulls @ np.linalg.inv(total / n), pulls)
    pulls *= np.minimum(np.sqrt((40 * j + 120) / np.maximum(distances, 1e-12)), 1)[:, None]
    room = bounds[:, None] - prior.mean
    shift = _bounded(total[None] + DAMPING * np.eye(j), pulls.sum(axis=0)[None], room)[0]
    pulls -= weights @ shift
    excess = pulls.T @ pulls - weights.sum(axis=0)
    flat = weights.reshape(n, -1)
    curvature = (flat.T @ flat).reshape(j, j, j, j).transpose(0, 2, 1, 3).reshape(j * j, -1)
    change = np.linalg.solve(curvature + DAMPING * np.eye(j * j), excess.ravel()).reshape(j, j)
    # The nearest covariance, where near is by what the genes can tell apart.
    root = np.linalg.cholesky(total / n + DAMPING / n * np.eye(j))
    strengths, axes = np.linalg.eigh(root.T @ (prior.spread + (change + change.T) / 2) @ root)
    axes = np.linalg.solve(root.T, axes)
    spread = (axes * np.maximum(strengths, 0)) @ axes.T + LEAST_SPREAD * np.eye(j)
    # A correlation has only so much room.
    room = np.sqrt(np.minimum(_most_spread(bounds) / np.diag(spread), 1))
    spread *= np.outer(room, room)
    return replace(prior, mean=np.clip(prior.mean + shift, *bounds), spread=spread)

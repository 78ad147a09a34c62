"""The M-step, which both estimators share. It sees statistics, never genes."""

import numpy as np

from chronomix.mixture.inference.curves import (
    PeriodStep,
    cluster_effect,
    fit_curves,
    whitened_means,
)
from chronomix.mixture.inference.density import Factors, factorise
from chronomix.mixture.inference.expectation import Statistics
from chronomix.mixture.inference.variance import fit_variances
from chronomix.mixture.model.mixture import Model, Parameters
from chronomix.numerics.arrays import apply, inner, transposed


def maximisation(
    model: Model,
    statistics: Statistics,
    old: Parameters,
    factors: Factors,
    period_step: PeriodStep | None = None,
) -> tuple[Parameters, Factors]:
    """Parameters with a higher expected complete log-likelihood, and the factors of their B."""
    count, weight = statistics.count, statistics.weight
    means = whitened_means(model, statistics, old, factors)
    periods = old.periods
    if period_step is not None:
        periods = period_step(model, means, periods, old.d2)
    coef, d2, residual = fit_curves(model, means, periods, old.d2)
    effect = cluster_effect(model, means, residual, d2)

    # S also holds the mean's distance from the fitted profile, and the posterior variance of v.
    colour = means.colour
    miss = apply(colour, residual - effect.shift)
    unknown = (colour * effect.variance[..., None, :]) @ transposed(colour)
    scatter = miss[..., :, None] * miss[..., None, :]
    scatter += unknown
    scatter *= weight[..., None, None]
    scatter += statistics.scatter

    total, within, size, scale = scatter, statistics.within, count, old.scale
    if model.pooling is not None:
        total = np.einsum("rk,rkij->rij", 1 / scale, scatter)[:, None]
        within, size = (part.sum(axis=1, keepdims=True) for part in (within / scale, count))
    average = total / size[..., None, None]
    variances, factors = fit_variances(
        model.covariance, old.variances, average, size, factors, within / size
    )
    if model.pooling is not None:
        spread = inner(factors.precision, scatter)
        if model.covariance.n_within:
            spread += statistics.within / variances[..., -1]
        scale = (spread / model.rank + model.pooling) / (count + model.pooling)
    if model.pooling is not None and model.tails is not None:
        # B would take many steps to trade its size with the genes' weights under heavy tails, and
        # with the scales. Both have a closed form (Liu, Rubin and Wu 1998).
        typical = 1 / np.mean(1 / scale, axis=1, keepdims=True)
        factor = typical * size / weight.sum(axis=1, keepdims=True)
        scale, variances = scale / typical, model.covariance.scaled(variances, factor)
        factors = factorise(model.covariance.matrix(variances))

    new = Parameters(
        weights=count / count.sum(axis=1, keepdims=True),
        coef=coef,
        periods=periods,
        variances=variances,
        scale=scale,
        d2=d2,
        effects=effect.mean,
        blur=inner(factors.precision, unknown) / scale,
        divergence=effect.divergence,
    )
    return new, factors

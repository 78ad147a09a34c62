"""The clusters' densities, in the form that the pass over the genes takes."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg.lapack import dtrtri

from chronomix.mixture.model.mixture import Model, Parameters
from chronomix.numerics.arrays import Array, Batch, apply, transposed


@dataclass(frozen=True, eq=False)
class Factors(Batch):
    """A stack of covariances B = root root'."""

    root: Array
    inverse_root: Array
    precision: Array
    log_det: Array


def factorise(covariance: Array) -> Factors:
    root = np.linalg.cholesky(covariance)
    inverse = _invert_lower(root)
    log_det = 2 * np.log(root.diagonal(0, -2, -1)).sum(axis=-1)
    return Factors(root, inverse, transposed(inverse) @ inverse, log_det)


def _invert_lower(roots: Array) -> Array:
    """NumPy's stacked inverse does not know of triangles, and takes several times as long."""
    stack = roots.reshape(-1, *roots.shape[-2:])
    inverses = np.empty_like(stack)
    for root, inverse in zip(stack, inverses, strict=True):
        inverse[:] = dtrtri(root.T)[0].T
    return inverses.reshape(roots.shape)


@dataclass(frozen=True, eq=False)
class Density:
    """A gene y lies at distance (y − mean)' precision (y − mean) / scale + blur from a cluster."""

    log_weights: Array  # (R, K)
    mean: Array  # (R, K, p)
    precision: Array  # (R, Kv, r, r), in the model's axes
    variances: Array  # (R, Kv, size): its parameters
    log_det: Array  # (R, Kv), of the covariance
    scale: Array  # (R, K)
    blur: Array  # (R, K)
    tails: float | None  # degrees of freedom, or None for Gaussian genes
    cost: Array  # (R,): what the objective subtracts from its sum over genes
    shared: Array  # (R, Kv): the variance of the cluster effect, where the covariance holds it


def factors_of(model: Model, parameters: Parameters) -> Factors:
    """(R, Kv): each B, before the clusters' scales."""
    return factorise(model.covariance.matrix(parameters.variances))


def fitting_density(
    model: Model, parameters: Parameters, factors: Factors | None = None
) -> Density:
    """The density whose sum over genes, less its cost, is the objective."""
    if not model.classic or model.z2 is None:
        return conditional_density(model, parameters, factors)
    z2 = model.effect_loading
    covariance = model.covariance.matrix(parameters.variances)
    shared = parameters.d2 / parameters.scale
    covariance = covariance + shared[..., None, None] * (z2 @ z2.T)
    curve = apply(model.design(parameters.periods), parameters.coef)
    density = _density(model, parameters, curve, factorise(covariance), informed=False)
    return replace(density, shared=shared)


def conditional_density(
    model: Model, parameters: Parameters, factors: Factors | None = None
) -> Density:
    """The density given the cluster effects, from which the reported posteriors come."""
    factors = factors or factors_of(model, parameters)
    profile = profiles(model, parameters)
    return _density(model, parameters, profile, factors, informed=not model.classic)


def profiles(model: Model, parameters: Parameters) -> Array:
    """(R, K, r): X β + Z2 v̂."""
    curve = apply(model.design(parameters.periods), parameters.coef)
    return curve + parameters.effects @ model.effect_loading.T


def _density(
    model: Model, parameters: Parameters, mean: Array, factors: Factors, informed: bool
) -> Density:
    scale = parameters.scale
    cost = parameters.divergence * informed
    if model.pooling is not None:
        cost = cost + model.pooling * model.rank / 2 * (np.log(scale) + 1 / scale - 1)
    return Density(
        log_weights=np.log(parameters.weights),
        mean=mean @ model.axes.T,
        precision=factors.precision,
        variances=parameters.variances,
        log_det=factors.log_det + model.covariance.within_loss(parameters.variances, 0.0),
        scale=scale,
        blur=parameters.blur * informed,
        tails=model.tails,
        cost=cost.sum(axis=1),
        shared=np.zeros(factors.log_det.shape),
    )

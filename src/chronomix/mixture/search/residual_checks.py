"""What the residuals of a pilot fit say about the default model's covariance and tails.

AR(1) whitening discounts smooth differences between genes as their own drift. That is right where
drift is all that is left within the clusters, and harmful where the clusters are cuts through a
continuum, whose smooth differences are the biology. The residuals tell the two apart.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.linalg import eigh
from scipy.special import betaln, digamma

from chronomix.mixture.inference.engine import Engine, Runs
from chronomix.mixture.inference.fitted import Fitted
from chronomix.mixture.inference.genes import Genes
from chronomix.mixture.inference.variance import fit_variances
from chronomix.mixture.model.directions import common_row_sd, removed_directions
from chronomix.mixture.model.mixture import Model
from chronomix.mixture.model.specification import ModelSpec
from chronomix.mixture.search.optimum import LAST_ITERATIONS, Search
from chronomix.numerics.arrays import Array, apply
from chronomix.numerics.regression import gram

# The weight, in genes, of the prior that a cluster is as tight as the others.
POOLING = 200.0
# Degrees of freedom of the pilot, and the most allowed where the model is known not to fit.
ROBUST_TAILS = 6.0
# Free variances must leave tails this light, and this share of the genes in their clusters.
LIGHT_TAILS, SAME_CLUSTERS = 40.0, 0.7
# The share of the residuals' correlation that AR(1) must account for, to be believed.
AR_SHARE = 0.75
_TAILS = np.array([3.0, 4.0, 5.0, 6.0, 8.0, 12.0, 20.0, 40.0, 100.0])


@dataclass(frozen=True)
class Residuals:
    """Why genes differ within their clusters, and their degrees of freedom (None if Gaussian)."""

    cause: Literal["continuum", "drift", "noise"]
    tails: float | None


def made_robust(model: Model) -> Model:
    """With heavy tails and pooled variances."""
    return replace(model, pooling=POOLING, tails=ROBUST_TAILS)


def _without_drift(model: Model) -> Model:
    """Without drift, a gene's own effect can be told from noise only by replicates."""
    replicated = model.layout.n_groups < model.layout.n_samples
    return replace(model, spec=ModelSpec(gene_covariance="scalar" if replicated else "none"))


def adapt_covariance(engine: Engine, pilot: Runs) -> tuple[Model, Residuals]:
    """Return the model for these data, and the finding behind it."""
    model, plain, tails = engine.model, _without_drift(engine.model), estimate_tails(engine, pilot)
    values = engine.genes.values
    complete = values[~np.isnan(values).any(axis=1)]
    # Complete genes are preferred, since gaps would be filled by the model that is being tested.
    if len(complete) >= min(len(values) / 2, 20 * model.rank):
        scatter, df = _pooled_scatter(engine.model, complete, pilot)
        (left, error), (total, _) = (misfit(each, scatter, df) for each in (model, plain))
    else:
        halves = _pairwise_scatters(engine, pilot)
        scatter = halves.mean(axis=0)
        drifting, even = (_best_covariance(each, scatter) for each in (model, plain))
        left, error = _shared_misfit(drifting, halves)
        total = left + _loss(even, scatter) - _loss(drifting, scatter)

    if left > 3 * error and left > (1 - AR_SHARE) * total:
        tails = min(tails or ROBUST_TAILS, ROBUST_TAILS)
        return replace(plain, tails=tails), Residuals("continuum", tails)
    if model.layout.has_time_axis and total - left > error / 2:
        return replace(model, tails=tails), Residuals("drift", tails)
    return replace(plain, tails=tails), Residuals("noise", tails)


def free_variances(search: Search, run: Runs) -> tuple[Engine, Runs] | None:
    """A Gaussian fit with each cluster's own variances, if that is all the heavy tails were.

    Where spread belongs to genes or to single values, free variances would sort genes by noise.
    """
    model, values, size = search.engine.model, search.engine.genes.values, run.parameters.n_clusters
    # Z-scoring ties a gene's spread to its noise, and hides the tails that would show it.
    if model.tails is None or size == 1 or model.screen or common_row_sd(values):
        return None
    run = search.iterate(run, LAST_ITERATIONS)
    labels = search.responsibility(run).argmax(axis=0)
    free = search.using(replace(model, pooling=None, tails=None))
    rival = free.iterate(free.start(labels[None], size, ordered=True), LAST_ITERATIONS)
    extra = free.engine.model.n_parameters(size, False) - model.n_parameters(size, False)
    if not 2 * (free.merit(rival)[0] - run.objective[0]) > extra * np.log(len(values)):
        return None
    light = (estimate_tails(free.engine, rival) or np.inf) >= LIGHT_TAILS
    alike = np.mean(free.responsibility(rival).argmax(axis=0) == labels) >= SAME_CLUSTERS
    return (free.engine, rival) if light and alike else None


def estimate_tails(engine: Engine, run: Runs) -> float | None:
    """The likeliest degrees of freedom for the genes' distances; None if they look Gaussian."""
    fitted, values = Fitted.of(engine, run), engine.genes.values
    dimension = fitted.model.rank - np.isnan(values).sum(axis=1)
    squares = np.maximum(fitted.assign(values).distance * dimension, 1e-12)
    tails, scale = _TAILS[:, None], np.ones((len(_TAILS), 1))
    for _ in range(15):
        weights = (tails + dimension) / (tails + squares / scale)
        scale = (weights @ (squares / dimension.mean()) / weights.sum(axis=1))[:, None]
    ratio = squares / (scale * tails)
    kernel = dimension / 2 * np.log(ratio) - (tails + dimension) / 2 * np.log1p(ratio)
    best = np.sum(kernel - betaln(dimension / 2, tails / 2), axis=1).argmax()
    return None if best == len(_TAILS) - 1 else float(_TAILS[best])


def misfit(model: Model, scatter: Array, df: float) -> tuple[float, float]:
    """How far the model's best B is from `scatter`, beyond chance; and the standard error.

    The measure is log|B| + tr(B⁻¹ S) − log|S| − r, twice a Kullback-Leibler divergence.
    """
    r, whole = model.rank, _best_covariance(model, scatter)
    ratios = eigh(scatter, whole, eigvals_only=True)
    error = float(np.sqrt(r * (r + 1)) / df)
    if df < r + 2:
        # S is singular, so its determinant can't be used; a second-order expansion can.
        excess = (np.sum((ratios - 1) ** 2) - r * (r + 1) / df) / 2
        return float(excess), error
    chance = -np.sum(digamma((df - np.arange(r)) / 2) - np.log(df / 2))
    return float(np.sum(ratios - 1 - np.log(np.maximum(ratios, 1e-6))) - chance), error


def _shared_misfit(covariance: Array, halves: Array) -> tuple[float, float]:
    """As `misfit` to second order, from two independent scatters, whose errors then cancel."""
    r, whiten = len(covariance), np.linalg.inv(np.linalg.cholesky(covariance))
    one, other = whiten @ halves @ whiten.T - np.eye(r)
    error = np.sum((one - other) ** 2) / 2 / np.sqrt(2 * r * (r + 1))
    return float(np.sum(one * other) / 2), float(error)


def _loss(covariance: Array, scatter: Array) -> float:
    return float(np.linalg.slogdet(covariance)[1] + np.trace(np.linalg.solve(covariance, scatter)))


def _best_covariance(model: Model, scatter: Array) -> Array:
    covariance = model.covariance
    values = covariance.start()[None, None]
    to_axes = model.basis.T @ model.axes
    among = (to_axes.T @ scatter @ to_axes)[None, None]
    within = (np.trace(scatter) - np.trace(among, axis1=2, axis2=3)) * bool(covariance.n_within)
    for _ in range(5):
        values, _ = fit_variances(covariance, values, among, np.ones((1, 1)), within=within)
    return replace(model, by_groups=False).covariance.matrix(values)[0, 0]


def _pooled_scatter(model: Model, values: Array, pilot: Runs) -> tuple[Array, float]:
    """(r, r): the covariance of genes around their clusters' means; and its degrees of freedom."""
    model = replace(model, by_groups=False)
    statistics, _ = Engine(model, Genes(values, model, 0)).expect(pilot.parameters)
    scatter = np.einsum("k,kij->ij", 1 / pilot.parameters.scale[0], statistics.scatter[0])
    df = max(len(values) - pilot.parameters.n_clusters, 1)
    return scatter / df, df


def _pairwise_scatters(engine: Engine, pilot: Runs) -> Array:
    """(2, r, r): the same in two halves of the genes, from those that have both samples."""
    fitted, values, basis = Fitted.of(engine, pilot), engine.genes.values, engine.model.basis
    found, removed = fitted.assign(values), removed_directions(basis)
    best, seen = found.posteriors.argmax(axis=1), np.isfinite(values) * 1.0
    residuals = np.nan_to_num(values - fitted.means[best])
    if removed.size:
        levels = apply(np.linalg.pinv(gram(seen, removed)), residuals @ removed)
        residuals -= seen * (levels @ removed.T)
    # Each gene in units of its own spread, as heavy tails would weigh it.
    spreads = np.nan_to_num(found.distance, nan=1) * pilot.parameters.scale[0, best]
    residuals /= np.sqrt(np.maximum(spreads, np.median(spreads) / 10 + 1e-300))[:, None]
    halves = ((residuals[first::2], seen[first::2]) for first in (0, 1))
    return np.array([basis.T @ (r.T @ r / np.maximum(m.T @ m, 1)) @ basis for r, m in halves])

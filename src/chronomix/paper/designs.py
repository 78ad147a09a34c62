"""The simulation designs of Wang, Ng and McLachlan (2011), and the best any classifier can do.

The model is written out densely here, apart from the engine, so that each checks the other.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax
from scipy.stats import multivariate_normal

from chronomix.numerics.arrays import Array


@dataclass(frozen=True)
class PaperDesign:
    """An experiment to simulate. Each field but `times` has one entry per cluster.

    times: one per sample. Replicates repeat a time, and share all but the noise.
    coef: a0, a1…ak, b1…bk.
    """

    times: tuple[float, ...]
    sizes: tuple[int, ...]
    periods: tuple[float, ...]
    coef: tuple[tuple[float, ...], ...]
    theta2: tuple[float, ...]
    rho: tuple[float, ...]
    sigma2: tuple[float, ...]
    d2: tuple[float, ...]

    @property
    def weights(self) -> Array:
        return np.array(self.sizes) / sum(self.sizes)

    def curves(self) -> Array:
        """(n_clusters, n_samples): each cluster's Fourier series."""
        coef = np.array(self.coef)
        orders = np.arange(1, coef.shape[1] // 2 + 1)
        cycles = np.array(self.times) / np.array(self.periods)[:, None]
        angles = 2 * np.pi * cycles[:, :, None] * orders
        waves = np.concatenate([np.cos(angles), np.sin(angles)], axis=2)
        return coef[:, :1] + np.einsum("hpc,hc->hp", waves, coef[:, 1:])


@dataclass(frozen=True)
class Simulation:
    """values: (n_genes, n_samples). labels: (n_genes,), from 0. effects: v at each sample."""

    values: Array
    labels: NDArray[np.intp]
    effects: Array


def _published(
    theta2: float, sigma2: float, d2: tuple[float, ...] = (0.0, 0.0, 0.0)
) -> PaperDesign:
    return PaperDesign(
        times=tuple(float(time) for time in range(24)),
        sizes=(234, 40, 126),
        periods=(6.0, 10.0, 16.0),
        coef=((0.3, 1.0, 0.2), (0.03, 1.0, 0.02), (0.06, 0.9, 0.01)),
        theta2=(theta2,) * 3,
        rho=(0.6,) * 3,
        sigma2=(sigma2,) * 3,
        d2=d2,
    )


# Numbered as the paper's tables.
DESIGNS = {
    1: _published(theta2=0.5, sigma2=1.0, d2=(0.4, 0.2, 0.3)),
    2: _published(theta2=1.3, sigma2=1.0, d2=(0.4, 0.2, 0.3)),
    3: _published(theta2=0.5, sigma2=1.0),
    4: _published(theta2=1.3, sigma2=1.0),
    5: _published(theta2=0.5, sigma2=0.0),
    6: _published(theta2=1.3, sigma2=0.0),
}


def simulate(design: PaperDesign, rng: np.random.Generator) -> Simulation:
    """One data set, cluster after cluster, with the shared effects drawn anew."""
    times, time_of_sample = np.unique(design.times, return_inverse=True)
    blocks, effects = [], []
    for h, (size, curve) in enumerate(zip(design.sizes, design.curves(), strict=True)):
        shared = np.sqrt(design.d2[h]) * rng.standard_normal(len(times))
        root = np.linalg.cholesky(_autoregression(times, design.rho[h]))
        own = np.sqrt(design.theta2[h]) * rng.standard_normal((size, len(times))) @ root.T
        noise = np.sqrt(design.sigma2[h]) * rng.standard_normal((size, len(curve)))
        blocks.append(curve + (shared + own)[:, time_of_sample] + noise)
        effects.append(shared[time_of_sample])
    labels = np.repeat(np.arange(len(design.sizes)), design.sizes)
    return Simulation(np.vstack(blocks), labels, np.array(effects))


def bayes_posteriors(design: PaperDesign, simulation: Simulation) -> Array:
    """(n_genes, n_clusters), for a classifier that knows every parameter and the shared effects."""
    times = np.array(design.times)
    scores = []
    for h, mean in enumerate(design.curves() + simulation.effects):
        covariance = design.theta2[h] * _autoregression(times, design.rho[h])
        covariance += design.sigma2[h] * np.eye(len(times))
        scores.append(multivariate_normal.logpdf(simulation.values, mean, covariance))
    return softmax(np.transpose(scores) + np.log(design.weights), axis=1)


def bayes_labels(design: PaperDesign, simulation: Simulation) -> NDArray[np.intp]:
    """The labels whose expected error rate is the Bayes limit."""
    return bayes_posteriors(design, simulation).argmax(axis=1)


def _autoregression(times: Array, rho: float) -> Array:
    """A(ρ), with lags counted in units of the median spacing."""
    gaps = np.diff(np.unique(times))
    lags = np.abs(times[:, None] - times) / (np.median(gaps) if len(gaps) else 1.0)
    # A negative ρ has only whole powers, which rounding in the times must not spoil.
    return rho ** (np.rint(lags) if rho < 0 else lags) / (1 - rho**2)

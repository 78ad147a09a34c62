"""A fit that starts from the true parameters, as the paper starts Kim's model."""

from dataclasses import replace

import numpy as np

from chronomix.mixture.inference.engine import Engine, Runs
from chronomix.mixture.inference.fitted import Fitted
from chronomix.mixture.inference.genes import Genes
from chronomix.mixture.model.directions import spread
from chronomix.mixture.model.layout import Layout
from chronomix.mixture.model.means import Fourier
from chronomix.mixture.model.mixture import Model, blank_parameters
from chronomix.mixture.model.specification import PUBLISHED
from chronomix.numerics.arrays import Array


def fit_from_parameters(
    values: Array,
    times: Array,
    *,
    model: str,
    weights: Array,
    coef: Array,
    periods: Array,
    theta2: Array | float,
    rho: Array | float,
    sigma2: Array | float = 0.0,
    d2: Array | float = 0.0,
    method: str = "classic",
    tol: float = 1e-8,
    max_iter: int = 1000,
) -> Fitted:
    """A published AR(1) model with one harmonic, started from parameters rather than labels."""
    layout = Layout(np.asarray(times, dtype=float), np.full(len(times), ""))
    mean = Fourier(layout, 1, intercept=np.shape(coef)[1] == 3)
    built = Model(PUBLISHED[model], mean, np.eye(len(times)), spread(values), method == "classic")
    blank = blank_parameters(built, np.array(periods, dtype=float)[None])
    columns = np.broadcast_arrays(np.divide(theta2, 1 - np.square(rho)), rho, sigma2, weights)
    variances = np.column_stack(columns[: built.covariance.size])
    start = replace(
        blank,
        weights=np.array(weights, dtype=float)[None],
        coef=np.array(coef, dtype=float)[None],
        variances=np.clip(variances, *built.covariance.bounds[:2])[None],
        d2=blank.d2 + (0.0 if built.z2 is None else d2),
    )
    engine = Engine(built, Genes(values, built))
    return Fitted.of(engine, engine.advance(Runs.at(start), max_iter, tol))

"""A fit, reduced to what the paper's tables report."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from chronomix.mixture.estimator import TimeCourseMixture
from chronomix.mixture.summaries.agreement import agreement
from chronomix.paper.published import COEFFICIENTS

# Plain JSON: a list by cluster for each parameter, a number for each index, and "converged".
Estimates = dict[str, Any]

INDICES = {"error_rate": "Error rate", "rand": "Rand", "adjusted_rand": "Adjusted Rand"}
SYMBOLS = {"theta2": "θ²", "rho": "ρ", "sigma2": "σ²", "d2": "d²"}


def parameters(weights: ArrayLike, coef: ArrayLike, **variances: ArrayLike) -> Estimates:
    """coef: (n_clusters, 3), or (n_clusters, 2) where there is no a0."""
    columns = np.transpose(coef)
    named = dict(zip(COEFFICIENTS[-len(columns) :], columns, strict=True))
    return {
        name: np.asarray(v).tolist() for name, v in {"p": weights, **named, **variances}.items()
    }


def estimates(model: TimeCourseMixture, truth: ArrayLike) -> Estimates:
    variances = {name: getattr(model, f"{name}_") for name in SYMBOLS}
    return {
        **parameters(model.weights_, model.coef_, **variances),
        **agreement(truth, model.labels_),
        "objective": float(model.log_likelihood_),
        "converged": bool(model.converged_),
    }

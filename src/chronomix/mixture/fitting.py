"""The mixture with its options and its fit, for the steps that need nothing of scikit-learn.

That takes longer to import than a small study takes to cluster. `TimeCourseMixture` adds it.
"""

import warnings
from collections.abc import Sequence
from inspect import signature
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from chronomix.errors import ChronomixWarning, InputError
from chronomix.messages import for_caller
from chronomix.mixture.explanations import Explanation, explain, fit_warnings
from chronomix.mixture.inference.fitted import Assignment, Fitted
from chronomix.mixture.model.directions import largest
from chronomix.mixture.model.means import Fourier
from chronomix.mixture.model.specification import ModelSpec
from chronomix.mixture.search.decisions import decide_and_fit
from chronomix.mixture.search.options import check_options
from chronomix.numerics.arrays import Array
from chronomix.numerics.seeds import seed_of
from chronomix.parallel.threads import one_thread

# Squares of squares of larger values overflow.
LARGEST_VALUE = 1e50


class Mixture:
    """Its options and attributes are those of `TimeCourseMixture`, which describes them."""

    def __init__(
        self,
        n_clusters: int | Sequence[int] | str = "auto",
        *,
        times: ArrayLike | None = None,
        conditions: ArrayLike | None = None,
        model: str | ModelSpec = "auto",
        method: str = "variational",
        mean: str | ArrayLike = "auto",
        period: ArrayLike | None = None,
        period_grid: ArrayLike | None = None,
        period_search: str = "profile",
        harmonics: int | str = 1,
        intercept: bool = True,
        init: str | ArrayLike = "auto",
        n_init: int | str = "auto",
        max_iter: int = 2000,
        tol: float = 1e-8,
        random_state: int | np.random.RandomState | None = 0,
        n_jobs: int | None = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.times = times
        self.conditions = conditions
        self.model = model
        self.method = method
        self.mean = mean
        self.period = period
        self.period_grid = period_grid
        self.period_search = period_search
        self.harmonics = harmonics
        self.intercept = intercept
        self.init = init
        self.n_init = n_init
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state
        self.n_jobs = n_jobs

    def _options(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in signature(Mixture).parameters}

    def fit(self, X: ArrayLike, y: None = None) -> Self:
        """Fit the mixture to X, of shape (n_genes, n_samples)."""
        values = self._values(X, reset=True)
        n_genes, n_samples = values.shape
        options = check_options(self._options(), n_genes, n_samples, seed_of(self.random_state))
        with one_thread():
            fitted, choices = decide_and_fit(values, options)
            assignment = fitted.assign(values)
        self._adopt(fitted, explain(fitted, choices))
        self.labels_, self.status_ = assignment.labels, assignment.status
        for message in fit_warnings(fitted, choices):
            warnings.warn(for_caller(message), ChronomixWarning, stacklevel=2)
        if not self.converged_:
            from sklearn.exceptions import ConvergenceWarning

            message = (
                f"The fit did not converge in {self.n_iter_} iterations. Raise --max-iter or --tol."
            )
            warnings.warn(for_caller(message), ConvergenceWarning, stacklevel=2)
        return self

    def _values(self, X: ArrayLike, reset: bool) -> Array:
        values = np.ascontiguousarray(X, dtype=float)
        if largest(values) > LARGEST_VALUE:
            raise InputError(f"Some values exceed {LARGEST_VALUE:g}. Take logs, or rescale them.")
        return values

    def _assign(self, X: ArrayLike) -> Assignment:
        with one_thread():
            return self.fitted_.assign(self._values(X, reset=False))

    def _adopt(self, fitted: Fitted, explanation: Explanation) -> None:
        """Set the attributes that don't depend on having the genes."""
        self.fitted_, self.n_features_in_ = fitted, fitted.model.layout.n_samples
        mean = fitted.model.mean
        self.n_clusters_, self.weights_ = fitted.n_clusters, fitted.weights
        self.mean_, self.coef_, self.periods_ = mean.kind, fitted.coef, fitted.periods
        self.harmonics_ = mean.order if isinstance(mean, Fourier) else None
        self.cluster_effects_, self.means_, self.d2_ = fitted.effects, fitted.means, fitted.d2
        self.theta2_, self.rho_, self.sigma2_ = fitted.variance_parameters()
        self.log_likelihood_ = fitted.objective
        self.n_iter_, self.converged_ = fitted.n_iter, fitted.converged
        self.selection_: list[dict[str, Any]] = explanation.selection
        self.selection_reason_, self.notes_ = explanation.selection_reason, explanation.notes
        self.harmonic_tests_ = explanation.harmonic_tests


def unfitted(model: Mixture, **changes: Any) -> Mixture:
    """Return a mixture with the options of `model`, but for the `changes`."""
    return Mixture(**model._options() | changes)

"""The scikit-learn estimator."""

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from chronomix.errors import InputError
from chronomix.mixture.fitting import Mixture
from chronomix.mixture.inference.fitted import Assignment
from chronomix.numerics.arrays import Array
from chronomix.numerics.seeds import seed_of


class TimeCourseMixture(Mixture, ClusterMixin, BaseEstimator):
    """Clusters of genes over time: a mixture of linear mixed models.

    Genes are rows and samples are columns. NaN marks a missing value. The values are taken as
    they are; `chronomix.cluster` reads and transforms a table first.

    Parameters
    ----------
    n_clusters : int, sequence of int or "auto"
        The number of clusters, or the numbers to choose from. "auto" searches up to 30.
    times, conditions : array-like of shape (n_samples,), optional
        Replicates repeat a time. By default the times are 0, 1, 2, … in one condition.
        Conditions without times are groups of replicates, with no time axis.
    model : "auto", "wire-ar1", "wire", "qin", "kim", "regression" or ModelSpec
        "auto" adds heavy tails and pooled variances to "wire-ar1", and may leave genes
        unassigned. The named models are as published.
    method : "variational" or "classic"
        "classic" is the estimator of Wang, Ng and McLachlan (2011).
    mean : "auto", "fourier", "spline", "polynomial", "free" or array of shape (n_samples, n_coef)
        The family of the clusters' curves, or a design matrix.
    period : float or one per cluster, optional
        Implies a Fourier mean, and is held fixed.
    period_grid : array-like, optional
        Implies a Fourier mean whose periods are searched for. By default, from the times.
    period_search : "profile", "simplex" or "exhaustive"
        Each cluster's best on the grid, refined between its points; the optimum nearest to
        `period`; or one fit for every combination of the grid's periods.
    harmonics : int or "auto"
        The order of the Fourier series. "auto" adds harmonics while a test supports them.
    intercept : bool
        Whether a Fourier, spline or polynomial curve has a constant term.
    init : "auto" or array-like of shape (n_genes,)
        Labels to start from: cluster h starts from the h-th label in sorted order. A gene
        labelled None, NaN or "" takes no part in the start.
    n_init : int or "auto"
        Starts for each number of clusters. With 1, there are no split and merge moves either.
    max_iter : int
        The most iterations of one run.
    tol : float
        A run has converged when its objective changes by less than this, per gene.
    random_state : int, RandomState or None
    n_jobs : int, optional
        Processes to use; -1 for all cores. It does not change the result.

    Attributes
    ----------
    labels_ : (n_genes,) clusters from 0, in order of peak time unless `init` or one period per
        cluster fixes the order; -1 for an unassigned gene.
    status_ : (n_genes,) "clustered", "too few values" or "fits no cluster".
    n_clusters_, weights_ : the number of clusters, K, and their shares (K,).
    mean_ : the family of curves: "fourier", "spline", "polynomial", "free" or "design".
    coef_ : (K, n_coef), condition by condition; a0, a1…ak, b1…bk for a Fourier mean.
    periods_, harmonics_ : (K,) and int; None unless the mean is a Fourier series.
    cluster_effects_ : (K, n_effects), the posterior mean of v.
    means_ : (K, n_samples), each cluster's curve plus its effect.
    theta2_, rho_, sigma2_, d2_ : (K,), zeros where the model has no such part. A ModelSpec with
        several gene or noise variances adds their axes after the first.
    log_likelihood_, n_iter_, converged_ : the objective summed over genes, and how it was reached.
    selection_, selection_reason_ : the criteria for each K tried, and why this one was taken.
    harmonic_tests_ : the tests made for harmonics="auto", with their p-values.
    notes_ : what was chosen automatically, in sentences.
    """

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def predict(self, X: ArrayLike) -> Array:
        """Each gene's cluster, or -1 for one that stays unassigned."""
        return self._assign(X).labels

    def predict_proba(self, X: ArrayLike) -> Array:
        """(n_genes, n_clusters): each gene's posterior probabilities, unassigned genes too."""
        return self._assign(X).posteriors

    def score_samples(self, X: ArrayLike) -> Array:
        """The log-density of each gene's observed values; 0 for a gene with too few."""
        return self._assign(X).log_density

    def score(self, X: ArrayLike, y: None = None) -> float:
        """The mean log-density of the genes."""
        return float(self.score_samples(X).mean())

    def bic(self, X: ArrayLike) -> float:
        """The Bayesian information criterion of the objective on X; lower is better."""
        assignment = self._assign(X)
        objective = assignment.log_density.sum() - self.fitted_.cost
        n_genes = int(np.sum(~np.isnan(assignment.distance))) or 1
        return float(-2 * objective + self.fitted_.n_parameters * np.log(n_genes))

    def sample(self, n_samples: int = 1) -> tuple[Array, Array]:
        """Draw `n_samples` new genes from the fitted clusters: their values and their labels."""
        check_is_fitted(self)
        if n_samples < 1:
            raise InputError(f"n_samples must be 1 or more, not {n_samples}.")
        return self.fitted_.sample(n_samples, np.random.default_rng(seed_of(self.random_state)))

    def _values(self, X: ArrayLike, reset: bool) -> Array:
        try:
            values = validate_data(
                self, X, reset=reset, dtype=np.float64, order="C", ensure_all_finite="allow-nan"
            )
        except ValueError as error:
            raise InputError(str(error)) from None
        return super()._values(values, reset)

    def _assign(self, X: ArrayLike) -> Assignment:
        check_is_fitted(self, "fitted_")
        return super()._assign(X)


def as_estimator(mixture: Mixture) -> TimeCourseMixture:
    """Return the estimator that has the same options and fit."""
    estimator = TimeCourseMixture()
    estimator.__dict__.update(vars(mixture))
    return estimator

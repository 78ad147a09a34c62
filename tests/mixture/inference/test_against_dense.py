"""The engine against brute force: every matrix built whole, every gene taken alone."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import logsumexp
from scipy.stats import multivariate_normal, multivariate_t

from chronomix import ModelSpec, TimeCourseMixture

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")

EVEN = (np.arange(6.0), None)
UNEVEN = (np.array([15.0, 0, 900, 60, 120, 30]), None)
REPLICATED = (np.array([0.0, 0, 0, 1, 2, 2, 5, 5]), None)
TWO_STRAINS = (np.array([0.0, 1, 2, 4, 0, 0, 3, 4]), np.array(list("wwwwmmmm")))
LAYOUTS = [EVEN, UNEVEN, REPLICATED, TWO_STRAINS]


def genes(p, n=60, gaps=0.0, seed=0):
    rng = np.random.default_rng(seed)
    labels = np.arange(n) % 2
    values = 1.5 * rng.normal(size=(2, p))[labels] + rng.normal(size=(n, p)).cumsum(axis=1) / 2
    values += 0.5 * rng.normal(size=(n, p))
    hidden = rng.random(values.shape) < gaps
    hidden[np.arange(n), rng.integers(p, size=n)] = False
    return np.where(hidden, np.nan, values), labels


def dense_parts(times, conditions, theta2, rho, sigma2):
    """B, and Z2 Z2', straight from their definitions."""
    conditions = np.zeros(len(times)) if conditions is None else conditions
    same = conditions[:, None] == conditions
    spacing = np.median(
        np.hstack([np.diff(np.unique(times[row])) for row in np.unique(same, axis=0)])
    )
    lags = np.abs(times[:, None] - times) / spacing
    gene = theta2 / (1 - rho**2) * same * rho**lags
    return gene + sigma2 * np.eye(len(times)), 1.0 * (same & (lags == 0))


def log_densities(values, means, covariances, law=multivariate_normal):
    """(n, K), of each gene's observed entries."""
    return np.array(
        [
            [
                law(m[s], c[np.ix_(s, s)]).logpdf(y[s])
                for m, c in zip(means, covariances, strict=True)
            ]
            for y, s in zip(values, ~np.isnan(values), strict=True)
        ]
    )


def fitted_parts(model, times, conditions):
    each = zip(model.theta2_, model.rho_, model.sigma2_, strict=True)
    gene, shared = zip(*(dense_parts(times, conditions, *one) for one in each), strict=True)
    curves = np.einsum("kpc,kc->kp", model.fitted_.design(), model.coef_)
    return curves, np.array(gene), np.array(shared) * model.d2_[:, None, None]


@pytest.mark.parametrize("gaps", [0.0, 0.35])
@pytest.mark.parametrize(("times", "conditions"), LAYOUTS)
def test_the_classic_fit_has_the_density_of_the_observed_entries(times, conditions, gaps):
    values, labels = genes(len(times), gaps=gaps)
    options = {"times": times, "conditions": conditions, "period": np.ptp(times), "init": labels}
    model = TimeCourseMixture(model="wire-ar1", method="classic", max_iter=30, **options).fit(
        values
    )
    curves, gene, shared = fitted_parts(model, times, conditions)

    marginal = log_densities(values, curves, gene + shared) + np.log(model.weights_)
    np.testing.assert_allclose(model.score_samples(values), logsumexp(marginal, axis=1), rtol=1e-8)
    assert model.log_likelihood_ == pytest.approx(logsumexp(marginal, axis=1).sum(), rel=1e-9)
    given_v = log_densities(values, model.means_, gene) + np.log(model.weights_)
    expected = np.exp(given_v - logsumexp(given_v, axis=1, keepdims=True))
    np.testing.assert_allclose(model.predict_proba(values), expected, atol=1e-8)


@pytest.mark.parametrize(("times", "conditions"), LAYOUTS)
def test_no_optimiser_improves_on_a_one_cluster_fit_with_gaps(times, conditions):
    values, _ = genes(len(times), n=30, gaps=0.25)
    options = {"times": times, "conditions": conditions, "mean": "free", "tol": 1e-12}
    model = TimeCourseMixture(1, model="qin", **options).fit(values)
    design = model.fitted_.design()[0]

    def loss(x):
        covariance, _ = dense_parts(times, conditions, *x[:3])
        return -log_densities(values, [design @ x[3:]], [covariance]).sum()

    start = np.r_[model.theta2_, model.rho_, model.sigma2_, model.coef_[0]]
    bounds = [(1e-8, None), (1e-6, 0.999), (1e-8, None)] + [(None, None)] * design.shape[1]
    assert loss(start) == pytest.approx(-model.log_likelihood_, rel=1e-9)
    assert minimize(loss, start, bounds=bounds, options={"maxiter": 3}).fun > loss(start) - 1e-4


def test_the_variational_objective_is_at_most_the_exact_log_likelihood():
    times = np.arange(4.0)
    for seed, gaps in [(0, 0.0), (1, 0.0), (2, 0.2)]:
        values, labels = genes(4, n=8, seed=seed, gaps=gaps)
        options = {"mean": "polynomial", "init": labels, "max_iter": 20}
        model = TimeCourseMixture(model="wire-ar1", **options).fit(values)
        curves, gene, shared = fitted_parts(model, times, None)
        assert model.d2_.max() > 0.01

        def together(cluster, rows, parts=(values, curves, gene, shared)):
            """The joint density of some genes of one cluster, with v integrated out."""
            values, curves, gene, shared = parts
            n = rows.sum()
            joint = np.kron(np.eye(n), gene[cluster]) + np.kron(np.ones((n, n)), shared[cluster])
            flat, mean = values[rows].reshape(1, -1), np.tile(curves[cluster], n)
            return log_densities(flat, [mean], [joint]).item() if n else 0.0

        terms = [
            np.log(model.weights_[z]).sum() + together(0, z == 0) + together(1, z == 1)
            for z in map(np.array, product([0, 1], repeat=len(values)))
        ]
        assert logsumexp(terms) - 2 < model.log_likelihood_ <= logsumexp(terms) + 1e-9


@pytest.mark.parametrize(("times", "conditions"), LAYOUTS)
def test_with_one_cluster_the_bound_and_the_posterior_of_v_are_exact(times, conditions):
    values, _ = genes(len(times), n=9)
    values += np.cos(7 * times)
    options = {"times": times, "conditions": conditions, "mean": np.ones(len(times)), "tol": 1e-14}
    model = TimeCourseMixture(1, model="wire-ar1", **options).fit(values)
    (curve,), (gene,), (shared,) = fitted_parts(model, times, conditions)
    n = len(values)
    joint = np.kron(np.eye(n), gene) + np.kron(np.ones((n, n)), shared)
    cross = np.tile(shared, n)
    residual = (values - curve).ravel()

    exact = multivariate_normal(cov=joint).logpdf(residual)
    assert model.log_likelihood_ == pytest.approx(exact, rel=1e-8)
    effect = model.fitted_.z2 @ model.cluster_effects_[0]
    assert np.abs(effect).max() > 0.1
    np.testing.assert_allclose(effect, cross @ np.linalg.solve(joint, residual), atol=1e-5)
    spread = shared - cross @ np.linalg.solve(joint, cross.T)
    blur = np.trace(np.linalg.solve(gene, spread))
    assert model.fitted_.parameters.blur.item() == pytest.approx(blur, rel=1e-4)


@pytest.mark.parametrize(
    ("kind", "shared"),
    [("none", False), ("scalar", False), *product(["diagonal", "full"], [False, True])],
)
def test_the_general_model_is_a_stationary_point_of_its_dense_likelihood(kind, shared):
    rng = np.random.default_rng(1)
    z1, design, groups = rng.normal(size=(7, 2)), rng.normal(size=(7, 3)), list("aabbbcc")
    labels = np.arange(80) % 2
    values = 4 * (rng.normal(size=(2, 3)) @ design.T)[labels] + rng.normal(size=(80, 2)) @ z1.T
    values += rng.normal(size=values.shape)
    values[rng.random(values.shape) < 0.1] = np.nan
    spec = ModelSpec(z1=z1, z2=None, gene_covariance=kind, shared=shared, noise_groups=groups)
    model = TimeCourseMixture(model=spec, mean=design, init=labels, tol=1e-13).fit(values)

    def likelihood(theta2, sigma2):
        effects = [t if np.ndim(t) == 2 else t * np.eye(2) for t in theta2]
        noise = sigma2[:, [0, 0, 1, 1, 1, 2, 2]]
        covariances = [z1 @ g @ z1.T + np.diag(s) for g, s in zip(effects, noise, strict=True)]
        joint = log_densities(values, model.coef_ @ design.T, covariances) + np.log(model.weights_)
        return logsumexp(joint, axis=1).sum()

    assert likelihood(model.theta2_, model.sigma2_) == pytest.approx(model.log_likelihood_)
    assert np.array_equal(*model.theta2_) == (shared or kind == "none")
    for _ in range(3):
        change = rng.normal(size=model.theta2_.shape[shared:]) * 0.01 * (kind != "none")
        change = change + change.swapaxes(-1, -2) if kind == "full" else change
        noise = model.sigma2_ * (1 + 0.01 * rng.normal(size=(2, 3)))
        assert likelihood(model.theta2_ + change, noise) < model.log_likelihood_


def test_heavy_tails_give_the_student_t_density_of_the_observed_entries():
    times = REPLICATED[0]
    values, labels = genes(len(times), gaps=0.2)
    spec = ModelSpec(gene_covariance="ar1", z2=None, robust=True)
    model = TimeCourseMixture(times=times, model=spec, init=labels).fit(values)
    curves, gene, _ = fitted_parts(model, times, None)

    def law(mean, shape):
        return multivariate_t(mean, shape, df=model.fitted_.degrees_of_freedom)

    joint = log_densities(values, curves, gene, law) + np.log(model.weights_)
    np.testing.assert_allclose(model.score_samples(values), logsumexp(joint, axis=1), rtol=1e-8)


def test_with_centred_rows_a_gene_is_judged_whatever_its_level():
    values, _ = genes(8, n=200, gaps=0.1)
    values -= np.nanmean(values, axis=1, keepdims=True)
    model = TimeCourseMixture(2).fit(values)
    assert model.fitted_.basis.shape == (8, 7)
    shifted = values + np.arange(200)[:, None] / 50
    np.testing.assert_allclose(model.predict_proba(shifted), model.predict_proba(values), atol=1e-8)
    np.testing.assert_allclose(model.means_.mean(axis=1), 0, atol=0.02)

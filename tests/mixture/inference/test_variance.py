import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

from chronomix.mixture.inference.variance import fit_variances
from chronomix.mixture.model.layout import Layout
from chronomix.mixture.model.specification import PUBLISHED, covariance

AR1 = covariance(PUBLISHED["qin"], Layout(np.arange(10.0), np.full(10, "")), np.eye(10), 1.0)


def loss(values, scatter):
    matrix = AR1.matrix(values)
    return np.linalg.slogdet(matrix)[1] + np.trace(np.linalg.solve(matrix, scatter))


@given(
    st.integers(0, 1000),
    st.sampled_from([-0.9, -0.5, 0.3, 0.6, 0.98]),
    st.sampled_from([0.0, 0.1, 1.0]),
)
def test_a_few_variance_steps_reach_the_least_that_an_optimiser_finds(seed, rho, sigma2):
    truth = np.array([1.0, rho, sigma2 + 1e-8])
    draws = np.random.default_rng(seed).multivariate_normal(np.zeros(10), AR1.matrix(truth), 300)
    scatter = draws.T @ draws / 300
    values = AR1.start()[None, None]
    for _ in range(20):
        values, _ = fit_variances(AR1, values, scatter[None, None], np.ones((1, 1)))
    best = minimize(loss, truth, args=(scatter,), bounds=AR1.bounds[:2].T)
    assert loss(values[0, 0], scatter) < best.fun + 1e-5


def test_a_variance_lands_on_its_floor_rather_than_creeping_there():
    scatter = AR1.matrix(np.array([1.0, 0.6, -0.05]))[None, None]
    values, _ = fit_variances(AR1, AR1.start()[None, None], scatter, np.ones((1, 1)))
    assert values[0, 0, 2] < 2e-8

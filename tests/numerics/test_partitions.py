import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score, rand_score

from chronomix.numerics.partitions import k_means, rand_indices


@given(st.lists(st.tuples(st.integers(-3, 3), st.integers(-1, 2)), min_size=1, max_size=30))
def test_rands_indices_are_scikit_learns(pairs):
    one, other = np.array(pairs).T
    expected = rand_score(one, other), adjusted_rand_score(one, other)
    assert rand_indices(one, other) == pytest.approx(expected)


def test_k_means_leaves_as_little_as_scikit_learns():
    rng = np.random.default_rng(0)
    points = 2 * rng.normal(size=(12, 5))[np.arange(600) % 12] + rng.normal(size=(600, 5))
    fits = (k_means(points, 12, rng) for _ in range(30))
    ours = [np.sum((points - centres[labels]) ** 2) for labels, centres in fits]
    theirs = [KMeans(12, n_init=1, random_state=seed).fit(points).inertia_ for seed in range(30)]
    assert np.mean(ours) == pytest.approx(np.mean(theirs), rel=0.03)


def test_k_means_takes_fewer_distinct_points_than_clusters():
    points = np.repeat([[0.0, 1], [2, 3]], 5, axis=0)
    labels, centres = k_means(points, 4, np.random.default_rng(0))
    np.testing.assert_allclose(centres[labels], points)

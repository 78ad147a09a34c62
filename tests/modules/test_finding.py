import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.sparse import csr_array
from scipy.spatial.distance import squareform
from sklearn.metrics import adjusted_rand_score

from chronomix.modules.consensus import average_linkage
from chronomix.modules.finding import search_modules

TRUTH = np.repeat(np.arange(5), 30)


def planted(seed=0):
    """Five tight groups, then a continuum."""
    rng = np.random.default_rng(seed)
    courses = np.repeat(rng.normal(size=(1005, 6)).cumsum(axis=1), 3, axis=1)
    groups = (courses[:5] + rng.normal(0, 0.5, (5, 18)))[TRUTH]
    return np.vstack([groups, courses[5:]]) + rng.normal(0, 0.25, (1150, 18))


def modules_of(values, **options):
    model = search_modules(values, np.zeros(len(values), dtype=int), centred=True, **options)
    return np.full(len(values), -1) if model is None else model.assign(values)


@pytest.mark.parametrize("gaps", [0, 0.1])
def test_planted_modules_are_found_and_the_continuum_is_left_alone(gaps):
    values = planted()
    values[np.random.default_rng(0).random(values.shape) < gaps] = np.nan
    labels = modules_of(values)
    assert adjusted_rand_score(TRUTH, labels[:150]) > 0.9
    assert np.mean(labels[150:] >= 0) < 0.05


@pytest.mark.parametrize("n_samples", [4, 8, 30])
@pytest.mark.parametrize("seed", range(3))
def test_pure_noise_has_no_modules(n_samples, seed):
    assert modules_of(np.random.default_rng(seed).normal(size=(1000, n_samples))).max() == -1


def test_seeds_agree_and_a_genes_level_and_scale_do_not_matter():
    values, rng = planted(), np.random.default_rng(1)
    labels = modules_of(values)
    moved = values * rng.uniform(0.5, 4, (1150, 1)) + rng.normal(0, 5, (1150, 1))
    assert adjusted_rand_score(labels, modules_of(moved, seed=1)) > 0.9


def test_no_more_modules_are_given_than_were_asked_for():
    assert 0 <= modules_of(planted(), wanted=3).max() < 3


@given(st.integers(0, 10**6))
def test_sparse_average_linkage_gives_scipys_groups(seed):
    rng = np.random.default_rng(seed)
    similarity = squareform(rng.random(190) * (rng.random(190) < 0.3))
    expected = fcluster(linkage(1 - squareform(similarity), "average"), 0.8, "distance")
    assert adjusted_rand_score(expected, average_linkage(csr_array(similarity), 0.2)) == 1

import numpy as np
import pytest

from chronomix import InputError, TimeCourseMixture
from chronomix.mixture.summaries.stability import best_jaccard, stability


@pytest.fixture(scope="module")
def fit():
    """One real cluster, and a smooth shell of genes that has no natural cuts."""
    rng = np.random.default_rng(0)
    values = rng.normal(size=(340, 3))
    values *= 20 / np.linalg.norm(values, axis=1, keepdims=True)
    values[:40] = rng.normal([100, 0, 0], 1, size=(40, 3))
    model = TimeCourseMixture(7, model="regression", mean="free", n_init=4, tol=1e-4)
    return model.fit(values), values


def test_jaccard_is_taken_against_the_best_match():
    labels, others = np.array([0, 0, 0, 1, 1]), np.array([1, 1, 0, 0, 0])
    np.testing.assert_allclose(best_jaccard(labels, others, 3), [2 / 3, 2 / 3, 0])


def test_a_real_cluster_is_stable_and_arbitrary_cuts_are_flagged(fit):
    model, values = fit
    table = stability(model, values, 8)
    real = table["cluster"] == model.labels_[0] + 1
    assert table["stability"][real].item() > 0.9
    assert table["stable"].tolist() == real.tolist()


def test_the_same_seed_gives_the_same_stability(fit):
    assert stability(*fit, 2).equals(stability(*fit, 2))


@pytest.mark.parametrize("count", [-1, 2.5, True])
def test_the_number_of_resamples_must_be_a_count(fit, count):
    with pytest.raises(InputError, match="--stability 20"):
        stability(*fit, count)

from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import adjusted_rand_score, rand_score

from chronomix import InputError
from chronomix.mixture.summaries.agreement import agreement

pairs = st.lists(st.tuples(st.integers(0, 3), st.integers(-1, 3)), min_size=1, max_size=40)


@given(pairs)
def test_rand_indices_equal_scikit_learns_with_unassigned_genes_as_singletons(rows):
    truth, labels = np.transpose(rows)
    singletons = np.where(labels < 0, 10 + np.arange(len(labels)), labels)
    found = agreement(truth, labels)
    assert found["rand"] == pytest.approx(rand_score(truth, singletons))
    assert found["adjusted_rand"] == pytest.approx(adjusted_rand_score(truth, singletons))


@given(pairs)
def test_error_rate_is_the_least_over_all_matchings(rows):
    truth, labels = np.transpose(rows)
    errors = [np.mean(np.array(names)[truth] != labels) for names in permutations(range(4))]
    assert agreement(truth, labels)["error_rate"] == pytest.approx(min(errors))


@pytest.mark.parametrize("unknown", [None, np.nan, "", " "])
def test_genes_of_unknown_class_are_left_out(unknown):
    found = agreement(["G1", "G1", "M", unknown], [2, 2, 0, 2])
    assert found == {"error_rate": 0, "rand": 1, "adjusted_rand": 1}


def test_a_million_genes_do_not_overflow():
    truth, labels = np.random.default_rng(0).integers(2, size=(2, 1_000_000))
    assert agreement(truth, labels)["adjusted_rand"] == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize(
    ("truth", "message"), [([1], "1 known classes but 2"), (["", ""], "No gene has a known class")]
)
def test_partitions_that_cannot_be_compared_are_refused(truth, message):
    with pytest.raises(InputError, match=message):
        agreement(truth, [0, 1])

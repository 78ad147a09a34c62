from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from chronomix.planning.times import Courses, best_times, crowded_gap, half_way_shares


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(0, 2**31), st.integers(3, 8))
def test_no_other_choice_of_times_fits_better(seed, n_times):
    rng = np.random.default_rng(seed)
    times, courses = np.cumsum(rng.exponential(size=n_times)), rng.normal(size=(6, n_times))
    courses -= courses.mean(axis=1, keepdims=True)
    courses /= np.linalg.norm(courses, axis=1, keepdims=True)

    def missed(places):
        lines = [np.interp(times, times[places], course[places]) for course in courses]
        return np.sum((courses - lines) ** 2) / len(courses)

    for count, choice in best_times(Courses(times, courses, 0 * courses, np.eye(n_times))).items():
        ways = combinations(range(1, n_times - 1), count - 2)
        least = min(missed([0, *inner, n_times - 1]) for inner in ways)
        assert len(set(choice.places)) == count
        assert missed(choice.places) == pytest.approx(least, abs=1e-9)
        assert choice.loss == pytest.approx(min(least, 1), abs=1e-9)


def test_a_noisy_time_is_not_chosen_for_its_noise():
    rng, times = np.random.default_rng(0), np.arange(7.0)
    noise = np.tile(np.where(times == 5, 0.4, 1e-4), (3000, 1))
    courses = rng.choice([-2, 2], (3000, 1)) * np.minimum(times, 1) + rng.normal(0, np.sqrt(noise))
    both = (Courses(times, courses, each, np.eye(7)) for each in (np.sqrt(noise), 0 * noise))
    told, untold = (best_times(each)[3] for each in both)
    assert told.places == [0, 1, 6] and told.loss < 0.02 < untold.loss


def test_responses_that_are_over_by_the_first_sample_are_pointed_out():
    quick = np.outer([1, -1, 2], [0, 0.9, 1, 1, 0.8, 0.2])
    assert half_way_shares(quick).tolist() == [1, 0, 0, 0, 0]
    assert crowded_gap(half_way_shares(quick)) == 0
    assert crowded_gap(half_way_shares(np.triu(np.ones((5, 6)), 1))) is None

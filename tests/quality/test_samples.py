import numpy as np
import pytest

from chronomix import TimeCourse, check_samples, normalize, read

TIMES = np.repeat(np.arange(6), 3)


def counts(seed=0, times=TIMES):
    rng = np.random.default_rng(seed)
    logs = rng.normal(0, 0.5, (800, times.max() + 1)).cumsum(axis=1)[:, times] * 6 / times.max()
    logs += rng.normal(7, 2, (800, 1)) + rng.normal(0, 0.2, logs.shape)
    return rng.poisson(2**logs * rng.lognormal(0, 0.3, len(times))).astype(float)


def reasons(course):
    table = check_samples(normalize(course))
    return table[table["flagged"]].set_index("sample")["reason"].to_dict()


@pytest.mark.parametrize("times", [TIMES, np.repeat(np.arange(6), 2), np.arange(16)])
def test_clean_samples_are_not_flagged(times):
    assert [reasons(TimeCourse(counts(seed, times), times)) for seed in range(4)] == [{}] * 4


def test_a_swap_is_named_from_both_sides():
    values = counts()
    values[:, [1, 16]] = values[:, [16, 1]]
    assert reasons(TimeCourse(values, TIMES)) == {
        "1": "was probably swapped with 16",
        "16": "was probably swapped with 1",
    }


def test_a_shallow_library_is_called_poor():
    values = counts()
    values[:, 4] = np.random.default_rng(0).binomial(values[:, 4].astype(int), 0.01)
    ((sample, reason),) = reasons(TimeCourse(values, TIMES)).items()
    assert (sample, reason[:9]) == ("4", "is a poor")


def test_without_replicates_a_sample_is_held_against_its_neighbours():
    values = counts(times=np.arange(16))
    values[:, 7] = np.round(values[:, 7] * np.random.default_rng(0).lognormal(0, 0.7, 800))
    assert list(reasons(TimeCourse(values, np.arange(16)))) == ["7"]


def test_the_odd_samples_of_the_yeast_cycle_are_flagged(shared):
    folder = shared / "data/experiments/yeast_cell_cycle"
    course = read(folder / "values.tsv.gz", samples=folder / "samples.tsv")
    flagged = course.times[course.values.columns.isin(list(reasons(course)))]
    assert {145, 180} <= set(flagged)
    assert len(flagged) < 5

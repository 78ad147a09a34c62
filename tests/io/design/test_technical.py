import numpy as np
import pandas as pd
import pytest

from chronomix import Question
from chronomix.errors import InputError
from chronomix.io.reading import read, read_with

SHEET = {"time": "0 0 0 0 5 5 5 5", "Bio.rep": "1 1 2 2 1 1 2 2", "Tech.rep": "1 2 1 2 1 2 1 2"}


def test_injections_are_averaged_over_those_that_detected_the_protein(crossed):
    names = crossed("{}h_rep{}_inj{}", "0 5", "1 2", "1 2")
    values = [[1.5, 2.5, 3, np.nan, np.nan, np.nan, 7, 9], [1] * 8]
    course = read(pd.DataFrame(values, ["p", "q"], names))
    np.testing.assert_array_equal(course.values.loc["p"], [2, 3, np.nan, 8])
    assert list(course.values) == ["0h_rep1", "0h_rep2", "5h_rep1", "5h_rep2"]
    assert (list(course.times), list(course.replicates)) == ([0, 0, 5, 5], [*"1212"])


def test_lanes_of_counts_are_summed(crossed):
    course = read(pd.DataFrame([[1, 2, 30, 40]], ["g"], crossed("{}h_L00{}", "0 5", "1 2")))
    assert course.values.to_numpy().tolist() == [[3, 70]]


@pytest.mark.parametrize("n_lanes", [1, 2])
def test_conditions_that_are_given_are_known_before_lanes_are_looked_for(n_lanes):
    rng = np.random.default_rng(0)
    times, arms = np.tile(np.repeat([0, 1, 2, 4], 3), 2), np.repeat(["a", "b"], 12)
    means = 300 * np.exp(rng.normal(0, 0.5, (400, 1)) * (arms == "b") * (times > 0))
    means *= rng.lognormal(0, 0.3 * (n_lanes > 1), means.shape)
    given = {"times": times.repeat(n_lanes), "conditions": arms.repeat(n_lanes)}
    course = read_with(rng.poisson(means.repeat(n_lanes, axis=1)), given)
    assert (list(course.times), list(course.conditions)) == (list(times), list(arms))


def test_a_sheets_technical_replicates_are_combined_unless_named_as_the_replicates(described):
    course = described(SHEET)
    apart = described(SHEET, replicate_column="Tech.rep")
    assert (list(course.times), list(course.replicates)) == ([0, 0, 5, 5], [*"1212"])
    np.testing.assert_allclose(course.values.iloc[:, 3], apart.values.iloc[:, 6:].mean(axis=1))


@pytest.mark.filterwarnings("ignore::chronomix.errors.ChronomixWarning")
@pytest.mark.parametrize("fields", ["saline lps " * 4, "1 2 3 4 5 6 7 8"])
def test_an_injection_that_is_a_treatment_or_the_order_of_runs_combines_nothing(described, fields):
    assert described({"time": SHEET["time"], "injection": fields}).values.shape[1] == 8


def test_injections_that_belong_to_no_one_sample_are_a_question(described):
    sheet = {"time": SHEET["time"], "injection": SHEET["Tech.rep"]}
    with pytest.raises(Question, match="which sample each injection") as asked:
        described(sheet)
    assert described(sheet, **asked.value.choices[0]).values.shape[1] == 8


@pytest.mark.parametrize("marks", ["BR{}_TR{}", "Bio{}_R{}", "rep{}_run{}", "r{}_lane{}"])
def test_a_second_mark_beside_the_replicates_repeats_a_sample(table, crossed, marks):
    frame = table(crossed("{}h_" + marks, "0 2", "1 2", "1 2"))
    course = read(frame)
    assert (list(course.times), list(course.replicates)) == ([0, 0, 2, 2], [*"1212"])
    np.testing.assert_allclose(course.values.iloc[:, 1], frame.iloc[:, 2:4].mean(axis=1))


def test_a_combined_sample_can_be_ignored_by_the_name_that_it_is_given(table, crossed):
    frame = table(crossed("{}h_rep{}_inj{}", "0 2", "1 2", "1 2"))
    whole = read(frame)
    course = read(frame, ignore=[whole.values.columns[1], whole.values.columns[2]])
    assert course.values.equals(whole.values.iloc[:, [0, 3]])
    assert (list(course.times), list(course.replicates)) == ([0, 2], ["1", "2"])
    with pytest.raises(InputError, match="--ignore names '9h'"):
        read(frame, ignore=[whole.values.columns[1], "9h"])


def lanes(noise):
    """Three libraries at each of two times, in two lanes each."""
    rng = np.random.default_rng(0)
    means = np.exp(rng.normal(5.5, 0.7, (300, 1)) + rng.normal(0, noise, (300, 6)))
    counts = pd.DataFrame(rng.poisson(np.tile(means, 2)), columns=[*"abcdefghijkl"])
    return counts, pd.DataFrame({"day": [0, 0, 0, 5, 5, 5] * 2}, counts.columns)


def test_lanes_that_only_poisson_noise_shows_are_summed():
    counts, sheet = lanes(noise=0.2)
    course = read(counts, samples=sheet)
    np.testing.assert_array_equal(course.values, counts.values[:, :6] + counts.values[:, 6:])
    assert read(counts, samples=sheet, technical_column="none").values.shape[1] == 12


def test_counts_with_no_other_noise_at_all_keep_their_replicates():
    counts, sheet = lanes(noise=0)
    assert read(counts, samples=sheet).values.shape[1] == 12


@pytest.mark.parametrize("fields", ["p p q q r r s s", "1 2 " * 4])
def test_the_technical_column_names_the_libraries_or_numbers_their_measurements(described, fields):
    sheet = {"time": SHEET["time"], "rep": SHEET["Bio.rep"], "x": fields}
    assert list(described(sheet, technical_column="x").times) == [0, 0, 5, 5]


def test_replicates_whose_labels_end_in_the_technical_number_are_one_culture(described):
    course = described(SHEET | {"Bio.rep": "BE1 BE2 CK1 CK2 " * 2})
    assert list(course.replicates) == ["BE", "CK"] * 2

import pandas as pd
import pytest

from chronomix import read
from chronomix.errors import InputError
from chronomix.io.design.given import parse_times


@pytest.mark.parametrize(
    ("given", "times"),
    [
        ("0:30:10", [0, 10, 20, 30]),
        ("0:0.3:0.1", [0, 0.1, 0.2, 0.3]),
        ("1:3", [1, 2, 3]),
        ("0, 15,30,", [0, 15, 30]),
        ("0 15 30", [0, 15, 30]),
        ("0;0,5;2", [0, 0.5, 2]),
        ("-10,0:20:10,60", [-10, 0, 10, 20, 60]),
        ("0,30min,2h", [0, 30, 120]),
        (range(3), [0, 1, 2]),
        ([1e-5, 1 / 3, 2e15], [1e-5, 1 / 3, 2e15]),
    ],
)
def test_lists_and_ranges_give_their_times_with_the_end_included(given, times):
    assert list(parse_times(given)) == times


@pytest.mark.parametrize(
    "given", ["", "a,b", "0:10:0", "10:0:1", "0:1e12:1", "0:nan:1", "5,1h", 3, [0, float("nan")]]
)
def test_bad_times_are_refused_with_an_example(given):
    with pytest.raises(InputError, match="0:160:10"):
        parse_times(given)


def _table(*names):
    return pd.DataFrame([[5.1, 6.2, 8.3], [7.4, 7.5, 6.6]], ["a", "b"], names)


@pytest.mark.parametrize(("word", "unit"), [("h", "h"), ("Minutes", "min"), ("days", "d")])
def test_bare_times_take_the_unit_that_is_given(word, unit):
    course = read(_table("t0", "t15", "t30"), time_unit=word)
    assert (course.times.tolist(), course.time_unit) == ([0, 15, 30], unit)
    assert read(course).time_unit == unit


@pytest.mark.parametrize(
    ("names", "word", "cause"),
    [
        (("0min", "15min", "30min"), "h", "in min already"),
        (("t0", "t15", "t30"), "m", "Choose from: s, min, h"),
        (("t0", "t15", "t30"), "furlong", "Choose from: s, min, h"),
        (("E14", "E18", "P7"), "d", "for times that are numbers"),
    ],
)
def test_a_unit_that_does_not_fit_the_times_is_refused(names, word, cause):
    with pytest.raises(InputError, match=cause):
        read(_table(*names), time_unit=word)

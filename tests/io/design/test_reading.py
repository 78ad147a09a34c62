import pandas as pd
import pytest

from chronomix.data.time_course import TimeCourse
from chronomix.io.reading import read


def test_a_time_course_is_revised_and_keeps_the_rest():
    course = TimeCourse(pd.DataFrame([[1, 2, 3, 4]], columns=[*"wxyz"]), [0, 5, 0, 5], [*"AABB"])
    assert list(read(course).times) == [0, 5, 0, 5]
    revised = read(course, times=[1, 2, 1, 2])
    assert (list(revised.times), list(revised.conditions)) == ([1, 2, 1, 2], [*"AABB"])
    assert list(read(course, ignore="z").times) == [0, 5, 0]


@pytest.mark.parametrize(
    ("names", "times", "expected", "conditions"),
    [
        ("c1_r1,c1_r2,c2_r1,c2_r2", "0,30", [0, 0, 30, 30], 1),
        ("wt_t1,wt_t2,ko_t1,ko_t2", "0,30", [0, 30, 0, 30], 2),
        ("wt_1,wt_2,ko_1,ko_2", "0,30,0,30", [0, 30, 0, 30], 2),
        ("early_1,early_2,late_1,late_2", "0,0,30,30", [0, 0, 30, 30], 1),
    ],
)
def test_given_times_keep_what_the_names_say_of_the_design(
    tmp_path, names, times, expected, conditions
):
    (tmp_path / "table.csv").write_text(f"gene,{names}\na,1,2,3,4\n")
    course = read(tmp_path / "table.csv", times=times)
    assert (list(course.times), len(set(course.conditions))) == (expected, conditions)


@pytest.mark.parametrize(("unit", "standard"), [(None, None), ("h", "h"), ("hours", "h")])
def test_a_revised_time_course_keeps_its_times_and_unit(unit, standard):
    course = TimeCourse(pd.DataFrame([[1, 2, 3]], columns=[*"xyz"]), [0, 0.5, 9], time_unit=unit)
    revised = read(course, ignore="z")
    assert (list(revised.times), revised.time_unit) == ([0, 0.5], standard)

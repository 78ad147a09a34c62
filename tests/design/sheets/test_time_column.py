import pandas as pd
import pytest

from chronomix.design.reading import read
from chronomix.errors import ChronomixWarning

VALUES = [[5, 20, 31, 4], [17, 2, 8, 60]]
TABLE = pd.DataFrame(VALUES, index=["g", "h"], columns=list("abcd"))


@pytest.mark.parametrize(
    "columns",
    [
        {"time": [0, 30, 1, 2], "unit": ["min", "min", "h", "h"]},
        {"time": pd.to_timedelta([0, 30, 60, 120], unit="min")},
    ],
)
def test_a_sheet_may_give_units_in_a_column_or_as_durations(columns):
    table = pd.DataFrame(VALUES, index=["g", "h"], columns=list("abcd"))
    course = read(table, samples=pd.DataFrame({"sample": list("abcd"), **columns}))
    assert (list(course.times), course.time_unit) == ([0, 30, 60, 120], "min")


def test_an_sdrf_gives_each_quantity_its_own_unit(tmp_path):
    path = tmp_path / "sdrf.txt"
    path.write_text(
        "Source Name,Characteristics[age],Unit[time unit],Factor Value[time],Unit[time unit],"
        "Factor Value[genotype]\na,6,week,30,minute,wt\nb,6,week,1,hour,wt\n"
        "c,8,week,30,minute,ko\nd,8,week,1,hour,ko\n"
    )
    course = read(TABLE, samples=path)
    assert (list(course.times), course.time_unit) == ([30, 60, 30, 60], "min")
    assert list(course.conditions) == ["wt", "wt", "ko", "ko"]


@pytest.mark.parametrize("times", ["20:00 23:00 02:00 05:00", "0800 1200 1600 2000"])
def test_times_of_day_draw_a_warning(times):
    with pytest.warns(ChronomixWarning, match="hours since the start"):
        read(TABLE, samples=pd.DataFrame({"sample": list("abcd"), "time": times.split()}))

import numpy as np
import pandas as pd
import pytest

import chronomix
from chronomix.io.reading import read_with

TABLE = pd.DataFrame(np.arange(8.0).reshape(2, 4), index=["g", "h"], columns=list("abcd"))


@pytest.mark.parametrize("kind", [dict, pd.Series])
def test_named_times_and_conditions_are_matched_by_name(kind):
    conditions = kind({"d": "y", "a": "x", "c": "y", "b": "x"})
    times = kind({"d": 8, "c": 4, "b": 2, "a": 0})
    course = read_with(TABLE, {"conditions": conditions, "times": times})
    assert list(course.times) == [0, 2, 4, 8]
    assert list(course.conditions) == ["x", "x", "y", "y"]


def test_a_column_of_a_sheet_is_taken_in_order():
    assert list(chronomix.read(TABLE, times=pd.Series([8, 4, 2, 0])).times) == [8, 4, 2, 0]


def test_named_times_must_name_every_sample():
    with pytest.raises(chronomix.InputError, match="no entry for d"):
        chronomix.read(TABLE, times=pd.Series([0, 1, 2, 3], index=list("abce")))

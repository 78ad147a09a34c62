import numpy as np
import pytest

from chronomix.errors import ChronomixWarning

BODY = "a,1.5,2,3\nb,4,,6.25\n"
CLEAN = "gene,0,10,20\n" + BODY


def test_a_short_last_row_is_reported(load):
    with pytest.warns(ChronomixWarning, match=r"line\(s\) 4 have fewer cells"):
        load(CLEAN + "c,1")


def test_a_table_of_hundreds_of_columns_keeps_its_ids_and_gaps(load):
    head = ",".join(["gene", *(f"t{j}" for j in range(300))])
    course = load(head + "\nNA" + ",1.5" * 300 + "\n007" + ",2" * 299 + ",NA\n")
    assert list(course.values.index) == ["NA", "007"]
    np.testing.assert_array_equal(course.values["t299"], [1.5, np.nan])

import pytest

from chronomix.errors import ChronomixWarning
from chronomix.io.reading import read


def test_gct_metadata_gives_units_and_a_condition_that_does_not_apply(load, rows):
    head = (
        "#1.3\n2|4|1|3\nid|value|a|b|c|d\npert_time|na|30|2|30|2\npert_time_unit|na|min|h|min|h\n"
    )
    course = load(head + "dose|-666|-666|-666|5|5\n" + rows("g{}|1"))
    assert (list(course.times), course.time_unit) == ([30, 120, 30, 120], "min")
    assert list(course.conditions) == ["NA", "NA", "5", "5"]


def test_cmaps_words_for_missing_are_missing(tmp_path):
    path = tmp_path / "table.gct"
    path.write_text("#1.2\n1\t3\nName\tDescription\t0h\t1h\t2h\na\t-666\t-666\t#N/A!\t2.5\n")
    with pytest.warns(ChronomixWarning, match="empty column.* 0h, 1h"):
        course = read(path)
    assert (course.values.iloc[0, 0], course.annotations.iloc[0, 0]) == (2.5, "")

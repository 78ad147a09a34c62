import pytest


def test_numeric_ids_and_trailing_separators_do_not_turn_the_table(load):
    course = load(",0,1,2,\n007,1,2,3,\n1E5,1,2,3,\nYAL000C,1,2,3,\n")
    assert list(course.values.index) == ["007", "1E5", "YAL000C"]


@pytest.mark.parametrize("corner", ["", "time", "sample"])
@pytest.mark.parametrize("rows", ["0 1 2", "t1 t2 t3", "0 10 30"])
def test_numbered_genes_across_the_top_are_not_taken_for_times(load, corner, rows):
    head = ",".join([corner, *(f"gene{j}" for j in range(1, 9))])
    course = load(head + "".join(f"\n{name}" + ",1.5" * 8 for name in rows.split()))
    assert course.values.shape == (8, 3)

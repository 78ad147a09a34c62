import pytest


@pytest.mark.parametrize(
    "options",
    [{"columns": "a_*"}, {"columns": r"^a_\d+"}, {"columns": "a_0,a_5"}, {"ignore": "b_*"},
     {"ignore": ["b_1", "b_7"]}],
)  # fmt: skip
def test_columns_are_chosen_by_wildcard_expression_or_list(load, options):
    assert list(load("gene,a_0,a_5,b_1,b_7\ng,1,2,3,4\n", **options).values) == ["a_0", "a_5"]

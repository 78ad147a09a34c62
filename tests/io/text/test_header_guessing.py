import pytest

from chronomix.errors import ChronomixWarning

BODY = "a,1.5,2,3\nb,4,,6.25\n"


def test_a_table_without_a_header_loses_no_gene(load, assert_clean):
    with pytest.warns(ChronomixWarning, match="no header"):
        assert_clean(load(BODY, times="0:20:10"))


def test_a_title_is_passed_over_though_most_genes_are_empty(load):
    course = load("Results\n,0,1,2\na,1,2,3\nb,,,\nc,,,\nd,,,\n")
    assert (list(course.values.index), list(course.times)) == ([*"abcd"], [0, 1, 2])


def test_genes_named_like_facts_stay_genes(load):
    course = load("gene,0,5,9\nAID,1,2,3\nT,1,2,3\nAGE,4,5,6\nsex,1,2,3\n")
    assert len(course.values) == 4


def test_a_header_of_two_rows_gives_conditions_and_times(load):
    for head in (",wt,,ko,\ngene,0,5,0,5\n", "gene,wt,,ko,\n,0,5,0,5\n",
                 "strain,wt,wt,ko,ko\ntime,0,5,0,5\ngene,,,,\n"):  # fmt: skip
        course = load(head + "a,1,2,3,4.5\nb,5,6,7,8\n")
        assert (list(course.times), "".join(course.conditions)) == ([0, 5, 0, 5], "wtwtkoko")
        assert list(course.values.index) == ["a", "b"]

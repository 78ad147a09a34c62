import pytest

from chronomix.errors import InputError, Question

BODY = "a,1.5,2,3\nb,4,,6.25\n"


def test_a_table_without_a_header_loses_no_gene(load, assert_clean):
    assert_clean(course := load(BODY, times="0:20:10"))
    assert "no header" in course.notes[-1]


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


@pytest.mark.parametrize(
    ("head", "times", "n_conditions"),
    [
        ("Gene,WT,,,KO,,\n,0h,2h,4h,0h,2h,4h\n", [0, 2, 4, 0, 2, 4], 2),
        ("Our table,WT,,,KO,,\n,0,2,4,0,2,4\n", [0, 2, 4, 0, 2, 4], 2),
        ("Gene,0,,,4,,\n,1,2,3,1,2,3\n", [0, 0, 0, 4, 4, 4], 1),
    ],
)
def test_an_upper_row_of_wide_merged_cells_is_no_title(load, head, times, n_conditions):
    course = load(head + "a,1.5,2,3,4,5,6\nb,6.5,5,4,3,2,1\n")
    assert (list(course.times), len(set(course.conditions))) == (times, n_conditions)


@pytest.mark.filterwarnings("ignore:Samples that differ")
def test_rows_of_facts_under_the_header_serve_as_a_sheet(load):
    facts = "BMI,21.5,30.1,21.5,30.1\nDiet,fed,fed,fasted,fasted\nTime (h),4,0,0,4\nDonor,1,2,1,2\n"
    course = load(f"gene,w,x,y,z\n{facts}Site,in,out,in,out\na,1,2,3,4.5\nb,5,6,7,8\n")
    assert (list(course.values.index), list(course.times)) == (["a", "b"], [4, 0, 0, 4])
    assert (list(course.conditions), list(course.subjects)) == (
        ["fed"] * 2 + ["fasted"] * 2,
        [*"1212"],
    )
    assert list(course.covariates) == ["BMI", "Donor", "Site"]


@pytest.mark.parametrize("name", ["Time", "ZT"])
def test_a_row_of_times_shows_that_the_rows_above_it_describe_the_samples(load, name):
    course = load(f"gene,a,b,c,d\nRIN,7.5,8,9,9\n{name},0,0,4,4\ng1,1.5,2,3,4\ng2,5.5,6,7,8\n")
    assert (list(course.values.index), list(course.times)) == (["g1", "g2"], [0, 0, 4, 4])


@pytest.mark.parametrize("gap", ["", "NA", "#N/A"])
def test_a_first_gene_with_no_value_is_no_header(load, gap):
    course = load(f"b001\t{gap}\nb002\t5.5\nb003\t7\nb004\t2\n")
    assert list(course.values.index) == ["b001", "b002", "b003", "b004"]


def under_the_header(row, ids="ENSG{:05}"):
    genes = "".join(f"{ids.format(i)},{i},{2 * i},{3 * i}\n" for i in range(40))
    return f"gene,0h,2h,4h\n{row}\n{genes}"


@pytest.mark.parametrize(
    ("row", "ids"),
    [
        ("Viability,91,88,95", "ENSG{:05}"),
        ("Cells (k),3,4,5", "Abc{}"),
        ("pH,7.1,7.4,6.9", "Abc{}"),
    ],
)
def test_an_odd_row_of_numbers_under_the_header_is_a_question(load, row, ids):
    with pytest.raises(Question, match="unlike all those below") as asked:
        load(under_the_header(row, ids))
    as_fact, as_gene = (load(under_the_header(row, ids), **own) for own in asked.value.choices)
    assert (len(as_fact.values), len(as_gene.values)) == (40, 41)
    assert list(as_fact.sheet[row.split(",")[0]]) == list(map(float, row.split(",")[1:]))


@pytest.mark.parametrize("name", ["GAPDH", "Actb", "ERCC-00002", "=SUM(A1)"])
def test_a_gene_with_an_id_of_another_kind_is_no_question(load, name):
    assert load(under_the_header(f"{name},5,6,7")).values.index[0] == name


def test_the_first_gene_settles_whether_there_is_a_header(load):
    text = "x,7,3,5\na,1,2,3\nb,4,5,6\n"
    assert list(load(text, first_gene="a").values.index) == ["a", "b"]
    assert list(load(text, first_gene="x").values.index) == ["x", "a", "b"]
    with pytest.raises(InputError, match="no such row"):
        load(text, first_gene="z")

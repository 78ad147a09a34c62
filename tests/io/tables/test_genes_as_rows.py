import warnings

import pytest

from chronomix.errors import ChronomixWarning, InputError

BODY = "a,1.5,2,3\nb,4,,6.25\n"


def test_numeric_row_names_are_ids_and_not_row_numbers(load):
    course = load(",symbol,0,5\n7157,TP53,1,2\n672,BRCA1,3,4\n")
    assert list(course.values.index) == ["7157", "672"]


def test_a_table_without_ids_loses_no_sample(load):
    course = load("t0,t10,t20\n1,2,3\n4,5,6\n")
    assert (list(course.values.index), list(course.times)) == (["1", "2"], [0, 10, 20])


def test_an_unknown_column_of_few_whole_numbers_is_a_class(load):
    rows = "".join(f"g{i},{i % 2},{i}.5,{i}.25,1\n" for i in range(12))
    course = load("gene,wave,t0,t5,t9\n" + rows)
    assert (list(course.annotations), list(course.times)) == (["wave"], [0, 5, 9])


@pytest.mark.parametrize("name", ["control", "start"])
def test_a_sample_with_an_odd_name_is_never_taken_for_annotation(load, name):
    course = load(f"gene,{name},1h,2h\n" + BODY)
    assert (course.values.shape, list(course.times)) == ((2, 3), [0, 1, 2])


def test_an_empty_sample_is_left_out_and_times_may_count_it_or_not(load, assert_clean):
    for times in (None, "0,5,10,20", "0,10,20"):
        with pytest.warns(ChronomixWarning, match="empty column"):
            course = load("gene,0,5,10,20\na,1.5,,2,3\nb,4,NA,,6.25\n", times=times)
        assert_clean(course)
        assert course.empty_samples == ("5",)


@pytest.mark.parametrize(
    ("content", "side"),
    [
        ("wt_0h,wt_2h,wt_4h,extra\n" + BODY, "left"),
        (",gene,0h,2h,4h\na,1.5,2,3,\nb,4,5,6,\n", "right"),
    ],
)
def test_a_header_that_is_shifted_by_a_cell_is_refused_as_such(load, content, side):
    with pytest.raises(InputError, match=f"shifted {side} by a cell"):
        load(content)


def test_ids_that_are_named_like_a_sample_can_be_confirmed(load):
    with pytest.raises(InputError, match="--gene-column t0"):
        load("t0,t1,t2,t4\n" + BODY)
    assert list(load("t0,t1,t2,t4\n" + BODY, gene_column="t0").times) == [1, 2, 4]


def test_a_chromosome_a_start_and_an_end_name_a_peak(load):
    course = load("chr\tstart\tend\t0h\t2h\nchr1\t100\t250\t3\t4\nchr1\t900\t990\t5\t6\n")
    assert list(course.values.index) == ["chr1:100-250", "chr1:900-990"]
    assert (course.row_kind, list(course.values)) == ("peak", ["0h", "2h"])


def test_a_name_of_ids_above_measurements_is_a_shifted_header(load):
    with pytest.raises(InputError, match="shifted right"):
        load("gene,symbol,0h,2h,4h\na,1.5,2,3\nb,4.5,5,6\n")


@pytest.mark.parametrize("end", ["", ","])
@pytest.mark.parametrize("extra", ["description", "length"])
def test_a_header_with_a_name_too_many_is_refused_and_its_remedy_works(load, extra, end):
    rows = "".join(f"g{i},{3**i},{3**i + 1},{3**i + 2}{end}\n" for i in range(12))
    with pytest.raises(InputError, match=r"shifted right by a cell.*--ignore 4h"):
        load(f"gene,{extra},0h,2h,4h\n" + rows)
    with warnings.catch_warnings(action="ignore"):
        assert list(load(f"gene,{extra},0h,2h,4h\n" + rows, ignore="4h").times) == [0, 2]


def test_an_empty_last_sample_behind_real_annotation_is_only_left_out(load):
    rows = "".join(f"g{i},{900 + 7 * i % 5},{3**i},{3**i + 2},\n" for i in range(12))
    with pytest.warns(ChronomixWarning, match="empty column"):
        assert list(load("gene,length,0h,2h,4h\n" + rows).times) == [0, 2]

import numpy as np
import pandas as pd
import pytest

from chronomix.design.reading import read
from chronomix.errors import ChronomixWarning

VALUES = [[5, 20, 31, 4], [17, 2, 8, 60]]


def rows(lead):
    return "".join(f"{lead.format(i)}|{'|'.join(map(str, v))}\n" for i, v in enumerate(VALUES, 1))


@pytest.fixture
def load(tmp_path):
    def load(text):
        path = tmp_path / "table.txt"
        path.write_text(text.replace("|", "\t"))
        course = read(path)
        np.testing.assert_array_equal(course.values, VALUES)
        return course

    return load


def series(*lines):
    return "\n".join(
        [
            "!Series_title|Heat",
            "!Sample_title|a|b|c|d",
            *(f"!Sample_{line}" for line in lines),
            "!series_matrix_table_begin",
            "ID_REF|GSM1|GSM2|GSM3|GSM4",
            rows("g{}") + "!series_matrix_table_end",
        ]
    )


def test_a_cdt_files_ids_follow_gid_even_if_they_are_numbers(load):
    head = "GID|CLID|NAME|GWEIGHT|0|1|2|4\nAID||||ARRY0X|ARRY1X|ARRY2X|ARRY3X\nEWEIGHT||||1|1|1|1\n"
    assert list(load(head + rows("GENE{0}X|00{0}|n|1")).values.index) == ["001", "002"]


def test_weights_and_orders_of_a_pcl_file_are_not_values(load):
    head = "YORF|NAME|GWEIGHT|GORDER|0|1|2|4\nEWEIGHT||||1|1|1|1\nEORDER||||4|3|2|1\n"
    assert list(load(head + rows("Y{0}|n|1|{0}")).times) == [0, 1, 2, 4]


@pytest.mark.parametrize(
    "path",
    [
        "{0}/{1}h.bam",
        "aligned/{0}_{1}h.bam",
        "aligned_{0}_{1}h.bam",
        "out/{0}_{1}h/sorted.bam",
        "{0}/{1}h/Aligned.out.bam",
    ],
)
def test_featurecounts_gives_the_design_in_its_paths_and_extra_attributes_are_annotation(
    load, path
):
    files = "|".join(path.format(strain, time) for strain in ("wt", "ko") for time in (0, 2))
    head = f"# Program:featureCounts\nGeneid|Chr|Start|End|Strand|Length|gene_version|{files}\n"
    course = load(head + rows("g{0}|1;1|5;9|7;20|+;+|15|{0}"))
    assert list(course.times) == [0, 2, 0, 2]
    assert list(course.conditions) == ["wt", "wt", "ko", "ko"]


def test_gct_metadata_gives_units_and_a_condition_that_does_not_apply(load):
    head = (
        "#1.3\n2|4|1|3\nid|value|a|b|c|d\npert_time|na|30|2|30|2\npert_time_unit|na|min|h|min|h\n"
    )
    course = load(head + "dose|-666|-666|-666|5|5\n" + rows("g{}|1"))
    assert (list(course.times), course.time_unit) == ([30, 120, 30, 120], "min")
    assert list(course.conditions) == ["NA", "NA", "5", "5"]


@pytest.mark.parametrize(
    "lines",
    [
        [
            "characteristics_ch1" + "|time: 0 h" * 4,
            "characteristics_ch2|time: 1 h|time: 2 h|time: 4 h|time: 8 h",
        ],
        ["characteristics_ch1|Time: 1 h|time: 2 h|time:4 h|time: 8 h"],
        ["source_name_ch1|liver 1h|liver 2h|liver 4h|liver 8h"],
    ],
)
def test_a_series_matrix_gives_times_wherever_it_states_them(load, lines):
    assert list(load(series(*lines)).times) == [1, 2, 4, 8]


def test_a_dye_swap_draws_a_warning(load):
    with pytest.warns(ChronomixWarning, match="both channels"):
        load(
            series(
                "characteristics_ch1|time: 2|time: 0|time: 4|time: 0",
                "characteristics_ch2|time: 0|time: 2|time: 0|time: 4",
            )
        )


def test_early_geo_accessions_are_not_times(load):
    assert load(series()).times is None


def test_a_repeated_characteristic_does_not_hide_the_first(load):
    course = load(
        series(
            "characteristics_ch1" + "|time: 0|time: 2" * 2,
            "characteristics_ch1|agent: a|agent: a|agent: b|agent: b",
            "characteristics_ch1" + "|agent: x" * 4,
        )
    )
    assert list(course.conditions) == ["a; x", "a; x", "b; x", "b; x"]


def test_overlapping_soft_subsets_do_not_hide_each_other(load):
    subsets = [
        ("time", "0 h", "13"),
        ("time", "2 h", "24"),
        ("agent", "a", "12"),
        ("agent", "x", "1234"),
    ]
    head = "".join(
        f"^SUBSET = s\n!subset_description = {text}\n!subset_type = {kind}\n"
        f"!subset_sample_id = {','.join('GSM' + n for n in members)}\n"
        for kind, text, members in subsets
    )
    table = "!dataset_table_begin\nID_REF|IDENTIFIER|GSM1|GSM2|GSM3|GSM4\n" + rows("{}|s")
    course = load(head + table + "!dataset_table_end\n")
    assert list(course.times) == [0, 2, 0, 2]
    assert list(course.conditions) == ["a; x", "a; x", "x", "x"]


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


def test_tidyrs_long_table_is_read():
    wide = pd.DataFrame(VALUES, columns=["0h", "1h", "2h", "4h"]).assign(gene=["g", "h"])
    course = read(wide.melt("gene", var_name="name"))
    np.testing.assert_array_equal(course.values, VALUES)
    assert list(course.times) == [0, 1, 2, 4]


TABLE = pd.DataFrame(VALUES, index=["g", "h"], columns=list("abcd"))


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


def test_a_table_and_its_sheet_may_share_a_workbook(tmp_path):
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        TABLE.to_excel(book, sheet_name="values")
        pd.DataFrame({"sample": list("dcba"), "time": [8, 4, 2, 0], "rep": 1}).to_excel(
            book, sheet_name="design", index=False
        )
    assert list(read(path, worksheet="values", samples=path).times) == [0, 2, 4, 8]


@pytest.mark.parametrize("times", ["20:00 23:00 02:00 05:00", "0800 1200 1600 2000"])
def test_times_of_day_draw_a_warning(times):
    with pytest.warns(ChronomixWarning, match="hours since the start"):
        read(TABLE, samples=pd.DataFrame({"sample": list("abcd"), "time": times.split()}))


def test_a_frames_last_column_may_hold_the_ids():
    frame = pd.DataFrame(VALUES, columns=["0h", "1h", "2h", "4h"]).assign(gene=["g", "h"])
    assert list(read(frame).values.index) == ["g", "h"]

"""Labels, headings and times that look like something else."""

import numpy as np
import pandas as pd
import pytest

from chronomix import Question, read

pytestmark = pytest.mark.filterwarnings("error")
TIMES = "0 0 2 2 4 4 " * 2


@pytest.mark.parametrize("arms", [["ND", "HFD"], ["null", "wt"], ["NA", "control"]])
def test_a_label_that_is_spelt_like_a_gap_is_a_condition(described, arms):
    course = described({"time": TIMES, "grp": np.repeat(arms, 6)})
    assert list(course.conditions) == list(np.repeat(arms, 6))


@pytest.mark.parametrize("arms", [["ND", "HFD"], ["0", "10"]])
def test_the_upper_row_of_a_header_keeps_its_diets_and_doses(load, arms):
    rows = [["", *np.repeat(arms, 6)], ["gene", *(f"{t}h" for t in TIMES.split())]]
    rows += [[gene, *map(str, range(5, 17))] for gene in "abc"]
    course = load("\n".join(map(",".join, rows)))
    assert list(course.conditions) == list(np.repeat(arms, 6))
    assert list(course.times) == list(map(float, TIMES.split()))


@pytest.mark.parametrize(
    "heading", ["description", "label", "pathogen", "diagnosis", "disorder", "diet composition"]
)
def test_no_heading_hides_a_treatment_by_a_part_of_its_name(described, heading):
    course = described({"time": TIMES, heading: np.repeat(["control", "other"], 6)})
    assert course.roles[heading] == "factor"


def test_a_control_that_is_left_blank_at_every_time_is_a_question(described):
    sheet = {"time": TIMES, "inhibitor": np.repeat(["", "MEKi"], 6)}
    with pytest.raises(Question, match="inhibitor is empty") as asked:
        described(sheet)
    assert set(described(sheet, **asked.value.choices[0]).conditions) == {"none", "MEKi"}


@pytest.mark.parametrize("mark", [",", "."])
def test_a_time_that_may_have_grouped_digits_is_a_question(described, mark):
    sheet = {"minute": f"0 30 720 1{mark}440"}
    with pytest.raises(Question, match="thousands") as asked:
        described(sheet)
    assert [described(sheet, **own).times[-1] for own in asked.value.choices] == [1440, 1.44]
    assert described({"day": f"0 1{mark}125 2 3"}).times[1] == 1.125


def test_a_measurement_keeps_its_thousands(described):
    course = described({"time": "0 0 2 2", "weight": "950 1,200 870 1,050"})
    assert list(course.sheet["weight"]) == [950, 1200, 870, 1050]


def test_the_cycles_and_days_of_a_trial_are_stages(described):
    course = described({"visit": "C2D1 C1D15 C1D1 C1D8 " * 2})
    assert course.stages == ("C1D1", "C1D8", "C1D15", "C2D1")


@pytest.mark.parametrize("template", ["P{}D{}", "P{}H{}", "p{}w{}"])
def test_a_unit_between_a_label_and_a_time_belongs_to_the_time(table, crossed, template):
    course = read(table(crossed(template, "1 2 3", "0 7 14")))
    assert (list(course.times), len(set(course.subjects))) == ([0, 7, 14] * 3, 3)


@pytest.mark.parametrize("arms", ["wt G12D", "T3 vehicle", "5mM 25mM", "4T1 67NR"])
def test_a_name_that_holds_a_number_and_a_unit_is_no_second_time(table, crossed, arms):
    course = read(table(crossed("{}_{}_r{}", arms, "-1h 0h +3h", "1 2")))
    assert list(course.times) == [-1, -1, 0, 0, 3, 3] * 2
    assert list(dict.fromkeys(course.conditions)) == arms.split()


def test_of_two_parts_with_units_either_is_offered_as_the_time(table, crossed):
    values = table(crossed("cells_{}_{}", "0h 6h 24h", "D1 D2 D3 D4"))
    times = [set(read(values, **choice).times) for choice in read(values).choices[:2]]
    assert {0, 6, 24} in times


def test_the_name_of_a_barcode_is_no_subject(described):
    tags = [1, 2, 3, 4, 5, 6, 7, 8, 1, 2, 3, 4]
    sheet = {"time": np.repeat(range(6), 2), "TagID": [f"Tag{tag:02}" for tag in tags]}
    assert described(sheet).subjects is not None
    assert described(sheet | {"read": ["ACGTAC" + "G" * tag for tag in tags]}).subjects is None


@pytest.mark.parametrize("measures", ["FPKM cov", "Area Peptides", "VALUE RANK"])
def test_two_measures_of_each_sample_are_no_conditions(table, crossed, measures):
    assert "different measures" in read(table(crossed("{} {}", "0h 2h 6h", measures))).question


@pytest.mark.parametrize(("row", "name"), [("g0", "Total"), ("g59", "Library size")])
def test_a_row_of_totals_is_no_gene(table, row, name):
    with pytest.warns(UserWarning, match=name):
        assert len(read(table(["0h", "2h"]).rename({row: name})).values) == 59


def test_what_is_left_out_of_joined_worksheets_is_said(table, tmp_path):
    values = table(["0h", "2h", "4h"])
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for name in ("wt", "ko"):
            values.rename({"g59": "Total"}).to_excel(book, sheet_name=name)
    with pytest.warns(UserWarning, match="Total"):
        assert len(read(tmp_path / "book.xlsx").values) == 59

"""A cohort's sheet with a slip in it, or with its labels written once."""

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook

from chronomix import Question, normalize, read

pytestmark = pytest.mark.filterwarnings("error")
WEEKS = [0, 2, 4, 8, 12]


@pytest.fixture
def sheet():
    rows = [(f"P{p:02}", ["placebo", "drug"][p % 2], w) for p in range(1, 13) for w in WEEKS]
    names = pd.Index([f"s{i}" for i in range(len(rows))], name="sample")
    return pd.DataFrame(rows, names, ["patient", "treatment", "week"], dtype=object)


@pytest.fixture
def values(table, sheet):
    return table(list(sheet.index)) + 8


def design(course):
    return list(zip(course.subjects, course.conditions, course.times, strict=True))


@pytest.mark.parametrize(
    ("column", "entry"),
    [
        ("treatment", "placebo"),
        *(("patient", name) for name in ("P04", "P05", "P3", "PO3", "P30")),
        *(("week", week) for week in (40, 2, -4, 999)),
    ],
)
def test_a_slip_is_a_question_whose_first_answer_mends_it(values, sheet, column, entry):
    right = design(read(values, samples=sheet))
    sheet.loc["s12", column] = entry
    with pytest.raises(Question, match="s12: ") as asked:
        normalize(values, samples=sheet)
    mended, kept, without = (read(values, samples=sheet, **c) for c in asked.value.choices)
    assert design(mended) == right
    assert design(kept) == list(sheet.itertuples(index=False, name=None))
    assert design(without) == right[:12] + right[13:]


def test_an_answer_holds_when_the_course_is_read_again(values, sheet):
    sheet.loc[["s18", "s19"], "treatment"] = "drug"
    kept = read(values, samples=sheet).choices[1]
    course = read(read(values, samples=sheet, **kept), ignore=["s0"])
    assert design(course) == list(sheet.itertuples(index=False, name=None))[1:]


@pytest.mark.parametrize(
    "change",
    [
        lambda s: s.assign(week=s["week"].where(s.index != "s12", 5)),
        lambda s: s.assign(treatment=s["treatment"].where(s["week"] < 8, "drug")),
        lambda s: s.assign(treatment=s["treatment"].where(s["week"] > 0, "baseline")),
        lambda s: s.assign(treatment=s["treatment"].where(s["week"] > 0, "placebo")),
        lambda s: s.drop(["s12", "s31", "s32", "s33", "s34"]),
    ],
    ids=["a late visit", "open label", "a baseline", "a baseline as control", "dropouts"],
)
def test_what_trials_commonly_have_is_no_slip(values, sheet, change):
    sheet = change(sheet)
    course = read(values[sheet.index], samples=sheet)
    assert course.question is None
    assert design(course) == list(sheet.itertuples(index=False, name=None))


def test_first_visits_under_the_control_start_both_arms_whatever_their_number(values, sheet):
    visits = sheet.pop("week").map(WEEKS.index) + 1
    sheet = sheet.assign(visit=visits, treatment=sheet["treatment"].where(visits > 1, "placebo"))
    assert normalize(values, samples=sheet).samples.shared_start


@pytest.mark.parametrize("order", [["patient", "week"], ["week", "treatment"]])
def test_merged_cells_are_read_as_the_sheet_that_is_written_out(values, sheet, order, tmp_path):
    book, rows = Workbook(), sheet.reset_index().sort_values(order, kind="stable")
    for row in [list(rows), *rows.to_numpy().tolist()]:
        book.active.append(row)
    for name in {order[0], "treatment"}:
        column, runs = list(rows).index(name) + 1, rows.groupby([order[0], name], sort=False)
        for own in runs.indices.values():
            first, last = int(own[0]) + 2, int(own[-1]) + 2
            book.active.merge_cells(None, first, column, last, column)
    book.save(tmp_path / "sheet.xlsx")
    course = read(values, samples=tmp_path / "sheet.xlsx")
    assert design(course) == design(read(values, samples=sheet))
    assert any("the entry above" in note for note in course.notes)


def test_a_measurement_of_the_first_visit_is_not_carried_to_the_others(values, sheet):
    is_first = sheet["week"] == 0
    load = pd.Series(np.arange(len(sheet)) + 0.5, sheet.index).where(is_first)
    sheet = sheet.assign(patient=sheet["patient"].where(is_first), viral_load=load)
    course = read(values, samples=sheet)
    assert len(set(course.subjects)) == 12
    assert course.sheet["viral_load"].isna().sum() == 48


def test_a_blank_control_beside_each_drug_is_not_given_that_drug(described):
    sheet = {"time": "0 0 0 0 2 2 2 2 4 4 4 4", "treatment": ["MEKi", "", "AKTi", ""] * 3}
    with pytest.raises(Question, match="treatment is empty"):
        described(sheet)


@pytest.mark.parametrize("entry", ["4w", "28d"])
def test_bare_times_have_their_headings_unit_beside_one_with_its_own(values, sheet, entry):
    sheet.loc["s12", "week"] = entry
    course = read(values, samples=sheet)
    assert list(course.times / {"week": 1, "d": 7}[course.time_unit]) == WEEKS * 12


@pytest.mark.parametrize("arms", ["2D 3D", "40S 80S"])
def test_cultures_and_fractions_are_not_taken_for_the_times(table, crossed, arms):
    values = table(crossed("{}_{}_r{}", arms, "0 15 30 60", "1 2"))
    course = read(values, **read(values).choices[0])
    assert set(course.conditions) == set(arms.split())
    assert set(course.times) == {0, 15, 30, 60}


def test_blanks_that_are_said_to_be_controls_are_not_filled_from_above(described):
    sheet = {"time": "0 0 0 0 0 0 2 2 2 2 2 2", "treatment": ["MEKi", "", "", "AKTi", "", ""] * 2}
    course = described(sheet, relabel="treatment:=none")
    assert list(course.conditions) == ["MEKi", "none", "none", "AKTi", "none", "none"] * 2

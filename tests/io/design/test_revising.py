from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from chronomix.data.time_course import TimeCourse
from chronomix.errors import InputError
from chronomix.io.reading import read


@pytest.fixture
def course(table):
    return TimeCourse(
        table([*"abcdef"], n_genes=2),
        [0, 1, 2, 0, 1, 2],
        [*"xxxyyy"],
        covariates=pd.DataFrame({"Animal": [*"ppqqrr"], "condition": [*"uvwuvw"]}, [*"abcdef"]),
        subjects=[*"ppqqrr"],
        stages=("10", "4", "es"),
        shared_start=True,
        value_kind="intensities",
        row_kind="protein",
        excluded=["decoy", ""],
    )


def test_a_subset_keeps_what_is_known_of_its_samples_and_rows(course):
    part = read(course, ignore=["b", "e"])
    assert (part.stages, list(part.times)) == (("10", "es"), [0, 1, 0, 1])
    assert (list(part.subjects), list(part.conditions)) == ([*"pqqr"], [*"xxyy"])
    assert part.covariates.equals(course.covariates.drop(["b", "e"]))
    assert (part.value_kind, part.row_kind, part.shared_start) == ("intensities", "protein", True)
    assert list(part.excluded) == ["decoy", ""]


def test_a_shared_start_goes_with_its_samples(course):
    assert not read(course, ignore=["a", "d"]).shared_start


def test_new_times_replace_stages_and_a_new_sheet_keeps_the_subjects(course):
    timed = read(course, times="0,3,9")
    assert (timed.stages, list(timed.times)) == (None, [0, 3, 9, 0, 3, 9])
    listed = read(course, samples=pd.DataFrame({"sample": [*"abcdef"], "day": [1, 2, 3] * 2}))
    assert (listed.stages, list(listed.subjects)) == (None, [*"ppqqrr"])


def test_what_was_turned_off_stays_off(course, table):
    unpaired = read(course, subject_column="none")
    assert unpaired.subjects is None and read(unpaired, ignore="a").subjects is None
    pooled = read(table(["wt_0h", "wt_2h", "ko_0h", "ko_2h"]), condition_column="none")
    assert set(read(pooled, ignore="ko_2h").conditions) == {"all"}


def test_a_baseline_and_zeitgeber_survive_a_subset(table):
    part = read(read(table(["ZT4", "ZT8", "ZT12"]), baseline=0), ignore="ZT8")
    assert (part.baseline, part.zeitgeber, list(part.times)) == (0, True, [4, 12])


@pytest.mark.parametrize("change", [{"times": np.arange(6)}, {"excluded": ["decoy"]}])
def test_a_course_whose_parts_do_not_fit_is_refused(course, change):
    with pytest.raises(InputError, match=r"`stages`|`excluded`"):
        replace(course, **change)

"""Following the advice never costs a time, a condition or the only link between batches."""

import re

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import connected_components

from chronomix import TimeCourse, read
from chronomix.data.samples import samples_of
from chronomix.messages import on_command_line
from chronomix.quality.advice import flagged_warning


def advice(times, arms, flagged, batches=None, reason="is odd", ignored=()):
    """Return the warning, and the samples that it offers to leave out."""
    names = [f"s{i}" for i in range(len(times))]
    covariates = pd.DataFrame({} if batches is None else {"batch": batches}, names)
    course = TimeCourse(pd.DataFrame([times], columns=names), times, arms, covariates=covariates)
    samples = samples_of(course, np.arange(len(names)), () if batches is None else ["batch"])
    is_flagged = np.isin(range(len(names)), flagged)
    table = pd.DataFrame({"sample": names, "flagged": is_flagged, "time": times, "noise": 2.0})
    with on_command_line():
        text = flagged_warning(
            table.assign(reason=np.where(is_flagged, reason, "")), samples, ignored
        )
    return text, [int(number) for number in re.findall(r"--ignore s(\d+)", text)]


TIMES = np.repeat(np.arange(4.0), 3)


def test_one_odd_replicate_is_offered():
    assert advice(TIMES, None, [4])[1] == [4]


def test_replicates_that_disagree_among_themselves_are_kept():
    text, offered = advice(TIMES, None, [3, 4, 9])
    assert offered == [9]
    assert "Keep s3, s4" in text


def test_the_only_sample_of_a_time_and_the_only_link_between_batches_are_kept():
    assert advice(np.arange(10.0), None, [4])[1] == []
    text, offered = advice(TIMES, None, [1, 6], batches=list("AAAAAAABBBBB"))
    assert offered == [1]
    assert "Keep s6" in text


def test_many_samples_and_swapped_ones_are_not_offered():
    assert advice(TIMES, None, [0, 3, 6, 9])[1] == []
    text, offered = advice(TIMES, None, [0, 9], reason="was probably swapped with another")
    assert not offered
    assert "correct it in the sample sheet" in text


@given(st.integers(0, 10**6))
def test_what_is_left_has_every_time_and_condition_and_its_batches_stay_linked(seed):
    rng = np.random.default_rng(seed)
    groups = np.repeat(np.arange(10), rng.integers(1, 4, 10))
    # The second batch begins within a group, so that at least that group links the two.
    groups = np.sort(np.append(groups, 5))
    batches = np.arange(len(groups)) > np.argmax(groups == 5)
    flagged = rng.choice(len(groups), 4, replace=False)
    arms, names = np.array(["a", "b"])[groups % 2], np.array(["A", "B"])[batches * 1]
    kept = np.setdiff1d(range(len(groups)), advice(groups // 2 * 1.0, arms, flagged, names)[1])
    assert set(groups[kept]) == set(groups)
    meets = pd.crosstab(groups[kept], batches[kept]).to_numpy()
    assert connected_components(meets @ meets.T)[0] == 1


def test_once_samples_were_left_out_no_more_are_offered():
    assert advice(TIMES, None, [4], ignored=["s20"])[1] == []


def test_leaving_a_replicate_out_does_not_change_how_the_others_are_read():
    names = [f"NC_{stage}{ending}" for stage in (6, 8, 10) for ending in ("", ".1", ".2")]
    table = pd.DataFrame(np.random.default_rng(0).normal(8, 1, (5, 9)), columns=names)
    assert read(table, ignore="NC_8.1").times.tolist() == [6, 6, 6, 8, 8, 10, 10, 10]

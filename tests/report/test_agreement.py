"""Words, tables and curves tell one story."""

import numpy as np
import pandas as pd
import pytest

import chronomix
from chronomix.findings.claims import Claim, agreeing_timing
from chronomix.findings.group_courses import GroupCourse
from chronomix.report.counts import collecting
from chronomix.report.wording.descriptions import fold, with_rhythm
from chronomix.report.wording.story import story

HOURS = np.repeat([0, 2, 4, 8, 12, 24], 3)
EVENTS = {
    "Half-way down from 0 h to 2 h": [0, -2.6, -3, -3, -3, -3],
    "Peaking at 4 h": [0, 1.5, 3, 1.2, 0.2, 0],
    "Half-way up from 8 h to 12 h": [0, 0, 0, 0.3, 2.6, 3],
}


def test_the_first_screen_tells_planted_events_in_order_and_each_count_has_their_genes():
    logs = np.zeros((900, 18))
    logs[:120] = np.repeat(np.repeat(list(EVENTS.values()), 3, axis=1), 40, axis=0)
    course = chronomix.TimeCourse(
        np.random.default_rng(0).normal(8 + logs, 0.1), HOURS, time_unit="h"
    )
    result = chronomix.cluster(course, 3, n_init=2)
    lines = dict(story(result))
    assert lines["First"].startswith("From 0 h to 2 h, 40 genes fall (")
    assert lines["Then"].startswith("At 4 h, 40 genes peak (")
    assert lines["Last"].startswith("From 8 h to 12 h, 40 genes rise (")
    with collecting() as lists:
        story(result)
    rows = {title.removesuffix(" (q < 0.05)"): sorted(own) for title, own, _ in lists}
    assert [rows[title] for title in EVENTS] == np.arange(120).reshape(3, 40).tolist()


def test_the_time_line_keeps_only_what_a_description_bears_out():
    falls, back = Claim("moves", "a", -2, 4), Claim("returns", "a", 0.5, 12)
    claims = [[falls], [falls], [], [falls, back], [falls]]
    timing = pd.DataFrame(
        {"module": [1, 2, 3, 4, 5], "direction": ["down", "up", "down", "down", "down"]}
    ).assign(half_time_low=[1, 1, 1, 1, 9], condition="a", pattern="lasting", delay=None, versus="")
    kept = agreeing_timing(timing, claims, None)
    assert dict(zip(kept["module"], kept["pattern"], strict=True)) == {1: "lasting", 4: "transient"}


def samples_of(times, arms=None):
    logs = np.random.default_rng(0).normal(8, 1, (50, len(times)))
    course = chronomix.TimeCourse(logs, times, arms, time_unit="h")
    return chronomix.normalize(course, transform="center-rows").samples


def test_a_peak_is_named_only_where_the_curve_has_one():
    times = np.arange(0.0, 72, 2)
    samples, wave = samples_of(times), np.cos(2 * np.pi * (times - 6) / 24)

    def peak(mean):
        return GroupCourse(samples, mean, ()).visible_peak(samples.arms[0], 6, 24)

    assert peak(wave) == 6
    assert peak(wave + 12 * np.exp(-times / 6)) == 30
    assert np.isnan(peak(wave - times))


@pytest.mark.parametrize(
    ("differs", "words"), [(True, "no rhythm found"), (False, "not shown to differ")]
)
def test_a_rhythm_is_missing_in_one_condition_only_if_the_genes_show_a_change(differs, words):
    rows = {"condition": ["a", "b"], "rhythmic": [True, False], "amplitude": [1, np.nan]}
    rhythms = pd.DataFrame(rows).assign(period=24.0, peak_time=6.0)
    said = with_rhythm("", 2, rhythms, differs, samples_of(HOURS), fold)
    assert said == f"cycles 4-fold every 24 h in a, peaking at 6 h; {words} in b"

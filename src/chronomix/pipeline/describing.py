"""From a run's groups to their claims, and to the words and patterns of its tables."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from chronomix.findings.claims import DIFFERENCES, Claim, Evidence, claims_of, is_constant
from chronomix.findings.group_courses import GroupCourse, GroupModel
from chronomix.genes.changes import changes
from chronomix.modules.ranking import (
    BETWEEN_CONDITIONS,
    CONSTANT,
    DIFFERING,
    OVER_TIME,
    RESPONSE,
    RHYTHM,
    UNCLEAR,
    passes,
)
from chronomix.parallel.tasks import map_tasks
from chronomix.report.wording.descriptions import describe, deviations, fold, with_rhythm
from chronomix.timing.delays import Delays

# A group's rhythm differs between the conditions if that of this share of its genes does.
DIFFERING_SHARE = 0.1
GROUPS_PER_TASK = 12


@dataclass(frozen=True)
class Described:
    claims: list[Claim]
    text: str
    pattern: str


def describe_groups(
    model: GroupModel,
    labels: np.ndarray,
    count: int,
    rhythms: pd.DataFrame | None,
    delays: dict[int, Delays],
) -> list[Described]:
    """labels: every row's group, from 0. rhythms: these groups' rows of rhythms.tsv."""
    numbers = range(1, count + 1)
    tasks = [numbers[first : first + GROUPS_PER_TASK] for first in range(0, count, GROUPS_PER_TASK)]
    parts = map_tasks(_describe_some, tasks, shared=(model, labels, rhythms, delays))
    return [each for part in parts for each in part]


def _describe_some(
    shared: tuple[GroupModel, np.ndarray, pd.DataFrame | None, dict[int, Delays]], numbers: range
) -> list[Described]:
    model, labels, rhythms, delays = shared
    prepared, found = model.prepared, []
    samples, signed, reference = prepared.samples, prepared.is_signed, prepared.reference
    amount = fold if model.expression.is_log2_scale else deviations
    # A gene with no p-value counts as passing, so that it never blocks a description.
    moving, differing = (
        passes(prepared.rows.statistics, tests, len(labels)) != 0
        for tests in (OVER_TIME, BETWEEN_CONDITIONS)
    )
    has_other_rhythm = passes(prepared.rows.statistics, ("rhythm_change",), len(labels)) == 1
    rhythmic = set() if rhythms is None else set(rhythms["number"][rhythms["rhythmic"]])
    for number in numbers:
        if not len(genes := np.flatnonzero(labels == number - 1)):
            found.append(Described([], "", ""))
            continue
        course, own_delays = model.course(genes), delays.get(number, {})
        moves, has_differences = moving[genes].any(), differing[genes].any()
        claims = claims_of(Evidence(course, signed, reference, moves, has_differences, own_delays))
        text, pattern = describe(claims, samples, amount, reference), _pattern(claims, reference)
        if rhythms is not None and reference is None and number in rhythmic:
            own = rhythms[rhythms["number"] == number]
            own = _with_visible_peaks(own, course, model.expression.course.zeitgeber)
            size = changes(course.mean[None], samples, signed)["change"][0]
            differs = bool(np.mean(has_other_rhythm[genes]) >= DIFFERING_SHARE)
            size, studied = size * bool(claims), model.expression.samples
            words = with_rhythm(text, size, own, differs, studied, amount)
            text, pattern = words, pattern if words.startswith(text) else RHYTHM
        found.append(Described(claims, text, pattern))
    return found


def _with_visible_peaks(rhythms: pd.DataFrame, course: GroupCourse, is_clock: bool) -> pd.DataFrame:
    """is_clock: the times are hours of the day, so a peak on any day is told as on the first."""
    waves = rhythms[["condition", "peak_time", "period"]].itertuples(index=False)
    peaks = np.array([course.visible_peak(*wave) for wave in waves])
    return rhythms.assign(peak_time=peaks % rhythms["period"] if is_clock else peaks)


def _pattern(claims: list[Claim], reference: str | None) -> str:
    if not claims:
        return UNCLEAR
    if is_constant(claims):
        return CONSTANT
    kinds = {claim.kind for claim in claims if claim.arm != claims[0].arm}
    is_differing = reference is not None or not kinds.isdisjoint(DIFFERENCES)
    return DIFFERING if is_differing else RESPONSE

"""What the data bear out about a group's course. Each sentence about it is made from these claims.

A claim that something differs takes an interval that excludes zero, and one that it doesn't takes
an interval that excludes any change of `WORTH` or more. Where neither holds, nothing is claimed.
"""

from dataclasses import dataclass, replace
from itertools import combinations
from typing import Literal

import numpy as np
import pandas as pd

from chronomix.findings.group_courses import Estimate, GroupCourse
from chronomix.modules.ranking import MINOR
from chronomix.numerics.arrays import Array
from chronomix.timing.delays import Delays

# The least change that counts as one, in log2 units.
WORTH = float(np.log2(1.5))
# Shares of the greatest change: from the first it counts as reached, under the second as gone, and
# from the third an opposite move is mentioned.
REACHED, GONE, NOTABLE = 0.9, 1 / 3, 0.4
# A stretch of time is one of this many parts of a course.
STRETCHES = 7

Kind = Literal[
    "moves",  # At `time` the change from the start is about `size`.
    "fades",  # By `time` under half of the change `size` is left.
    "returns",  # From `time` on, the change is under `size` either way.
    "alike",  # The course is that of `other`, `time` later, to half of its greatest change.
    "follows",  # At `time` it has changed the way that `other` has, by about `size`.
    "swings",  # Around `time` the level is about `size` from what it was around `since`.
    "steps",  # From `time` on, the mean level is about `size` from what it was before.
    "steady",  # The change is never as much as `size` either way.
    "weaker",  # It never changes as far as `other` has at `time`. `size` is its own change, or NaN.
    "apart",  # At all their times, the level is on the same side of `other`'s, by about `size`.
    "delayed",  # The response comes `size` later than in `other`.
]
DIFFERENCES = ("steady", "weaker", "delayed")
# The claims that name a change, which a half-time can be held against.
_CHANGES = ("moves", "swings", "steps", "follows")


@dataclass(frozen=True)
class Claim:
    """About the condition `arm`. Sizes are in log2 units, but for a delay's."""

    kind: Kind
    arm: str
    size: float = np.nan
    time: float = np.nan
    other: str = ""
    since: float = np.nan


@dataclass(frozen=True, eq=False)
class Evidence:
    """is_signed: the values are changes already, from `reference` or from a baseline.

    changes, differs: whether any of the group's genes passes the test of time, or that of the
    conditions, by itself. If none does, no such claim is made for the group's mean.
    delays: those that a test has shown.
    """

    course: GroupCourse
    is_signed: bool
    reference: str | None
    changes: bool
    differs: bool
    delays: Delays

    def change(self, arm: str, times: Array | None = None) -> Array:
        """The weights of a condition's changes from its start."""
        level = self.course.level(arm, times)
        return level if self.is_signed else level - self.course.level(arm)[0]


def claims_of(evidence: Evidence) -> list[Claim]:
    """Return the course of the condition that changes most, then the others set against it."""
    course = evidence.course
    apart = _apart(evidence) if evidence.differs else []
    can_move = evidence.differs if evidence.reference is not None else evidence.changes
    if course.samples.times is None or not can_move:
        return apart
    courses = {arm: _course(evidence, arm) for arm in course.times}
    # A difference from the reference that is there from the start is no response.
    if apart and evidence.reference is not None:
        courses.pop(apart[0].arm)
    if not any(courses.values()):
        return _both_or_greater(_swing(evidence), apart)
    # The reference of a delay is described first, unless its change is much the weaker.
    favour = {other: 1 / (1 - GONE) for _, other in evidence.delays}
    main = max(courses, key=lambda arm: abs(greatest(courses[arm])) * favour.get(arm, 1))
    found = list(courses.pop(main))
    peak = max((c for c in found if c.kind == "moves"), key=lambda claim: abs(claim.size))
    for arm, own in courses.items():
        found += _compared(evidence, arm, own, peak)
    if evidence.reference is not None:
        found += [
            Claim("delayed", arm, delay, other=other)
            for (arm, other), delay in evidence.delays.items()
            if other == evidence.reference
        ]
    return _both_or_greater(found, apart)


def greatest(claims: list[Claim]) -> float:
    """The greatest change that is claimed, with its sign; 0 if there is none."""
    sizes = (claim.size for claim in claims if claim.kind in ("moves", "swings", "steps"))
    return max(sizes, key=abs, default=0.0)


def is_constant(claims: list[Claim]) -> bool:
    """Whether the group is mainly a difference between conditions that is there throughout."""
    levels = [abs(claim.size) for claim in claims if claim.kind == "apart"]
    return abs(greatest(claims)) < MINOR * max(levels, default=0)


def _both_or_greater(response: list[Claim], apart: list[Claim]) -> list[Claim]:
    """Return both lists of claims, or only the greater if the other is under `WORTH`."""
    own, level = abs(greatest(response)), abs(apart[0].size) if apart else 0.0
    if min(own, level) >= WORTH:
        return response + apart
    return response if own >= level else apart


def _swing(evidence: Evidence) -> list[Claim]:
    """The surest change between two stretches of time, for where single times show too little."""
    course, found = evidence.course, []
    for arm, times in course.times.items():
        level, width = course.level(arm), -(-len(times) // STRETCHES)
        starts = range(0, len(times) - width + 1, max(width // 2, 1))
        stretches = [(times[i + width // 2], level[i : i + width].mean(axis=0)) for i in starts]
        swings = [
            (Claim("swings", arm, time=time, since=since), late - early)
            for (since, early), (time, late) in combinations(stretches, 2)
        ]
        steps = [
            (Claim("steps", arm, time=times[i]), level[i:].mean(axis=0) - level[:i].mean(axis=0))
            for i in range(1, len(times))
        ]
        for tried in filter(None, (swings, steps)):
            weights = np.array([each for _, each in tried])
            change = course.estimate(weights, len(tried) * len(course.times))
            sureness = np.abs(change.value) / change.wide
            if sureness[top := sureness.argmax()] > 1:
                found.append((sureness[top], replace(tried[top][0], size=change.value[top])))
    return [max(found, key=lambda each: each[0])[1]] if found else []


def _course(evidence: Evidence, arm: str) -> list[Claim]:
    times, weights = evidence.course.times[arm], evidence.change(arm)
    change = evidence.course.estimate(weights)
    if not change.is_sure.any():
        return []
    sure = change.value * change.is_sure
    top = int(np.abs(sure).argmax())
    share, size, places = sure / sure[top], abs(sure[top]), np.arange(len(times))

    def move(part: Array) -> Claim:
        first = np.argmax(part >= REACHED * part.max())
        return Claim("moves", arm, sure[first], times[first])

    before, after = -share * (places < top), -share * (places > top)
    found = [move(part) for part in (before, share, after) if part.max() > NOTABLE]
    if after.max() > NOTABLE:
        return found
    limit = min(max(WORTH, size / 4), size / 2)
    left = evidence.course.estimate(np.sign(sure[top]) * (weights - weights[top] / 2))
    is_gone = (change.value / sure[top] < GONE) & (left.value + left.margin < 0)
    for claim, holds in (
        (Claim("returns", arm, limit), change.is_within(limit)),
        (Claim("fades", arm, sure[top]), is_gone),
    ):
        if holds[-1] and top < places[-1]:
            first = np.flatnonzero(~holds | (places == top))[-1] + 1
            return [*found, Claim(claim.kind, arm, claim.size, times[first])]
    return found


def _compared(evidence: Evidence, arm: str, own: list[Claim], peak: Claim) -> list[Claim]:
    """How a condition, whose `own` course is known, stands to the main one's greatest move."""
    course, main, size = evidence.course, peak.arm, abs(peak.size)
    delay = evidence.delays.get((arm, main), -evidence.delays.get((main, arm), 0.0))
    delayed = [Claim("delayed", arm, delay, other=main)] if delay and evidence.differs else []
    times, delay = course.times[arm], delay * bool(delayed)
    shared = course.times[main][(course.times[main] + delay <= times[-1])]
    shared = shared[shared >= times[0]]
    if peak.time not in shared or not (evidence.is_signed or times[0] < peak.time):
        return delayed or own[:1]

    way = np.sign(peak.size)
    theirs, ours = way * evidence.change(main, shared), way * evidence.change(arm, shared + delay)
    top = int(course.estimate(theirs).value.argmax())
    gap, change = course.estimate(ours - theirs), course.estimate(way * evidence.change(arm))
    if gap.is_within(size / 2).all() and np.abs(gap.value).max() < GONE * size:
        return [Claim("alike", arm, time=delay, other=main), *delayed]
    follows = course.estimate(ours[[top]])
    also = [Claim("follows", arm, way * follows.value[0], shared[top], main)]
    also = also if follows.is_sure[0] and follows.value[0] > 0 and not delayed else []
    if not (evidence.differs and gap.is_sure.any()):
        return delayed or also
    if change.is_within(limit := min(WORTH, size / 2)).all():
        return [Claim("steady", arm, limit)]
    if way * greatest(own) >= 0 and _falls_short(course, theirs[top], way * evidence.change(arm)):
        return [Claim("weaker", arm, greatest(own) or np.nan, shared[top], main), *delayed]
    is_unlike = np.max(np.abs(gap.value) * gap.is_sure) > NOTABLE * size
    return delayed or (own if is_unlike else also)


def _falls_short(course: GroupCourse, peak: Array, changes: Array) -> bool:
    """Whether every one of the `changes` (m, q) is surely, and well, under the `peak` (q,)."""
    short = course.estimate(peak - changes)
    least = GONE * course.estimate(peak[None]).value[0]
    return bool(np.all(short.is_sure & (short.value > least)))


def _apart(evidence: Evidence) -> list[Claim]:
    """The widest difference between two conditions that holds at all the times that they share."""
    course, found = evidence.course, []
    for arm, times in course.times.items():
        gaps: dict[str, Array] = {}
        if evidence.reference is not None:
            gaps[evidence.reference] = course.level(arm)
        for other, theirs in course.times.items() if not evidence.is_signed else ():
            both = times[(times >= theirs[0]) & (times <= theirs[-1])]
            if other != arm and 2 * len(both) > max(len(times), len(theirs)):
                gaps[other] = course.level(arm, both) - course.level(other, both)
        for other, weights in gaps.items():
            if len(weights) < 2 and course.samples.times is not None:
                continue
            mean = course.estimate(weights.mean(axis=0, keepdims=True))
            if mean.is_sure[0] and _keeps_its_distance(course.estimate(weights), mean.value[0]):
                found.append(Claim("apart", arm, mean.value[0], other=other))
    # Of a pair's two ways round, the later condition is set against the earlier.
    return sorted(found, key=lambda claim: round(abs(claim.size), 9))[-1:]


def _keeps_its_distance(gaps: Estimate, mean: float) -> bool:
    is_on_one_side = np.all(np.sign(mean) * gaps.value > gaps.margin)
    return bool(is_on_one_side and np.abs(gaps.value - mean).max() < abs(mean) / 2)


def agreeing_timing(
    timing: pd.DataFrame, claims: list[list[Claim]], reference: str | None
) -> pd.DataFrame:
    """Return the rows of module_timing.tsv that time the first change of a module's description.

    Where a course rises and then falls, the fitted shapes may time a part of it that no interval
    bears out. claims: each module's. reference: if they are of the differences from it.
    """
    delayed = set(timing.loc[timing["delay"].notna(), "module"])
    kept, patterns = [], []
    for row in timing.to_dict("records"):
        own = _claims_about(claims[row["module"] - 1], row["condition"])
        # The row and the claims can't be compared if only one is of a difference from the control.
        is_other_course = row["module"] in delayed if reference else row["versus"] != ""
        way = 1 if row["direction"] == "up" else -1
        agrees = bool(own) and own[0].kind in _CHANGES and way * own[0].size > 0
        if agrees and own[0].kind == "moves":
            agrees = row["half_time_low"] <= own[0].time
        kept.append(agrees or is_other_course)
        goes_back = any(c.kind in ("returns", "fades", "moves") for c in own[1:])
        patterns.append("transient" if goes_back and not is_other_course else row["pattern"])
    timing = timing.assign(pattern=pd.Series(patterns, timing.index, object))
    return timing[np.array(kept, dtype=bool)].reset_index(drop=True)


def _claims_about(claims: list[Claim], arm: str) -> list[Claim]:
    """The claims about a condition's course; or the main condition's, if it has no other."""
    own = [c for c in claims if c.arm == arm and c.kind not in ("apart", "delayed")]
    if own and own[0].kind not in ("alike", "weaker"):
        return own
    main = [c for c in claims if c.arm == claims[0].arm and c.kind not in ("apart", "delayed")]
    if own and own[0].kind == "alike" and not own[0].time:
        return main
    return [Claim("follows", arm, claim.size) for claim in main[:1] if claim.kind in _CHANGES]

"""Entries that break the pattern of a cohort's visits, as a slip of the hand in a sheet does."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from chronomix.errors import Question
from chronomix.io.design.columns import Column, count_within, crossed
from chronomix.io.design.roles import Frame
from chronomix.io.options import Corrections
from chronomix.messages import listing

# What more subjects do than this many, or than this share of them, is a part of the design.
_MOST_ODD, _ODD_SHARE = 3, 0.25


@dataclass(frozen=True)
class Slip:
    """rows: the samples whose entry in `column` may have been meant as `meant`."""

    rows: list[int]
    column: Column
    meant: str
    cause: str


def doubt_of_entries(
    roles: dict[Column, str], frame: Frame, samples: list[str], said: Corrections | None
) -> Question | None:
    """Ask about the entries of a few samples, if all the other subjects keep to one plan.

    said: an entry that the user has corrected, or has given again as it is, is no slip.
    """
    subject = next((column for column, role in roles.items() if role == "subject"), None)
    if subject is None or not (frame.time and frame.time.timeline):
        return None
    # A sheet whose headings state the roles is taken as it stands.
    if subject.given_role and not subject.is_flagged:
        return None
    entries = said.entries if said else {}
    settled = {name for own in entries.values() for name in own}
    slips: dict[int, Slip] = {}
    for slip in (*_missed_visits(subject, frame.time, frame), *_changed_arms(subject, frame)):
        if settled.isdisjoint(samples[row] for row in slip.rows):
            slips.setdefault(slip.rows[0], slip)
    if not slips:
        return None
    causes, mended, kept, names = [], [], [], []
    for slip in slips.values():
        own = [samples[row] for row in slip.rows]
        causes.append(f"{listing(own)}: {slip.cause}.")
        for name, row in zip(own, slip.rows, strict=True):
            mended.append(f"{slip.column.name}:{name}={slip.meant}")
            kept.append(f"{slip.column.name}:{name}={slip.column.fields[row]}")
        names += own
    return Question(
        f"Some entries may be slips. {' '.join(causes)} Correct them, keep them as they are, or "
        "leave those samples out.",
        [{"relabel": mended}, {"relabel": kept}, {"ignore": names}],
    )


def _changed_arms(subject: Column, frame: Frame) -> Iterator[Slip]:
    """Yield the samples that leave their subject's condition, where the other subjects stay."""
    # A start that all share is commonly listed under a condition of its own, or the control's.
    is_start = frame.places == 0
    is_judged = ~frame.untimed & ~(is_start & (len(set(frame.conditions[is_start])) == 1))
    rows = np.flatnonzero(is_judged)
    codes = np.unique(subject.codes[rows], return_inverse=True)[1]
    n_followed = int(np.sum(np.bincount(codes) > 1))
    for factor in frame.factors if n_followed else ():
        changing = np.flatnonzero(count_within(codes, factor.codes[rows]) > 1)
        for code in changing if _are_few(len(changing), n_followed) else ():
            own = rows[codes == code]
            usual = own[np.argmax(np.bincount(factor.codes[own])[factor.codes[own]])]
            odd = own[factor.codes[own] != factor.codes[usual]]
            # Two conditions at each of several visits are paired samples.
            if np.isin(frame.places[odd], frame.places[np.setdiff1d(own, odd)]).sum() <= 1:
                cause = (
                    f"the {factor.name} is {factor.fields[odd[0]]!r}, but {subject.fields[usual]} "
                    f"is otherwise {factor.fields[usual]!r}, and the other subjects keep theirs"
                )
                yield Slip(odd.tolist(), factor, factor.fields[usual], cause)


def _missed_visits(subject: Column, time: Column, frame: Frame) -> Iterator[Slip]:
    """Yield the samples that fit nowhere, and that one change would make a visit that is missing.

    A series is a subject in one condition, and a planned visit one that most series have.
    """
    series, places = crossed(subject.codes, frame.conditions), frame.places
    counts = np.zeros((series.max() + 1, places.max() + 1), dtype=int)
    np.add.at(counts, (series[~frame.untimed], places[~frame.untimed]), 1)
    is_followed = np.count_nonzero(counts, axis=1) > 1
    is_planned = 2 * np.count_nonzero(counts[is_followed], axis=0) > is_followed.sum()
    fits = np.outer(is_followed, is_planned) & (counts == 1)
    missing = np.argwhere(np.outer(is_followed, is_planned) & (counts == 0))
    odd = np.flatnonzero(~fits[series, places] & ~frame.untimed)
    if not _are_few(len(missing), is_followed.sum()) or len(odd) > 2 * _MOST_ODD:
        return
    for lacking, place in missing:
        of_series, at_place = int(np.argmax(series == lacking)), int(np.argmax(places == place))
        who, when = subject.fields[of_series], time.fields[at_place]
        gap = f"{who} has no sample with the {time.name} {when}"
        in_arm = frame.conditions[odd] == frame.conditions[of_series]
        # Of two samples that claim one visit, the one beside the series in the table is the slip.
        strays = sorted(
            odd[in_arm & (places[odd] == place)],
            key=lambda row: np.abs(np.flatnonzero(series == lacking) - row).min(),
        )
        mistimed = [row for row in odd[series[odd] == lacking] if _is_far(row, at_place, time)]
        if strays:
            row = strays[0]
            cause = f"the {subject.name} {subject.fields[row]!r} doesn't fit, and {gap}"
            yield Slip([row], subject, who, cause)
        elif mistimed:
            row = mistimed[-1] if places[mistimed[0]] < place else mistimed[0]
            yield Slip([row], time, when, f"the {time.name} is {time.fields[row]}, and {gap}")


def _is_far(row: int, planned: int, time: Column) -> bool:
    """Whether a sample's time is too far from another's to be that visit, made early or late."""
    times = time.timeline.times if time.timeline else time.codes
    values, counts = np.unique(times[~time.untimed], return_counts=True)
    others = values[(2 * counts > counts.max()) & (values != times[planned])]
    distance = abs(times[row] - times[planned])
    is_nearer_another = bool(np.any(np.abs(others - times[row]) < distance))
    return is_nearer_another or distance > np.ptp([*others, times[planned]])


def _are_few(count: int, among: int) -> bool:
    return count <= min(_MOST_ODD, _ODD_SHARE * among)

"""Whether a label such as "mouse 1" means one subject throughout, or is used anew."""

import re

import numpy as np

from chronomix.errors import Question, note
from chronomix.io.design.columns import (
    Column,
    count_within,
    crossed,
    has_repeats,
    lies_within,
    same_groups,
)
from chronomix.io.design.hints import ANIMAL, BODY_PART, INBORN, STRONG, UNKNOWN
from chronomix.io.design.likeness import are_followed, are_same_subjects
from chronomix.io.design.roles import Frame, tells_apart
from chronomix.io.text.numbers import is_missing
from chronomix.messages import listing


def settle_animals(roles: dict[Column, str], frame: Frame, values: np.ndarray) -> Question | None:
    """Make replicates of animals that are numbered anew at each time, or ask if they may be.

    People are followed as a rule, but an animal is often killed for its one sample.
    """
    column = next((column for column, role in roles.items() if role == "subject"), None)
    if column is None or column.given_role or column.kind != "counting" or not _is_animal(column):
        return None
    # A heading `subject`, as --write-samples writes it, is taken as it stands.
    if column.name == "subject" and not column.from_names:
        return None
    series = crossed(column.codes, frame.conditions)
    if lies_within(series, frame.places):
        return None
    followed = are_followed(values, series, frame.cells)
    # Numbers that run on from one condition to the next were given once, to each animal.
    run_on = frame.conditions.any() and lies_within(column.codes, frame.conditions)
    if followed or run_on:
        return None
    labels = listing(sorted(column.levels), 3)
    if followed is None:
        return Question(
            f"The labels {labels} of {column.name!r} come again at each time. They may be the same "
            "animals throughout, or new ones that were numbered anew, and the values don't show "
            "which.",
            [{"subject_column": "none"}, {"subject_column": column.name}],
        )
    roles[column] = "nothing" if "replicate" in roles.values() else "replicate"
    note(
        f"Samples that share a label of {column.name!r} ({labels}) are no more alike than others, "
        "so they count as different animals. If they were followed, name the column with "
        "--subject-column."
    )
    return None


def doubt_of_lone_subjects(roles: dict[Column, str], frame: Frame) -> Question | None:
    """Ask if each condition is one subject, whose own traits would pass for the condition's."""
    named = [
        column
        for column, role in roles.items()
        if role == "subject"
        or (role == "nothing" and not column.given_role and column.hint("subject") >= STRONG)
    ]
    if not (named and frame.conditions.any()):
        return None
    column = named[0]
    is_restated = any(column.levels == factor.levels for factor in frame.factors)
    if is_restated or not all(same_groups(each.codes, frame.conditions) for each in named):
        return None
    return Question(
        f"Each condition has one {column.name!r} ({listing(column.levels, 3)}), so nothing can "
        "tell a difference between the conditions from one between those subjects. Compare them "
        "as they are, knowing that, or take them as one group and test only the time.",
        [{"subject_column": "none"}, {"condition_column": "none"}],
    )


def _is_animal(column: Column) -> bool:
    return column.name in ANIMAL or re.sub(r"[\W_\d]", "", column.levels[0]) in ANIMAL


def make_labels_unique(
    roles: dict[Column, str], frame: Frame, samples: list[str], values: np.ndarray
) -> list[str]:
    """Tell apart the subjects and units that are numbered anew in each group. Return the notes."""
    notes = []
    holders = [column for column, role in roles.items() if role in ("subject", "unit")]
    subject = next((column for column in holders if roles[column] == "subject"), None)
    for column in sorted(holders, key=lambda column: column is not subject):
        if column.given_role and not column.is_flagged:
            continue
        pairs = list(zip(samples, column.fields, strict=True))
        if blank := [name for name, own in pairs if is_missing(own) or own.lower() == UNKNOWN]:
            notes.append(
                f"The {column.name} of {listing(blank)} is unknown, so each is a {roles[column]} "
                "of its own."
            )
            column.refill([name if name in blank else own for name, own in pairs])
        if subject and tells_apart(column, crossed(frame.cells, subject.codes)):
            groups = [subject]
        else:
            others = [c for c in roles if c in frame.factors or c.name in INBORN]
            others += [c for c in holders if column is subject and c.hint("unit") >= STRONG]
            groups = [c for c in others if _starts_anew(column, c, frame, values)]
        if groups:
            parts = zip(*(own.fields for own in (*groups, column)), strict=True)
            column.refill(list(map(":".join, parts)))
            within = " and ".join(own.name for own in groups)
            notes.append(
                f"{column.name} is numbered anew in each {within}, so "
                f"there are {len(column.levels)}. If a label means the same throughout, head the "
                f"column '{column.name} [{roles[column]}]' in a sheet."
            )
    for column, role in roles.items():
        is_twin = subject and column is not subject and same_groups(column.codes, subject.codes)
        if is_twin and role in ("unit", "batch") and not column.given_role:
            roles[column] = "nothing"
    return notes


def _starts_anew(column: Column, group: Column, frame: Frame, values: np.ndarray) -> bool:
    """Whether a label that recurs in several of the groups means another subject in each."""
    if group is column or column.kind != "counting" or group.name in BODY_PART:
        return False
    if np.mean(count_within(column.codes, group.codes) > 1) <= 0.5:
        return False
    is_animal = _is_animal(column)
    is_inborn = group.name in INBORN or {"wt", "ko"} <= {*map(str.lower, group.levels)}
    if is_animal and is_inborn:
        return True
    # No mouse is in two cages at once, but one may be in several periods.
    if group not in frame.factors and not is_inborn:
        is_period = group.name.lower().startswith("period")
        return not is_period and has_repeats(crossed(frame.cells, column.codes))
    labels = crossed(column.codes, *(own.codes for own in frame.factors if own is not group))
    same = are_same_subjects(values, labels, group.codes, frame.cells)
    if same is not None:
        return not same
    is_followed = count_within(crossed(column.codes, group.codes), frame.places).mean() > 1
    # Littermates differ in their genotype, and one culture may be split between treatments.
    if re.match("(?i)litter|family|dam", column.name):
        return False
    is_housed = is_animal or bool(re.match("(?i)cage|tank|pen", column.name))
    return is_inborn or (is_housed and is_followed)

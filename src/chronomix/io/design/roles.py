"""The roles of the columns that are neither the time nor a factor."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from chronomix.io.design.columns import (
    Column,
    count_within,
    crossed,
    has_repeats,
    lies_within,
    n_levels,
    same_groups,
)
from chronomix.io.design.hints import INBORN, STRONG, WEAK
from chronomix.io.design.readings import conditions_of

_MOST_INJECTIONS = 8
_BARCODE = re.compile(r"[ACGT+-]{6,}")


@dataclass(frozen=True)
class Frame:
    """The time and the factors, which the other columns are judged against.

    libraries: a code for each sample, which lanes share if the counts show them.
    """

    time: Column | None
    factors: tuple[Column, ...]
    libraries: np.ndarray

    @cached_property
    def places(self) -> np.ndarray:
        return self.time.places if self.time else np.zeros_like(self.libraries)

    @cached_property
    def untimed(self) -> np.ndarray:
        return self.time.untimed if self.time else np.zeros(len(self.libraries), dtype=bool)

    @cached_property
    def conditions(self) -> np.ndarray:
        return conditions_of(self.factors, self.places)

    @cached_property
    def cells(self) -> np.ndarray:
        """A code that replicates share."""
        return crossed(self.places, self.conditions)


def assign_roles(columns: list[Column], frame: Frame, closed: set[str]) -> dict[Column, str]:
    """Return each column's role. `closed`: the roles that the user has settled."""
    roles = dict.fromkeys(frame.factors, "factor") | ({frame.time: "time"} if frame.time else {})

    def priority(column: Column) -> tuple[float, int]:
        """Columns with hints choose first, and finer ones before those that hold them."""
        return -column.hint("subject", "replicate"), -len(column.levels)

    # Barcodes are used again in each pool of libraries, and so are their names, such as "Tag09".
    barcodes = [c for c in columns if c.repeats and all(map(_BARCODE.fullmatch, c.levels))]
    for column in sorted((c for c in columns if c not in roles), key=priority):
        holders = {role: own for own, role in reversed(roles.items())}
        stated = column.given_role if column.given_role not in ("time", "factor") else None
        role = stated or _role_by_hint(column, frame, holders)
        if not role and any(same_groups(column.codes, other.codes) for other in barcodes):
            role = "nothing"
        role = role or _role_by_structure(column, frame, holders)
        if not stated and role in ("subject", "replicate") and role in {*holders, *closed}:
            subject = holders.get("subject")
            is_apart = subject is not None and not lies_within(
                crossed(column.codes, frame.conditions), subject.codes
            )
            role = "unit" if role == "subject" and is_apart else "nothing"
        roles[column] = "nothing" if not stated and role in closed else role
    return {column: roles[column] for column in columns}


def _role_by_hint(column: Column, frame: Frame, holders: dict[str, Column]) -> str | None:
    """Return the role that the column's name suggests, if its entries bear that out."""
    is_cell = same_groups(column.codes, frame.cells) and n_levels(frame.cells) > 1
    if column.hint("replicate") >= STRONG:
        # maSigPro's column of that name numbers the groups of replicates.
        return "replicate" if column.levels and not (is_cell and column.repeats) else "nothing"
    if column.hint("measurement") and column.numbers is not None:
        return "measurement"
    if not column.repeats:
        return "measurement" if _is_amount(column) else "nothing"
    if column.hint("technical") >= STRONG and column.from_names:
        return "technical"
    labels = [holders[role].codes for role in ("replicate", "subject") if role in holders]
    is_repeat = bool(labels) and tells_apart(column, crossed(frame.cells, *labels))
    if column.hint("technical") >= STRONG or (column.hint("technical") and is_repeat):
        # "injection: saline" repeats nothing, and neither does the order of all the runs.
        is_numbered = all(re.search(r"(\d|\b[A-Za-z])$", level) for level in column.levels)
        return "technical" if is_numbered and len(column.levels) <= _MOST_INJECTIONS else None
    if (column.hint("library", "factor")) and lies_within(column.codes, frame.cells):
        is_finer = np.median(count_within(frame.cells, column.codes)) > 1
        return "technical" if is_finer and column.hint("library") else "nothing"
    if column.hint("factor"):
        is_finer = n_levels(frame.conditions) < n_levels(column.codes)
        is_nested = frame.factors and lies_within(column.codes, frame.conditions)
        return "unit" if is_finer and is_nested else "nothing"
    for role in ("subject", "unit", "batch"):
        if column.hint(role) >= STRONG:
            is_factor = role != "batch" and same_groups(column.codes, frame.conditions)
            return "nothing" if is_factor else role
    if column.hint("nothing", "measurement"):
        return "measurement" if _is_amount(column) else "nothing"
    return None


def _role_by_structure(column: Column, frame: Frame, holders: dict[str, Column]) -> str:
    codes, subject = column.codes, holders.get("subject")
    n_samples = n_levels(frame.libraries)
    if not lies_within(frame.libraries, codes):
        return "nothing"
    is_amount = column.numbers is not None and column.kind != "counting"
    # The periods of a crossover tell apart a subject's samples of one time and condition.
    may_be_periods = len(column.levels) <= _MOST_INJECTIONS and not is_amount
    if subject and may_be_periods and tells_apart(column, crossed(frame.cells, subject.codes)):
        return "unit"
    if is_amount and (column.hint("time") > WEAK or not _may_be_tags(column, frame)):
        return "measurement"
    are_labels = is_amount or column.is_numbered or column.hint("subject", "batch")
    is_nested = bool(frame.factors) and lies_within(codes, frame.conditions)
    is_explained = lies_within(frame.conditions, codes) or (
        has_repeats(frame.cells) and lies_within(frame.cells, codes)
    )
    if is_explained or "" in column.fields or n_levels(codes) > 0.85 * n_samples:
        return "nothing"
    if not (are_labels or len(column.levels) > 3):
        return "nothing"
    if any(
        same_groups(codes, own.codes)
        for role, own in holders.items()
        if role not in ("nothing", "measurement")
    ):
        return "nothing"
    # A series has one sample, as a rule, at each of its times.
    if n_levels(crossed(frame.cells, codes)) >= 0.95 * n_samples and not column.hint("batch"):
        if subject:
            return "unit" if lies_within(subject.codes, codes) else "batch"
        is_number = column.kind == "counting" and len(column.levels[0]) == 1 and not is_nested
        return "replicate" if is_number and "replicate" not in holders else "subject"
    holds_subjects = subject is not None and lies_within(subject.codes, codes)
    return "unit" if is_nested or holds_subjects or lies_within(codes, frame.cells) else "batch"


def _is_amount(column: Column) -> bool:
    is_label = column.kind == "counting" or column.hint("library", "subject")
    return column.numbers is not None and len(column.levels) > 1 and not is_label


def _may_be_tags(column: Column, frame: Frame) -> bool:
    """Whether whole numbers recur from time to time within a condition, as animals' tags do."""
    if column.name in INBORN or column.hint("time") == WEAK or len(column.levels) < 4:
        return False
    is_whole = all(map(str.isdecimal, column.levels)) and "0" not in column.levels
    is_series = not has_repeats(crossed(frame.cells, column.codes))
    recurs = np.mean(np.bincount(column.codes) > 1) >= 0.9
    return is_whole and is_series and bool(recurs) and lies_within(column.codes, frame.conditions)


def tells_apart(column: Column, groups: np.ndarray) -> bool:
    return has_repeats(groups) and not has_repeats(crossed(groups, column.codes))

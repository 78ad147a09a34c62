"""A column of the table of samples before it has a role, and how columns lie within each other."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from chronomix.io.design.hints import GIVEN
from chronomix.io.design.times import Timeline
from chronomix.io.text.numbers import labels_among, may_group_digits, to_float

_RUNS = (list("abcdefghijkl"), ["i", "ii", "iii", "iv", "v"])
_NUMBERED = re.compile(r"(.*?)(\d{1,9}|(?<![a-z])[a-z])", re.DOTALL)
_AMOUNT = re.compile(r"[\d.,]+ ?([munpµμ]M|[munµμ]g\S*|Gy|[°º]?C|%)")


@dataclass(eq=False)
class Column:
    """fields: text, one for each sample.

    hints: a score for each role that the name and the entries suggest.
    timeline: the fields read as times, if they might be.
    from_names: the column is a part of the samples' names.
    is_flagged: an argument gave it its role.
    answers: further arguments that are worth offering if this column may be the time.
    notes: what to say if the column is part of the design.
    """

    name: str
    fields: Sequence[str]
    hints: dict[str, float]
    timeline: Timeline | None = None
    from_names: bool = False
    is_flagged: bool = False
    answers: list[dict[str, Any]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def refill(self, fields: Sequence[str], timeline: Timeline | None = None) -> None:
        """Give the column other fields, and forget what was worked out from the old ones."""
        for name in ("codes", "levels", "repeats", "numbers", "kind"):
            vars(self).pop(name, None)
        self.fields, self.timeline = fields, timeline

    def take(self, rows: np.ndarray) -> Column:
        timeline = self.timeline and replace(self.timeline, times=self.timeline.times[rows])
        return replace(self, fields=[self.fields[row] for row in rows], timeline=timeline)

    def hint(self, *roles: str) -> float:
        """Return the highest score among these roles or, if none is named, among all."""
        return max((self.hints.get(role, 0) for role in roles or self.hints), default=0)

    @property
    def given_role(self) -> str | None:
        return next((role for role, score in self.hints.items() if score >= GIVEN), None)

    @cached_property
    def codes(self) -> np.ndarray:
        return codes_of(self.fields)

    @property
    def places(self) -> np.ndarray:
        """The rank of each sample's time. Samples with none come last."""
        if self.timeline is None:
            return self.codes
        return np.unique(self.timeline.times, return_inverse=True)[1]

    @property
    def untimed(self) -> np.ndarray:
        """Which samples have an entry that can't be read as a time, where the others can."""
        return np.isnan(self.timeline.times if self.timeline else np.zeros(len(self.fields)))

    @cached_property
    def levels(self) -> list[str]:
        """The distinct entries that aren't missing."""
        return labels_among(self.fields)

    @cached_property
    def repeats(self) -> bool:
        """Whether it sorts the samples into groups: it varies, and some entry comes again."""
        return 1 < len(self.levels) < sum(map(set(self.levels).__contains__, self.fields))

    @cached_property
    def numbers(self) -> np.ndarray | None:
        """The fields as numbers, with NaN for gaps; None if some are words."""
        fields = self.fields
        if may_group_digits(fields):
            fields = [re.sub(r"(?<=\d)[.,]", "", entry) for entry in fields]
        numbers = np.array([to_float(entry.replace(",", "."), ".") for entry in fields])
        return None if np.isinf(numbers).any() or not self.levels else numbers

    @cached_property
    def kind(self) -> str:
        return kind_of_labels(self.levels)

    @property
    def is_numbered(self) -> bool:
        return self.kind in ("counting", "numbered")


def kind_of_labels(labels: Iterable[str]) -> str:
    """Return what distinct labels are like.

    That is "counting" (1, 2, 3; a, b, c; m1, m2), "numbered" (m17, m23; wt1, wt2, ko1, ko2),
    "amounts" (0, 10, 50; 25C, 37C) or "words".
    """
    typed = set(labels)
    # A column of whole numbers with a gap in it is saved as 1.0, 2.0.
    levels = sorted({label.lower().removesuffix(".0") for label in typed})
    if any(levels == run[: len(levels)] for run in _RUNS):
        return "counting"
    if levels == ["0", "1"]:
        return "words"
    parts = [match.groups() for match in map(_NUMBERED.fullmatch, levels) if match]
    stems, endings = {stem for stem, _ in parts}, {ending for _, ending in parts}
    numbers = [int(ending) for _, ending in parts if ending.isdecimal()]
    if len(stems) == 1 and sorted(numbers) == list(range(1, len(levels) + 1)):
        return "counting"
    if all(_AMOUNT.fullmatch(label) or np.isfinite(to_float(label, ".")) for label in typed):
        return "amounts"
    are_alike = len(parts) == len(levels) and 2 * len(stems) <= len(levels)
    # Two letters may as well be the sexes, and what counts from 0 is likelier a dose.
    is_telling = "0" in endings or (stems == {""} and len(levels) == 2)
    return "numbered" if are_alike and not is_telling else "words"


def codes_of(labels: Sequence[Any] | np.ndarray) -> np.ndarray:
    """Return a number for each label, from 0 in the order of their first appearance."""
    return pd.factorize(np.asarray(labels, dtype=object), use_na_sentinel=False)[0]


def crossed(first: np.ndarray, *others: np.ndarray) -> np.ndarray:
    """Return a code for each combination of these codes."""
    for codes in others:
        first = pd.factorize(first * (codes.max() + 1) + codes)[0]
    return first


def n_levels(codes: np.ndarray) -> int:
    return int(codes.max()) + 1


def lies_within(inner: np.ndarray, outer: np.ndarray) -> bool:
    """Whether each group of `inner` lies in one group of `outer`, as mice do in cages."""
    return n_levels(crossed(inner, outer)) == n_levels(inner)


def same_groups(first: np.ndarray, second: np.ndarray) -> bool:
    return n_levels(first) == n_levels(second) and lies_within(first, second)


def count_within(groups: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """Return how many distinct codes each group has."""
    first = np.unique(crossed(groups, codes), return_index=True)[1]
    return np.bincount(groups[first])


def has_repeats(codes: np.ndarray) -> bool:
    return n_levels(codes) < len(codes)

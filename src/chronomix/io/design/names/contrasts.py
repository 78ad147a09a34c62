"""Names that compare a time with another, such as "log2FC_2h_vs_0h"."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from chronomix.io.design.names.numbers import NameNumber, find_numbers
from chronomix.io.text.times import Time
from chronomix.messages import listing

_VERSUS = re.compile(r"[\W_]+(?i:vs|versus)[\W_]+|(?<=[\da-z])vs(?=[\dA-Z]|[td]\d)")
# limma names a contrast by its formula.
_MINUS = re.compile(r"(?<=\w) ?- ?(?=[^-]+$)")


class Contrasts(NamedTuple):
    """What names say of the comparisons that their values are.

    names: without what they are compared with.
    reference: what all are compared with: a time, or a word such as "control". None if unnamed.
    question: why the values can't be taken as changes from one time.
    """

    names: list[str]
    reference: Time | str | None = None
    question: str | None = None


def split_contrasts(names: Sequence[str], are_changes: bool) -> Contrasts:
    """Return the names without their references. Only among changes is "T2-T0" a contrast."""
    pairs = [_VERSUS.split(name, maxsplit=1) for name in names]
    if are_changes and not any(len(pair) == 2 for pair in pairs):
        pairs = [_MINUS.split(name, maxsplit=1) for name in names]
        if len({pair[-1] for pair in pairs}) > 1:
            return Contrasts(list(names))
    if len(names) < 2 or not all(len(pair) == 2 and all(pair) for pair in pairs):
        return Contrasts(list(names))
    lefts, rights = [left for left, _ in pairs], [right for _, right in pairs]
    found = [number for number in map(_time_in, rights) if number]
    if len(found) < len(names):
        return Contrasts(lefts, rights[0]) if len(set(rights)) == 1 else Contrasts(list(names))
    references = [Time(n.amount, n.unit if n.amount else None) for n in found]
    # What follows the reference, as in "2h_vs_0h_ko", belongs to the sample.
    shorter = [
        f"{left}_{right[n.end :]}".rstrip("_")
        for left, right, n in zip(lefts, rights, found, strict=True)
    ]
    if len(set(references)) == 1:
        return Contrasts(shorter, references[0])
    own = [_time_in(left) for left in lefts]
    if not any(own):
        return Contrasts(list(names))
    if all(
        n and n.amount == reference.amount for n, reference in zip(own, references, strict=True)
    ):
        return Contrasts(shorter)
    question = (
        f"The names ({listing(names, 3)}) don't compare each time with one first time, as "
        "2h_vs_0h and 4h_vs_0h would, so the values may not be changes from one baseline."
    )
    return Contrasts(list(names), question=question)


def _time_in(side: str) -> NameNumber | None:
    """Return the number that is marked as a time, or that stands alone."""
    numbers = find_numbers(side)
    marked = [n for n in numbers if n.marked] or [n for n in numbers if not n.word]
    return marked[0] if marked else None

"""Names that have no time among names that do, as "control" beside "2days"."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from chronomix.io.design.names.conditions import UNNAMED
from chronomix.io.design.names.numbers import find_numbers
from chronomix.io.design.names.replicates import (
    replacing,
    split_off_injections,
    split_off_replicates,
)
from chronomix.io.design.sample_design import Design
from chronomix.io.text.times import Time
from chronomix.messages import listing

_WORD = re.compile(r"[^\W\d_]{2,}")
# A mock or a vehicle is commonly harvested with the treated samples, and so is not among these.
_STARTS = re.compile(
    r"control|ctrl|ctl|baseline|basal|before|pre(treatment|dose)?|start|initial|naive"
    r"|un(treated|stim|stimulated|infected|induced|stressed)"
)


def design_despite_untimed(
    names: Sequence[str], stems: list[str], read: Callable[[list[str]], Design]
) -> Design | None:
    """Return the design with the start at time 0, or a question with all that is plain, or None.

    read: returns the design of names that all have times.
    """
    bare = split_off_replicates(split_off_injections(stems)[0])[0]
    numbers = [find_numbers(stem) for stem in bare]
    marked = any(n.marked for found in numbers for n in found)
    odd = np.array([not any(n.marked or not (n.amount and marked) for n in f) for f in numbers])
    # "DN1" and "DN2" beside "DP" are likelier three stages than two times and an odd name.
    are_labels = not marked and any(n.word for found in numbers for n in found)
    if are_labels or not 0 < odd.sum() <= len(odd) / 2:
        return None
    words = [_WORD.findall(stem.lower()) for stem in bare]
    timed = [set(own) for own in compress(words, ~odd)]
    usual = set().union(*timed)
    strange = [[word for word in own if word not in usual] for own in words]
    # What only the timed names have, as a drug's name, sets no samples apart as a condition.
    idle = set.intersection(*timed).difference(*compress(words, odd))
    whole = Design()
    if all(len(own) == 1 for own in compress(strange, odd)):
        zero = "t0" if marked else "0"
        whole = read(
            [
                _replacing(stem, {*own}, zero) if own else _replacing(stem, idle, "")
                for stem, own in zip(stems, strange, strict=True)
            ]
        )
    if whole.times is not None:
        design, times = whole, whole.times[~odd]
    elif (design := read(list(compress(stems, ~odd)))).times is not None:
        times = design.times
    else:
        return None
    kinds = {word for own in strange for word in own}
    listed = listing(dict.fromkeys(compress(names, odd)), 8)
    is_start = len(kinds) == 1 and _STARTS.fullmatch(min(kinds)) and times.min() > 0
    if design is whole and is_start and marked and not design.zeitgeber:
        caution = (
            f"{min(kinds)!r} is no time, and was taken as time 0 ({listed}). If those samples were "
            "collected later, write the design with `chronomix inspect --write-samples FILE`, "
            "correct it, and give it with --samples."
        )
        conditions = [min(kinds) if c == UNNAMED else c for c in design.conditions or ()]
        return replace(design, conditions=conditions or None, cautions=(*design.cautions, caution))
    if design.only_counts and not marked:
        return None

    def spread(entries: Sequence[str] | None) -> Sequence[str] | None:
        if entries is None or len(entries) == len(odd):
            return entries
        known = iter(entries)
        return ["" if is_odd else next(known) for is_odd in odd]

    unit = "ZT" if design.zeitgeber and design.unit == "h" else ""
    return Design(
        None,
        spread(design.conditions),
        spread(design.replicates),
        question=f"The other names have times, but not {listed}.",
        known_times=spread([unit + str(Time(t, None if unit else design.unit)) for t in times]),
    )


def _replacing(stem: str, words: set[str], new: str) -> str:
    """Return the name with `new` for these words, but for units and other words of a time."""
    times = [range(n.start, n.end) for n in find_numbers(stem) if n.marked]

    def marked(word: re.Match[str]) -> str:
        is_free = not any(word.start() in span for span in times)
        return "\0" if is_free and word[0].lower() in words else word[0]

    return replacing(re.compile("\0"), _WORD.sub(marked, stem), new)

"""Named times, such as E14 to P7: their order, and finding them in the names of samples."""

from __future__ import annotations

import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from chronomix.io.design.names.interpret import design_from_names
from chronomix.io.design.sample_design import Design
from chronomix.io.text.file_names import name_stems
from chronomix.io.text.spelling import folded
from chronomix.messages import listing

_NUMBER = r"[ _]?(\d{1,3}(?:\.\d)?)"
_FIELDS = r"(\d\d?)[ _.-]?(?:cells?|c)"
_WORDED_FIELDS = [f"{count}[ _.-]?cells?" for count in ("one", "two", "four", "eight", "sixteen")]
# Each convention lists its steps in order. Within a step, a number gives the order.
_CONVENTIONS = (
    (f"e{_NUMBER}", "newborn|birth|neonate", f"p(?:nd)?{_NUMBER}", "juvenile", "adult", "aged"),
    ("gv", "mii|oocyte", "zygote", _FIELDS, "morula", "blastocyst|icm", "gastrula", "neurula"),
    ("gv", "mii|oocyte", "zygote", *_WORDED_FIELDS, "morula", "blastocyst"),
    (
        "egg",
        "embryos?",
        r"l([1-5])",
        "larvae?",
        "prepupae?",
        "pupae?",
        "young[ _.-]?adult|ya",
        "adults?",
    ),
    ("rings?", "troph(?:ozoite)?s?", "schizonts?"),
    (f"stage{_NUMBER}",),
    ("screening", "baseline", f"visit{_NUMBER}"),
    ("early", "mid(?:dle)?", "late"),
    ("pre|before|baseline", "during", "post|after"),
    ("young", "middle[ _.-]?aged?", "old|aged"),
    tuple(
        f"stage[ _]?{numeral}"
        for numeral in ["i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x"]
    ),
)
# "P1, P2, P3" and "E11, E13" are numbers, and "2C, 4C" may be degrees. "2-field" can be no other.
_ONLY_STAGES = re.compile(r"(?i)cell|stage|visit")


def conventional_order(fields: Sequence[str]) -> tuple[str, ...] | None:
    """Return the distinct fields in order, if all are stages of one convention."""
    distinct = list(dict.fromkeys(fields))
    for steps in _CONVENTIONS:
        if order := _order_by(steps, distinct):
            return order
    return None


def _order_by(steps: Sequence[str], stages: Sequence[str]) -> tuple[str, ...] | None:
    places: dict[tuple[int, float], str] = {}
    for stage in stages:
        matches = (re.fullmatch(step, stage, re.IGNORECASE) for step in steps)
        i, match = next(((i, match) for i, match in enumerate(matches) if match), (0, None))
        if match is None:
            return None
        places.setdefault((i, float(match[1]) if match.groups() else 0), stage)
    several_steps = len({step for step, _ in places}) > 1
    if len(places) > 1 and (several_steps or all(map(_ONLY_STAGES.search, stages))):
        order = tuple(places[place] for place in sorted(places))
        return order if len({*map(folded, stages)}) == len(order) else None
    return None


def staged(fields: Sequence[str], order: Sequence[str]) -> Design:
    """Return the design whose times count the stages that the fields have, in this order."""
    present = {*map(folded, fields)}
    stages = tuple(stage for stage in order if folded(stage) in present)
    place = {folded(stage): i for i, stage in enumerate(stages)}
    return Design(np.array([place[folded(c)] for c in fields], float), stages=stages, marked=True)


def order_by_rank(ranks: Mapping[str, float]) -> tuple[str, ...]:
    return tuple(sorted(ranks, key=ranks.__getitem__))


def stages_flag(stages: Sequence[str]) -> str:
    """Return the flag that gives these stages, in the order in which they come."""
    return f"`--stages {shlex.quote(','.join(dict.fromkeys(stages)))}`"


def design_from_stage_names(
    names: Sequence[str], given: Sequence[str], series_chosen: bool
) -> Design | None:
    """Return the design if the names hold the given stages, or those of a convention, else None."""
    stems = [stem[-200:] for stem in name_stems(names)]
    if given:
        longest_first = sorted(given, key=len, reverse=True)
        found = _search(stems, [re.escape(stage) for stage in longest_first])
        if not any(found):
            return None
        if absent := [name for name, match in zip(names, found, strict=True) if not match]:
            return Design(
                question=f"{listing(absent)} name(s) none of --stages ({listing(given)})."
            )
        return _with_the_rest(stems, [m for m in found if m], given, series_chosen)
    for steps in _CONVENTIONS:
        matches = [match for match in _search(stems, steps) if match]
        fields = list(dict.fromkeys(match[0] for match in matches))
        if len(matches) == len(stems) and (order := _order_by(steps, fields)):
            return _with_the_rest(stems, matches, order, series_chosen)
    return None


def _search(stems: list[str], patterns: Sequence[str]) -> list[re.Match[str] | None]:
    """Find a stage as a word. A replicate's number may follow a letter, as in "es1"."""
    before, after = r"(?:(?<![a-z\d])|(?<=^X)(?=\d))", r"(?![a-z])(?:(?<!\d)|(?!\d))"
    pattern = re.compile(f"{before}(?:{'|'.join(patterns)}){after}", re.IGNORECASE)
    return [pattern.search(stem) for stem in stems]


def _with_the_rest(
    stems: list[str], matches: list[re.Match[str]], order: Sequence[str], series_chosen: bool
) -> Design:
    """Return the stages with the conditions and replicates that lie around them in the names."""
    design = staged([match[0] for match in matches], order)
    assert design.times is not None
    as_times = [
        f"{stem[: match.start()].removesuffix('X')}_{place:.0f}h_{stem[match.end() :]}"
        for stem, match, place in zip(stems, matches, design.times, strict=True)
    ]
    rest = design_from_names(as_times, series_chosen=series_chosen)
    if rest.times is not None and np.array_equal(rest.times, design.times):
        return replace(rest, unit=None, stages=design.stages)
    question = (
        f"The column names hold stages ({listing(design.stages or (), 8)}), but the rest of them "
        f"gives no clear conditions ({listing(stems, 4)})."
    )
    return Design(question=question)

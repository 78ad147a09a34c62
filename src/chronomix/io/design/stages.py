"""Named times, such as E14 to P7: their order, and finding them in the names of samples."""

import re
from collections.abc import Sequence

from chronomix.io.text.spelling import folded

_NUMBER = r"[ _]?(\d{1,3}(?:\.\d)?)"
_CELLS = r"(\d\d?)[ _.-]?(?:cells?|c)"
_WORDED_CELLS = [f"{count}[ _.-]?cells?" for count in ("one", "two", "four", "eight", "sixteen")]
# Each convention lists its steps in order. Within a step, a number gives the order.
_CONVENTIONS = (
    (f"e{_NUMBER}", "newborn|birth|neonate", f"p(?:nd)?{_NUMBER}", "juvenile", "adult", "aged"),
    ("gv", "mii|oocyte", "zygote", _CELLS, "morula", "blastocyst|icm", "gastrula", "neurula"),
    ("gv", "mii|oocyte", "zygote", *_WORDED_CELLS, "morula", "blastocyst"),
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
    # The cycles and days of a trial.
    ("screening", "baseline", r"c(\d\d?)d(\d\d?)", "eot"),
    ("early", "mid(?:dle)?", "late"),
    ("pre|before|baseline", "during", "post|after"),
    ("young", "middle[ _.-]?aged?", "old|aged"),
    tuple(
        f"stage[ _]?{numeral}"
        for numeral in ["i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x"]
    ),
)
# "P1, P2, P3" and "E11, E13" are numbers, and "2C, 4C" may be degrees. "2-cell" can be no other.
_ONLY_STAGES = re.compile(r"(?i)cell|stage|visit|^c\d+d[1-9]")


def conventional_order(fields: Sequence[str]) -> tuple[str, ...] | None:
    """Return the distinct fields in order, if all are stages of one convention."""
    distinct = list(dict.fromkeys(fields))
    for steps in _CONVENTIONS:
        if order := _order_by(steps, distinct):
            return order
    return None


def _order_by(steps: Sequence[str], stages: Sequence[str]) -> tuple[str, ...] | None:
    places: dict[tuple[float, ...], str] = {}
    for stage in stages:
        matches = (re.fullmatch(step, stage, re.IGNORECASE) for step in steps)
        i, match = next(((i, match) for i, match in enumerate(matches) if match), (0, None))
        if match is None:
            return None
        places.setdefault((i, *map(float, match.groups())), stage)
    several_steps = len({step for step, *_ in places}) > 1
    if len(places) > 1 and (several_steps or all(map(_ONLY_STAGES.search, stages))):
        order = tuple(places[place] for place in sorted(places))
        return order if len({*map(folded, stages)}) == len(order) else None
    return None


def find_stages(stems: list[str], given: Sequence[str]) -> list[re.Match[str] | None]:
    """Return where each name has one of the given stages or, with none given, of a convention."""
    if given:
        return _search(stems, [re.escape(stage) for stage in sorted(given, key=len, reverse=True)])
    for steps in _CONVENTIONS:
        found = _search(stems, steps)
        if all(found) and _order_by(steps, list({match[0] for match in found if match})):
            return found
    return [None] * len(stems)


def _search(stems: list[str], patterns: Sequence[str]) -> list[re.Match[str] | None]:
    """Find a stage as a word. A replicate's number may follow a letter, as in "es1"."""
    before, after = r"(?:(?<![a-z\d])|(?<=^X)(?=\d))", r"(?![a-z])(?:(?<!\d)|(?!\d))"
    pattern = re.compile(f"{before}(?:{'|'.join(patterns)}){after}", re.IGNORECASE)
    return [pattern.search(stem) for stem in stems]

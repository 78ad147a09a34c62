"""The conditions in what is left of the names, once the times are taken out."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from dataclasses import replace

from chronomix.design.names.numbers import NameNumber
from chronomix.design.names.replicates import are_replicate_labels
from chronomix.design.sample_design import Design
from chronomix.messages import listing

_MEASURE = re.compile(
    r"(?i)(?<![a-z])(tpm|[fr]pkm|cpm|count|raw|norm|log2?fc)(?:s|ali[sz]ed)?(?![a-z])"
)
_STATISTIC = re.compile(
    r"(?i)(^|_)(sd|se|sem|std|stdev|stderr|err|error|var|cv|ci|conf_(lo|hi)|mean|avg|average"
    r"|median|padj|fdr|lfcse|[pq]_?val(ue)?)(_|$)"
)


def add_conditions(design: Design, stems: list[str], chosen: list[NameNumber]) -> Design | None:
    """Return the design with conditions and any further replicates, or None if they are unclear.

    A condition is the rest of a name, less what all share and what only tells replicates apart.
    """
    split = [
        (split_words(stem[: n.start]), split_words(stem[n.end :]))
        for stem, n in zip(stems, chosen, strict=True)
    ]
    seen = Counter(word.lower() for before, after in split for word in {*before, *after})
    # An array's or library's own number belongs to no condition.
    own = {word for word, count in seen.items() if count == 1 and re.search(r"[a-z]\d", word)}
    own = own if len(own) >= len(stems) / 2 else set()
    befores = [[word for word in before if word.lower() not in own] for before, _ in split]
    afters = [[word for word in after if word.lower() not in own] for _, after in split]
    replicates = design.replicates
    for sides, at, letters in ((afters, -1, True), (afters, 0, False), (befores, -1, False)):
        if replicates is None and are_replicate_labels(
            [side[at] if side else "" for side in sides], letters
        ):
            replicates = [side.pop(at) for side in sides]
    rests = [before + after for before, after in zip(befores, afters, strict=True)]
    common = set.intersection(*({word.lower() for word in rest} for rest in rests))
    spelled: dict[str, str] = {}
    conditions = [
        spelled.setdefault(
            "".join(rest).lower(), "_".join(w for w in rest if w.lower() not in common)
        )
        for rest in rests
    ]
    if len(set(conditions)) == 1:
        return replace(design, replicates=replicates)
    # "1_5h" may be 1.5 h, and a stray number is no name for a condition.
    if any(condition.isdigit() for condition in conditions) and not all(conditions):
        return None
    return replace(design, conditions=[c or "other" for c in conditions], replicates=replicates)


def check_conditions(design: Design, series_chosen: bool) -> Design:
    """Return the design if its conditions were sampled alike, and otherwise a question."""
    if design.conditions is None or design.times is None:
        return design
    times: dict[str, set[float]] = defaultdict(set)
    for condition, time in zip(design.conditions, design.times, strict=True):
        times[condition].add(time)
    if statistics := list(filter(_STATISTIC.search, times)):
        return Design(
            question=f"Some columns hold statistics ({listing(statistics)}), not samples."
        )
    measures = {" ".join(_MEASURE.findall(condition)).lower() for condition in times}
    if len(measures - {""}) > 1 and not series_chosen:
        return Design(question=f"The columns hold different measures ({listing(times)}).")
    longest = max(times.values(), key=len)
    if lone := [condition for condition, seen in times.items() if len(seen) < 2]:
        # "ctrl_0h, drug_1h, drug_2h" is one series and its baseline.
        if len(times) == 2 and len(lone) == 1 and max(times[lone[0]]) < min(longest):
            return replace(design, conditions=None)
        question = f"The column names give {listing(lone)} only one time."
        return Design(None, design.conditions if len(longest) > 1 else None, question=question)
    if series_chosen or all(2 * len(seen & longest) > len(seen) for seen in times.values()):
        return design
    question = f"The columns hold several series with different times ({listing(times, 8)})."
    return Design(None, design.conditions, question=question, several_series=True)


def split_words(text: str) -> list[str]:
    return re.findall(
        r"[^\s_.,:;()\[\]/|=-]+(?:[.,]\d+[^\s_.-]*)?(?:-(?=$|[ _]))?", text.rstrip("-")
    )

"""The conditions in what is left of the names, once the times are taken out."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import replace
from math import inf

from chronomix.io.design.names.labels import (
    Words,
    drop_running_numbers,
    look_like_labels,
    take_replicates,
    take_subjects,
)
from chronomix.io.design.names.numbers import NameNumber
from chronomix.io.design.sample_design import Design
from chronomix.messages import listing

UNNAMED = "other"
_MOST_UNREPLICATED = 6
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
    words = Words(
        [split_words(stem[: n.start]) for stem, n in zip(stems, chosen, strict=True)],
        [split_words(stem[n.end :]) for stem, n in zip(stems, chosen, strict=True)],
    )
    drop_running_numbers(words, [n.amount for n in chosen])
    replicates = design.replicates or take_replicates(words)
    if replicates is None and (replicates := take_subjects(words)):
        design = replace(design, subjects=replicates)
    rests = words.rests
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
    return replace(design, conditions=[c or UNNAMED for c in conditions], replicates=replicates)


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
    replicated = len(set(zip(design.conditions, design.times, strict=True))) < len(design.times)
    doubtful = replace(
        design,
        doubt=f"The column names give {len(times)} conditions ({listing(times, 4)})"
        f"{'' if replicated else ' with one sample at each time'}, which may instead be "
        "replicates or subjects.",
    )
    if look_like_labels(set(times), replicated):
        return doubtful
    series = {condition: seen for condition, seen in times.items() if len(seen) > 1}
    longest = max(times.values(), key=len)
    if lone := [condition for condition in times if condition not in series]:
        first = min(map(min, series.values()), default=-inf)
        if len(lone) > 1 or min(times[lone[0]]) >= first:
            question = f"The column names give {listing(lone)} only one time."
            return Design(None, design.conditions if series else None, question=question)
        # "ctrl_0h, drug_1h, drug_2h" is one series and its baseline.
        if len(series) == 1:
            return replace(design, conditions=None)
    if all(2 * len(seen & longest) > len(seen) for seen in series.values()):
        return design if replicated or len(times) <= _MOST_UNREPLICATED else doubtful
    if series_chosen:
        return design
    question = f"The columns hold several series with different times ({listing(times, 8)})."
    return Design(None, design.conditions, question=question, several_series=True)


def split_words(text: str) -> list[str]:
    return re.findall(
        r"[^\s_.,:;()\[\]/|=+-]*[+-]/[+-]"
        r"|[^\s_.,:;()\[\]/|=-]+(?:[.,]\d+[^\s_.-]*)?(?:-(?=$|[ _]))?",
        re.sub(r"(?<!/)-+$", "", text),
    )

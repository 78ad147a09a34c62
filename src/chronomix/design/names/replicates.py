"""The parts of a name that tell replicates apart."""

from __future__ import annotations

import re
from collections import defaultdict

from chronomix.design.names.numbers import are_consecutive

REPLICATE_MARK = re.compile(
    r"(?:(?<![a-z])(?:(?:biol?|biological|tech|technical)[ _.-]?)?|(?<=\dh)|(?<=\dmin))"
    r"(?:(?:replicate|repeat|repl?|mouse|animal|donor|subject|patient|plant)"
    r"[ _.#-]?(\d+|[a-z](?![a-z]))|(?<!\dh)b?r(\d\d?)(?!\d|[a-z](?!\d))|(repeat)\b)",
    re.IGNORECASE,
)


def split_off_replicates(stems: list[str]) -> tuple[list[str], list[str] | None]:
    """Return the names without marks such as "rep2" or ".1", and the replicates, or None."""
    marks = [REPLICATE_MARK.search(stem) for stem in stems]
    if any(marks):
        labels = [(m[1] or m[2] or "2") if m else "1" for m in marks]
        return [REPLICATE_MARK.sub("_", stem).strip("_ .-") for stem in stems], labels
    # R and pandas make a repeated name distinct with ".1", ".2"; people also type them so.
    suffixes: dict[str, list[int]] = defaultdict(list)
    parts = [re.fullmatch(r"(.+?)(?:\.([1-9]))?", stem, re.DOTALL) for stem in stems]
    split = [(part[1], int(part[2] or 0)) if part else ("", 0) for part in parts]
    for base, suffix in split:
        suffixes[base].append(suffix)
    runs = [sorted(run) for run in suffixes.values() if len(run) > 1]
    in_order = all(run == list(range(run[0], run[0] + len(run))) and run[0] < 2 for run in runs)
    if len(runs) < 2 or not in_order or max(map(len, runs)) > 8:
        return stems, None
    split = [
        pair if len(suffixes[pair[0]]) > 1 or pair[1] == 1 else (stem, 0)
        for stem, pair in zip(stems, split, strict=True)
    ]
    return [base for base, _ in split], [str(suffix + 1 - runs[0][0]) for _, suffix in split]


def are_replicate_labels(words: list[str], letters: bool) -> bool:
    """Whether the words count from 1 or, if `letters`, run like a, b, c or I, II, III."""
    distinct = sorted({word.lower() for word in words})
    if all(word.isdecimal() and len(word) < 4 for word in distinct):
        return are_consecutive(map(int, distinct)) and min(map(int, distinct)) == 1
    runs = (list("abcdefghijkl"), ["i", "ii", "iii", "iv", "v"], ["n1", "n2", "n3", "n4", "n5"])
    return letters and len(distinct) > 1 and any(distinct == run[: len(distinct)] for run in runs)

"""The parts of a name that tell replicates, subjects and injections apart."""

import re
from collections import defaultdict
from string import ascii_letters

_SUBJECTS = (
    "mouse|animal|donor|subject|patient|participant|individual|volunteer|cow|sheep|horse|monkey"
)
_MARK = re.compile(
    r"(?:(?<![a-z])(?:(?:biol?|biological|tech|technical)[ _.-]?)?|(?<=\dh)|(?<=\dmin))"
    rf"(?:(?:replicate|repeat|repl?|{_SUBJECTS}|plant)"
    r"[ _.#-]?(\d+|[a-z](?![a-z]))|(?<!\dh)b?r(\d\d?)(?!\d|[a-z](?!\d))|(repeat)\b)",
    re.IGNORECASE,
)
# These are marks only where every name has one, since bio1 is also a mutant.
_COMMON_MARK = re.compile(
    r"(?i)(?<![a-z])(?:biol?|exp|expt|experiment|batch|trial|set|culture|flask|dish)"
    r"[ _.#-]?(\d+)(?![\da-z])"
)
_SUBJECT_MARK = re.compile(rf"(?i)(?<![a-z])(?:{_SUBJECTS})[ _.#-]?(?:\d+|[a-z](?![a-z]))")
_INJECTION_MARK = re.compile(
    r"(?i)(?<![a-z])(?:(?:tech(?:nical)?(?:[ _.-]?rep(?:licate)?)?|inj(?:ection)?)[ _.#-]?\d+"
    r"|L00\d)(?![\da-z])"
)
# Alone, these may be all that numbers the samples. After a replicate's mark, they repeat a sample.
_REPEAT_MARK = re.compile(r"(?i)(?<![a-z])(?:lane|run|tr)[ _.#-]?\d\d?(?![\da-z])")
_BIOLOGICAL_MARK = re.compile(r"(?i)(?<![a-z])(?:biol?(?:ogical)?(?:[ _.-]?rep)?|br)[ _.#-]?\d")
_WELL = re.compile(r"(?<![^ _.-])[A-Z]\d\d?(?![^ _.-])")
_PLAIN_MARK = re.compile(r"(?i)(?<=\d)[ _.-]r(?:ep)?\d\d?(?![\da-z])")


def replacing(pattern: re.Pattern[str], stem: str, new: str = "") -> str:
    """Return the name with `new` for each match, and underscores for the separators beside it.

    Left as they are, those of "wt-r1-2h" and "wt.r1.2h" would pass for a minus and a fraction.
    """
    marked = re.sub(r"[ _.-]?\0[ _.-]?", f"_{new}_" if new else "_", pattern.sub("\0", stem))
    return marked.lstrip("_ ").rstrip("_ .-")


def without_wells(stems: list[str]) -> list[str]:
    """Return the names without a running letter and number, lest "D4" among them pass for a day."""
    wells = [_WELL.findall(stem) for stem in stems]
    are_own = all(len(own) == 1 for own in wells) and len({own[0] for own in wells}) == len(stems)
    rests = [replacing(_WELL, stem) for stem in stems]
    return rests if are_own and len({own[0][0] for own in wells}) > 3 and all(rests) else stems


def split_off_injections(stems: list[str]) -> tuple[list[str], list[str] | None]:
    """Return the names without marks such as "inj2" or "L001"; twice, if some now repeat."""
    if (mark := _injection_mark(stems)) is None:
        return stems, None
    samples = [replacing(mark, stem) for stem in stems]
    return samples, samples if len(set(samples)) < len(set(stems)) else None


def _injection_mark(stems: list[str]) -> re.Pattern[str] | None:
    if all(map(_INJECTION_MARK.search, stems)):
        return _INJECTION_MARK
    for mark, beside in ((_REPEAT_MARK, (_MARK, _COMMON_MARK)), (_PLAIN_MARK, (_BIOLOGICAL_MARK,))):
        leads = [found.string[: found.start()] for found in map(mark.search, stems) if found]
        if len(leads) == len(stems) and any(all(map(other.search, leads)) for other in beside):
            return mark
    return None


def find_subjects(stems: list[str]) -> list[str] | None:
    """Return marks such as "donor3", if every name has one."""
    marks = [mark[0] for mark in map(_SUBJECT_MARK.search, stems) if mark]
    return marks if len(marks) == len(stems) else None


def split_off_replicates(stems: list[str]) -> tuple[list[str], list[str] | None]:
    """Return the names without marks such as "rep2" or ".1", and the replicates, or None."""
    marks = [_MARK.search(stem) for stem in stems]
    if any(marks) and not _r_is_one_of_several(stems, marks):
        labels = [(m[1] or m[2] or "2") if m else "1" for m in marks]
        stems = [replacing(_MARK, stem) for stem in stems]
        # An "R1" that all have is the first read of a pair, and the replicates lie elsewhere.
        if len(set(labels)) > 1 or not all(m and m[2] for m in marks):
            return stems, labels
    common = [mark[1] for mark in map(_COMMON_MARK.search, stems) if mark]
    if len(common) == len(stems) and len(set(common)) > 1:
        return [replacing(_COMMON_MARK, stem) for stem in stems], common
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
    # Where every replicate has an ending, any of them may be the only one that is left.
    lone = runs[0] if runs[0][0] else [1]
    split = [
        pair if len(suffixes[pair[0]]) > 1 or pair[1] in lone else (stem, 0)
        for stem, pair in zip(stems, split, strict=True)
    ]
    return [base for base, _ in split], [str(suffix + 1 - runs[0][0]) for _, suffix in split]


def _r_is_one_of_several(stems: list[str], marks: list[re.Match[str] | None]) -> bool:
    """Whether "R1" stands where other names have "S1", as for resistant and susceptible."""
    unmarked = {stem for stem, mark in zip(stems, marks, strict=True) if not mark}
    return any(
        f"{mark.string[: mark.start()]}{letter}{mark.string[mark.start() + 1 :]}" in unmarked
        for mark in marks
        if unmarked and mark and mark[2]
        for letter in ascii_letters
    )

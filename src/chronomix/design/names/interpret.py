"""Times, conditions and replicates from the names of samples.

A name is taken apart into a replicate mark, a time and the rest, and the rest is the condition.
Whatever could be read in two ways gives a `doubt`, and no times.
"""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from chronomix.io.text.times import SECONDS, UNITS, in_one_unit
from chronomix.messages import listing

_FILE_ENDING = re.compile(
    r"([._]?Aligned([._](sorted|out|toTranscriptome|[bs]am)[^/\\]*)?"
    r"|([._](sorted|sort|dedup|markdup|trimmed))*\.(bam|sam|cram|cel|fastq|fq))"
    r"(\.gz)?$|\.\.\.\d+$",
    re.IGNORECASE,
)
_ACCESSION = re.compile(r"GSM\d+|([SED]R[RXS]|SAM[NED]A?|ENC[A-Z]{2})\d{3,}")
_STANDARD_FILES = {"", "accepted_hits", "sorted", "out", "output", "mapped", "alignment", "reads"}
_BATCH_FOLDER = re.compile(r"(?i)(run|batch|lane|flowcell|plate)?[\d_.-]*")
_OTHER_QUANTITY = re.compile(
    r"[ _-]?([munpµμ]M|[munµμ]g|Gy|[°º]C?|deg|%"
    r"|(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec))"
    r"(?![A-Za-z])"
)
_MEASURE = re.compile(
    r"(?i)(?<![a-z])(tpm|[fr]pkm|cpm|count|raw|norm|log2?fc)(?:s|ali[sz]ed)?(?![a-z])"
)
_DATE_OR_CLOCK = re.compile(r"\d{4}[-/._]\d\d?[-/._]\d\d?|\d\d?[-/.]\d\d?[-/.]\d\d|\d:\d\d")
_REPLICATE = re.compile(
    r"(?:(?<![a-z])(?:(?:biol?|biological|tech|technical)[ _.-]?)?|(?<=\dh)|(?<=\dmin))"
    r"(?:(?:replicate|repeat|repl?|mouse|animal|donor|subject|patient|plant)"
    r"[ _.#-]?(\d+|[a-z](?![a-z]))|(?<!\dh)b?r(\d\d?)(?!\d|[a-z](?!\d))|(repeat)\b)",
    re.IGNORECASE,
)
_NUMBER = re.compile(r"\d{1,12}(?:[.,]\d+|p\d+(?=[ _]?(?:h|min|d)))?|(?<![^ _])\.\d+")
_EXPONENT = re.compile(r"-?\d(\.\d+)?[eE][-+]?0?\d")
_STATISTIC = re.compile(
    r"(?i)(^|_)(sd|se|sem|std|stdev|stderr|err|error|var|cv|ci|conf_(lo|hi)|mean|avg|average"
    r"|median|padj|fdr|lfcse|[pq]_?val(ue)?)(_|$)"
)
_BEFORE = re.compile(r"([A-Z]?[a-z]+|[A-Z]+)([ _.=-]?)$")
_AFTER = re.compile(r"([ _.-]?)([A-Z]?[a-z]+|[A-Z]+)")
_TIME_WORDS = {"t", "tp", "time", "timepoint", "point"}
_COUNTING_WORDS = {"s", "sample", "samp", "lane", "l", "array", "chip", "lib", "library", "run"}


@dataclass(frozen=True)
class Design:
    """What is known of the samples. With a `doubt`, a sentence, their times are not."""

    times: np.ndarray | None = None
    conditions: Sequence[str] | None = None
    replicates: Sequence[str] | None = None
    unit: str | None = None
    notes: tuple[str, ...] = ()
    doubt: str | None = None
    several_series: bool = False
    counted: bool = False


class _Number(NamedTuple):
    """A number within a name, with the span that it and its unit or time word take up."""

    amount: float
    start: int
    end: int
    unit: str | None
    marked: bool
    word: str


def design_from_names(names: Sequence[str], *, series_chosen: bool = False) -> Design:
    """`series_chosen` makes conditions of series with different times, where it would ask."""
    unknown = Design(doubt=f"Can't tell the times from the column names ({listing(names, 4)}).")
    stems = [stem[-200:].replace("−", "-") for stem in _stems(names)]
    stems = [f"{float(s):.12f}" if _EXPONENT.fullmatch(s) else s for s in stems]
    stems, replicates = _without_replicates(stems)
    if all(re.match(r"X\d", stem) for stem in stems):
        stems = [stem[1:] for stem in stems]
    if any(_DATE_OR_CLOCK.search(stem) for stem in _varying_parts(stems)):
        return unknown
    numbers = [_numbers(stem) for stem in stems]
    chosen = _marked_times(numbers) or _unmarked_times(numbers)
    if chosen is None:
        return _groups(stems, replicates, numbers) or unknown
    converted = in_one_unit([(n.amount, n.unit) for n in _signed(stems, chosen)])
    if converted is None or len(set(converted[0])) < 2:
        return unknown
    design = _with_conditions(Design(converted[0], None, replicates, converted[1]), stems, chosen)
    if design is None or _units_clash(stems, chosen):
        return unknown
    if not any(n.marked for n in chosen):
        design = _judge_unmarked(design, stems, chosen) or unknown
    elif design.unit is None and _counts(design.times):
        design = _evenly_spaced(design, names)
    if design.times is None:
        return design
    if replicates and not any(map(_REPLICATE.search, names)):
        note = "Endings such as .1 and .2 in the column names were taken to number replicates."
        design = replace(design, notes=(*design.notes, note))
    return _judge_series(design, series_chosen)


def bare_name(name: str) -> str:
    """A sample's name without the folder and ending of the file that it was counted from."""
    stem = _FILE_ENDING.sub("", name)
    if stem == name:
        return name
    *folders, file = re.split(r"[/\\]", stem)
    return file if file not in _STANDARD_FILES or not folders else folders[-1]


def _stems(names: Sequence[str]) -> list[str]:
    """The bare names, after their folders where only those tell "wt/0h.bam" from "ko/0h.bam"."""
    stems = [bare_name(name) for name in names]
    if len(set(stems)) == len(set(names)):
        return stems
    folders = [re.split(r"[/\\]", name)[:-1] for name in names]
    shared = set.intersection(*map(set, folders))
    return [
        "_".join(
            [
                *(f for f in path if f not in {stem, *shared} and not _BATCH_FOLDER.fullmatch(f)),
                stem,
            ]
        )
        for path, stem in zip(folders, stems, strict=True)
    ]


def _varying_parts(stems: list[str]) -> set[str]:
    words = Counter(word for stem in stems for word in set(re.split(r"[ _]", stem)))
    return {word for word, count in words.items() if count < len(stems)}


def _without_replicates(stems: list[str]) -> tuple[list[str], list[str] | None]:
    marks = [_REPLICATE.search(stem) for stem in stems]
    if any(marks):
        labels = [(m[1] or m[2] or "2") if m else "1" for m in marks]
        return [_REPLICATE.sub("_", stem).strip("_ .-") for stem in stems], labels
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


def _numbers(stem: str) -> list[_Number]:
    found: list[_Number] = []
    for match in _NUMBER.finditer(_ACCESSION.sub(lambda m: "_" * len(m[0]), stem)):
        start, end = match.span()
        amount = float(re.sub("[,p]", ".", match[0]))
        before = _BEFORE.search(stem, found[-1].end if found else 0, start)
        after = _AFTER.match(stem, end)
        word = before[1].lower() if before else ""
        unit, marked = None, False
        if after and after[2].lower() in UNITS and _is_unit(after, stem):
            unit, marked, end = UNITS[after[2].lower()], True, after.end()
        if before and (word in _TIME_WORDS or (word in UNITS and (len(word) > 1 or word == "d"))):
            unit, marked, start = unit or UNITS.get(word), True, before.start()
        attached = word if before and not before[2] else ""
        number = _Number(amount, start, end, unit, marked, attached)
        if found and (last := found[-1]).unit and unit and start - last.end <= 1:
            ratio = SECONDS[last.unit] / SECONDS[unit]
            # "2D_4h" is likelier a culture than two days and four hours.
            spelled = not re.fullmatch(r"\d+[A-Z]", stem[last.start : last.end])
            if spelled and ratio > 1 and (amount < ratio or word in ("zt", "ct")):
                number = number._replace(
                    amount=found.pop().amount * ratio + amount, start=last.start
                )
        found.append(number)
    return found


def _is_unit(after: re.Match[str], stem: str) -> bool:
    """False for the letter in "10_S3" or "0_D", which starts a word or is a replicate."""
    if not after[1]:
        return True
    opens_number = stem[after.end() : after.end() + 1].isdigit()
    return not opens_number and (len(after[2]) > 1 or after[1] == " " or after[2] == "h")


def _marked_times(numbers: list[list[_Number]]) -> list[_Number] | None:
    """In each name, the one number that a unit or time word marks. A plain 0 needs no mark."""
    marked = [[n for n in found if n.marked] for found in numbers]
    if not any(marked):
        return None
    marked = [m or [n for n in f if n.amount == 0] for m, f in zip(marked, numbers, strict=True)]
    if len(set(map(len, marked))) != 1:
        return None
    varying = [list(slot) for slot in zip(*marked, strict=True) if _varies(slot)]
    return varying[0] if len(varying) == 1 else None


def _unmarked_times(numbers: list[list[_Number]]) -> list[_Number] | None:
    """In each name, the last number that varies, or the one before it if the last only counts."""
    depth = min(map(len, numbers))
    slots = [[found[-k] for found in numbers] for k in range(1, depth + 1)]
    # Beside a stated time, such as the "24H" of "A375_24H_A03", other numbers are not times.
    if any(n.marked for found in numbers for n in found):
        return None
    varying = [slot for slot in slots if _varies(slot)]
    for slot in varying:
        amounts = [n.amount for n in slot]
        numbering = _counts(amounts) and min(amounts) == 1
        if not (numbering or slot[0].word in _COUNTING_WORDS) and (
            slot is varying[0] or len(set(amounts)) > 2 or min(amounts) == 0
        ):
            return slot
    return varying[0] if len(varying) == 1 else None


def _varies(slot: Iterable[_Number]) -> bool:
    return len({(n.amount, n.unit) for n in slot}) > 1


def _counts(amounts: Iterable[float] | None) -> bool:
    """Whether the distinct amounts are consecutive whole numbers."""
    distinct = sorted(set(() if amounts is None else amounts))
    return bool(distinct) and distinct == [int(distinct[0]) + i for i in range(len(distinct))]


def _signed(stems: list[str], chosen: list[_Number]) -> list[_Number]:
    """A hyphen is a minus sign unless it stands before every time, as in "wt-0" and "wt-10"."""
    leads = []
    for stem, number in zip(stems, chosen, strict=True):
        digits = _NUMBER.search(stem, number.start)
        leads.append(stem[: digits.start() if digits else 0])
    everywhere = all(lead.endswith("-") for lead in leads)
    negative = [
        lead.endswith("-")
        and bool(re.search(r"(^|[ _-])-$", lead) or (not everywhere and lead[:-1] in leads))
        for lead in leads
    ]
    return [
        n._replace(amount=-n.amount) if minus else n
        for n, minus in zip(chosen, negative, strict=True)
    ]


def _units_clash(stems: list[str], chosen: list[_Number]) -> bool:
    """Beside weeks or years, "m" may be months. R turns the minus of "-30" into "X.30"."""
    texts = [stem[n.start : n.end].lower() for stem, n in zip(stems, chosen, strict=True)]
    long_units = {n.unit for n in chosen} & {"d", "week", "year"}
    months = bool(long_units) and "h" not in {n.unit for n in chosen}
    return (months and any(re.search(r"\d ?m$", text) for text in texts)) or any(
        re.match(r"X\.\d", stem) for stem in stems
    )


def _with_conditions(design: Design, stems: list[str], chosen: list[_Number]) -> Design | None:
    """What is left of the names, less what all share and what only tells replicates apart."""
    split = [
        (_words(stem[: n.start]), _words(stem[n.end :]))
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
        if replicates is None and _tell_replicates(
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


def _words(text: str) -> list[str]:
    return re.findall(
        r"[^\s_.,:;()\[\]/|=-]+(?:[.,]\d+[^\s_.-]*)?(?:-(?=$|[ _]))?", text.rstrip("-")
    )


def _tell_replicates(words: list[str], letters: bool) -> bool:
    distinct = sorted({word.lower() for word in words})
    if all(word.isdecimal() and len(word) < 4 for word in distinct):
        return _counts(map(int, distinct)) and min(map(int, distinct)) == 1
    runs = (list("abcdefghijkl"), ["i", "ii", "iii", "iv", "v"], ["n1", "n2", "n3", "n4", "n5"])
    return letters and len(distinct) > 1 and any(distinct == run[: len(distinct)] for run in runs)


def _judge_unmarked(design: Design, stems: list[str], chosen: list[_Number]) -> Design | None:
    """Numbers with no unit or time word are times only if they aren't likelier something else."""
    amounts = [n.amount for n in chosen]
    words = {n.word for n in chosen}
    if min(amounts) >= 10_000 or {"e", "p"} <= words:
        return None
    endings = [stem[n.end :] for stem, n in zip(stems, chosen, strict=True)]
    # A "C" after every number is degrees. After some, it is the third replicate.
    if any(map(_OTHER_QUANTITY.match, endings)) or all(re.match(r"C(\b|_)", e) for e in endings):
        return None
    if all(n.start == 0 for n in chosen) and design.conditions is None:
        counted = _counts(amounts) and min(amounts) == 1
        return _evenly_spaced(design, stems) if counted else design
    if not _counts(amounts):
        numbered = any(
            (_words(stem[: n.start]) or [""])[-1].lower() in _COUNTING_WORDS
            for stem, n in zip(stems, chosen, strict=True)
        )
        return None if numbered else design
    if min(amounts) == 0:
        return design
    if design.replicates is not None and design.conditions is None:
        groups = [stem[: n.end] for stem, n in zip(stems, chosen, strict=True)]
        return _no_time_axis(groups, design.replicates)
    # "wt_1, wt_2, ko_1, ko_2" are more often replicates than times.
    if design.conditions is not None:
        doubt = f"The numbers in the column names ({listing(stems, 4)}) may be times or replicates."
        return Design(None, design.conditions, doubt=doubt)
    return _evenly_spaced(design, stems)


def _evenly_spaced(design: Design, names: Sequence[str]) -> Design:
    note = (
        f"The column names only count ({listing(names, 3)}), so they were taken as evenly spaced "
        "times. Give the real times with --times or --samples."
    )
    return replace(design, notes=(note,), counted=True)


def _groups(
    stems: list[str], replicates: list[str] | None, numbers: list[list[_Number]]
) -> Design | None:
    """Replicates of named groups, such as "liver_rep1", with no sign of a time."""
    if any(numbers) or not 1 < len(set(stems)) < len(stems):
        return None
    return _no_time_axis(stems, replicates)


def _no_time_axis(groups: list[str], replicates: Sequence[str] | None) -> Design:
    note = (
        f"The columns are replicates of {len(set(groups))} groups with no time axis "
        f"({listing(dict.fromkeys(groups), 4)}). If they are times, give one for each with --times."
    )
    return Design(None, groups, replicates, notes=(note,))


def _judge_series(design: Design, series_chosen: bool) -> Design:
    """Names with different stems are conditions if they were sampled alike."""
    if design.conditions is None or design.times is None:
        return design
    times: dict[str, set[float]] = defaultdict(set)
    for condition, time in zip(design.conditions, design.times, strict=True):
        times[condition].add(time)
    if statistics := list(filter(_STATISTIC.search, times)):
        return Design(doubt=f"Some columns hold statistics ({listing(statistics)}), not samples.")
    measures = {" ".join(_MEASURE.findall(condition)).lower() for condition in times}
    if len(measures - {""}) > 1 and not series_chosen:
        return Design(doubt=f"The columns hold different measures ({listing(times)}).")
    longest = max(times.values(), key=len)
    if lone := [condition for condition, seen in times.items() if len(seen) < 2]:
        # "ctrl_0h, drug_1h, drug_2h" is one series and its baseline.
        if len(times) == 2 and len(lone) == 1 and max(times[lone[0]]) < min(longest):
            return replace(design, conditions=None)
        doubt = f"The column names give {listing(lone)} only one time."
        return Design(None, design.conditions if len(longest) > 1 else None, doubt=doubt)
    if series_chosen or all(2 * len(seen & longest) > len(seen) for seen in times.values()):
        return design
    doubt = f"The columns hold several series with different times ({listing(times, 8)})."
    return Design(None, design.conditions, doubt=doubt, several_series=True)

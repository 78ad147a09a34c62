"""The names of samples, split into columns: a time, marks such as "rep2", and the other words."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np

from chronomix.io.design.baseline import split_contrasts
from chronomix.io.design.columns import Column, codes_of, same_groups
from chronomix.io.design.hints import CLEAR_TIME, STRONG, WEAK
from chronomix.io.design.names import marks
from chronomix.io.design.names.numbers import (
    COUNTING_WORDS,
    NameNumber,
    are_consecutive,
    find_numbers,
    is_irregular,
    marked_times,
    may_be_two_numbers,
    time_fields,
    unmarked_times,
    with_decimal_points,
    with_leading_units,
)
from chronomix.io.design.names.words import UNNAMED, columns_of_words, split_words
from chronomix.io.design.stages import find_stages
from chronomix.io.design.times import Timeline, read_times
from chronomix.io.text.dates import DATE
from chronomix.io.text.file_names import name_stems
from chronomix.io.text.times import parse_time
from chronomix.messages import listing

# The score of the names' time, by what shows that it is one.
_SCORES = {"marked": STRONG, "likely": CLEAR_TIME, "counting": CLEAR_TIME, "doubtful": 1.5}
_OTHER_QUANTITY = re.compile(
    r"[ _-]?([munpµμ]M|[munµμ]g|Gy|[°º]C?|deg|%"
    r"|(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec))"
    r"(?![A-Za-z])"
)
_DATE_OR_CLOCK = re.compile(r"\d{4}[-/._]\d\d?[-/._]\d\d?|\d\d?[-/.]\d\d?[-/.]\d\d|\d:\d\d")
_EXPONENT = re.compile(r"-?\d(\.\d+)?[eE][-+]?0?\d")
_COUNTED = re.compile(rf"(?i)(?<![a-z])({'|'.join(sorted(COUNTING_WORDS))})[ _.#-]?\d+$")
_T = re.compile(r"(?i)(?<![a-z])(t|tp|time|timepoint)[ _.-]?\d")
_WORD = re.compile(r"[^\W\d_]{2,}")
# Words for the samples that are compared within one patient.
_PAIRED = {"pre", "post", "before", "after", "baseline", "tumor", "tumour", "normal"}
# Two dates in the names are likelier two runs than two times.
_FEWEST_DATES = 3
_MOST_COUNTED = 99


@dataclass(frozen=True)
class Naming:
    """time: the column of times, if the names may have one. others: the rest of their columns.

    evidence: what shows the time, as a key of `_SCORES`; "groups" if the names are replicates of
        groups with no sign of a time; else "".
    problem: why the names give no times, if there is more to say than that.
    """

    time: Column | None = None
    others: list[Column] = field(default_factory=list)
    evidence: str = ""
    problem: str | None = None

    @property
    def timeline(self) -> Timeline | None:
        """The times, unless the numbers may as well be something else."""
        return self.time.timeline if self.time and self.evidence != "doubtful" else None

    @property
    def times(self) -> np.ndarray | None:
        is_whole = self.timeline and not np.isnan(self.timeline.times).any()
        return self.timeline.times if self.timeline and is_whole else None

    @property
    def unit(self) -> str | None:
        return self.timeline.unit if self.timeline else None

    @property
    def only_counts(self) -> bool:
        """Whether the times are merely 1, 2, 3, as numbered genes would give too."""
        return self.evidence == "counting"

    @property
    def gives_times(self) -> bool:
        return self.times is not None and not self.only_counts

    @property
    def is_plain(self) -> bool:
        """Whether the names give times of any kind, or groups of replicates."""
        return self.times is not None or self.evidence == "groups"

    @property
    def is_firm(self) -> bool:
        """Whether the times are more than numbers that happen to vary."""
        if self.timeline is None or self.only_counts or self.timeline.stages:
            return False
        return self.evidence == "marked" or np.nanmin(self.timeline.times) == 0

    @property
    def is_schedule(self) -> bool:
        """Whether the numbers skip or recur, as times do and serial numbers don't."""
        if self.times is None or self.only_counts:
            return False
        distinct = np.unique(self.times)
        return len(distinct) <= 0.6 * (np.ptp(distinct) + 1) or 3 * len(distinct) <= len(self.times)

    def only_numbers(self, names: Sequence[str], by_tool: bool) -> bool:
        """Whether the times are what a tool, or a word such as "sample", numbers the samples by."""
        if self.times is None or self.evidence == "marked" or any(map(_T.search, names)):
            return False
        # Some of the numbered samples may have been empty.
        are_most = len(set(self.times)) == len(names) > 0.75 * self.times.max()
        is_numbering = are_consecutive(self.times) or (are_most and self.times.min() == 1)
        return is_numbering and (by_tool or all(map(_COUNTED.search, names)))


def split_names(
    names: Sequence[str], stages: Sequence[str] = (), are_changes: bool = False
) -> Naming:
    """Return the columns in the names. `stages` are those that the user gave."""
    contrasts = split_contrasts(names, are_changes)
    if contrasts.question is not None:
        return Naming(problem=contrasts.question)
    stems = [stem[-200:].replace("−", "-") for stem in name_stems(contrasts.names)]
    stems = [f"{float(s):.12f}" if _EXPONENT.fullmatch(s) else s for s in stems]
    dates = list(map(DATE.search, stems))
    naming = _split([marks.replacing(DATE, stem) for stem in stems] if all(dates) else stems)
    if all(dates):
        has_times = naming.timeline is not None and not naming.only_counts
        runs = Column("date", [date[0] for date in dates if date], {"batch": STRONG})
        naming = replace(naming, others=naming.others + [runs] * runs.repeats)
        if not has_times:
            return _by_dates(stems, dates) or naming
    # "pre_0h" and "post_0h" are conditions, since the names have their times.
    found = find_stages(stems, stages) if stages or not naming.is_firm else []
    if not any(found):
        return naming
    if absent := [name for name, match in zip(names, found, strict=True) if not match]:
        return Naming(problem=f"{listing(absent)} name(s) none of --stages ({listing(stages)}).")
    staged = _around(stems, found, stages)
    # The numbers of "young_4" and "old_8" would be left over as conditions.
    leaves_numbers = any(c.hint("factor") and c.numbers is not None for c in staged.others)
    return naming if leaves_numbers and naming.timeline and not stages else staged


def _around(
    stems: list[str], found: Sequence[re.Match[str] | None], stages: Sequence[str]
) -> Naming:
    """Return the columns of names whose times are the stages or dates that were found in them."""
    matches = [match for match in found if match]
    fields = [match[0] for match in matches]
    stand_ins = [
        f"{stem[: match.start()].removesuffix('X')}_{place}h_{stem[match.end() :]}"
        for stem, match, place in zip(stems, matches, codes_of(fields), strict=True)
    ]
    time = Column("time", fields, {"time": STRONG}, read_times(fields, "time", stages))
    return Naming(time, _split(stand_ins).others, "marked")


def _by_dates(stems: list[str], dates: list[re.Match[str] | None]) -> Naming | None:
    naming = _around(stems, dates, ())
    time = naming.time
    if not (time and time.timeline) or len(time.levels) < _FEWEST_DATES:
        return None
    if any(same_groups(time.codes, column.codes) for column in naming.others):
        return None
    # Names that are complete without their dates may only say when the samples were run.
    undated = Counter(marks.replacing(DATE, stem) for stem in stems)
    if min(undated.values()) == 1 and not any(
        c.hint("subject") and c.repeats for c in naming.others
    ):
        time.hints["time"] = _SCORES["doubtful"]
        problem = f"The dates in the names ({listing(time.levels, 3)}) may be those of the runs."
        return replace(naming, evidence="doubtful", problem=problem)
    return replace(naming, evidence="counting")


def _split(typed: list[str]) -> Naming:
    stems = with_decimal_points(marks.without_wells(typed))
    stems, libraries = marks.split_off_injections(stems)
    subjects = marks.find_subjects(stems)
    stems, replicates = marks.split_off_replicates(stems)
    marked = {"replicate": replicates, "subject": subjects, "technical": libraries}
    others = [Column(role, own, {role: STRONG}) for role, own in marked.items() if own]
    if all(re.match(r"X\d", stem) for stem in stems):
        stems = [stem[1:] for stem in stems]
    stems = with_leading_units(stems)
    timed, odd_words = _with_stand_ins(stems)
    numbers = list(map(find_numbers, timed))
    chosen = marked_times(numbers) or unmarked_times(numbers)
    if chosen and not _have_clocks(stems) and not may_be_two_numbers(timed, chosen):
        fields = time_fields(timed, chosen)
        fields = [word or entry for word, entry in zip(odd_words, fields, strict=True)]
        befores = [stem[: n.start] for stem, n in zip(timed, chosen, strict=True)]
        afters = [stem[n.end :] for stem, n in zip(timed, chosen, strict=True)]
        words = _words_beside(befores, afters, fields, odd_words, replicates)
        evidence = _evidence(chosen, befores, afters, words + others)
        has_rival = evidence in ("likely", "counting") and _offer_as_times(words)
        if has_rival or (any(odd_words) and evidence in ("likely", "counting")):
            evidence = "doubtful"
        if evidence in _SCORES and (timeline := read_times(fields, "time")):
            time = Column("time", fields, {"time": _SCORES[evidence]}, timeline)
            return Naming(time, [c for c in words if c.hints or c.repeats] + others, evidence)
    else:
        evidence = "" if any(numbers) else "groups"
    if evidence == "groups" and replicates and 1 < len(set(stems)) < len(stems):
        return Naming(None, [Column("condition", stems, {"factor": STRONG}), *others], "groups")
    each_alone = np.arange(len(stems))
    # With no time known, no word may be dropped for coming at one time only.
    words = columns_of_words([""] * len(stems), stems, each_alone, replicates)
    _offer_as_times(words)
    return Naming(None, [column for column in words + others if column.repeats])


def _offer_as_times(parts: list[Column]) -> bool:
    """Let each part that has several numbers, as times and doses do, be asked about as the time."""
    rivals = [c for c in parts if c.hint("factor") and c.repeats and len(c.levels) > 2]
    rivals = [
        column
        for column in rivals
        if (column.kind == "amounts" and column.numbers is not None)
        or all(time and time.unit for time in map(parse_time, column.levels))
    ]
    for column in rivals:
        column.timeline, column.hints["time"] = read_times(column.fields, "time"), WEAK
    return bool(rivals)


def _words_beside(
    befores: list[str],
    afters: list[str],
    times: list[str],
    odd_words: list[str],
    replicates: list[str] | None,
) -> list[Column]:
    """Return the columns of the other words. A lone word such as "control" is its own condition."""
    sides = zip(odd_words, befores, afters, strict=True)
    is_bare = [bool(odd) and not split_words(before + after) for odd, before, after in sides]
    # So that the others' words still align, it is split as the first name with a time is.
    like = [odd_words.index("") if bare else j for j, bare in enumerate(is_bare)]
    befores, afters = ([side[j] for j in like] for side in (befores, afters))
    columns = columns_of_words(befores, afters, codes_of(times), replicates)
    for column in (column for column in columns if column.hint("factor")):
        entries = zip(odd_words, column.fields, is_bare, strict=True)
        column.refill(
            [odd if odd and (bare or own == UNNAMED) else own for odd, own, bare in entries]
        )
    return columns


def _have_clocks(stems: list[str]) -> bool:
    words = Counter(word for stem in stems for word in set(re.split(r"[ _]", stem)))
    return any(_DATE_OR_CLOCK.search(word) for word, count in words.items() if count < len(stems))


def _with_stand_ins(stems: list[str]) -> tuple[list[str], list[str]]:
    """Return the names with a 0 for what stands in place of a time, as "control" beside "2days".

    Also returns those words, with "" for the names that have a time.
    """
    numbers = list(map(find_numbers, stems))
    is_marked = any(n.marked for found in numbers for n in found)
    odd = np.array([not any(n.marked or not (n.amount and is_marked) for n in f) for f in numbers])
    # "DN1" and "DN2" beside "DP" are likelier three stages than two times and an odd name.
    are_labels = not is_marked and any(n.word for found in numbers for n in found)
    words = [_WORD.findall(stem) for stem in stems]
    timed = [set(own) for own in compress(words, ~odd)]
    usual = set().union(*timed)
    strange = [[word for word in own if word not in usual] for own in words]
    if are_labels or not 0 < odd.sum() <= len(odd) / 2 or not all(compress(strange, odd)):
        return stems, [""] * len(stems)
    # What only the timed names have, as a drug's name, sets no samples apart as a condition.
    only_timed = set.intersection(*timed).difference(*compress(words, odd))

    def rewritten(stem: str, own: list[str], found: list[NameNumber]) -> str:
        def mark(word: re.Match[str]) -> str:
            is_free = not any(n.marked and n.start <= word.start() < n.end for n in found)
            return "\0" if is_free and word[0] in (own or only_timed) else word[0]

        first, _, rest = _WORD.sub(mark, stem).partition("\0" if own else "\n")
        zero = "_t0_" if is_marked else "_0_"
        return marks.replacing(re.compile("\0"), first + zero * bool(own) + rest)

    return list(map(rewritten, stems, strange, numbers)), list(map("_".join, strange))


def _evidence(
    chosen: list[NameNumber], befores: list[str], afters: list[str], others: list[Column]
) -> str:
    """Return what shows that the numbers are times, "groups" if they number groups, or ""."""
    amounts, words = [n.amount for n in chosen], {n.word for n in chosen}
    counts = are_consecutive(amounts) and min(amounts) > 0
    if any(n.marked for n in chosen):
        return "counting" if counts and not any(n.unit for n in chosen) else "marked"
    # A "C" after every number is degrees. After some, it is the third replicate.
    if any(map(_OTHER_QUANTITY.match, afters)) or all(re.match(r"C(\b|_)", a) for a in afters):
        return ""
    if min(amounts) >= 10_000 or {"e", "p"} <= words or "channel" in words:
        return ""
    factors = [column for column in others if column.hint("factor")]
    has_replicates = any(column.name == "replicate" for column in others)
    # M0, M1 and M2 are also the states of a macrophage.
    if words == {"m"} and set(amounts) == {0, 1, 2}:
        return "doubtful"
    if not has_replicates and _may_be_people(amounts, words, factors):
        return "doubtful"
    leads = {(split_words(text) or [""])[-1].lower() for text in befores}
    if not counts:
        return "" if leads & COUNTING_WORDS and min(amounts) > 0 else "likely"
    if not any(befores) and not factors:
        return "counting" if min(amounts) == 1 else "likely"
    if has_replicates and not factors:
        return "groups"
    # "wt_1, wt_2, ko_1, ko_2" are more often replicates than times.
    return "doubtful" if factors or len(amounts) > _MOST_COUNTED else "counting"


def _may_be_people(amounts: list[float], words: set[str], factors: list[Column]) -> bool:
    """Whether numbers with no unit, no 0 and no replicates look more like IDs than a schedule."""
    cells = set(zip(amounts, *(column.fields for column in factors), strict=True))
    if min(amounts) == 0 or words == {"e"} or len(cells) <= 0.8 * len(amounts):
        return False
    # "M1, M6, M12" may be months or mice, and "F2, F5, F9" females.
    is_lettered = len(words) == 1 and len(min(words)) == 1 and min(words) not in "pdhtwyx"
    is_count = are_consecutive(amounts) and words != {"m"}
    if is_lettered and len(set(amounts)) == len(amounts) and not is_count:
        return True
    # "P7, P14, P21" are days after birth, and "P3, P7, P12" may as well be patients.
    if words == {"p"} and np.gcd.reduce(np.diff(np.unique(amounts)).astype(int)) == 1:
        return True
    is_id = words != {""} or min(amounts) >= 100
    if is_id and any(level.lower() in _PAIRED for column in factors for level in column.levels):
        return not are_consecutive(amounts)
    return is_irregular(amounts) and (is_id or bool(factors))

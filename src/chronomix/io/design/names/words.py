"""What is left of the names beside the time and the marks, as aligned columns."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import permutations

import numpy as np

from chronomix.data.sheet import free_name
from chronomix.io.design.columns import (
    Column,
    codes_of,
    count_within,
    crossed,
    has_repeats,
    kind_of_labels,
    lies_within,
    same_groups,
)
from chronomix.io.design.hints import STRONG, WEAK, name_a_treatment

UNNAMED = "other"
Fold = Callable[[str], str]
_SUBJECT = re.compile(r"(?i)(s|p|pt|pat|sub|subj|id|ind|rat|pig)\d+")
_RUN = re.compile(r"(?i)(lane|run|tr|batch)\d+")
_MOST_STRAINS = 3
_MOST_UNREPLICATED = 6


def split_words(text: str) -> list[str]:
    return re.findall(
        r"[^\s_.,:;()\[\]/|=+-]*[+-]/[+-]"
        r"|[^\s_.,:;()\[\]/|=-]+(?:[.,]\d+[^\s_.-]*)?(?:-(?=$|[ _]))?",
        re.sub(r"(?<!/)-+$", "", text),
    )


def columns_of_words(
    befores: Sequence[str], afters: Sequence[str], times: np.ndarray, replicates: list[str] | None
) -> list[Column]:
    """Return the columns in the text before and after each name's time.

    times: a code for each sample. replicates: the marks of replicates, if the names have them.
    """
    samples = set(zip(befores, afters, times, replicates or times, strict=True))
    # Capitals are a slip, unless they alone tell two samples apart, as CDC15 from cdc15.
    fold = str.lower if len({str(own).lower() for own in samples}) == len(samples) else str
    sides = enumerate(_distinctive_words(fold, befores, afters))
    parts = [(words, is_after) for is_after, side in sides for words in _aligned(side, fold)]
    parts = [(own, is_after) for words, is_after in parts for own in _without_numbers(words)]
    parts = [(_with_first_mark(words), after) for words, after in parts if len(set(words)) > 1]
    labels: list[Column] = []
    worded: list[list[str]] = []
    # Of two columns that count, the later one is likelier to count the replicates.
    for words, is_after in reversed(parts):
        others = crossed(0 * times, *(codes_of(own) for own, _ in parts if own is not words))
        is_labelled = bool(replicates) or any(c.name in ("replicate", "subject") for c in labels)
        if found := _as_label(words, others, times, bool(is_after), is_labelled):
            name = free_name(found[0], [column.name for column in labels])
            labels.append(Column(name, words, found[1]))
        else:
            worded.insert(0, words)
    codes = list(map(codes_of, worded))
    if any(lies_within(*pair) for pair in permutations(codes, 2)) or not all(map(all, worded)):
        worded = [["_".join(filter(None, row)) or UNNAMED for row in zip(*worded, strict=True)]]
    is_replicated = has_repeats(crossed(times, *codes))
    names = ["condition", *(f"condition_{i}" for i in range(2, len(worded) + 1))]
    factors = [
        Column(name, words, {"factor": _factor_hint(words, is_replicated, len(worded))})
        for name, words in zip(names, worded, strict=False)
    ]
    return factors + labels[::-1]


def _distinctive_words(fold: Fold, *sides: Sequence[str]) -> list[list[list[str]]]:
    """Return each side's words, less those that all names have and those that number a library."""
    split = [[split_words(text) for text in side] for side in sides]
    rests = [{fold(word) for side in own for word in side} for own in zip(*split, strict=True)]
    seen = Counter(word for rest in rests for word in rest)
    own = {word for word, count in seen.items() if count == 1 and re.search(r"(?i)[a-z]\d", word)}
    dropped = own if len(own) >= len(rests) / 2 else set()
    dropped |= {
        word for word, count in seen.items() if count == len(rests) and not word.isdecimal()
    }
    return [[[w for w in words if fold(w) not in dropped] for words in side] for side in split]


def _aligned(side: list[list[str]], fold: Fold) -> list[list[str]]:
    """Return a column for each word. Of names of unequal length, only labels at the ends align."""
    if len({*map(len, side)}) == 1:
        return [_one_spelling(words, fold) for words in zip(*side, strict=True)]
    for end, rest in ((-1, slice(None, -1)), (0, slice(1, None))) if all(side) else ():
        words = [own[end] for own in side]
        if len(set(words)) == 1 or kind_of_labels(words) != "words":
            inner = _aligned([own[rest] for own in side], fold)
            return [*inner, words] if end else [words, *inner]
    return [_one_spelling(["_".join(words) for words in side], fold)]


def _one_spelling(words: Sequence[str], fold: Fold) -> list[str]:
    spelled: dict[str, str] = {}
    return [spelled.setdefault(fold(word).replace("_", ""), word) for word in words]


def _with_first_mark(words: list[str]) -> list[str]:
    """Fill in the 1 of "3h" beside "3h_2", and the a of "3h" beside "3h_b"."""
    for first in "1a" if "" in words else "":
        filled = [word or first for word in words]
        if first not in map(str.lower, words) and kind_of_labels(filled) == "counting":
            return filled
    return words


def _without_numbers(words: list[str]) -> list[list[str]]:
    """Return "wt1, wt2, ko1, ko2" as two columns. Without a control they may be mutants' names."""
    parts = [match.groups() for word in words if (match := re.fullmatch(r"(\D+)(\d\d?)", word))]
    stems = {stem for stem, _ in parts}
    numbers = [{number for own, number in parts if own == stem} for stem in stems]
    counted = all(len(own) > 1 and kind_of_labels(own) == "counting" for own in numbers)
    # Alone, "KO1" and "KO2" may be two lines.
    are_lines = len(set(words)) == 2 and bool(re.match("(?i)k[od]|mut", words[0]))
    if len(parts) == len(words) and counted and name_a_treatment(stems) and not are_lines:
        return [list(column) for column in zip(*parts, strict=True)]
    return [words]


def _as_label(
    words: list[str], others: np.ndarray, times: np.ndarray, is_after: bool, is_labelled: bool
) -> tuple[str, dict[str, float]] | None:
    """Return a name and hints for words that only label samples, or None if they name conditions.

    others: a code for the rest of the words. is_labelled: the replicates are known already.
    """
    levels, codes = set(words), codes_of(words)
    is_plain = all(word.isdecimal() or len(word) == 1 for word in levels)
    is_fleeting = np.sum(count_within(codes, times) == 1) > max(2, 0.75 * len(levels))
    # The starts of windows, as in "0-2h, 2-4h", number nothing.
    is_serial = is_plain or kind_of_labels(levels) != "words" or not has_repeats(codes)
    if is_fleeting and is_serial and "0" not in levels:
        return "label", {}
    if is_labelled or (same_groups(others, codes) and not is_after):
        return None
    is_bare = is_plain or levels <= {"I", "II", "III", "IV", "V", "n1", "n2", "n3", "n4", "n5"}
    # Alone, the letters of "A_0h" and "B_0h" are conditions. Those of "A_wt_0h" are replicates.
    is_placed = is_after or others.any() or words[0].isdecimal()
    if is_bare and is_placed and kind_of_labels(levels) == "counting":
        return "replicate", {"replicate": STRONG}
    prefixes = {mark and mark[1].lower() for mark in map(_SUBJECT.fullmatch, levels)}
    # "S1" and "S2" alone may be two strains.
    are_strains = len(levels) == 2 and not others.any() and not prefixes.isdisjoint("sp")
    if len(prefixes) == 1 and None not in prefixes and not are_strains:
        return "subject", {"subject": STRONG}
    return None


def _factor_hint(words: list[str], is_replicated: bool, n_factors: int) -> float:
    """Words in a name are conditions, unless they are like labels that were not recognised."""
    levels = set(words)
    kind, are_digits = kind_of_labels(levels), all(map(str.isdecimal, levels))
    if not is_replicated:
        # Two numbers such as 25 and 37 are likelier temperatures.
        is_label = are_digits and (n_factors == 1 or kind == "counting" or len(levels) > 2)
        is_label = is_label and "0" not in levels
        is_label |= len(levels) > (_MOST_UNREPLICATED if kind in ("words", "amounts") else 2)
        is_label |= kind == "counting" and n_factors > 1
    else:
        is_label = kind == "counting" and n_factors > 1 and (are_digits or len(levels) > 2)
    is_label |= len(levels) > _MOST_STRAINS and all(map(_SUBJECT.fullmatch, levels))
    return WEAK if is_label or all(map(_RUN.fullmatch, levels)) else STRONG

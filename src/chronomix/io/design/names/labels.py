"""Words of a name that label its sample, replicate or subject, and so name no condition."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass

from chronomix.io.design.names.numbers import are_consecutive
from chronomix.io.design.names.replicates import are_replicate_labels

CONTROLS = {"wt", "wildtype", "ctrl", "ctl", "control", "con", "mock", "untreated", "vehicle"}

_SUBJECT = re.compile(r"(?i)(s|p|pt|pat|sub|subj|id|ind|rat|pig)\d+")
_RUN = re.compile(r"(lane|run|tr|batch)\d+")
_MOST_STRAINS = 3
_DATE = re.compile(r"20\d\d[01]\d[0-3]\d")


@dataclass
class Words:
    """The words of each name, before its time and after it. Labels are taken out of them."""

    befores: list[list[str]]
    afters: list[list[str]]

    @property
    def rests(self) -> list[list[str]]:
        return [before + after for before, after in zip(self.befores, self.afters, strict=True)]

    def places(self) -> list[tuple[list[list[str]], int]]:
        """Return the places, counted from either end of either side, where all have a word."""
        return [
            (side, at)
            for side in (self.afters, self.befores)
            for depth in range(min(map(len, side)))
            for at in (-1 - depth, depth)
        ]

    def take(self, fits: Callable[[list[str]], bool]) -> list[str] | None:
        """Remove and return the words at the first place where they fit, or return None."""
        for side, at in self.places():
            if fits([words[at] for words in side]):
                return [words.pop(at) for words in side]
        return None

    def n_kinds(self) -> int:
        return len({" ".join(rest).lower() for rest in self.rests})

    def varies_beside(self, labels: list[str]) -> bool:
        """Whether the names differ in more than these labels."""
        return self.n_kinds() > len({label.lower() for label in labels})


def drop_running_numbers(words: Words, times: list[float]) -> None:
    """Remove an array's, library's or animal's own number, and the date of its run."""
    seen = Counter(word.lower() for rest in words.rests for word in set(rest))
    own = {word for word, count in seen.items() if count == 1 and re.search(r"[a-z]\d", word)}
    own = own if len(own) >= len(words.afters) / 2 else set()
    for side in (*words.befores, *words.afters):
        side[:] = [word for word in side if word.lower() not in own and not _DATE.fullmatch(word)]
    words.take(lambda labels: _are_serial_numbers(labels, times))


def _are_serial_numbers(labels: list[str], times: list[float]) -> bool:
    """Whether these are numbers of which most occur at one time only, as no condition's does."""
    n_times = Counter(label for label, _ in set(zip(labels, times, strict=True)))
    once = list(n_times.values()).count(1)
    # The starts of windows, as in "0-2h, 2-4h", number nothing.
    if "0" in labels and len(n_times) <= len(set(times)):
        return False
    return all(map(str.isdecimal, labels)) and once > max(2, 0.75 * len(n_times))


def take_replicates(words: Words) -> list[str] | None:
    """Remove and return the words that count replicates, or return None."""
    for side, at, letters in ((words.afters, -1, True), (words.afters, 0, False)):
        if are_replicate_labels([own[at] if own else "" for own in side], letters):
            return [own.pop(at) for own in side]
    if are_replicate_labels([own[-1] if own else "" for own in words.befores], False):
        return [own.pop() for own in words.befores]
    # Alone, the letters of "A_0h" and "B_0h" are conditions. Those of "A_wt_0h" are replicates.
    return words.take(
        lambda labels: are_replicate_labels(labels, True) and words.varies_beside(labels)
    ) or _take_attached_numbers(words)


def _take_attached_numbers(words: Words) -> list[str] | None:
    """Return the numbers of "wt1, wt2, ko1, ko2". Without a control they may be mutants' names."""
    for side, at in words.places():
        parts = [re.fullmatch(r"(\D+)(\d\d?)", own[at]) for own in side]
        pairs = [(part[1], part[2]) for part in parts if part]
        numbers: dict[str, set[int]] = defaultdict(set)
        for stem, number in pairs:
            numbers[stem.lower()].add(int(number))
        counted = all(len(own) > 1 and are_consecutive(own) for own in numbers.values())
        if len(pairs) == len(side) and counted and not CONTROLS.isdisjoint(numbers):
            for own, (stem, _) in zip(side, pairs, strict=True):
                own[at] = stem
            return [number for _, number in pairs]
    return None


def take_subjects(words: Words) -> list[str] | None:
    """Remove and return words such as "S12" or "P3", or return None. Only two may be strains."""

    def fits(labels: list[str]) -> bool:
        prefixes = {mark and mark[1].lower() for mark in map(_SUBJECT.fullmatch, labels)}
        is_plain = prefixes.isdisjoint("sp") or words.varies_beside(labels)
        several = len(set(labels)) > (1 if is_plain else 2)
        return several and len(prefixes) == 1 and None not in prefixes

    return words.take(fits)


def look_like_labels(conditions: set[str], replicated: bool) -> bool:
    """Whether the conditions differ by a number or letter, as unrecognised replicates would.

    Where they have replicates, the suspects are numbers that count and cross another condition, and
    labels like those of subjects or runs.
    """
    words = {word.lower() for name in conditions for word in name.split("_")}
    bare = [int(word) for word in words if word.isdecimal() and len(word) < 4]
    if (
        sum(map(bool, map(_SUBJECT.fullmatch, words))) > _MOST_STRAINS
        or sum(map(bool, map(_RUN.fullmatch, words))) > 1
        or (
            len(bare) > 1
            and min(bare) == 1
            and are_consecutive(bare)
            and _end_in_numbers(conditions)
        )
        or (not replicated and _differ_by_letters(conditions))
    ):
        return True
    numbers = {int(n) for name in conditions for n in re.findall(r"\d{1,9}(?=_|$)", name)}
    stems = {re.sub(r"\d+(?=_|$)", "", name) for name in conditions}
    if are_replicate_labels(list(conditions), True):
        stems = {""}
    if 0 in numbers or 2 * len(stems) > len(conditions):
        return False
    if replicated:
        crossed = len(stems) > 1 and len(conditions) == len(stems) * len(numbers)
        return crossed and len(numbers) > 2 and are_consecutive(numbers)
    # Two numbers such as 25 and 37 are likelier temperatures.
    are_settings = len(numbers) == 2 and max(numbers) > 6
    return (len(conditions) > 2 and not are_settings) or all(map(str.isdecimal, conditions))


def _end_in_numbers(conditions: set[str]) -> bool:
    """Whether each condition ends with a bare number, as "wt_1" does and "wt" beside it doesn't."""
    return all(name.rpartition("_")[2].isdecimal() for name in conditions)


def _differ_by_letters(conditions: set[str]) -> bool:
    """Whether three conditions differ in one letter alone, as replicates A, B and D would."""
    blanked = Counter(re.sub(r"(?<![^_])[A-Za-z](?![^_])", "?", name) for name in conditions)
    return any(
        count > 2 and name.count("?") == 1 and name != "?" for name, count in blanked.items()
    )

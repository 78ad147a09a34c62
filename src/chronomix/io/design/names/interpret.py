"""Times, conditions and replicates from the names of samples.

A name is taken apart into a replicate mark, a time and the rest, and the rest is the condition.
Whatever could be read in two ways gives a question, and no times.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from chronomix.io.design.dates import design_from_dates
from chronomix.io.design.names.conditions import add_conditions, check_conditions, split_words
from chronomix.io.design.names.numbers import (
    COUNTING_WORDS,
    NameNumber,
    are_consecutive,
    find_numbers,
    is_irregular,
    marked_times,
    unmarked_times,
)
from chronomix.io.design.names.replicates import (
    find_subjects,
    replacing,
    split_off_injections,
    split_off_replicates,
)
from chronomix.io.design.names.spellings import (
    doubt_of_spelling,
    signed_times,
    with_decimal_points,
    with_leading_units,
)
from chronomix.io.design.names.untimed import design_despite_untimed
from chronomix.io.design.sample_design import Design, same_groups
from chronomix.io.text.dates import DATE
from chronomix.io.text.file_names import name_stems
from chronomix.io.text.times import doubt_of_m, in_one_unit, names_zeitgeber
from chronomix.messages import listing

_OTHER_QUANTITY = re.compile(
    r"[ _-]?([munpµμ]M|[munµμ]g|Gy|[°º]C?|deg|%"
    r"|(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec))"
    r"(?![A-Za-z])"
)
_DATE_OR_CLOCK = re.compile(r"\d{4}[-/._]\d\d?[-/._]\d\d?|\d\d?[-/.]\d\d?[-/.]\d\d|\d:\d\d")
# What is compared within one patient.
_PAIRED = {"pre", "post", "before", "after", "baseline", "tumor", "tumour", "normal"}
# Two dates in the names are likelier two runs than two times.
_FEWEST_DATES = 3
_EXPONENT = re.compile(r"-?\d(\.\d+)?[eE][-+]?0?\d")


def design_from_names(names: Sequence[str], *, series_chosen: bool = False) -> Design:
    """Return what the names say of their samples.

    With `series_chosen`, series with different times become conditions, and not a question.
    """
    stems = [stem[-200:].replace("−", "-") for stem in name_stems(names)]
    stems = [f"{float(s):.12f}" if _EXPONENT.fullmatch(s) else s for s in stems]

    def read(own: list[str]) -> Design:
        return _from_stems(with_decimal_points(own), names, series_chosen)

    if (design := read(stems)).times is not None or design.question is None:
        return design
    return _despite_dates(stems, read) or design_despite_untimed(names, stems, read) or design


def _despite_dates(stems: list[str], read: Callable[[list[str]], Design]) -> Design | None:
    """Return the design in names that all have dates: in the rest of them, or else in those."""
    dates = [match[0] for match in map(DATE.search, stems) if match]
    if len(dates) < len(stems) or not (dated := design_from_dates(dates)):
        return None
    if (rest := read([replacing(DATE, stem) for stem in stems])).marked:
        return rest
    if dated.times is None or len(set(dated.times)) < _FEWEST_DATES:
        return dated if dated.question else None
    pairs = zip(stems, dated.times, strict=True)
    design = read([replacing(DATE, stem, f"{t:.6f}{dated.unit}") for stem, t in pairs])
    if design.times is None or (design.replicates and same_groups(design.replicates, dates)):
        return None
    caution = (
        f"The dates in the names ({listing(dict.fromkeys(dates), 3)}) were taken as the times. If "
        "they are those of the runs, give the times with --times or --samples."
    )
    return replace(design, notes=(), dated=True, only_counts=True, cautions=(caution,))


def _from_stems(stems: list[str], names: Sequence[str], series_chosen: bool) -> Design:
    unknown = Design(question=f"Can't tell the times from the column names ({listing(names, 4)}).")
    stems, injections = split_off_injections(stems)
    subjects, typed = find_subjects(stems), stems
    stems, replicates = split_off_replicates(stems)
    by_endings = replicates and set(stems) >= {re.sub(r"\.\d$", "", stem) for stem in typed}
    if all(re.match(r"X\d", stem) for stem in stems):
        stems = [stem[1:] for stem in stems]
    if any(_DATE_OR_CLOCK.search(stem) for stem in _varying_parts(stems)) or _have_months(stems):
        return unknown
    stems = with_leading_units(stems)
    numbers = [find_numbers(stem) for stem in stems]
    chosen = marked_times(numbers) or unmarked_times(numbers)
    if chosen is None:
        return _replicate_groups(stems, replicates, numbers) or unknown
    times = signed_times(stems, chosen)
    converted = in_one_unit(times)
    if converted is None or len(set(converted[0])) < 2:
        return unknown
    texts = [stem[n.start : n.end] for stem, n in zip(stems, chosen, strict=True)]
    months = doubt_of_m(texts, times)
    timed = Design(
        converted[0],
        replicates=replicates,
        unit=converted[1],
        marked=any(n.marked for n in chosen),
        injections=injections,
        subjects=subjects,
        zeitgeber=any(map(names_zeitgeber, texts)),
        cautions=(months.caution,) if months else (),
    )
    design = add_conditions(timed, stems, chosen)
    if design is None:
        return unknown
    if doubt := months.sentence if months and months.is_open else doubt_of_spelling(stems, chosen):
        return Design(None, design.conditions, design.replicates, question=doubt)
    if not design.marked:
        design = _check_unmarked_times(design, stems, chosen) or unknown
    elif design.unit is None and are_consecutive(design.times):
        design = _evenly_spaced(design, names)
    if design.times is None:
        return design
    if by_endings:
        note = "Endings such as .1 and .2 in the column names were taken to number replicates."
        design = replace(design, notes=(*design.notes, note))
    return check_conditions(design, series_chosen)


def _have_months(stems: list[str]) -> bool:
    """Whether the names differ in dates such as "1 Mar 2021"."""
    dates = {match[0] for match in map(DATE.search, stems) if match}
    return len(dates) > 1 and all(re.search("[A-Za-z]{3}", date) for date in dates)


def _varying_parts(stems: list[str]) -> set[str]:
    words = Counter(word for stem in stems for word in set(re.split(r"[ _]", stem)))
    return {word for word, count in words.items() if count < len(stems)}


def _check_unmarked_times(
    design: Design, stems: list[str], chosen: list[NameNumber]
) -> Design | None:
    """Return the design for numbers with no unit or time word, or None if they aren't times."""
    amounts = [n.amount for n in chosen]
    words = {n.word for n in chosen}
    if min(amounts) >= 10_000 or {"e", "p"} <= words:
        return None
    endings = [stem[n.end :] for stem, n in zip(stems, chosen, strict=True)]
    # A "C" after every number is degrees. After some, it is the third replicate.
    if any(map(_OTHER_QUANTITY.match, endings)) or all(re.match(r"C(\b|_)", e) for e in endings):
        return None
    if _may_be_people(design, amounts, words):
        question = (
            f"The numbers in the column names ({listing(stems, 4)}) may be times, or may number "
            "patients or samples."
        )
        return Design(None, design.conditions, question=question)
    if all(n.start == 0 for n in chosen) and design.conditions is None:
        only_counts = are_consecutive(amounts) and min(amounts) == 1
        return _evenly_spaced(design, stems) if only_counts else design
    leads = {
        (split_words(stem[: n.start]) or [""])[-1].lower()
        for stem, n in zip(stems, chosen, strict=True)
    }
    if not are_consecutive(amounts):
        return None if leads & COUNTING_WORDS else design
    if min(amounts) == 0:
        return design
    if design.replicates is not None and design.conditions is None:
        groups = [stem[: n.end] for stem, n in zip(stems, chosen, strict=True)]
        return _no_time_axis(groups, design.replicates)
    # "wt_1, wt_2, ko_1, ko_2" are more often replicates than times.
    if design.conditions is not None:
        question = (
            f"The numbers in the column names ({listing(stems, 4)}) may be times or replicates."
        )
        return Design(None, design.conditions, question=question)
    return _evenly_spaced(design, stems)


def _may_be_people(design: Design, amounts: list[float], words: set[str]) -> bool:
    """Whether numbers with no unit, no 0 and no replicates look more like IDs than a schedule."""
    conditions = design.conditions or [""] * len(amounts)
    once = len(set(zip(conditions, amounts, strict=True))) > 0.8 * len(amounts)
    if min(amounts) == 0 or design.replicates or words == {"e"} or not once:
        return False
    # "P7, P14, P21" are days after birth, and "P3, P7, P12" may as well be patients.
    if words == {"p"} and np.gcd.reduce(np.diff(np.unique(amounts)).astype(int)) == 1:
        return True
    lettered = words != {""}
    if (lettered or min(amounts) >= 100) and not _PAIRED.isdisjoint(
        condition.lower() for condition in conditions
    ):
        return not are_consecutive(amounts)
    return is_irregular(amounts) and (lettered or any(conditions) or min(amounts) >= 100)


def _evenly_spaced(design: Design, names: Sequence[str]) -> Design:
    note = (
        f"The column names only count ({listing(names, 3)}), so they were taken as evenly spaced "
        "times. Give the real times with --times or --samples."
    )
    return replace(design, notes=(note,), only_counts=True)


def _replicate_groups(
    stems: list[str], replicates: list[str] | None, numbers: list[list[NameNumber]]
) -> Design | None:
    """Return groups of replicates if the names are like "liver_rep1", with no sign of a time."""
    if any(numbers) or not 1 < len(set(stems)) < len(stems):
        return None
    return _no_time_axis(stems, replicates)


def _no_time_axis(groups: list[str], replicates: Sequence[str] | None) -> Design:
    note = (
        f"The columns are replicates of {len(set(groups))} groups with no time axis "
        f"({listing(dict.fromkeys(groups), 4)}). If they are times, give one for each with "
        "--times, or their order with --stages."
    )
    return Design(None, groups, replicates, notes=(note,))

"""Scoring the ways to read the columns: which is the time, and which are the factors.

A reading's score is the sum of what the words hint at and of what the structure shows.
"""

from dataclasses import dataclass
from itertools import combinations, permutations

import numpy as np

from chronomix.io.design.columns import (
    Column,
    count_within,
    crossed,
    has_repeats,
    lies_within,
    n_levels,
    same_groups,
)
from chronomix.io.design.hints import (
    BATCH_LABEL,
    CLEAR_TIME,
    GIVEN,
    MARGIN,
    SEX,
    STRONG,
    WEAK,
    hints_of,
    name_a_treatment,
)
from chronomix.io.design.names.numbers import is_irregular

# The penalty for a hint that the structure contradicts. It is enough to turn it into a question.
_AGAINST = 2.5
_RULED_OUT = -2.0
_MOST_CANDIDATES = 7
_MOST_LEVELS = 8


@dataclass(frozen=True)
class Reading:
    """columns: the time, or the factors. is_weak: too little speaks for one of them."""

    columns: tuple[Column, ...]
    score: float
    is_weak: bool


def is_clear(ranked: list[Reading]) -> bool:
    """Whether the best reading stands by itself, and well ahead of the next."""
    best, *others = ranked
    return not best.is_weak and all(best.score - other.score >= MARGIN for other in others)


def rank_times(columns: list[Column]) -> list[Reading]:
    """Return a reading for each column that may be the time, best first."""
    candidates = [column for column in columns if column.hint("time")]
    if given := [column for column in candidates if column.hint("time") >= GIVEN]:
        return [Reading((given[0],), GIVEN, False)]
    scores = {column: column.hint("time") for column in candidates}
    told_apart_by = [
        c.codes for c in columns if c not in candidates and c.hint("factor", "technical")
    ]
    subjects = sorted(filter(_may_be_subjects, columns), key=lambda c: -c.hint("subject"))
    # If no heading names the subjects, each column that could hold them is tried.
    for subject in subjects[:1] if subjects and subjects[0].hint("subject") >= STRONG else subjects:
        visits = crossed(subject.codes, *told_apart_by)
        varying = [c for c in candidates if c is not subject and not lies_within(visits, c.places)]
        if not subject.hint("subject"):
            varying = [
                c
                for c in varying
                if 3 * len(c.levels) <= len(c.fields) and not has_repeats(crossed(visits, c.codes))
            ]
        # A column that is constant within subjects, while another varies, is an age and no time.
        # If the other is named like the time too, the user is still asked.
        are_unnamed = all(column.hint("time") < CLEAR_TIME for column in varying)
        for column in candidates if varying and has_repeats(visits) else ():
            is_age = lies_within(visits, column.places) and are_unnamed
            change = -_AGAINST if is_age else WEAK * (column in varying)
            scores[column] = column.hint("time") + change
    for column, other in permutations(candidates, 2):
        follows_subjects = scores[column] > column.hint("time")
        if _is_phase_of(column, other) or (
            _is_less_planned(column, other) and not follows_subjects
        ):
            scores[column] = min(scores[column], WEAK)
            scores[other] = max(scores[other], WEAK + 0.25)
    ranked: list[Reading] = []
    # Of two columns that order the samples alike, one with a unit beats one that only counts.
    for column in sorted(candidates, key=lambda c: -scores[c]):
        twin = next((r for r in ranked if lies_within(r.columns[0].places, column.places)), None)
        is_weak = min(scores[column], column.hint("time")) < CLEAR_TIME
        if twin is None or twin.is_weak:
            ranked.append(Reading((column,), scores[column], is_weak))
        elif not is_weak and _spaces_better(column, twin.columns[0]):
            ranked[ranked.index(twin)] = Reading((column,), twin.score, False)
    return ranked


def _is_phase_of(phase: Column, finer: Column) -> bool:
    """Whether stages such as "early" and "late" only sum up the numbers of another column."""
    if not (phase.timeline and phase.timeline.kind == "known" and finer.numbers is not None):
        return False
    # A column that is headed "stage" gives way only to one that says more.
    if same_groups(phase.places, finer.places) and (
        hints_of(phase.name).get("time") or finer.kind == "counting"
    ):
        return False
    in_order = phase.places[np.lexsort((-phase.places, finer.places))]
    return finer.repeats and bool((np.diff(in_order) >= 0).all())


def _is_less_planned(column: Column, other: Column) -> bool:
    """Whether numbers are scattered as ages are, while another column's are a schedule."""
    if column.numbers is None or other.numbers is None or other.kind == "counting":
        return False
    is_named = other.hint("factor") or other.hint("time") >= WEAK
    if not is_named or len(other.levels) > min(2 * len(column.levels), len(other.fields) / 2):
        return False
    numbers = column.numbers[np.isfinite(column.numbers)]
    return is_irregular(numbers) and not is_irregular(other.numbers[np.isfinite(other.numbers)])


def _may_be_subjects(column: Column) -> bool:
    is_plain = column.hint() <= WEAK
    is_likely = is_plain and column.is_numbered and len(column.levels) > 3
    is_likely = is_likely or (column.hint("replicate") > 0 and not column.from_names)
    return column.repeats and (bool(column.hint("subject")) or is_likely)


def _spaces_better(column: Column, other: Column) -> bool:
    """Whether a column has real times for the visits that the other only names or numbers."""
    own, theirs = column.timeline, other.timeline
    if not (own and theirs and same_groups(column.places, other.places)) or theirs.kind == "given":
        return False
    only_orders = theirs.stages or (theirs.unit is None and other.kind == "counting")
    return bool(only_orders) and own.unit is not None and own.kind != "dates"


def rank_factors(columns: list[Column], time: Column | None, is_open: bool) -> list[Reading]:
    """Return a reading for each way to sort the samples into conditions, best first.

    is_open: the user has not named the factors.
    """
    columns = [column for column in columns if column is not time]
    if not columns:
        return [Reading((), 0, False)]
    given = [column for column in columns if column.hint("factor") >= GIVEN]
    places = time.places if time else np.zeros_like(columns[0].codes)
    free = [c for c in columns if c not in given and (is_open or c.hint("factor"))]
    candidates: list[Column] = []
    for column in sorted(free, key=lambda c: -_score_alone(c)):
        is_new = not any(same_groups(column.codes, other.codes) for other in candidates + given)
        if is_new and _may_be_factor(column, columns, places):
            candidates.append(column)
    candidates = candidates[:_MOST_CANDIDATES]
    labels = [c for c in columns if c.hint("replicate", "subject") >= STRONG]
    labels += [c for c in columns if labels and c.hint("technical") >= STRONG]
    ranked = []
    for size in range(len(candidates) + 1):
        for chosen in combinations(candidates, size):
            factors = tuple(column for column in columns if column in (*given, *chosen))
            if reading := _score(factors, candidates, labels, places):
                ranked.append(reading)
    distinct: dict[bytes, Reading] = {}
    for reading in sorted(ranked, key=lambda reading: -reading.score):
        distinct.setdefault(conditions_of(reading.columns, places).tobytes(), reading)
    return list(distinct.values())


def conditions_of(factors: tuple[Column, ...] | list[Column], like: np.ndarray) -> np.ndarray:
    return crossed(np.zeros_like(like), *(column.codes for column in factors))


def _score_alone(column: Column) -> float:
    """Return what speaks for a factor before the other columns are looked at."""
    if column.hint("factor"):
        return column.hint("factor")
    if column.kind == "words":
        is_otherwise = column.hint() >= STRONG
        return 2.5 if name_a_treatment(column.levels) and not is_otherwise else WEAK
    return 0.75 if column.kind == "amounts" else 0.5


def _may_be_factor(column: Column, columns: list[Column], places: np.ndarray) -> bool:
    if column.hint("factor"):
        return n_levels(column.codes) > 1
    most = 3 if column.is_numbered else _MOST_LEVELS
    if n_levels(column.codes) < 2 or len(column.levels) > min(most, len(places) / 2):
        return False
    if "" in column.fields or len(column.levels) < 2:
        # A control is often left blank. It then has as many samples at each time as the others.
        sizes = np.bincount(crossed(places, column.codes))
        is_even = len(sizes) == n_levels(places) * n_levels(column.codes) and not np.ptp(sizes)
        return is_even and bool(column.levels) and not column.hint() and column.numbers is None
    if column.hint() > STRONG or column.hint("measurement"):
        return False
    # "control" and "treated", or "Col" and "Ler", under the heading "batch" are worth a question.
    if column.hint("batch", "replicate", "subject", "unit", "nothing") >= STRONG:
        is_label = column.hint("nothing") or column.kind != "words" or len(column.levels) > 3
        is_odd_batch = "batch" in column.name.lower() and not all(
            map(BATCH_LABEL.fullmatch, column.levels)
        )
        return not is_label and (name_a_treatment(column.levels) or is_odd_batch)
    labels = [c for c in columns if c.hint("replicate", "subject", "batch") >= STRONG]
    if column.hint("technical") or any(same_groups(c.codes, column.codes) for c in labels):
        return False
    # A control may have the first time only.
    return not places.any() or np.sum(count_within(column.codes, places) == 1) <= 1


def _score(
    factors: tuple[Column, ...], candidates: list[Column], labels: list[Column], places: np.ndarray
) -> Reading | None:
    """Return the reading with these factors, or None if they can't be crossed as factors are."""
    chosen = [column for column in factors if column in candidates]
    pairs = (pair for pair in permutations(factors, 2) if not set(pair).isdisjoint(chosen))
    if any(lies_within(inner.codes, outer.codes) for inner, outer in pairs):
        return None
    conditions = conditions_of(factors, places)
    left = [column for column in candidates if column not in factors]
    implied = [column for column in left if lies_within(conditions, column.codes)]
    has_named = any(column.hint("factor") >= STRONG for column in (*factors, *implied))
    scores = []
    for column in chosen:
        others = conditions_of([other for other in factors if other is not column], places)
        # A column that never changes within a subject can't mark the phases of its course.
        is_lasting = any(
            c.hint("subject")
            and lies_within(c.codes, column.codes)
            and not lies_within(c.codes, places)
            for c in labels
        )
        is_phase = _marks_phases(column, others, places) and not is_lasting
        if is_phase or lies_within(others, column.codes):
            return None
        cells = crossed(places, others)
        if column.hint("factor"):
            scores.append(_named_factor(column, cells, places))
        else:
            score = _unnamed_factor(column, others, cells, labels, has_named)
            scores.append(min(score, WEAK) if any(c.hint("factor") for c in implied) else score)
    if any(score <= _RULED_OUT for score in scores):
        return None
    is_weak = any(score < MARGIN for score in scores)
    # A reading also scores for each column that it leaves out but explains.
    for column in left if not any(_is_nested_in_time(c, places) for c in chosen) else ():
        is_cell = same_groups(column.codes, crossed(places, conditions))
        if column in implied or is_cell or _marks_phases(column, conditions, places):
            scores.append(_score_alone(column) - 0.5)
        elif factors and lies_within(column.codes, conditions):
            in_each = count_within(conditions, column.codes).min() > 1
            scores.append(column.hint("unit") + in_each + 2 * column.is_numbered)
    return Reading(factors, sum(scores), is_weak)


def _named_factor(column: Column, cells: np.ndarray, places: np.ndarray) -> float:
    """cells: a code for the time and the other factors."""
    # A heading `condition`, as --write-samples writes it, is taken as it stands.
    if column.name == "condition" and not (column.from_names or _is_nested_in_time(column, places)):
        return column.hint("factor")
    is_replicated = 2 * n_levels(cells) <= len(cells)
    # Numbered series with one sample at each time are likelier replicates.
    uses_replicates = is_replicated and not has_repeats(crossed(cells, column.codes))
    are_series = uses_replicates and column.is_numbered and len(column.levels) > 2
    follows_time = is_replicated and places.any() and lies_within(cells, column.codes)
    is_doubtful = (are_series and not column.from_names) or follows_time
    is_doubtful = is_doubtful or _is_nested_in_time(column, places)
    return column.hint("factor") - _AGAINST * (is_doubtful and column.hint("factor") == STRONG)


def _unnamed_factor(
    column: Column, others: np.ndarray, cells: np.ndarray, labels: list[Column], has_named: bool
) -> float:
    """others: a code for the other factors. cells: for those and the time.

    labels: the columns that tell replicates apart. has_named: a factor is known by its name.
    """
    score = _score_alone(column)
    for_one = crossed(cells, *(other.codes for other in labels if other is not column))
    is_needed = bool(labels) and has_repeats(for_one)
    is_needed = is_needed and not has_repeats(crossed(for_one, column.codes))
    if column.name in SEX:
        return WEAK if is_needed else _RULED_OUT
    if is_needed:
        return score + MARGIN * (not (column.is_numbered or column.from_names))
    within = crossed(cells, column.codes)
    if column.is_numbered and n_levels(within) >= 0.8 * len(within):
        return _RULED_OUT
    # A design that was planned has each level at most times, and about as often.
    fewest, most = np.quantile(np.bincount(within), [0.2, 0.8])
    is_crossed = np.mean(count_within(cells, column.codes) == n_levels(column.codes)) >= 0.6
    if is_crossed and most <= 2 * fewest:
        return score
    # A column that changes within subjects, and unevenly, was observed and is no planned factor.
    comes_and_goes = any(
        c.hint("subject") and not lies_within(c.codes, column.codes) for c in labels
    )
    sizes = np.bincount(crossed(others, column.codes))
    is_even = (
        len(sizes) == n_levels(others) * len(column.levels) and sizes.max() <= 1.4 * sizes.min()
    )
    is_unlikely = comes_and_goes or (has_named and not is_even)
    if column.kind != "words" or (is_unlikely and score <= WEAK):
        return _RULED_OUT
    return WEAK if has_named else score


def _is_nested_in_time(column: Column, places: np.ndarray) -> bool:
    return bool(places.any()) and lies_within(column.codes, places)


def _marks_phases(column: Column, conditions: np.ndarray, places: np.ndarray) -> bool:
    """Whether in each condition the labels follow one another in time, as "early" and "late" do."""
    stretches = crossed(conditions, column.codes)
    starts = np.full(n_levels(stretches), len(places))
    ends, owners = np.zeros_like(starts), np.zeros_like(starts)
    np.minimum.at(starts, stretches, places)
    np.maximum.at(ends, stretches, places)
    owners[stretches] = conditions
    order = np.lexsort((starts, owners))
    is_next = np.diff(owners[order]) == 0
    return bool(is_next.any() and (ends[order][:-1] < starts[order][1:])[is_next].all())

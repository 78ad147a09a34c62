"""What to ask where the design can't be told, and the answers to offer."""

import re
import shlex
from collections import Counter, defaultdict
from difflib import get_close_matches
from itertools import compress
from typing import Any

import numpy as np

from chronomix.errors import Question
from chronomix.io.design.columns import Column, has_repeats, kind_of_labels
from chronomix.io.design.gathering import Study
from chronomix.io.design.hints import STRONG, UNKNOWN
from chronomix.io.design.readings import Reading
from chronomix.io.design.roles import Frame
from chronomix.io.tables.expression_table import TITLE, ExpressionTable
from chronomix.io.tables.selection import matching
from chronomix.io.text.column_names import CONDITION, name_key
from chronomix.io.text.numbers import is_missing
from chronomix.io.text.spelling import common_start, spelling_key
from chronomix.messages import listing

_MOST_READINGS = 4
_MOST_STAGES = 12
_MOST_TYPOS = 3
_MEASURE = re.compile(
    r"(?i)(?<![a-z])(tpm|[fr]pkm|cpm|count|raw|norm|log2?fc|cov|value|rank|area|peptide|psm"
    r"|intensity|signal)(?:s|ali[sz]ed|erage)?(?![a-z])"
)
_STATISTIC = re.compile(
    r"(?i)(^|_)(sd|se|sem|std|stdev|stderr|err|error|var|cv|ci|conf_(lo|hi)|mean|avg|average"
    r"|median|fold|padj|fdr|lfcse|[pq]_?val(ue)?)(_|$)"
)


def ask_for_time(ranked: list[Reading], study: Study) -> Question:
    """Return the question on which column is the time."""
    table = study.table
    columns = [r.columns[0] for r in ranked[:_MOST_READINGS] if r.columns[0].timeline]
    choices: list[dict[str, Any]] = []
    for column in columns:
        choices += [{"time_column": column.name} | more for more in (*column.answers, {})]
    likely = [reading.columns[0] for reading in ranked if not reading.is_weak]
    if len(rivals := [column.name for column in study.columns if column in likely]) > 1:
        cause = f"In {study.source}, the times could be {' or '.join(rivals)}."
        return Question(
            f"{cause} Choose with --time-column. If they add up, write the total in one column.",
            choices,
        )
    stages = _stage_words(table.samples) if study.sheet is None else ""
    has_groups = any(c.hint("factor") >= STRONG and c.kind == "words" for c in study.columns)
    others = [{"stages": stages}] * bool(stages) + [{"time_column": "none"}] * has_groups
    # "wt_1, wt_2, ko_1, ko_2" are more often replicates than times.
    only_count = all(column.from_names and column.kind == "counting" for column in columns)
    choices = [*others, *choices] if only_count else [*choices, *others]
    facts = [str(name) for name in table.sample_facts]
    if study.sheet or any(not column.from_names for column in columns):
        return Question(
            f"Can't tell which column of {study.source} holds the times "
            f"({listing(facts, 12)}). Name it with --time-column.",
            choices,
        )
    if len(table.samples) == 1:
        return Question(
            f"{table.source} gives one sample ({table.samples[0]}). Give the files of all the "
            "samples or times together, or their folder."
        )
    names = f"the column names ({listing(table.samples, 4)})"
    cause = study.naming.problem or f"Can't tell the times from {names}."
    if columns and not study.naming.problem:
        cause = f"The numbers in {names} may be times, or may number replicates or patients."
    order = f" If they are stages, give them in order, as in `--stages {shlex.quote(stages)}`."
    is_wide = len(table.samples) > len(table.genes) and not table.named_by_tool
    turned = " If the rows are the samples, give `--layout samples-as-rows`."
    return Question(
        f"{cause} Give the times with --times, one for each sample, or in a sample sheet with "
        f"--samples.{order * bool(stages)} Choose one series with --columns, and leave out what is "
        f"not a sample with --ignore.{turned * is_wide}",
        choices,
    )


def _stage_words(names: list[str]) -> str:
    """Return the names as --stages would list them, if they are a few words with their numbers."""
    words = [re.sub(r"(?i)([ _.-]?(rep|r)?\d+|[ _.-][a-l])$", "", name) for name in names]
    are_groups = all(map(str.isalnum, words)) and 2 * len(set(words)) <= len(words)
    are_few = 1 < len(set(words)) <= _MOST_STAGES
    are_words = (
        are_few and min(map(len, words)) > 1 and (are_groups or all(map(str.isalpha, words)))
    )
    return ",".join(dict.fromkeys(words)) if are_words else ""


def ask_of_untimed(time: Column, study: Study) -> Question:
    """Return the question on samples whose time is a blank or a word."""
    names = list(compress(study.table.samples, time.untimed))
    words = list(dict.fromkeys(np.array(time.fields, dtype=object)[time.untimed]))
    what = "no time" if is_missing(words[0]) else f"{words[0]!r}, which is not a time"
    cause = f"In the column {time.name!r} of {study.source}, {listing(names)} has {what}."
    if time.from_names:
        cause = f"The other names have times, but not {listing(dict.fromkeys(names), 8)}."
    labels = [word or f"{time.name}:" for word in words]
    meanings = ["0"] * (len(words) == 1) + ["untimed"] * (len(names) > 1)
    choices = [{"relabel": [f"{label}={new}" for label in labels]} for new in meanings]
    is_likely_start = (
        len(names) > len(words) and time.timeline and np.nanmin(time.timeline.times) > 0
    )
    without = {"ignore": list(dict.fromkeys(names))}
    return Question(cause, [*choices, without] if is_likely_start else [without, *choices[::-1]])


def ask_for_factors(ranked: list[Reading], source: str) -> Question:
    readings = [reading.columns for reading in ranked[:_MOST_READINGS]]
    # A column of numbered labels is likelier to hold replicates, so such readings come last.
    readings.sort(key=lambda own: any(c.is_numbered and c.hint("factor") < STRONG for c in own))
    # The reading whose factors are all known by their headings is always among the first two.
    if sure := [r.columns for r in ranked if all(c.hint("factor") >= STRONG for c in r.columns)]:
        readings = list(dict.fromkeys([readings[0], sure[0], *readings]))
    open_ = {c: None for own in readings for c in own if not all(c in other for other in readings)}
    described = "; ".join(f"{column.name} ({listing(column.levels, 3)})" for column in open_)
    cause = f"Can't tell whether these columns of {source} are conditions: {described}."
    if all(column.from_names for column in open_):
        words = listing((level for column in open_ for level in column.levels), 4)
        cause = (
            f"The column names give conditions ({words}), which may instead be replicates or "
            "subjects."
        )
    names = [[column.name for column in own] or "none" for own in readings]
    return Question(cause, [{"condition_column": own} for own in names])


def doubt_of_conditions(study: Study, frame: Frame) -> Question | None:
    """Return a question on a blank among the conditions, or on one that is likely a typo."""
    for column in frame.factors:
        pairs = list(compress(zip(study.table.samples, column.fields, strict=True), ~frame.untimed))
        if blank := [sample for sample, entry in pairs if not entry]:
            return Question(
                f"In {study.source}, {column.name} is empty for {listing(blank)}. Fill it in, or "
                "choose the conditions with --condition-column.",
                [{"relabel": [f"{column.name}:=none"]}, {"ignore": blank}],
            )
        counts = Counter(column.fields)
        usual = [level for level, count in counts.items() if count > 2]
        lone = [pair for pair in pairs if counts[pair[1]] == 1]
        for sample, entry in lone if len(lone) <= _MOST_TYPOS else ():
            if entry not in study.options.confirmed and (close := _spelt_like(entry, usual)):
                return Question(
                    f"Only {sample} has the {column.name} {entry!r}, which may be a typo for "
                    f"{close[0]!r}.",
                    [{"relabel": [f"{entry}={meant}"]} for meant in (*close, entry)],
                )
    return None


def doubt_of_labels(study: Study, frame: Frame, roles: dict[Column, str]) -> Question | None:
    """Return a question on one label in two spellings, or on a sample with no subject or unit."""
    for column, role in roles.items():
        is_stated = column.given_role and not column.is_flagged
        if is_stated or role not in ("factor", "subject", "unit", "batch"):
            continue
        usual: dict[str, str] = {}
        for label in filter(column.levels.__contains__, dict(Counter(column.fields).most_common())):
            first = usual.setdefault(spelling_key(label), label)
            if first != label and label not in study.options.confirmed:
                place = "" if column.from_names else f"{column.name}:"
                return Question(
                    f"In {study.source}, the {column.name} {label!r} may be another spelling of "
                    f"{first!r}, or differ from it.",
                    [{"relabel": [f"{place}{label}={meant}"]} for meant in (first, label)],
                )
        # A group with no time, such as healthy donors, gives one sample each.
        is_blank = np.array(list(map(is_missing, column.fields))) & ~frame.untimed
        if role in ("subject", "unit") and is_blank.any():
            return _ask_of_blank_subjects(column, is_blank, frame, study)
    return None


def _ask_of_blank_subjects(
    column: Column, is_blank: np.ndarray, frame: Frame, study: Study
) -> Question:
    fields, first = np.array(column.fields, dtype=object), is_blank.argmax()
    in_arm = set(fields[(frame.conditions == frame.conditions[first]) & ~is_blank])
    lacking = sorted(in_arm - set(fields[frame.cells == frame.cells[first]]))
    labels = [*lacking, UNKNOWN] if len(lacking) == 1 == is_blank.sum() else [UNKNOWN]
    blank = list(compress(study.table.samples, is_blank))
    return Question(
        f"In {study.source}, {column.name} is empty for {listing(blank)}. Fill it in, if you know "
        f"it. A sample that is labelled {UNKNOWN!r} shares its {column.name} with no other.",
        [*({"relabel": [f"{column.name}:={label}"]} for label in labels), {"ignore": blank}],
    )


def _spelt_like(label: str, others: list[str]) -> list[str]:
    """Return the labels that differ from this one by a letter, or by punctuation."""
    # One wrong letter leaves this much of a label alike.
    close = get_close_matches(label, others, cutoff=min(0.74, 1 - 1 / len(label)))
    close = [other for other in close if abs(len(other) - len(label)) < 2 <= len(label)]
    close += [other for other in others if name_key(other) == name_key(label)]
    # "dose1" beside "dose2" is another dose.
    return [o for o in dict.fromkeys(close) if re.sub(r"\d", "", o) != re.sub(r"\d", "", label)]


def doubt_of_names(study: Study, frame: Frame) -> Question | None:
    """Return a question if the conditions in the names were not sampled as conditions would be."""
    parts = [c for c in study.columns if c.from_names and 0 < c.hint("factor") <= STRONG]
    table, time, is_chosen = study.table, frame.time, bool(study.options.columns)
    if not (parts and time and time.timeline and time.from_names):
        return None
    whole = list(map("_".join, zip(*(column.fields for column in parts), strict=True)))
    if statistics := list(filter(_STATISTIC.search, dict.fromkeys(whole))):
        gone = [name for name, own in zip(table.samples, whole, strict=True) if own in statistics]
        cause = f"Some columns hold statistics ({listing(statistics)}), not samples."
        return Question(cause, [{"ignore": gone}, *_series_choices(whole, table)])
    measures = {" ".join(_MEASURE.findall(condition)).lower() for condition in whole}
    if len(measures - {""}) > 1 and not is_chosen:
        cause = f"The columns hold different measures ({listing(dict.fromkeys(whole))})."
        return Question(cause, _series_choices(whole, table))
    conditions = list(map("_".join, zip(*(c.fields for c in frame.factors or parts), strict=True)))
    times: dict[str, set[float]] = defaultdict(set)
    for condition, amount in zip(conditions, time.timeline.times, strict=True):
        times[condition] |= set() if np.isnan(amount) else {amount}
    series = [seen for seen in times.values() if len(seen) > 1]
    lone = [condition for condition, seen in times.items() if len(seen) == 1]
    either = [{"condition_column": own} for own in ([c.name for c in parts], "none")]
    # "ctrl_0h" beside "drug_1h" and "drug_2h" is their start.
    if lone and (len(lone) > 1 or min(times[lone[0]]) >= min(map(min, series), default=-np.inf)):
        cause = f"The column names give {listing(lone)} only one time."
        return Question(cause, [*either, *_series_choices(conditions, table)])
    longest = max(times.values(), key=len)
    if is_chosen or all(2 * len(seen & longest) > len(seen) for seen in series):
        return _doubt_of_numbered_conditions(parts, frame)
    choices = _series_choices(conditions, table)
    example = f", such as `--columns {shlex.quote(choices[0]['columns'])}`" if choices else ""
    return Question(
        f"The columns hold several series with different times ({listing(times, 8)}). Choose one "
        f"with --columns{example}, or have them all as conditions.",
        [*choices, either[0]],
    )


def _doubt_of_numbered_conditions(parts: list[Column], frame: Frame) -> Question | None:
    """Without other replicates, "KO1" and "KO2" may as well be two of one condition."""
    factors = [column.name for column in frame.factors]
    for column in () if has_repeats(frame.cells) else parts:
        stems = {label: re.sub(r"_?\d+$|^[A-Za-z]$", "", label) for label in column.levels}
        groups = {stem: [own for own in stems if stems[own] == stem] for stem in stems.values()}
        numbered = [
            label
            for stem, labels in groups.items()
            if len(labels) > 1 and kind_of_labels(labels) == "counting" and stem not in CONDITION
            for label in labels
        ]
        if numbered and column in frame.factors and column.hint("factor") == STRONG:
            merged: dict[str, Any] = {"relabel": [f"{own}={stems[own]}" for own in numbered]}
            if len(groups) == 1:
                merged = {"condition_column": [n for n in factors if n != column.name] or "none"}
            return Question(
                f"In the column names, {listing(numbered)} may be replicates or conditions.",
                [merged, {"condition_column": factors}],
            )
    return None


def _series_choices(conditions: list[str], table: ExpressionTable) -> list[dict[str, Any]]:
    """Return, for the largest series, a pattern that --columns takes for it and nothing else."""
    choices = []
    for series, _ in Counter(conditions).most_common(_MOST_READINGS):
        wanted = [j for j, condition in enumerate(conditions) if condition == series]
        for names in (table.samples, list(table.sample_facts.get(TITLE, table.samples))):
            own = [names[j] for j in wanted]
            start, end = common_start(own), common_start([n[::-1] for n in own])[::-1]
            within = "*".join(["", *series.split("_"), ""])
            patterns = (f"{series}*", f"{start}*", f"*{end}", f"{start}*{end}", within)
            if fitting := [p for p in patterns if matching(p, dict(enumerate(names))) == wanted]:
                choices.append({"columns": fitting[0]})
                break
    return choices

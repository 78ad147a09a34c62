"""Choosing the time and the factors: a clear winner, or the likeliest with a question."""

from dataclasses import replace

import numpy as np

from chronomix.errors import Question, warn
from chronomix.io.design import questions
from chronomix.io.design.columns import Column, crossed, lies_within
from chronomix.io.design.gathering import Study
from chronomix.io.design.hints import STRONG
from chronomix.io.design.likeness import are_counts, libraries_among
from chronomix.io.design.readings import Reading, is_clear, rank_factors, rank_times
from chronomix.io.design.roles import Frame
from chronomix.io.design.several_files import doubt_of_files
from chronomix.io.design.times import Timeline, from_first_dates
from chronomix.io.design.untimed import untimed_groups, with_untimed_apart
from chronomix.io.options import ReadOptions
from chronomix.io.text.spelling import folded
from chronomix.messages import listing


def choose_time(study: Study) -> tuple[Column | None, Question | None]:
    """Return the likeliest column of times, or None, and any doubt of it.

    A doubt that shows a fault in a sheet is raised.
    """
    columns, stages = study.columns, study.options.stages
    ranked = rank_times(columns)
    time = ranked[0].columns[0] if ranked and ranked[0].columns[0].timeline else None
    if not (time and time.timeline and is_clear(ranked)):
        if not stages and _has_no_time(study, ranked):
            return None, None
        question = questions.ask_for_time(ranked, study)
        if study.sheet and sum(not reading.is_weak for reading in ranked) > 1:
            raise question
        if stages and not study.naming.problem:
            question = Question(f"No sample is named after any of --stages ({listing(stages)}).")
        return time, question
    if time.timeline.kind == "dates":
        subjects = (c.fields for c in columns if c.hint("subject") >= STRONG and c.repeats)
        time.timeline = from_first_dates(time.timeline, next(subjects, None))
    doubt, unit = time.timeline.doubt, study.options.time_unit
    if doubt and {"time_unit": unit} in doubt.choices:
        time.timeline, doubt = replace(time.timeline, unit=unit, doubt=None), None
    if doubt and not time.from_names and study.options.times is None:
        place = f"In the column {time.name!r} of {study.source}"
        doubt = Question(f"{place}: {doubt.args[0]}", doubt.choices)
    elif not doubt and time.untimed.any() and not untimed_groups(time, columns):
        doubt = questions.ask_of_untimed(time, study)
    # Stages that lack only their order are no fault of the sheet's.
    if doubt and study.sheet and not time.from_names and time.timeline.kind != "words":
        raise doubt
    return time, doubt or _name_the_times(time, study.options)


def _has_no_time(study: Study, ranked: list[Reading]) -> bool:
    """Whether the samples are groups of replicates, with no column that may well be the time."""
    candidates = [reading.columns[0] for reading in ranked]
    if study.options.time_column == "none":
        return True
    if study.options.conditions is not None and sum(not each.is_weak for each in ranked) < 2:
        return any(column.hint("factor") and len(column.levels) > 1 for column in study.columns)
    if study.options.condition_columns:
        return all(column.hint("time") < 0.5 for column in candidates)
    if any(c.hint("factor") and c.repeats and not c.from_names for c in study.columns):
        return all(c.from_names and c.hint("time") < 0.5 for c in candidates)
    return study.naming.evidence == "groups" and not candidates


def _name_the_times(time: Column, options: ReadOptions) -> Question | None:
    """Give the times the names of --stages, if there are as many. Warn of those that none has."""
    timeline, stages = time.timeline, options.stages
    if not stages or timeline is None or options.times is not None:
        return None
    if timeline.kind == "given":
        present = {*map(folded, timeline.stages or ()), folded(str(options.baseline))}
        if absent := [stage for stage in stages if folded(stage) not in present]:
            warn(f"No sample is at {listing(absent)}, which --stages lists.")
    elif time.places.max() + 1 == len(stages):
        time.timeline = Timeline(time.places.astype(float), "given", stages=stages)
    else:
        return Question(
            f"No sample is named after any of --stages ({listing(stages)}), and there are "
            f"{time.places.max() + 1} times. Give the stages as the names or the sheet spell them."
        )
    return None


def choose_factors(
    study: Study, time: Column | None, doubt_of_time: Question | None
) -> tuple[Frame, Question | None]:
    """Return the likeliest factors, and the first doubt: that of the time, or one of theirs."""
    table, columns, options = study.table, study.columns, study.options
    lanes = _lanes(study, time)
    ranked = _rank_factors(study, time, lanes)
    factors = ranked[0].columns
    if time and time.untimed.any() and (groups := untimed_groups(time, columns)):
        factors = with_untimed_apart(factors, groups, time.untimed)
        columns += [column for column in factors if column not in columns]
    frame = Frame(time, factors, np.arange(len(table.samples)) if lanes is None else lanes)
    if doubt_of_time is not None:
        return frame, doubt_of_time
    # A typo may hide that one factor lies within another, so it is asked about first.
    question = questions.doubt_of_conditions(study, frame)
    if question and study.sheet and any("" in column.fields for column in factors):
        raise question
    question = question or questions.doubt_of_names(study, frame)
    if not question and not is_clear(ranked):
        question = questions.ask_for_factors(ranked, study.source)
    if not question and time is None and not factors:
        question = Question("The samples have neither times nor conditions. Give --samples.")
    facts = [column for column in columns if not column.from_names]
    is_said = study.options.files or options.names_factors
    if not (question or is_said or any(c.name == "condition" for c in facts)) and table.files:
        labels = [c for c in columns if c in facts or c.name == "subject"]
        are_listed = any(c.hint("replicate", "subject") >= STRONG for c in labels)
        question = doubt_of_files(table, frame.cells, are_listed)
    return frame, question


def _lanes(study: Study, time: Column | None) -> np.ndarray | None:
    """Return a code for each library, if the counts show that some have several columns."""
    table = study.table
    if not time or study.options.technical_column or not are_counts(table.values, table.value_kind):
        return None
    named = [column.codes for column in study.columns if column.hint("factor") >= STRONG]
    cells = crossed(time.places, *named)
    return libraries_among(table.values, cells, cells)


def _rank_factors(study: Study, time: Column | None, lanes: np.ndarray | None) -> list[Reading]:
    """Lanes would pass for replicates, so each library is judged by one of its columns."""
    columns, is_open = study.columns, not study.options.names_factors
    if lanes is None:
        return rank_factors(columns, time, is_open)
    rows = np.unique(lanes, return_index=True)[1]
    whole = {c.take(rows): c for c in columns if c is time or lies_within(lanes, c.codes)}
    ranked = rank_factors(list(whole), next(c for c in whole if whole[c] is time), is_open)
    return [replace(own, columns=tuple(whole[c] for c in own.columns)) for own in ranked]

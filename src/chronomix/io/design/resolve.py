"""From an `ExpressionTable` to a `TimeCourse`: one table of samples, with a role for each column.

The columns are gathered, and the ways to read them scored. A clear winner is used. Otherwise the
course holds the likeliest reading, and a question.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from chronomix.data.sheet import TypedSheet, columns_with, free_name
from chronomix.data.time_course import TimeCourse
from chronomix.errors import InputError, Question, held_warnings, warn
from chronomix.io.design.baseline import find_baseline
from chronomix.io.design.choosing import choose_factors, choose_time
from chronomix.io.design.columns import Column, codes_of, lies_within
from chronomix.io.design.corrections import correct, row_names, with_added_columns, with_entries
from chronomix.io.design.gathering import Study, gather
from chronomix.io.design.matching import apply_sheet
from chronomix.io.design.merged_cells import filled_down
from chronomix.io.design.questions import doubt_of_labels
from chronomix.io.design.roles import Frame, assign_roles
from chronomix.io.design.several_files import FILE
from chronomix.io.design.slips import doubt_of_entries
from chronomix.io.design.subjects import doubt_of_lone_subjects, make_labels_unique, settle_animals
from chronomix.io.design.technical import COMBINED, find_libraries, pool
from chronomix.io.design.times import Timeline
from chronomix.io.design.untimed import control_wells
from chronomix.io.options import ReadOptions
from chronomix.io.tables.expression_table import ExpressionTable, SampleSheet
from chronomix.messages import listing

_PARTS = {"time": "times", "factor": "conditions", "subject": "subjects", "unit": "units"}
_PARTS |= {"replicate": "replicates", "batch": "batches"}


def resolve_design(
    table: ExpressionTable, sheet: SampleSheet | None, options: ReadOptions
) -> TimeCourse:
    """Return the samples that have values, with their design or a question about it."""
    table, kept, empty = _own_samples(table, sheet, options)
    files = options.files or (sheet and sheet.files_are) or table.files_are
    options = with_entries(replace(options, files=files), table)
    table = with_added_columns(table, options)
    study = gather(table, options, sheet.source if sheet else None, kept)
    table, typed = correct(study.columns, table, options)
    study = replace(study, table=table)
    try:
        return replace(_resolved(study, typed), empty_samples=empty)
    except InputError as error:
        # The app still shows the likeliest roles. With no sheet, a doubt is returned, not raised.
        with held_warnings():
            frame, roles, *_ = _likeliest(replace(study, sheet=None))
        error.typed = _with_roles(typed, frame, roles)
        raise


def _likeliest(study: Study) -> tuple[Frame, dict[Column, str], Question | None, bool]:
    """Return the likeliest reading, any question, and whether that is about the time."""
    time, doubt_of_time = choose_time(study)
    frame, question = choose_factors(study, time, doubt_of_time)
    roles = assign_roles(study.columns, frame, set(study.options.named_columns))
    question = question or doubt_of_labels(study, frame, roles)
    question = question or settle_animals(roles, frame, study.table.values)
    if study.options.subject_column != "none":
        question = question or doubt_of_lone_subjects(roles, frame)
    names = row_names(study.table)
    question = question or doubt_of_entries(roles, frame, names, study.options.corrections)
    return frame, roles, question, doubt_of_time is not None


def _with_roles(typed: TypedSheet, frame: Frame, roles: dict[Column, str]) -> TypedSheet:
    by_name = {column.name: column.given_role or role for column, role in roles.items()}
    has_no_time = frame.untimed.tolist() if frame.time and frame.time.timeline else ()
    return replace(typed, roles=by_name, has_no_time=has_no_time)


def _resolved(study: Study, typed: TypedSheet) -> TimeCourse:
    table = study.table
    frame, roles, question, doubt_of_time = _likeliest(study)
    time, typed = frame.time, _with_roles(typed, frame, roles)
    has_several_series = question and any("columns" in choice for choice in question.choices)
    if time and (doubt_of_time or has_several_series):
        roles[time] = "nothing"
        # Numbers in the names that may not be times would pass for them in a written sheet.
        if time.from_names and study.naming.evidence != "marked":
            del roles[time]
    course = _build_course(study, frame, roles, typed, question is None)
    if question is None:
        return course
    # While a question is open, the facts stay as they came, for its answer to use.
    facts = table.sample_facts.map(str).astype(object).set_axis(course.values.columns)
    facts = facts.assign(**{FILE: table.files}) if table.files and FILE not in facts else facts
    asked: dict[str, Any] = {"question": question.args[0], "choices": tuple(question.choices)}
    return replace(course, covariates=facts, **asked)


def _own_samples(
    table: ExpressionTable, sheet: SampleSheet | None, options: ReadOptions
) -> tuple[ExpressionTable, list[bool], tuple[str, ...]]:
    """Return the study's own samples with the sheet as facts, which those are, and the empty."""
    if not (kept := table.has_values).any():
        raise InputError(f"{table.source} has no values: every sample is empty.")
    empty = tuple(name for name, full in zip(table.samples, kept, strict=True) if not full)
    if sheet:
        sheet = replace(sheet, rows=filled_down(sheet.rows, sheet.source, options))
        table, listed = apply_sheet(table, sheet)
        if not (kept := kept & listed).any():
            raise InputError(f"{sheet.source} lists no sample of {table.source} that has values.")
    else:
        table = replace(table, sample_facts=filled_down(table.sample_facts, table.source, options))
    if empty:
        warn(f"Left out the empty column(s) {listing(empty)} of {table.source}.")
    if (wells := control_wells(table) & kept).any():
        names = listing(dict.fromkeys(np.array(table.samples)[wells]))
        warn(f"Left out {wells.sum()} blank(s), pool(s) or control well(s): {names}.")
    kept = kept & ~wells
    return table.take(list(np.flatnonzero(kept))), kept.tolist(), empty


def _build_course(
    study: Study, frame: Frame, roles: dict[Column, str], typed: TypedSheet, is_settled: bool
) -> TimeCourse:
    table, options = study.table, study.options
    on_labels = make_labels_unique(roles, frame, table.samples, table.values)
    notes = list(table.notes)
    if table.annotations.shape[1]:
        notes.append(f"Kept out of the values, as annotation: {listing(table.annotations, 12)}.")
    if is_settled:
        notes += [*_notes_on_columns(study, roles, frame.cells), *on_labels]
    timeline = frame.time.timeline if frame.time and roles.get(frame.time) == "time" else None
    baseline = libraries = None
    if timeline:
        timeline, baseline = find_baseline(timeline, table, options.baseline)
        notes += timeline.notes
    elif is_settled and str(options.baseline).lower() != "none":
        raise InputError("--baseline is a time, but the samples have none. Give --times too.")
    if is_settled:
        used = [c for c, role in roles.items() if role != "nothing" or c.hint("factor")]
        notes += [note for column in used for note in column.notes]
    if is_settled and study.options.technical_column != "none":
        libraries = find_libraries(roles, frame, table.values, table.value_kind)

    genes = pd.Index(table.genes, dtype=object, name="gene")
    values = pd.DataFrame(table.values, genes, _sample_names(table, frame), copy=False)
    entries = {column.name: _entries(column, role, timeline) for column, role in roles.items()}
    filled = {name: own for name, own in entries.items() if any(own != "")}
    sheet = pd.DataFrame(filled, range(len(table.samples)))
    by_name = {column.name: role for column, role in roles.items() if column.name in sheet}
    typed = replace(typed, roles=typed.roles | by_name) if is_settled else typed
    positions = np.arange(len(sheet))
    if libraries:
        positions = np.unique(libraries[0], return_inverse=True)[1]
        values, sheet, how = pool(values, sheet, libraries[0], table.value_kind)
        by_name[COMBINED] = "technical"
        notes.append(
            f"The {len(table.samples)} columns are injections or lanes of {len(sheet)} samples, as "
            f"{libraries[1]}, so those of a sample were {how}. `--technical-column none` keeps "
            "them apart."
        )
    if is_settled and "replicate" not in by_name.values():
        _number_replicates(sheet, by_name, table, frame)
    return TimeCourse.from_sheet(
        values,
        sheet,
        by_name,
        time_unit=timeline.unit if timeline else None,
        stages=timeline.stages if timeline else None,
        zeitgeber=bool(timeline and timeline.zeitgeber),
        baseline=None if baseline is None else float(baseline),
        shared_start=study.shared_start and bool(frame.conditions.any()),
        annotations=table.annotations.set_axis(genes),
        notes=tuple(notes),
        checksum=table.checksum,
        value_kind=table.value_kind,
        row_kind=table.row_kind or "gene",
        excluded=table.excluded,
        typed=replace(typed, samples=positions.tolist(), names=list(values)),
    )


def _entries(column: Column, role: str, timeline: Timeline | None) -> np.ndarray:
    if role == "time" and timeline and (stages := timeline.stages):
        return np.array(["" if np.isnan(t) else stages[int(t)] for t in timeline.times], object)
    if role == "time" and timeline:
        return timeline.times.astype(float)
    if role == "measurement" and column.numbers is not None:
        return column.numbers
    return np.array(list(map(str, column.fields)), dtype=object)


def _sample_names(table: ExpressionTable, frame: Frame) -> pd.Index:
    """Samples of one name in different files and conditions are told apart by their files."""
    names = table.samples
    if table.files and not lies_within(codes_of(names), frame.conditions):
        names = [f"{file}_{name}" for file, name in zip(table.files, names, strict=True)]
    return pd.Index(names, dtype=object)


def _number_replicates(
    sheet: pd.DataFrame, roles: dict[str, str], table: ExpressionTable, frame: Frame
) -> None:
    """Add a column of replicates: the files, if they repeat each other, or else 1, 2, 3, …"""
    keys = [sheet[name] for name in columns_with(roles, "time", "factor")]
    numbers = (sheet.groupby(keys, dropna=False).cumcount() + 1).map(str).astype(object)
    if FILE in sheet and table.files and not lies_within(frame.cells, codes_of(table.files)):
        numbers = sheet[FILE]
    name = free_name("replicate", list(sheet))
    sheet[name], roles[name] = numbers, "replicate"


def _notes_on_columns(study: Study, roles: dict[Column, str], cells: np.ndarray) -> list[str]:
    table, naming = study.table, study.naming
    notes = []
    origins: dict[str, list[str]] = {}
    for column, role in roles.items():
        origin = "the names" if column.from_names else column.name
        is_given = role == "time" and study.options.times is not None
        origins.setdefault(role, []).append("--times" if is_given else origin)
    used = [role for role in _PARTS if role in origins]
    said = [f"{_PARTS[role]} from {listing(dict.fromkeys(origins[role]))}" for role in used]
    if said:
        notes.append(f"Took {'; '.join(said)} ({study.source}).")
    mixed = [
        c.name
        for c, role in roles.items()
        if role == "nothing" and c.repeats and not c.from_names and not lies_within(cells, c.codes)
    ]
    if mixed := [name for name in mixed if name != FILE]:
        notes.append(f"Replicates differ in {listing(mixed)}, which is not part of the design.")
    are_dates = naming.timeline and naming.timeline.kind == "dates"
    if naming.time and roles.get(naming.time) == "time" and naming.only_counts and not are_dates:
        notes.append(
            f"The column names only count ({listing(table.samples, 3)}), so they were taken as "
            "evenly spaced times. Give the real times with --times or --samples."
        )
    if "time" not in origins and naming.evidence == "groups":
        notes.append(
            "There is no time axis: the conditions are groups of replicates. If they are times, "
            "give one for each with --times, or their order with --stages."
        )
    return notes

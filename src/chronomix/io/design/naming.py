"""The design in what the samples are called: their names, their titles or their files."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from chronomix.io.design.names.contrasts import split_contrasts
from chronomix.io.design.names.interpret import design_from_names
from chronomix.io.design.names.numbers import COUNTING_WORDS, are_consecutive
from chronomix.io.design.names.stages import design_from_stage_names
from chronomix.io.design.sample_design import Design, Given
from chronomix.io.tables.expression_table import TITLES, ExpressionTable
from chronomix.io.text.file_names import file_labels
from chronomix.messages import listing

_COUNTED = re.compile(rf"(?i)(?<![a-z])({'|'.join(sorted(COUNTING_WORDS))})[ _.#-]?\d+$")


def design_from_naming(table: ExpressionTable, given: Given, series_chosen: bool) -> Design:
    """Return the design in the samples' names or, failing that, in their files' or their titles."""

    def read(names: Sequence[str]) -> Design:
        return _read_names(names, table, given.stages, series_chosen)

    design = Design(question=f"{table.source} has no header to give the times.")
    if table.has_names:
        design = read(table.samples)
    if table.files and given.files is None and (design.times is None or design.only_counts):
        by_file = read(list(dict.fromkeys(table.files)))
        if by_file.has_firm_times or by_file.stages:
            return read([f"{f}_{name}" for f, name in zip(table.files, table.samples, strict=True)])
    others = [list(table.sample_facts[fact]) for fact in TITLES if fact in table.sample_facts]
    if table.aliases and not table.named_by_tool and table.layer is None and not table.files:
        others.append(file_labels(table.aliases))
    for names in others if design.question is not None else ():
        titled = read(names)
        if titled.question is None or titled.several_series:
            return titled
    return design


def _read_names(
    names: Sequence[str], table: ExpressionTable, stages: Sequence[str], series_chosen: bool
) -> Design:
    contrasts = split_contrasts(names, table.are_changes)
    if contrasts.question is not None:
        return Design(question=contrasts.question)
    design = design_from_names(contrasts.names, series_chosen=series_chosen)
    # "pre_0h" and "post_0h" are conditions, since the names have their times.
    if stages or not design.has_firm_times:
        in_stages = design_from_stage_names(contrasts.names, stages, series_chosen)
        if in_stages and (stages or design.times is None or _explains_numbers(in_stages)):
            return in_stages
    if design.times is None:
        return design
    counts_samples = table.named_by_tool or all(map(_COUNTED.search, names))
    # Some of the numbered samples may have been empty.
    numbered = are_consecutive(design.times) or (
        len(set(design.times)) == len(names) > 0.75 * design.times.max() and design.times.min() == 1
    )
    if counts_samples and not design.marked and numbered:
        return Design(question=f"The samples are only numbered ({listing(names, 4)}).")
    return design


def _explains_numbers(in_stages: Design) -> bool:
    """False for "young_4" and "old_8", whose numbers would be left over as conditions."""
    conditions = in_stages.conditions or ()
    return in_stages.question is None and not any(re.search(r"(\b|_)\d", c) for c in conditions)


def name_the_times(design: Design, stages: Sequence[str]) -> Design:
    """Return the design with a given stage for each of its times, if there are as many."""
    distinct, places = np.unique(np.asarray(design.times), return_inverse=True)
    if len(distinct) != len(stages):
        question = (
            f"No sample is named after any of --stages ({listing(stages)}), and there are "
            f"{len(distinct)} times. Give the stages as the names or the sheet spell them."
        )
        return replace(design, times=None, question=question)
    return replace(
        design, times=places.astype(float), unit=None, stages=tuple(stages), zeitgeber=False
    )

"""Signs that samples which were taken as replicates differ in something that wasn't recognised."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from chronomix.errors import warn
from chronomix.io.design.names.numbers import COUNTING_WORDS
from chronomix.io.design.names.replicates import split_off_replicates
from chronomix.io.design.sample_design import Design, same_groups
from chronomix.io.design.sheets.roles import OTHER, grouping_columns
from chronomix.io.tables.expression_table import TITLES
from chronomix.io.text.column_names import REPLICATE, name_key
from chronomix.io.text.file_names import name_stems
from chronomix.messages import listing

_NO_CONDITION = re.compile(r"[a-z]|i+|iv|vi*|rep|redo")
_REPEATS = ("lane", "run", "fraction")


def warn_of_mixed_replicates(
    design: Design, unused: pd.DataFrame, names: Sequence[str], source: str
) -> None:
    """Warn of columns, or else words of the names, that vary within a time and condition.

    unused: the facts that gave no part of the design. names: those that gave none, or no names.
    """
    fields = [np.asarray(design.times), np.asarray(design.conditions or [""] * len(unused))]
    suspects = dict.fromkeys([*grouping_columns(unused), *_separating(design, unused, fields)])
    mixed = [
        name
        for name in suspects
        if name not in TITLES and unused[name].groupby(fields).nunique().max() > 1
        if not (design.subjects and same_groups(design.subjects, unused[name]))
    ]
    if mixed:
        repeats = " If they repeat one sample, rename the column 'injection'."
        warn(
            f"Samples that differ in {listing(mixed)} ({source}) were taken as replicates. If they "
            "are different conditions, give --condition-column."
            + repeats
            * any(name_key(name) in _REPEATS for name in mixed)
        )
    elif words := _crossing_words(names, fields):
        warn(
            f"Samples of one time were taken as replicates, though their names differ in "
            f"{listing(words)}. If those are conditions, write the design with `chronomix inspect "
            "--write-samples FILE`, correct it, and give it with --samples."
        )


# A column with more distinct entries than this is a measurement, such as RIN or age.
MOST_LEVELS = 8


def _separating(design: Design, unused: pd.DataFrame, fields: list[np.ndarray]) -> list[str]:
    """Return the columns, such as sex or lane, that tell apart samples of one replicate number."""
    if design.replicates is None or design.injections is not None:
        return []
    keys = pd.DataFrame(dict(enumerate([*fields, design.replicates])), unused.index)
    return [
        name
        for name in (unused if keys.duplicated().any() else ())
        if name_key(name) not in ("batch", "file") and name not in REPLICATE
        if not name.startswith(OTHER)
        if unused[name].nunique() <= min(len(unused) / 2, MOST_LEVELS)
        and not keys.assign(other=unused[name]).duplicated().any()
    ]


def _crossing_words(names: Sequence[str], fields: list[np.ndarray]) -> list[str]:
    """Return the words that some replicates have and others lack, at more than one time."""
    if not names:
        return []
    stems = split_off_replicates([stem[-200:] for stem in name_stems(names)])[0]
    own = [re.findall(r"[^\W\d_]+", stem) for stem in stems]
    field_of = pd.MultiIndex.from_arrays(fields).factorize()[0]
    sizes = np.bincount(field_of)
    found = []
    for word in dict.fromkeys(word for words in own for word in words):
        having = np.bincount(field_of, [word in words for words in own])
        is_label = _NO_CONDITION.fullmatch(word.lower()) or word.lower() in COUNTING_WORDS
        if not is_label and ((having > 0) & (having < sizes)).sum() > 1:
            found.append(word)
    return found

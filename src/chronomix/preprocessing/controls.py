"""Rows that are meant to be constant: spike-ins, a panel's reference genes, and control probes."""

import os
import re
from dataclasses import dataclass, replace
from fnmatch import translate
from typing import Any, Self

import numpy as np
import pandas as pd

from chronomix.data.time_course import TimeCourse
from chronomix.errors import InputError
from chronomix.io.gene_list import listed_rows
from chronomix.messages import listing

CONTROL_PROBE, SPIKE_IN = "control probe", "spike-in"
# The words that --control-genes takes in place of genes.
AUTO, NONE, STEADIEST = "auto", "none", "steadiest"
# In a longer table the usual reference genes were not put in as such, and often do change.
LONGEST_PANEL = 1000

_SPIKE_INS = re.compile(r"(?i)g?ERCC[-_.]\d{5}\b.*|SIRV\d+|g?spike[-_. ]?(in.*|\d+)|cel-miR-39.*")
# NanoString's and Affymetrix's, and the wells that check a qPCR array.
_PROBES = re.compile(
    r"(POS|NEG)_[A-H](\(.*\))?|(?i:neg(ative)?probe.*|AFFX-.*)|[HMR]GDC|(RTC|PPC|NTC)([-_. ]\d)?"
)
_REFERENCES = re.compile(
    r"""(?ix)(rna?)?18s(.?rrna|5)?|abcf1|act[12]|actb|act5c|alas1|b2m|cdc42|eef1a1|ef1a|g6pdx?|gapdh1?
    |gusb|hmbs|hprt1?|hsp90ab1|ipo8|oaz1|pgk1|polr1b|polr2a|pp2a|ppia|ppib|psmc4|pum1|rnu6.?[b1]?
    |rnu4[48]|rp49|rpl13a|rpl19|rpl32|rplp0|rps18|sdha|taf10|tbp|tfc1|tfrc|tubb5?|u6|ubb|ubc6?
    |ubq10|ywhaz"""
)


@dataclass(frozen=True, eq=False)
class Controls:
    """What was said, and what the names show, of the rows that are constant.

    asked: `AUTO`, `NONE` or `STEADIEST`; or "" where the genes were `given`.
    names: (n_genes,), the IDs. kinds: from `control_kinds`. The other arrays mark rows.
    """

    asked: str
    names: np.ndarray
    given: np.ndarray
    kinds: np.ndarray
    references: np.ndarray

    @classmethod
    def of(cls, course: TimeCourse, option: Any) -> Self:
        option = NONE if option is None or option is False else option
        words = [option] if isinstance(option, str | os.PathLike) else list(option) or [NONE]
        is_word = len(words) == 1 and words[0] in (AUTO, NONE, STEADIEST)
        nothing = np.zeros(len(course.values), dtype=bool)
        return cls(
            str(words[0]) if is_word else "",
            course.values.index.to_numpy().astype(str),
            nothing if is_word else _given_rows(course, words),
            control_kinds(course),
            _named_like(course, _REFERENCES) if len(nothing) <= LONGEST_PANEL else nothing,
        )

    @property
    def spike_ins(self) -> np.ndarray:
        return self.kinds == SPIKE_IN

    def as_option(self, rows: np.ndarray) -> str:
        """Return a value of --control-genes that names these rows."""
        names = self.names[rows].tolist()
        stem = re.split(r"\d", names[0])[0]
        is_stem = stem and np.array_equal(np.char.startswith(self.names, stem), rows)
        return f"{stem}*" if is_stem else ",".join(names)


def control_kinds(course: TimeCourse) -> np.ndarray:
    """(n_genes,): `CONTROL_PROBE`, `SPIKE_IN` or "", by each row's names."""
    kinds = np.full(len(course.values), "", dtype=object)
    kinds[_named_like(course, _SPIKE_INS)] = SPIKE_IN
    kinds[_named_like(course, _PROBES)] = CONTROL_PROBE
    return kinds


def without_controls(course: TimeCourse, kinds: np.ndarray, kept: np.ndarray) -> TimeCourse:
    """Return the course with the controls of these `kinds` set aside, but for those `kept`."""
    reasons = np.full(len(kept), "", dtype=object) if course.excluded is None else course.excluded
    found = np.where(~kept & (reasons == ""), kinds, reasons)
    # In a table of nothing but controls, they are what is studied, and so they stay.
    is_unchanged = np.array_equal(found, reasons) or (found != "").all()
    return course if is_unchanged else replace(course, excluded=found)


def _named_like(course: TimeCourse, pattern: re.Pattern[str]) -> np.ndarray:
    """(n_genes,): by the ID, or by a column that names the genes as symbols do."""
    columns = [pd.Series(course.values.index)]
    columns += [own for _, own in course.annotations.items() if own.nunique() > len(own) / 2]
    matches = [
        [pattern.fullmatch(str(name).strip()) is not None for name in own.tolist()]
        for own in columns
    ]
    return np.any(matches, axis=0)


def _given_rows(course: TimeCourse, words: list[Any]) -> np.ndarray:
    """words: files, or IDs and patterns, which commas may join."""
    rows = np.zeros(len(course.values), dtype=bool)
    for word in words:
        if isinstance(word, os.PathLike) or os.path.isfile(os.path.expanduser(str(word))):
            rows |= listed_rows(word, course.values.index, course.annotations, "--control-genes")
            continue
        for name in filter(None, map(str.strip, str(word).split(","))):
            pattern = re.compile(f"{re.escape(name)}|{translate(name)}", re.IGNORECASE)
            if not (own := _named_like(course, pattern)).any():
                raise InputError(
                    f"--control-genes has {name!r}, which names no gene of the table "
                    f"({listing(course.values.index, 4)}). Give IDs with commas between them, a "
                    "pattern such as 'ERCC-*', or none. `--control-genes FILE` takes a file of "
                    "IDs, but there is none of that name."
                )
            rows |= own
    if not rows.any():
        raise InputError("--control-genes is empty. Give IDs, a pattern, or none.")
    return rows

"""The columns of a file or DataFrame, before it is known which are genes and which samples."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from chronomix.errors import InputError
from chronomix.io.text.column_names import name_key
from chronomix.io.text.numbers import (
    StoredNumber,
    as_text,
    evident_mark,
    find_decimal_mark,
    is_missing,
    is_number,
    mostly_numbers,
    text_fields,
    to_floats,
)
from chronomix.messages import shorten


@dataclass(frozen=True)
class Table:
    """Columns of str or of float, with the line of the file that each row came from.

    `sample_facts`, `has_names` and `annotation_columns` are the header's. `place` is what messages
    call a row.
    """

    name: str
    names: list[str]
    columns: list[np.ndarray]
    lines: np.ndarray
    separator: str | None = None
    decimal_mark: str | None = None
    sample_facts: dict[str, list[str]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    has_names: bool = True
    annotation_columns: frozenset[int] = frozenset()
    place: str = "line"

    @cached_property
    def keys(self) -> list[str]:
        """The names without case or punctuation."""
        return [name_key(name) for name in self.names]

    def text(self, j: int, first: int | None = None) -> np.ndarray:
        """Return column j as text, or only its `first` fields."""
        column = self.columns[j][:first]
        if column.dtype != object:
            distinct, places = np.unique(column, return_inverse=True)
            return np.array(list(map(as_text, distinct)), object)[places]
        if self.separator is None and StoredNumber in map(type, column):
            return np.array(list(map(str, column)), object)
        return column

    def is_numeric(self, j: int) -> bool:
        """Whether most of the column is numbers, judged by rows spread over its length."""
        column = self.columns[j]
        if column.dtype != object:
            return not (np.isnan(column[:1]).all() and np.isnan(column).all())
        spread = [field for field in column[:: 1 + len(column) // 50] if not is_missing(field)]
        return mostly_numbers(spread if len(spread) > 5 else column)

    def is_empty(self, j: int) -> bool:
        column = self.columns[j]
        return all(map(is_missing, column)) if column.dtype == object else not self.is_numeric(j)

    def has_words(self, j: int) -> bool:
        return not (self.is_numeric(j) or self.is_empty(j))

    def is_constant_within(self, j: int, groups: np.ndarray) -> bool:
        """groups: a code for each row, from 0 in order of appearance."""
        fields = self.text(j)
        return bool((fields[first_rows(groups)][groups] == fields).all())

    def numbers(self, which: list[int], ids: np.ndarray) -> np.ndarray:
        """Return the columns as floats, (n_rows, len(which)). A stray word is an InputError."""
        texts = [self.columns[j] for j in which if self.columns[j].dtype == object]
        mark = self.decimal_mark or self._find_mark(texts)
        values = np.empty((len(self.lines), len(which)), order="F")
        for at, j in enumerate(which):
            column = self.columns[j]
            values[:, at] = to_floats(column, mark) if column.dtype == object else column
            if mark != "." and (stored := self._stored(column)).any():
                values[stored, at] = column[stored].astype(float)
        if np.isinf(values).any():
            bad = np.argwhere(np.isinf(values))
            raise self._not_a_number(bad[0, 0], which[bad[0, 1]], ids, len(bad), mark)
        return values

    def _find_mark(self, texts: list[np.ndarray]) -> str:
        """Return the decimal mark of the numbers that were typed as text."""
        if self.separator is None:
            # A stored fraction says nothing of the mark, only that these are no counts.
            texts = [np.where(self._stored(column), "0", column) for column in texts]
        return find_decimal_mark(texts, self.separator, self.name)

    def _stored(self, column: np.ndarray) -> np.ndarray:
        """Return which fields were stored as numbers, and have no decimal mark to be judged."""
        if self.separator is not None or column.dtype != object:
            return np.zeros(len(column), dtype=bool)
        return np.array([type(field) is StoredNumber for field in column], dtype=bool)

    def _not_a_number(self, i: int, j: int, ids: np.ndarray, count: int, mark: str) -> InputError:
        field = as_text(self.columns[j][i])
        if not is_number(field):
            cause = (
                "is not a number. Correct it, or write NA if it is missing; if the column is not "
                "a sample, leave it out with --ignore"
            )
        elif evident_mark([field]) not in (None, mark):
            cause = (
                f"doesn't fit the decimal mark {mark!r} of the other numbers. Write them all one "
                "way; --decimal names the mark"
            )
        else:
            cause = "is infinite. Write NA there or, if it is the log of 0, give unlogged values"
        others = f" {count - 1:,} more cell(s) can't be read." if count > 1 else ""
        return InputError(
            f"{self.name}, {self.place} {self.lines[i]} ({shorten(ids[i]) or 'no ID'}), column "
            f"{shorten(self.names[j])!r}: {shorten(field)!r} {cause}.{others}"
        )

    def take(self, rows: np.ndarray) -> Table:
        return replace(self, columns=[c[rows] for c in self.columns], lines=self.lines[rows])

    def frame(self, which: list[int]) -> pd.DataFrame:
        """Return the columns as text, under names made distinct."""
        fields: dict[str, np.ndarray] = {}
        for j in which:
            name = self.names[j] or f"column {j + 1}"
            fields[f"{name} ({j + 1})" if name in fields else name] = self.text(j)
        return pd.DataFrame(fields, index=range(len(self.lines)), dtype=object)


def as_text_frame(frame: pd.DataFrame) -> pd.DataFrame:
    """Return the frame with its names and fields as text, and its rows numbered from 0."""
    fields = {as_text(name): text_fields(column) for name, column in frame.items()}
    return pd.DataFrame(fields, index=range(len(frame)), dtype=object)


def first_rows(groups: np.ndarray) -> np.ndarray:
    """Return where each group first appears, for groups numbered in order of appearance."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(groups), prepend=-1))

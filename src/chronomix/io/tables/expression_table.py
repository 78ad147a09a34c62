"""The records that every format returns, and that `design` takes."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from chronomix.io.tables.table import as_text_frame
from chronomix.io.text.numbers import as_text

# Sample facts with a fixed meaning: other names of a sample, best first.
TITLE, SOURCE_NAME = "title", "source name"
TITLES = (TITLE, SOURCE_NAME)


@dataclass(frozen=True)
class SampleSheet:
    """A row for each sample that the sheet lists.

    source: what messages call the sheet.
    rows: text, in the sheet's order. Which column names the samples is not yet known.
    selects: whether leaving a sample off the sheet is the format's way to leave it out.
    files_are: what the format takes several tables to be, as --files would say it.
    """

    source: str
    rows: pd.DataFrame
    selects: bool = False
    files_are: str | None = None


def sheet_rows(frame: pd.DataFrame) -> pd.DataFrame:
    """Return a DataFrame as the rows of a sheet. An index of names becomes the first column."""
    rows = as_text_frame(frame)
    if not isinstance(frame.index, pd.RangeIndex):
        index = [as_text(name) for name in frame.index]
        rows.insert(0, "sample" if "sample" not in rows else "(index)", index)
    return rows


@dataclass(frozen=True)
class ExpressionTable:
    """Values as genes × samples, with what the source says of both. Nothing is known of the design.

    source: what messages call the table.
    values: (n_genes, n_samples), NaN where missing.
    genes: (n_genes,), the IDs as typed.
    annotations: a row of text per gene.
    sample_facts: a row per sample, of text or, where a time is known as a number, of `Time`.
    notes: what the reader understood, in sentences.
    left_out: the names of the source's samples that are not here.
    has_names: False if the source doesn't name its samples, and the names were made up.
    checksum: SHA-256 of the file, of several files' checksums in order, or of the values.
    aliases: each sample's other name, if it has one, such as the path of its own file.
    files: each sample's file, by a short name, if several tables of samples were joined.
    files_are: what those tables plainly are, as --files would say it.
    is_one_sample: the source is one sample, which only the name of its file can name.
    named_by_tool: the names are those of files or runs, so 1, 2, 3 in them is no sign of time.
    layer: which measure was read, of a source that has several.
    are_changes: the values are log fold changes.
    sheet: a sample sheet that the source holds beside the values.
    lengths: as `values`, the effective lengths that estimated counts are yet to be corrected for.
    value_kind, row_kind, excluded: as in `TimeCourse`. `row_kind` is None if nothing tells it.
    """

    source: str
    values: np.ndarray
    genes: np.ndarray
    samples: list[str]
    annotations: pd.DataFrame
    sample_facts: pd.DataFrame
    notes: tuple[str, ...] = ()
    left_out: list[str] = field(default_factory=list)
    has_names: bool = True
    checksum: str = ""
    aliases: Sequence[str] = ()
    files: Sequence[str] = ()
    files_are: str | None = None
    is_one_sample: bool = False
    named_by_tool: bool = False
    layer: str | None = None
    are_changes: bool = False
    sheet: SampleSheet | None = None
    value_kind: str | None = None
    row_kind: str | None = None
    excluded: np.ndarray | None = None
    lengths: np.ndarray | None = None

    @cached_property
    def has_values(self) -> np.ndarray:
        """(n_samples,), False for a sample whose values are all missing."""
        return ~np.isnan(self.values).all(axis=0)

    def take(self, samples: Sequence[int]) -> ExpressionTable:
        """Return the table with only the samples at these positions, which must rise."""
        which = list(samples)
        if len(which) == len(self.samples):
            return self
        names = [np.array(names, dtype=object) for names in (self.samples, self.aliases) if names]
        gone = np.delete(np.array(names), which, axis=1).ravel()
        return replace(
            self,
            values=self.values[:, which],
            lengths=None if self.lengths is None else self.lengths[:, which],
            samples=[self.samples[j] for j in which],
            aliases=[self.aliases[j] for j in which if self.aliases],
            files=[self.files[j] for j in which if self.files],
            sample_facts=self.sample_facts.iloc[which].reset_index(drop=True),
            left_out=[*self.left_out, *gone],
        )


def joint_checksum(checksums: Iterable[str]) -> str:
    return hashlib.sha256("".join(checksums).encode()).hexdigest()


def array_checksum(values: np.ndarray) -> str:
    return hashlib.sha256(np.ascontiguousarray(values).tobytes()).hexdigest()

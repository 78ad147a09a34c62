"""The record that every format returns, and that `design` takes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

# Sample facts with a fixed meaning: other names of a sample, best first, and the file it came from.
TITLE, SOURCE_NAME, FILE = "title", "source name", "file"
TITLES = (TITLE, SOURCE_NAME)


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

    @cached_property
    def has_values(self) -> np.ndarray:
        """(n_samples,), False for a sample whose values are all missing."""
        return ~np.isnan(self.values).all(axis=0)

    def take(self, samples: Sequence[int]) -> ExpressionTable:
        """Return the table with only the samples at these positions, which must rise."""
        which = list(samples)
        if len(which) == len(self.samples):
            return self
        return replace(
            self,
            values=self.values[:, which],
            samples=[self.samples[j] for j in which],
            sample_facts=self.sample_facts.iloc[which].reset_index(drop=True),
            left_out=[*self.left_out, *np.delete(np.array(self.samples, dtype=object), which)],
        )

"""The rows that are clustered."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from chronomix.data.expression import Expression
from chronomix.data.rows import Processed, Step
from chronomix.data.samples import Samples
from chronomix.mixture.profiles.differences import (
    AddBaseline,
    LinearStep,
    SubtractReference,
    SubtractTime,
)
from chronomix.mixture.profiles.selection import Select
from chronomix.mixture.profiles.windows import GatherTimes, PoolReplicates
from chronomix.numerics.arrays import Array
from chronomix.numerics.transforms import center_rows, mean_profile


@dataclass(frozen=True, eq=False)
class Profiles(Processed):
    """A row for each input row, in the columns that are clustered. Its steps follow `normalize`.

    before_pools: as it was before replicates were pooled, if they were.
    """

    before_pools: "Profiles | None" = None

    @classmethod
    def start(cls, expression: Expression, statistics: dict[str, np.ndarray]) -> Self:
        rows = replace(expression.rows, statistics=statistics)
        return cls(rows, expression.samples, expression.table.columns)

    def after(self, *steps: Step) -> Self:
        table = self
        for step in steps:
            before = table if isinstance(step, PoolReplicates) else table.before_pools
            table = replace(Processed.after(table, step), before_pools=before)
        return table

    @cached_property
    def by_sample(self) -> "Profiles":
        """The same rows with a column for each sample, and scaled as the pools are."""
        if self.before_pools is None:
            return self
        last = max(i for i, step in enumerate(self.steps) if isinstance(step, PoolReplicates))
        table = self.before_pools.after(*(step for step in self.steps[last:] if step.scales_rows))
        rows = replace(self.rows, values=table.rows.values, log2=table.rows.log2)
        return replace(table, rows=rows)

    @property
    def has_windows(self) -> bool:
        """Whether the samples' times are those of their windows."""
        return any(isinstance(step, GatherTimes) for step in self.steps)

    @property
    def selection(self) -> str | None:
        """The test that chose the genes, if any."""
        return next((step.test for step in self.steps if isinstance(step, Select)), None)

    @property
    def is_signed(self) -> bool:
        """Whether the values are differences, so that zero means no change."""
        from_zero = SubtractReference | SubtractTime | AddBaseline
        return any(isinstance(step, from_zero) for step in self.steps)

    @property
    def reference(self) -> str | None:
        return next((s.condition for s in self.steps if isinstance(s, SubtractReference)), None)

    def mixing(self, samples: Samples) -> Array:
        """(p, n_columns): the weight of each of the tested `samples` in each column."""
        weights = np.eye(len(samples.names))
        for step in self.steps:
            if isinstance(step, LinearStep):
                weights, samples = step.transformed(weights, samples), step.samples_after(samples)
        return weights

    def log2_changes(self, genes: np.ndarray) -> Array:
        """The genes' changes from their own means; or, if they are differences, from zero."""
        values = self.rows.log2[genes]
        return values if self.is_signed else center_rows(values)

    def log2_means(self, labels: np.ndarray, count: int) -> Array:
        """(count, p): the mean of those changes in each cluster or module."""
        means = [mean_profile(self.log2_changes(labels == label)) for label in range(count)]
        return np.reshape(means, (count, len(self.columns)))

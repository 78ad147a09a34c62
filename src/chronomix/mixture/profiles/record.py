"""The steps that a table went through, and the table after them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from chronomix.data.pooling import Pooling
from chronomix.mixture.profiles import differences
from chronomix.preprocessing.kinds import ROW_TRANSFORMS, TRANSFORMS
from chronomix.genes.differential import GeneStatistics
from chronomix.mixture.profiles.selection import Select
from chronomix.data.rows import Rows, Step
from chronomix.data.samples import Samples
from chronomix.preprocessing.steps import PooledCells
from chronomix.preprocessing.transforms import are_scaled, row_moments

_DIFFERENCES = differences.SubtractReference | differences.SubtractTime | differences.AddBaseline


@dataclass(frozen=True, eq=False)
class Recipe:
    """All that is needed to prepare more genes in the same way. samples: those of the table."""

    samples: Samples
    steps: tuple[Step, ...] = ()

    @property
    def transforms(self) -> list[str]:
        return [step.name for step in self.steps if step.name in TRANSFORMS]

    @property
    def methods(self) -> list[str]:
        each = zip(self.steps, self._stages(), strict=False)
        return [sentence for step, samples in each if (sentence := step.describe(samples))]

    @property
    def fitted_samples(self) -> Samples:
        """The columns that are clustered."""
        return list(self._stages())[-1]

    @property
    def tests(self) -> GeneStatistics:
        return next((s for s in self.steps if isinstance(s, GeneStatistics)), GeneStatistics())

    @property
    def pooling(self) -> Pooling | None:
        return next((step.pooling for step in self.steps if isinstance(step, PooledCells)), None)

    @property
    def selection(self) -> str | None:
        """The test that chose the genes, if any."""
        return next((step.test for step in self.steps if isinstance(step, Select)), None)

    @property
    def is_signed(self) -> bool:
        """Whether the values are differences, so that zero means no change."""
        return any(isinstance(step, _DIFFERENCES) for step in self.steps)

    @property
    def reference(self) -> str | None:
        subtracted = (s for s in self.steps if isinstance(s, differences.SubtractReference))
        return next((step.condition for step in subtracted), None)

    def _stages(self) -> Iterator[Samples]:
        yield (samples := self.samples)
        for step in self.steps:
            yield (samples := step.samples_after(samples))


@dataclass(frozen=True, eq=False)
class Prepared:
    """rows: one for each input row, in the columns that are clustered.

    columns: the position in the table of the sample that each column comes from.
    measured, measured_columns: the same for the table's own samples, as they were tested.
    raw: those samples' values as they were read.
    """

    rows: Rows
    columns: NDArray[np.intp]
    recipe: Recipe
    measured: Rows
    measured_columns: NDArray[np.intp]
    raw: np.ndarray
    notes: tuple[str, ...] = ()

    @classmethod
    def start(cls, rows: Rows, columns: NDArray[np.intp], samples: Samples) -> Self:
        return cls(rows, columns, Recipe(samples), rows, columns, rows.values)

    @cached_property
    def has_sizes(self) -> bool:
        """False if the rows came scaled already, so that their changes are not in log2 units."""
        spreads = row_moments(self.measured.log2[self.measured.kept])[1]
        return not (are_scaled(spreads) and abs(np.median(spreads) - 1) < 0.1)

    def after(self, step: Step) -> Self:
        samples, before = self.recipe.fitted_samples, self.rows
        rows = step.apply(before, samples)
        if any(done.name in ROW_TRANSFORMS for done in self.recipe.steps):
            log2 = before.log2
        else:
            log2 = step.on_log2_scale(before.log2, samples)
        rows = replace(rows, log2=log2)
        return replace(
            self,
            rows=rows,
            columns=self.columns[step.sources(samples)],
            recipe=replace(self.recipe, steps=(*self.recipe.steps, step)),
            measured=rows if isinstance(step, GeneStatistics) else self.measured,
        )

    def noting(self, *notes: str) -> Self:
        return replace(self, notes=(*self.notes, *notes))

"""The steps that set rows aside, each with its reason."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from chronomix.numerics.arrays import indicators
from chronomix.preprocessing import counts, transforms
from chronomix.mixture.profiles.flat_genes import FlatTest
from chronomix.data.rows import FLAT, LOW_EXPRESSION, TOO_FEW_VALUES, Rows, ShapeOnly
from chronomix.data.samples import Samples


@dataclass(frozen=True)
class RequireValues(ShapeOnly):
    """Sets aside the rows seen at fewer than `min_times` distinct times and conditions."""

    name: ClassVar[str] = "require-values"
    min_times: int

    def apply(self, rows: Rows, samples: Samples) -> Rows:
        seen = np.isfinite(rows.values)
        sparse = np.asarray(~seen.all(axis=1))
        n_times = (seen[sparse] @ indicators(samples.cells) > 0).sum(axis=1)
        sparse[sparse] = n_times < self.min_times
        return rows.set_aside(sparse, TOO_FEW_VALUES, erase=True)


@dataclass(frozen=True)
class RequireLevel(ShapeOnly):
    """Sets aside barely expressed genes, whose zeros and blips would be scaled up to spikes."""

    name: ClassVar[str] = "require-level"
    level: float

    def apply(self, rows: Rows, samples: Samples) -> Rows:
        low = ~counts.is_expressed(rows.values, samples.smallest_group, self.level)
        return rows.set_aside(low, LOW_EXPRESSION)

    def describe(self, samples: Samples) -> str:
        return (
            f"A gene needed a value of {self.level:.2g} in at least {samples.smallest_group} of "
            "the samples."
        )


@dataclass(frozen=True)
class SetAsideFlat(ShapeOnly):
    """With no `test`, only the constant rows are flat."""

    name: ClassVar[str] = "flat"
    test: FlatTest | None
    from_zero: bool = False

    def apply(self, rows: Rows, samples: Samples) -> Rows:
        flat = transforms.row_moments(rows.values)[1] == 0
        if self.from_zero:
            flat &= ~np.nan_to_num(rows.values).any(axis=1)
        if self.test is not None:
            noise, p = self.test.judge(rows.values, samples, rows.precision)
            rows, flat = replace(rows, p_values=np.where(rows.kept, p, np.nan)), flat | noise
        return rows.set_aside(flat, FLAT)

    def describe(self, samples: Samples) -> str | None:
        if self.test is None or self.test.p_value >= 1:
            return None
        evidence = f"(moderated F test, p > {self.test.p_value:.2g})"
        if self.test.question == "condition":
            return f"Genes that did not differ between the conditions {evidence} were flat."
        if self.test.max_spread is None:
            return f"Genes that changed no more than their replicates differ {evidence} were flat."
        return (
            f"Genes with no smooth change {evidence} and a standard deviation below "
            f"{self.test.max_spread:.2g} were flat."
        )

"""The rows on their way to being clustered, and what a step on that way is."""

from dataclasses import dataclass, field, replace
from typing import ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from chronomix.data.samples import Samples
from chronomix.preprocessing.transforms import Array

FLAT = "flat"
LOW_EXPRESSION = "low expression"
TOO_FEW_VALUES = "too few values"
NOT_SELECTED = "not selected"


@dataclass(frozen=True, eq=False)
class Rows:
    """values: (n_genes, n_samples). status: (n_genes,), why a row is set aside, or "".

    precision: (n_genes, n_samples), where some values are known to be measured better than others.
    log2: as `values`, but never scaled, so that a difference is a log2 fold change.
    statistics: the columns of gene_statistics.tsv, once the genes have been tested.
    p_values: (n_genes,), of the test that set rows aside, if one did.
    """

    values: Array
    status: NDArray[np.object_]
    log2: Array
    precision: Array | None = None
    statistics: dict[str, np.ndarray] = field(default_factory=dict)
    p_values: Array | None = None

    @classmethod
    def of(cls, values: Array, excluded: np.ndarray | None = None) -> Self:
        """excluded: why the file itself sets a row aside, or ""."""
        if excluded is None:
            return cls(values, np.full(len(values), "", dtype=object), values)
        values = np.where((excluded != "")[:, None], np.nan, values)
        return cls(values, excluded.astype(object), values)

    @property
    def kept(self) -> NDArray[np.bool_]:
        return self.status == ""

    def with_columns(self, values: Array) -> Self:
        return replace(self, values=values, precision=None)

    def set_aside(self, which: NDArray[np.bool_], reason: str, *, erase: bool = False) -> Self:
        """The first reason given for a row stands. `erase` if its values would mislead."""
        values = (
            np.where(which[:, None], np.nan, self.values) if erase and which.any() else self.values
        )
        return replace(self, values=values, status=np.where(which & self.kept, reason, self.status))


@dataclass(frozen=True, eq=False)
class Step:
    """It holds what it learnt from the fitted table, and can be replayed on new genes."""

    name: ClassVar[str]

    def apply(self, rows: Rows, samples: Samples) -> Rows:
        raise NotImplementedError

    def on_log2_scale(self, values: Array, samples: Samples) -> Array:
        """As `apply`, for the copy of the values in which changes are measured."""
        return self.apply(Rows.of(values), samples).values

    def samples_after(self, samples: Samples) -> Samples:
        """What the columns are once the step is done."""
        return samples.take(self.sources(samples))

    def sources(self, samples: Samples) -> np.ndarray:
        """Which of the samples each column comes from, once the step is done."""
        return np.arange(len(samples.names))

    def describe(self, samples: Samples) -> str | None:
        """A sentence for the methods, if the step deserves one."""
        return None


class ShapeOnly(Step):
    """A step that serves the clustering alone, and leaves the sizes of changes as they are."""

    def on_log2_scale(self, values: Array, samples: Samples) -> Array:
        return values

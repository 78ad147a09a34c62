"""A table on its way through the steps that normalise it, and then prepare it for clustering."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from chronomix.data.samples import Samples
from chronomix.numerics.arrays import Array

FLAT = "flat"
LOW_EXPRESSION = "low expression"
TOO_FEW_VALUES = "too few values"
NOT_SELECTED = "not selected"
# Several probes, transcripts or sites may share the name of one gene, but hardly more than this.
_MOST_ROWS_EACH = 10


@dataclass(frozen=True, eq=False)
class Rows:
    """values: (n_genes, n_samples), as the mixture sees them: stabilised, and in the end scaled.

    status: (n_genes,), why a row is set aside, or "".
    log2: as `values`, but such that a difference is a log2 fold change.
    statistics: the columns of gene_statistics.tsv, for the steps that choose genes by them.
    p_values: (n_genes,), of the test that set rows aside, if one did.
    """

    values: Array
    status: NDArray[np.object_]
    log2: Array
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

    def set_aside(self, which: NDArray[np.bool_], reason: str, *, erase: bool = False) -> Self:
        """The first reason given for a row stands. `erase` if its values would mislead."""
        values = (
            np.where(which[:, None], np.nan, self.values) if erase and which.any() else self.values
        )
        return replace(self, values=values, status=np.where(which & self.kept, reason, self.status))


@dataclass(frozen=True, eq=False)
class Step:
    """A change to the rows. It keeps what it learnt from the fitted table, for new genes."""

    name: ClassVar[str]
    # Whether it scales the rows, after which no step changes their log2 values.
    scales_rows: ClassVar[bool] = False

    def transformed(self, values: Array, samples: Samples) -> Array:
        return values

    def apply(self, rows: Rows, samples: Samples) -> Rows:
        return replace(rows, values=self.transformed(rows.values, samples))

    def on_log2_scale(self, values: Array, samples: Samples) -> Array:
        """As `transformed`, for the copy of the values in which changes are measured."""
        return self.transformed(values, samples)

    def samples_after(self, samples: Samples) -> Samples:
        """What the columns are once the step is done."""
        return samples.take(self.sources(samples))

    def sources(self, samples: Samples) -> np.ndarray:
        """Which of the samples each column comes from, once the step is done."""
        return np.arange(len(samples.names))

    def describe(self, samples: Samples) -> str | None:
        """A sentence for the methods, if the step deserves one."""
        return None


@dataclass(frozen=True, eq=False)
class Processed:
    """The rows after some steps, and what their columns then are.

    columns: the position in the table as read of the sample that each column comes from.
    methods: the steps, in sentences.
    """

    rows: Rows
    samples: Samples
    columns: NDArray[np.intp]
    steps: tuple[Step, ...] = ()
    methods: tuple[str, ...] = ()

    def after(self, *steps: Step) -> Self:
        table = self
        for step in steps:
            samples, log2 = table.samples, table.rows.log2
            rows, sentence = step.apply(table.rows, samples), step.describe(samples)
            if not any(each.scales_rows for each in (*table.steps, step)):
                log2 = step.on_log2_scale(log2, samples)
            table = replace(
                table,
                rows=replace(rows, log2=log2),
                samples=step.samples_after(samples),
                columns=table.columns[step.sources(samples)],
                steps=(*table.steps, step),
                methods=(*table.methods, *filter(None, [sentence])),
            )
        return table


def tally(status: NDArray[np.object_]) -> str:
    """As in "12 flat, 3 too few values"."""
    reasons = Counter(reason for reason in status if reason not in ("", "clustered"))
    return ", ".join(f"{count:,} {reason}" for reason, count in reasons.most_common())


def tells_rows_apart(fields: Iterable[str]) -> bool:
    """False for a column such as that of the adducts, in which most rows are "[M-H]-"."""
    filled = [field for field in fields if field]
    n_labels = len(set(filled))
    return len(filled) < 2 or (n_labels > 1 and _MOST_ROWS_EACH * n_labels > len(filled))

"""The steps between the values as read and the values that are clustered.

A step holds what it learnt from the fitted table, and can be replayed on new genes.
"""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from chronomix.errors import InputError
from chronomix.messages import listing
from chronomix.preprocessing import counts, transforms
from chronomix.preprocessing.flat_genes import FlatTest
from chronomix.preprocessing.linear_models import covariate_effects
from chronomix.preprocessing.samples import Samples, indicators
from chronomix.preprocessing.transforms import Array

FLAT = "flat"
LOW_EXPRESSION = "low expression"
TOO_FEW_VALUES = "too few values"


@dataclass(frozen=True, eq=False)
class Rows:
    """values: (n_genes, n_samples). status: (n_genes,), why a row is set aside, or ""."""

    values: Array
    status: NDArray[np.object_]

    @classmethod
    def of(cls, values: Array) -> Self:
        return cls(values, np.full(len(values), "", dtype=object))

    @property
    def kept(self) -> NDArray[np.bool_]:
        return self.status == ""

    def set_aside(self, which: NDArray[np.bool_], reason: str, *, erase: bool = False) -> Self:
        """The first reason given for a row stands. `erase` if its values would mislead."""
        values = (
            np.where(which[:, None], np.nan, self.values) if erase and which.any() else self.values
        )
        return replace(self, values=values, status=np.where(which & self.kept, reason, self.status))


class Step(Protocol):
    name: ClassVar[str]
    __dataclass_fields__: ClassVar[dict[str, Any]]

    def apply(self, rows: Rows, samples: Samples) -> Rows: ...

    def describe(self, samples: Samples) -> str | None:
        """A sentence for the methods, if the step deserves one."""


@dataclass(frozen=True, eq=False)
class Counts:
    """With no `dispersion` the normalised counts stay unlogged, for the `log` that follows."""

    name: ClassVar[str] = "counts"
    size_factors: Array
    dispersion: float | None

    @classmethod
    def learn(cls, values: Array, samples: Samples, stabilise: bool) -> Self:
        _check_counts(values, samples)
        factors = counts.size_factors(values)
        normalised = values / factors
        expressed = normalised[counts.is_expressed(normalised, _smallest_group(samples))]
        if len(expressed) == 0:
            raise InputError(
                f"No gene reaches {counts.MIN_COUNT} counts in {_smallest_group(samples)} of the "
                "samples. If these are not raw counts, try --transform log,zscore-rows."
            )
        return cls(factors, counts.dispersion(expressed, samples.cells) if stabilise else None)

    def apply(self, rows: Rows, samples: Samples) -> Rows:
        _check_counts(rows.values, samples)
        values = rows.values / self.size_factors
        low = ~counts.is_expressed(values, _smallest_group(samples))
        if self.dispersion is not None:
            values = counts.stabilise(values, self.dispersion)
        return replace(rows, values=values).set_aside(low, LOW_EXPRESSION, erase=True)

    def describe(self, samples: Samples) -> str:
        scale = (
            ""
            if self.dispersion is None
            else f" and variance-stabilised (dispersion {self.dispersion:.2g})"
        )
        return (
            f"Counts were divided by median-of-ratios size factors ({self.size_factors.min():.2f} "
            f"to {self.size_factors.max():.2f}){scale}; a gene needed {counts.MIN_COUNT} counts "
            f"in at least {_smallest_group(samples)} of the samples."
        )


@dataclass(frozen=True)
class Log:
    name: ClassVar[str] = "log"
    offset: float

    def apply(self, rows: Rows, samples: Samples) -> Rows:
        transforms.check_loggable(rows.values)
        return replace(rows, values=transforms.log2(rows.values, self.offset))

    def describe(self, samples: Samples) -> str:
        return (
            f"Values were transformed to log2(x{f' + {self.offset:.3g}' if self.offset else ''})."
        )


@dataclass(frozen=True, eq=False)
class ZscoreColumns:
    name: ClassVar[str] = "zscore-columns"
    means: Array
    spreads: Array

    @classmethod
    def learn(cls, values: Array) -> Self:
        means, spreads = transforms.row_moments(values.T)
        return cls(means, np.where(spreads > 0, spreads, 1.0))

    def apply(self, rows: Rows, samples: Samples) -> Rows:
        return replace(rows, values=(rows.values - self.means) / self.spreads)

    def describe(self, samples: Samples) -> str:
        return "Each sample was scaled to mean 0 and standard deviation 1."


@dataclass(frozen=True)
class CenterRows:
    name: ClassVar[str] = "center-rows"

    def apply(self, rows: Rows, samples: Samples) -> Rows:
        return replace(rows, values=transforms.center_rows(rows.values))

    def describe(self, samples: Samples) -> str:
        return "Each gene was centred on its mean."


@dataclass(frozen=True)
class ZscoreRows:
    name: ClassVar[str] = "zscore-rows"

    def apply(self, rows: Rows, samples: Samples) -> Rows:
        scaled = replace(rows, values=transforms.zscore_rows(rows.values))
        return scaled.set_aside(transforms.row_moments(rows.values)[1] == 0, FLAT, erase=True)

    def describe(self, samples: Samples) -> str:
        return "Each gene was scaled to mean 0 and standard deviation 1, to compare shapes."


@dataclass(frozen=True)
class RemoveCovariates:
    name: ClassVar[str] = "covariates"

    def apply(self, rows: Rows, samples: Samples) -> Rows:
        effects = covariate_effects(rows.values, samples.cells, samples.covariates)
        return replace(rows, values=rows.values - effects @ samples.covariates.T)

    def describe(self, samples: Samples) -> str:
        return (
            f"The effect of {listing(samples.covariate_names)} on each gene was estimated among "
            "replicates, and subtracted."
        )


@dataclass(frozen=True)
class RequireValues:
    """Sets aside the rows seen at fewer than `min_times` distinct times and conditions."""

    name: ClassVar[str] = "require-values"
    min_times: int

    def apply(self, rows: Rows, samples: Samples) -> Rows:
        seen = np.isfinite(rows.values)
        sparse = np.asarray(~seen.all(axis=1))
        n_times = (seen[sparse] @ indicators(samples.cells) > 0).sum(axis=1)
        sparse[sparse] = n_times < self.min_times
        return rows.set_aside(sparse, TOO_FEW_VALUES, erase=True)

    def describe(self, samples: Samples) -> None:
        return None


@dataclass(frozen=True)
class RequireLevel:
    """Sets aside barely expressed genes, whose zeros and blips would be scaled up to spikes."""

    name: ClassVar[str] = "require-level"
    level: float

    def apply(self, rows: Rows, samples: Samples) -> Rows:
        low = ~counts.is_expressed(rows.values, _smallest_group(samples), self.level)
        return rows.set_aside(low, LOW_EXPRESSION)

    def describe(self, samples: Samples) -> str:
        return (
            f"A gene needed a value of {self.level:.2g} in at least {_smallest_group(samples)} of "
            "the samples."
        )


@dataclass(frozen=True)
class SetAsideFlat:
    """With no `test`, only the constant rows are flat."""

    name: ClassVar[str] = "flat"
    test: FlatTest | None

    def apply(self, rows: Rows, samples: Samples) -> Rows:
        flat = transforms.row_moments(rows.values)[1] == 0
        if self.test is not None:
            flat |= self.test.is_flat(rows.values, samples)
        return rows.set_aside(flat, FLAT)

    def describe(self, samples: Samples) -> str | None:
        if self.test is None or self.test.p_value >= 1:
            return None
        evidence = f"(moderated F test, p > {self.test.p_value:.2g})"
        if self.test.max_spread is None:
            return f"Genes that changed no more than their replicates differ {evidence} were flat."
        return (
            f"Genes with no smooth change {evidence} and a standard deviation below "
            f"{self.test.max_spread:.2g} were flat."
        )


def _smallest_group(samples: Samples) -> int:
    return int(np.bincount(samples.cells).min())


def _check_counts(values: Array, samples: Samples) -> None:
    negative = np.array(samples.names)[(values < 0).any(axis=0)]
    if len(negative):
        raise InputError(
            f"Counts can't be negative, as some are in {listing(negative)}. "
            "Give the raw counts, or choose another --transform."
        )

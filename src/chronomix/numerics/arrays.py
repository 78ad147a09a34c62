"""The array type of the numerical core, and the letters that its shapes use.

n genes, p samples, m groups (distinct pairs of condition and time), r directions in which the
model is fitted, R runs in a batch, K clusters. An axis written Kv has length K, or 1 where the
clusters of a run share the quantity.
"""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


class Batch:
    """A dataclass whose fields, arrays or further batches, have the runs on their first axis."""

    @property
    def parts(self) -> list[Any]:
        return list(vars(self).values())

    def __len__(self) -> int:
        return len(self.parts[0])

    def __getitem__(self, runs: Array | slice | list[int]) -> Self:
        return type(self)(*(part[runs] for part in self.parts))

    def __setitem__(self, runs: Array, other: Self) -> None:
        for whole, part in zip(self.parts, other.parts, strict=True):
            whole[runs] = part

    @classmethod
    def join(cls, batches: Sequence[Self]) -> Self:
        columns = zip(*(batch.parts for batch in batches), strict=True)
        return cls(
            *(c[0].join(c) if isinstance(c[0], Batch) else np.concatenate(c) for c in columns)
        )


def transposed(matrices: Array) -> Array:
    """Each matrix of a stack, transposed."""
    return matrices.swapaxes(-1, -2)


def apply(matrices: Array, vectors: Array) -> Array:
    """Each matrix of a stack times its vector: (..., a, b), (..., b) -> (..., a)."""
    return (matrices @ vectors[..., None])[..., 0]


def dots(left: Array, right: Array) -> Array:
    """The dot product of each pair of rows; several times as quick as a sum along short ones."""
    return np.einsum("...i,...i->...", left, right)


def inner(left: Array, right: Array) -> Array:
    """tr(left' right) for each pair of matrices in two stacks."""
    return np.einsum("...ij,...ij->...", left, right)


def indicators(labels: Array) -> Array:
    """One column of zeros and ones for each distinct label, in sorted order."""
    distinct, index = np.unique(labels, return_inverse=True)
    return np.eye(len(distinct))[index]


def expanded(entries: Array, where: Array) -> Array:
    """Return `entries` at the places where `where` is true, and NaN at the others."""
    whole = np.full((len(where), *entries.shape[1:]), np.nan, entries.dtype)
    whole[where] = entries
    return whole


def evenly_picked(order: Array, most: int) -> Array:
    """Return at most so many of the entries, at even steps from the first to the last."""
    return order[np.linspace(0, len(order) - 1, min(most, len(order))).astype(int)]

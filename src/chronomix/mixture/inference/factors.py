"""Covariance matrices with their inverses, which one iteration hands on to the next."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dtrtri

from chronomix.numerics.arrays import Array, transposed


@dataclass(frozen=True, eq=False)
class Factors:
    """A stack of covariances B = root root'."""

    root: Array
    inverse_root: Array
    precision: Array
    log_det: Array

    def __getitem__(self, which: Array | slice) -> "Factors":
        return Factors(*(part[which] for part in self.parts))

    @property
    def parts(self) -> tuple[Array, Array, Array, Array]:
        return self.root, self.inverse_root, self.precision, self.log_det


def factorise(covariance: Array) -> Factors:
    root = np.linalg.cholesky(covariance)
    inverse = _invert_lower(root)
    log_det = 2 * np.log(root.diagonal(0, -2, -1)).sum(axis=-1)
    return Factors(root, inverse, transposed(inverse) @ inverse, log_det)


def _invert_lower(roots: Array) -> Array:
    """NumPy's stacked inverse does not know of triangles, and takes several times as long."""
    stack = roots.reshape(-1, *roots.shape[-2:])
    inverses = np.empty_like(stack)
    for root, inverse in zip(stack, inverses, strict=True):
        inverse[:] = dtrtri(root.T)[0].T
    return inverses.reshape(roots.shape)

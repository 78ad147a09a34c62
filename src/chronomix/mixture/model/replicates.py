"""Replicates reduced to their means, and one sum of squares.

Where all but the noise is the same for the replicates of a cell, B is σ² I in the directions within
cells. Only the others then need matrices, however many replicates there are.
"""

from dataclasses import dataclass

import numpy as np

from chronomix.numerics.arrays import Array
from chronomix.mixture.model.layout import Layout


@dataclass(frozen=True, eq=False)
class Cells:
    """axes: (p, r), the fitted directions in which replicates agree.

    n_levels: the directions that are not fitted. has_one_level: whether that is a gene's mean.
    """

    axes: Array
    n_levels: int
    has_one_level: bool


def cells_of(layout: Layout, basis: Array) -> Cells | None:
    """None if a direction that `basis` leaves out would tell replicates apart."""
    p, r = basis.shape
    members = layout.to_cells / np.sqrt(layout.to_cells.sum(axis=0))
    seen = members.T @ basis
    shares, directions = np.linalg.eigh(seen @ seen.T)
    if np.sum(shares < 1e-9) != p - r or not shares[-1] > 0.5:
        return None
    axes = basis if layout.n_cells == p else members @ directions[:, p - r :]
    return Cells(axes, p - r, p - r == 1 and bool(np.allclose(basis.sum(axis=0), 0)))

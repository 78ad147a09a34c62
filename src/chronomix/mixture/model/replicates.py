"""Replicates reduced to their means, and one sum of squares.

Where all but the noise is the same for a group's replicates, B is σ² I in the directions within
groups. Only the others then need matrices, however many replicates there are.
"""

from dataclasses import dataclass

import numpy as np

from chronomix.mixture.model.layout import Layout
from chronomix.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class Groups:
    """axes: (p, r), the fitted directions in which replicates agree.

    n_levels: the directions that are not fitted. has_one_level: whether that is a gene's mean.
    """

    axes: Array
    n_levels: int
    has_one_level: bool


def groups_of(layout: Layout, basis: Array) -> Groups | None:
    """None if a direction that `basis` leaves out would tell replicates apart."""
    p, r = basis.shape
    members = layout.to_groups / np.sqrt(layout.to_groups.sum(axis=0))
    seen = members.T @ basis
    shares, directions = np.linalg.eigh(seen @ seen.T)
    if np.sum(shares < 1e-9) != p - r or not shares[-1] > 0.5:
        return None
    axes = basis if layout.n_groups == p else members @ directions[:, p - r :]
    return Groups(axes, p - r, p - r == 1 and bool(np.allclose(basis.sum(axis=0), 0)))

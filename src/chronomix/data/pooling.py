"""How single cells were pooled into samples."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from chronomix.errors import InputError

# The `time_unit` of bins along a pseudotime.
PSEUDOTIME = "pseudotime"
# The covariate that holds each pool's number of cells.
N_CELLS = "cells"


@dataclass(frozen=True, eq=False)
class Columns:
    """The columns of `.obs` that sort the cells.

    time: a pseudotime, or the times of collection.
    unit: the donors, samples or replicates; None where the cells are split instead.
    """

    time: str
    is_pseudotime: bool
    conditions: tuple[str, ...] = ()
    unit: str | None = None


@dataclass(frozen=True, eq=False)
class Bins:
    """edges: (n − 1,), where each bin but the first begins. times: (n,), of their cells."""

    edges: np.ndarray
    times: np.ndarray

    def of(self, pseudotime: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.edges, pseudotime, side="right")


@dataclass(frozen=True, eq=False)
class Pooling:
    """All that is needed to pool the cells in the same way again. It is stored in model.json.

    matrix: its path in an .h5ad. logged: its values were averaged, not summed.
    groups, parts: the name of each bin or time of a condition, and the parts it was split into.
    fingerprint: of which cell went into which pool.
    method, cautions: the pooling, and what it means for the p-values, in sentences.
    """

    columns: Columns
    bins: Bins | None
    matrix: str
    logged: bool
    groups: tuple[str, ...]
    parts: tuple[int, ...]
    n_cells: int
    fingerprint: str
    method: str
    cautions: tuple[str, ...]

    def again(self, bins: int | None) -> Pooling:
        """Return the record, to be given as `bins`. The user may only repeat their number."""
        if bins is not None and (self.bins is None or bins != len(self.bins.times)):
            raise InputError("Cells are pooled as they were for the model. Leave out --bins.")
        return self

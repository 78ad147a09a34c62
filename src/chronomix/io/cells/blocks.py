"""Sums over a matrix of cells × genes, which may be sparse, on disk, or both."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from chronomix.errors import InputError

# The entries of a block, zeros included. A dense block stores them all, so it gets a part.
BLOCK_ENTRIES, DENSE_SHARE = 20_000_000, 0.2


class Block(NamedTuple):
    cells: slice
    genes: slice
    values: Any

    @property
    def stored(self) -> np.ndarray:
        return self.values.data


def blocks(matrix: Any) -> Iterator[Block]:
    """Yield the matrix as sparse blocks, cut the way that it is stored."""
    layout = getattr(matrix, "format", None)
    axis = int(layout == "csc")
    entries = BLOCK_ENTRIES * (1 if layout else DENSE_SHARE)
    step = max(int(entries // matrix.shape[1 - axis]), 1)
    for first in range(0, matrix.shape[axis], step):
        part, whole = slice(first, min(first + step, matrix.shape[axis])), slice(None)
        cells, genes = (whole, part) if axis else (part, whole)
        yield Block(cells, genes, _load(matrix, cells, genes))


def pool_sums(matrix: Any, pool: np.ndarray, n_pools: int) -> np.ndarray:
    """(n_genes, n_pools): the sums of each pool's cells. pool: (n_cells,), −1 for none."""
    used = np.flatnonzero(pool >= 0)
    members = sparse.csc_array((np.ones(len(used)), (pool[used], used)), (n_pools, len(pool)))
    sums = np.zeros((n_pools, matrix.shape[1]))
    for block in blocks(matrix):
        own = members[:, block.cells].asformat(block.values.format)
        sums[:, block.genes] += (own @ block.values).toarray()
    return sums.T


def cell_totals(matrix: Any) -> np.ndarray:
    totals = np.zeros(matrix.shape[0])
    for block in blocks(matrix):
        totals[block.cells] += block.values @ np.ones(block.values.shape[1])
    return totals


def group_scores(matrix: Any, group: np.ndarray, n_groups: int, logged: bool) -> np.ndarray:
    """(n_cells, n_groups): the mean logged value of each group's genes. group: −1 for none.

    Counts are brought to the median depth of a cell, and logged as log2(x + 1).
    """
    used = np.flatnonzero(group >= 0)
    sizes = np.bincount(group[used], minlength=n_groups)
    scores = np.zeros((matrix.shape[0], n_groups), dtype=np.float32)
    if len(used) and not logged:
        depth = cell_totals(matrix)
        scale = np.median(depth[depth > 0]) / np.where(depth > 0, depth, 1)
    for block in blocks(matrix) if len(used) else ():
        own = group[block.genes]
        genes = np.flatnonzero(own >= 0)
        values = block.values[:, genes].astype(float)
        if not logged:
            values = (sparse.diags_array(scale[block.cells]) @ values).log1p() / np.log(2)
        entries = (1 / sizes[own[genes]], (np.arange(len(genes)), own[genes]))
        part = (values @ sparse.csr_array(entries, (len(genes), n_groups))).tocoo()
        scores[block.cells][part.row, part.col] += part.data
    scores[:, sizes == 0] = np.nan
    return scores


def _load(matrix: Any, cells: slice, genes: slice) -> Any:
    try:
        values = matrix[cells, genes]
        values = values.compute() if hasattr(values, "compute") else values
        if not sparse.issparse(values):
            values = np.asarray(values, dtype=float)
        is_by_gene = getattr(values, "format", None) == "csc"
        return sparse.csc_array(values) if is_by_gene else sparse.csr_array(values)
    except (OSError, TypeError, ValueError, IndexError) as error:
        raise InputError(
            f"Can't read the cells' values ({error}). Write the AnnData again, with numbers."
        ) from None

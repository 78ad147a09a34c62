"""Sums over a matrix of cells × genes, which may be sparse, on disk, or both."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from chronomix.errors import failing_as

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
    # The cells of no pool go into a last one, which is dropped.
    sums = np.zeros((n_pools + 1, matrix.shape[1]))
    starts = pool % len(sums) * matrix.shape[1]
    for block in blocks(matrix):
        entries = block.values.tocoo(copy=False)
        places = starts[block.cells][entries.row] + (entries.col + (block.genes.start or 0))
        np.add.at(sums.ravel(), places, entries.data.astype(float))
    return sums[:-1].T


def group_scores(matrix: Any, members: np.ndarray, logged: bool) -> np.ndarray:
    """(n_cells, n_groups): the mean logged value of each group's genes; NaN if it has none.

    members: (n_genes, n_groups), of bool. Counts are brought to the median depth of a cell, and
    logged as log2(x + 1).
    """
    from scipy import sparse

    sizes = members.sum(axis=0)
    weights = sparse.csr_array(members / np.maximum(sizes, 1))
    scores = np.zeros((matrix.shape[0], len(sizes)), dtype=np.float32)
    if not logged:
        depth = cell_totals(matrix)
        scale = np.median(depth[depth > 0]) / np.where(depth > 0, depth, 1)
    for block in blocks(matrix):
        genes = np.flatnonzero(members[block.genes].any(axis=1))
        values = block.values[:, genes].astype(float)
        if not logged:
            values = (sparse.diags_array(scale[block.cells]) @ values).log1p() / np.log(2)
        part = (values @ weights[genes + (block.genes.start or 0)]).tocoo()
        scores[block.cells][part.row, part.col] += part.data
    scores[:, sizes == 0] = np.nan
    return scores


def _load(matrix: Any, cells: slice, genes: slice) -> Any:
    from scipy import sparse

    with failing_as("Can't read the cells' values", "Write the AnnData again, with numbers"):
        values = matrix[cells, genes]
        values = values.compute() if hasattr(values, "compute") else values
        if not sparse.issparse(values):
            values = np.asarray(values, dtype=float)
        is_by_gene = getattr(values, "format", None) == "csc"
        return sparse.csc_array(values) if is_by_gene else sparse.csr_array(values)


def cell_totals(matrix: Any) -> np.ndarray:
    totals = np.zeros(matrix.shape[0])
    for block in blocks(matrix):
        totals[block.cells] += block.values @ np.ones(block.values.shape[1])
    return totals

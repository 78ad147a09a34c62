import numpy as np
import pytest
from scipy import sparse

from chronomix.io.cells import blocks
from chronomix.io.formats.anndata import open_cells

anndata = pytest.importorskip("anndata")

rng = np.random.default_rng(0)
COUNTS = rng.poisson(0.7, (53, 17)).astype(np.float32)
COUNTS[5] = 0
POOL, GROUP = rng.integers(-1, 4, 53), np.arange(17) % 4 - 1


@pytest.fixture(params=[np.array, sparse.csr_matrix, sparse.csc_matrix])
def matrices(request, tmp_path, monkeypatch):
    """The same counts in memory, in a file and backed, each cut into several blocks."""
    monkeypatch.setattr(blocks, "BLOCK_ENTRIES", 200)
    data, path = anndata.AnnData(request.param(COUNTS)), tmp_path / "cells.h5ad"
    data.write_h5ad(path)
    backed = anndata.read_h5ad(path, backed="r")
    with open_cells(data) as one, open_cells(path) as two, open_cells(backed) as three:
        yield [cells.matrices["X"] for cells in (one, two, three)]
    backed.file.close()


def test_sums_by_blocks_are_those_of_the_dense_matrix(matrices):
    expected = np.transpose([COUNTS[np.equal(POOL, pool)].sum(axis=0) for pool in range(4)])
    for matrix in matrices:
        assert max(np.prod(block.values.shape) for block in blocks.blocks(matrix)) <= 200
        np.testing.assert_array_equal(blocks.pool_sums(matrix, POOL, 4), expected)
        np.testing.assert_array_equal(blocks.cell_totals(matrix), COUNTS.sum(axis=1))


@pytest.mark.parametrize("logged", [False, True])
def test_a_score_is_the_mean_logged_value_of_a_groups_genes(matrices, logged):
    depth = COUNTS.sum(axis=1, keepdims=True)
    normalised = COUNTS * np.median(depth[depth > 0]) / np.maximum(depth, 1)
    values = COUNTS if logged else np.log2(normalised + 1)
    expected = np.transpose([values[:, np.equal(GROUP, group)].mean(axis=1) for group in range(3)])
    for matrix in matrices:
        scores = blocks.group_scores(matrix, GROUP[:, None] == np.arange(4), logged)
        np.testing.assert_allclose(scores[:, :3], expected, rtol=1e-5)
        assert np.isnan(scores[:, 3]).all()

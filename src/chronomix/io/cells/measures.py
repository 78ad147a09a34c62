"""Which of an AnnData's matrices holds the cells' expression, and on what scale."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from chronomix.errors import InputError
from chronomix.io.cells.blocks import blocks
from chronomix.io.formats.anndata import (
    LAYERS,
    RAW,
    Cells,
    X,
    layers_among,
    matrix_name,
    which_layer,
)
from chronomix.io.text.column_names import NameFamily
from chronomix.messages import listing

COUNTS, UNLOGGED, LOGS, SCALED = "counts", "unlogged values", "logged values", "scaled values"
# No cell has 2**20 of anything.
_GREATEST_LOG = 20
_NAMED_COUNTS = NameFamily(r"(raw|rna|umi|x)*(counts?|umis?|raw)(raw|rna)?")
# These hold a part of the reads, for RNA velocity.
_PARTS = NameFamily(r"(un)?spliced|ambiguous|nascent|mature|m[su]|velocity\w*")


@dataclass(frozen=True, eq=False)
class Measure:
    """path: the matrix's, in an .h5ad. totals: (n_cells,). detected: (n_genes,), in cells."""

    path: str
    kind: str
    totals: np.ndarray
    detected: np.ndarray | None


def find_measure(cells: Cells, layer: str | None) -> Measure:
    """Return raw counts wherever they are, or else the first values that are not scaled."""
    paths = _usual_paths(cells) if layer is None else [_named_path(cells, layer)]
    others = [path for path in cells.matrices if path not in paths and layer is None]
    others = [path for path in others if path.removeprefix(LAYERS) not in _PARTS]
    first_kinds = {path: _first_kind(cells.matrices[path]) for path in (*paths, *others)}
    counted = [path for path, kind in first_kinds.items() if kind == COUNTS]
    if len(counted) > 1 and counted[0] in others:
        raise which_layer(f"Several layers of {cells.source} hold counts", counted)
    for path in counted + [path for path in paths if path not in counted]:
        if first_kinds[path] != SCALED and (measure := _survey(cells, path)).kind != SCALED:
            return measure
    layers = listing(layers_among(cells.matrices))
    if not paths:
        raise which_layer(f"{cells.source} has no X", cells.matrices)
    raise InputError(
        f"In {cells.source}, {matrix_name(paths[0])} was scaled or corrected (it has negative "
        "values, or one spread in all its genes), and can't be pooled. Keep the raw counts before "
        "scaling, as in adata.layers['counts'] = adata.X.copy(), or name counts or logged values "
        "with --layer "
        f"(its layers: {layers})."
    )


def _usual_paths(cells: Cells) -> list[str]:
    named = [path for path in cells.matrices if path.removeprefix(LAYERS) in _NAMED_COUNTS]
    return [path for path in dict.fromkeys([X, *named, RAW]) if path in cells.matrices]


def _named_path(cells: Cells, layer: str) -> str:
    known = {"X": X, "raw": RAW} | {p.removeprefix(LAYERS): p for p in cells.matrices if p != RAW}
    known = {name: path for name, path in known.items() if path in cells.matrices}
    if layer not in known:
        raise InputError(
            f"{cells.source} has no layer {layer!r}. Choose with --layer among: {listing(known)}."
        )
    return known[layer]


def _first_kind(matrix: Any) -> str:
    """Return the kind of the first values that are not all zero."""
    return next((_kind(block.stored) for block in blocks(matrix) if block.stored.any()), LOGS)


def _kind(values: np.ndarray) -> str:
    if values.min(initial=0) < 0:
        return SCALED
    if values.dtype.kind != "f" or np.array_equal(values, np.rint(values)):
        return COUNTS
    return UNLOGGED if values.max() > _GREATEST_LOG else LOGS


def _survey(cells: Cells, path: str) -> Measure:
    """Go through the whole matrix, since its first cells may be unlike the rest."""
    matrix, kinds = cells.matrices[path], set()
    totals, (detected, sums, squares) = np.zeros(matrix.shape[0]), np.zeros((3, matrix.shape[1]))
    for block in blocks(matrix):
        totals[block.cells] += block.values @ np.ones(block.values.shape[1])
        kinds.add(kind := _kind(block.stored))
        if kind != COUNTS:
            values = block.values.astype(float)
            detected[block.genes] += (values > 0).sum(axis=0)
            sums[block.genes] += values.sum(axis=0)
            squares[block.genes] += values.power(2).sum(axis=0)
    place = f"In {cells.source}, {matrix_name(path)}"
    if not np.isfinite(totals).all():
        cell = cells.obs.index[np.isfinite(totals).argmin()]
        raise InputError(
            f"{place} has a missing or infinite value in the cell {cell}. Put 0 where a gene was "
            "not detected, or choose other values with --layer."
        )
    if not totals.any() and SCALED not in kinds:
        raise InputError(f"{place} holds only zeros. Choose other values with --layer.")
    if _have_unit_spread(*(moment / len(totals) for moment in (detected, sums, squares))):
        kinds.add(SCALED)
    kind = next(kind for kind in (SCALED, UNLOGGED, LOGS, COUNTS) if kind in kinds)
    return Measure(path, kind, totals, detected if kind == LOGS else None)


def _have_unit_spread(shares: np.ndarray, means: np.ndarray, mean_squares: np.ndarray) -> bool:
    """Whether each gene was divided by its standard deviation, or by its root mean square.

    shares: (n_genes,), of the cells that have each gene. A rare gene's values are often clipped.
    """
    used = shares > 0.02
    if used.sum() < 10:
        return False
    # Once a part of the cells is picked, the spreads are only near 1. Logs come as near by chance,
    # but not in genes that few cells have and in those that many have alike.
    low, high = np.quantile(shares[used], [0.25, 0.75])
    margin = 0.15 if high > 2 * low else 0.01
    spreads = (
        np.sqrt(np.abs(squares[used])) for squares in (mean_squares - means**2, mean_squares)
    )
    return any(np.allclose(np.quantile(own, [0.25, 0.75]), 1, atol=margin) for own in spreads)

"""Whether the rows of an AnnData are single cells, or samples."""

from typing import Any

import numpy as np
import pandas as pd

from chronomix.errors import InputError, Question
from chronomix.io.cells.blocks import blocks
from chronomix.io.cells.columns import (
    LIBRARY,
    MIN_CELLS,
    groups_cells,
    pseudotime_columns,
    time_columns,
)
from chronomix.io.formats.anndata import Cells, open_cells
from chronomix.io.options import ReadOptions
from chronomix.io.text.column_names import REPLICATE, SUBJECT
from chronomix.limits import MAX_SAMPLES

# A cell has a few molecules of a gene that it shows at all, and a bulk library dozens of reads.
DEEP = 10
# A subject gives a few samples at a time, one for each condition or tissue, but many cells.
MOST_SAMPLES_AT_A_VISIT = 4
# No one reads this many bulk samples of each time as shallowly as cells.
MANY_AT_A_TIME = 50
_LAYOUTS = ({"layout": "cells"}, {"layout": "samples-as-rows"})


def are_cells(source: Any, options: ReadOptions) -> bool:
    """Whether the rows have a pseudotime or share times, and are too many or sparse for samples."""
    if options.layout in ("cells", "samples-as-rows"):
        return options.layout == "cells"
    if options.columns or options.times is not None:
        return False
    try:
        with open_cells(source) as cells:
            obs = cells.obs
            if not options.listed.isdisjoint(obs.index) or not (cells.matrices and len(cells.var)):
                return False
            # Along a pseudotime, there must be rows enough to pool.
            is_ordered = bool(pseudotime_columns(obs)) and len(obs) >= 20 * MIN_CELLS
            is_ordered = is_ordered and not options.time_column
            times = [] if is_ordered else time_columns(cells, options)
            if not (is_ordered or times):
                return False
            # Only cells come many to a library.
            has_libraries = any(name in LIBRARY and groups_cells(obs[name]) for name in obs)
            if len(obs) > MAX_SAMPLES or has_libraries:
                return True
            firsts = (next(blocks(matrix)).values for matrix in cells.matrices.values())
            sparse = [v for v in firsts if v.count_nonzero() < np.prod(v.shape) / 2]
            return bool(sparse) and (is_ordered or _few_are_cells(cells, sparse, times[0], options))
    except Question:
        raise
    # The reader of samples says what is wrong with the file.
    except InputError:
        return False


def _few_are_cells(cells: Cells, matrices: list[Any], time: str, options: ReadOptions) -> bool:
    """Judge rows that are mostly zeros, and few enough to be samples, by subjects or by depth."""
    named = (options.subject_column, options.replicate_column)
    units = [name for name in cells.obs if name in SUBJECT or name in named]
    visits = [_rows_at_a_visit(cells.obs, unit, time) for unit in units]
    if any(size >= 2 * MIN_CELLS for size in visits):
        return True
    # Replicates may be numbered within each of many conditions, so only few of them tell.
    visits += [_rows_at_a_visit(cells.obs, name, time) for name in cells.obs if name in REPLICATE]
    if any(size <= MOST_SAMPLES_AT_A_VISIT for size in visits):
        return False
    deepest = max(matrices, key=lambda values: values.sum() / max(values.count_nonzero(), 1))
    rows = f"The {len(cells.obs):,} rows of {cells.source} are mostly zeros"
    if deepest.sum() < DEEP * deepest.count_nonzero():
        if cells.obs[time].value_counts().median() >= MANY_AT_A_TIME:
            return True
        raise Question(f"{rows}. They may be single cells, or shallow bulk samples.", _LAYOUTS)
    # Unlike a bulk library, a deeply read cell lacks many of the genes that are strong in others.
    seen = np.asarray((deepest > 0).sum(axis=0)).ravel()
    levels = np.asarray(deepest.sum(axis=0)).ravel() / np.maximum(seen, 1)
    is_strong = (seen > 0) & (levels >= np.median(levels[seen > 0]))
    if np.median(seen[is_strong]) < 0.9 * deepest.shape[0]:
        cause = f"{rows}, but as deep as bulk libraries. They may be single cells, or samples."
        raise Question(cause, _LAYOUTS)
    return False


def _rows_at_a_visit(obs: pd.DataFrame, unit: str, time: str) -> float:
    return float(obs.groupby([unit, time], observed=True).size().median())

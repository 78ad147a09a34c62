"""What the columns of `.obs` say of the cells: when, under what condition, and from whom."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from chronomix.errors import InputError
from chronomix.io.design import gathering
from chronomix.io.design.readings import is_clear, rank_times
from chronomix.io.formats.anndata import Cells
from chronomix.io.options import ReadOptions
from chronomix.io.tables.table import as_text_frame
from chronomix.io.text.column_names import (
    CONDITION,
    REPLICATE,
    STAGE,
    SUBJECT,
    TIME,
    NameFamily,
    find_column,
)
from chronomix.io.text.numbers import is_missing
from chronomix.messages import listing

# A pool of fewer cells is mostly zeros.
MIN_CELLS = 10
_LIBRARY = NameFamily(r"(bio)?(sample|library|specimen|embryo)s?(id|name)?|origident")
_LINEAGE = NameFamily(r"(lineage|branch|trajectory|fate)s?(id|name)?")
_CELL_TYPE = NameFamily(r"celltypes?(id|name)?")
_PSEUDOTIME = re.compile(r"(?i)pseudo.?time|latent.?time|^dpt")


def named_column(cells: Cells, name: str, flag: str) -> str:
    names = list(cells.obs)
    return names[find_column(names, str(name), flag, f".obs of {cells.source}")]


def codes(column: pd.Series) -> np.ndarray:
    """Return a number for each label, in the order of categories or sorted; −1 where missing."""
    numbers, labels = pd.factorize(column, sort=True)
    blank = [code for code, label in enumerate(labels) if is_missing(str(label).strip())]
    return np.where(np.isin(numbers, blank), -1, numbers)


def read_pseudotime(cells: Cells, column: str) -> np.ndarray:
    """Return NaN for a cell that has none. scanpy writes infinity where it can't reach."""
    entries = cells.obs[column].astype(object)
    values = pd.to_numeric(entries, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    words = entries[np.isnan(values)].dropna().astype(str).unique()
    if unread := [word for word in words if not is_missing(word.strip())]:
        raise InputError(
            f"--pseudotime needs numbers, but {column!r} holds {listing(unread, 3)}. "
            "If those are times or stages, give --time-column."
        )
    values = np.where(np.isfinite(values), values, np.nan)
    if len(np.unique(values[~np.isnan(values)])) < 2:
        raise InputError(
            f"The column {column!r} of {cells.source} doesn't order the cells: it has fewer than "
            "two distinct numbers. Give --pseudotime another."
        )
    return values


def pseudotime_columns(obs: pd.DataFrame) -> list[str]:
    return [name for name in obs if _PSEUDOTIME.search(name)]


def seem_ordered_cells(obs: pd.DataFrame) -> bool:
    """Whether there is a pseudotime, and rows enough to pool along it."""
    return bool(pseudotime_columns(obs)) and len(obs) >= 20 * MIN_CELLS


def time_columns(cells: Cells, options: ReadOptions, stages: Sequence[str]) -> list[str]:
    """Return the column of the times that many cells share; or none; or several that disagree."""
    obs = cells.obs
    if options.time_column is not None:
        name = named_column(cells, options.time_column, "--time-column")
        return [name] * _groups_cells(obs[name])
    likely = [n for n in obs if stages or n in TIME or n in STAGE or re.search("(?i)time|day", n)]
    likely = [n for n in likely if n not in pseudotime_columns(obs) and _groups_cells(obs[n])]
    if not likely:
        return []
    known = obs.loc[np.all([codes(obs[name]) >= 0 for name in likely], axis=0), likely]
    ranked = rank_times(gathering.time_columns(as_text_frame(known.drop_duplicates()), stages))
    return [r.columns[0].name for r in (ranked[:1] if ranked and is_clear(ranked) else ranked)]


def condition_columns(cells: Cells, options: ReadOptions) -> list[str] | None:
    """Return those that the user named, which may be none; None if nothing was said."""
    named = [name for name in options.condition_columns if name != "none" or name in cells.obs]
    found = [named_column(cells, name, "--condition-column") for name in named]
    return found if options.condition_columns else None


def likely_conditions(obs: pd.DataFrame, with_lineages: bool) -> list[str]:
    """Cell types are left out: they follow one another along a trajectory."""
    named = [n for n in obs if n in CONDITION or (with_lineages and n in _LINEAGE)]
    return [name for name in named if name not in _CELL_TYPE and _groups_cells(obs[name])]


def unit_columns(cells: Cells, options: ReadOptions) -> tuple[list[str], bool]:
    """Return the columns that may tell replicates apart, best first, and if they were named."""
    flags = {"--replicate-column": options.replicate_column}
    flags |= {"--subject-column": options.subject_column}
    named = [named_column(cells, n, flag) for flag, n in flags.items() if n not in (None, "none")]
    if named or options.replicate_column == "none":
        return named[-1:], True
    families = [SUBJECT] * (options.subject_column is None) + [_LIBRARY, REPLICATE]
    found = [name for family in families for name in cells.obs if name in family]
    return [name for name in found if _groups_cells(cells.obs[name])], False


def has_libraries(obs: pd.DataFrame) -> bool:
    """Whether many rows are of one sample, as only cells are."""
    return any(name in _LIBRARY and _groups_cells(obs[name]) for name in obs)


def _groups_cells(column: pd.Series) -> bool:
    sizes = column.value_counts()
    sizes = sizes[sizes > 0]
    return len(sizes) > 1 and bool(sizes.mean() >= 2 * MIN_CELLS)

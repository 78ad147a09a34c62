"""What the columns of `.obs` say of the cells: when, under what condition, and from whom."""

import re

import numpy as np
import pandas as pd

from chronomix.data.pooling import Columns
from chronomix.errors import InputError, Question
from chronomix.io.design.gathering import fact_columns
from chronomix.io.design.hints import CLEAR_TIME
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
from chronomix.io.text.numbers import is_missing, labels_among
from chronomix.messages import either, listing

# A pool of fewer cells is mostly zeros.
MIN_CELLS = 10
LIBRARY = NameFamily(r"(bio)?(sample|library|specimen|embryo)s?(id|name)?|origident")
_LINEAGE = NameFamily(r"(lineage|branch|trajectory|fate)s?(id|name)?")
_CELL_TYPE = NameFamily(r"celltypes?(id|name)?")
_PSEUDOTIME = re.compile(r"(?i)pseudo.?time|latent.?time|^dpt")


def choose_columns(
    cells: Cells, pseudotime: str | None, options: ReadOptions
) -> tuple[Columns, list[str]]:
    """Return the columns that sort the cells and, unless a unit was named, those that may be it."""
    is_pseudotime = pseudotime is not None
    time = (
        named_column(cells, pseudotime, "--pseudotime") if is_pseudotime else _time(cells, options)
    )
    units, are_named = _unit_columns(cells, options)
    named = [name for name in options.condition_columns if name != "none" or name in cells.obs]
    conditions = [named_column(cells, name, "--condition-column") for name in named]
    if not options.condition_columns:
        # Cell types are left out: they follow one another along a trajectory.
        likely = [n for n in cells.obs if n in CONDITION or (is_pseudotime and n in _LINEAGE)]
        likely = [name for name in likely if name not in _CELL_TYPE and name not in (time, *units)]
        conditions = [name for name in likely if groups_cells(cells.obs[name])]
        if is_pseudotime and conditions:
            raise Question(
                f"The cells differ in {listing(conditions)}. One pseudotime for all would mix "
                "courses that may part.",
                [{"condition_column": name} for name in (*conditions, "none")],
            )
    if time in conditions or (are_named and {*units} & {time, *conditions}):
        raise InputError(
            "One column of .obs can't be two of the time, the conditions and the replicates. "
            "Give each flag its own."
        )
    units = [name for name in units if name not in (time, *conditions)]
    unit = units[0] if are_named and units else None
    return Columns(time, is_pseudotime, tuple(conditions), unit), [] if are_named else units


def _time(cells: Cells, options: ReadOptions) -> str:
    times = time_columns(cells, options)
    if len(times) > 1:
        raise Question(
            f"In {cells.source}, the cells' times could be {' or '.join(times)}. Choose with "
            "--time-column.",
            [{"time_column": name} for name in times],
        )
    if not times:
        orders = pseudotime_columns(cells.obs)
        raise Question(
            f"{cells.source} has {len(cells.obs):,} cells, and no column of times that many of "
            "them share. Name one with --time-column, or order the cells with "
            f"{either('--pseudotime', orders)}.",
            [{"pseudotime": name} for name in orders],
        )
    return times[0]


def named_column(cells: Cells, name: object, flag: str) -> str:
    names = list(cells.obs)
    return names[find_column(names, str(name), flag, f".obs of {cells.source}")]


def codes(column: pd.Series) -> np.ndarray:
    """Return a number for each label, in the order of categories or sorted; −1 where missing."""
    numbers, labels = pd.factorize(column, sort=True)
    texts = [str(label).strip() for label in labels]
    is_label = np.append(np.isin(texts, labels_among(texts)), False)
    return np.where(is_label[numbers], numbers, -1)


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


def time_columns(cells: Cells, options: ReadOptions) -> list[str]:
    """Return the column of the times that many cells share; or none; or several that disagree."""
    obs, stages = cells.obs, options.stages
    if options.time_column is not None:
        name = named_column(cells, options.time_column, "--time-column")
        return [name] * groups_cells(obs[name])
    likely = [n for n in obs if stages or n in TIME or n in STAGE or re.search("(?i)time|day", n)]
    likely = [n for n in likely if n not in pseudotime_columns(obs) and groups_cells(obs[n])]
    if not likely:
        return []
    known = obs.loc[np.all([codes(obs[name]) >= 0 for name in likely], axis=0), likely]
    columns = fact_columns(as_text_frame(known.drop_duplicates()), ReadOptions(stages=stages), "")[
        0
    ]
    ranked = rank_times([column for column in columns if column.hint("time") >= CLEAR_TIME])
    return [r.columns[0].name for r in (ranked[:1] if ranked and is_clear(ranked) else ranked)]


def _unit_columns(cells: Cells, options: ReadOptions) -> tuple[list[str], bool]:
    """Return the columns that may tell replicates apart, best first, and if they were named."""
    flags = {"--replicate-column": options.replicate_column}
    flags |= {"--subject-column": options.subject_column}
    named = [named_column(cells, n, flag) for flag, n in flags.items() if n not in (None, "none")]
    if named or options.replicate_column == "none":
        return named[-1:], True
    families = [SUBJECT] * (options.subject_column is None) + [LIBRARY, REPLICATE]
    found = [name for family in families for name in cells.obs if name in family]
    return [name for name in found if groups_cells(cells.obs[name])], False


def groups_cells(column: pd.Series) -> bool:
    sizes = column.value_counts()
    sizes = sizes[sizes > 0]
    return len(sizes) > 1 and bool(sizes.mean() >= 2 * MIN_CELLS)

"""From `.obs` and the user's choices to the pools, and what each of them is."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from chronomix.data.pooling import Bins, Columns, Pooling
from chronomix.errors import InputError, Question
from chronomix.io.cells import bins as binning
from chronomix.io.cells import columns as obs_columns
from chronomix.io.cells import pools
from chronomix.io.cells.columns import MIN_CELLS, codes
from chronomix.io.formats.anndata import Cells
from chronomix.io.options import ReadOptions
from chronomix.io.text.numbers import as_text, is_number
from chronomix.messages import listing

TOO_SMALL = "in pools too small to use"


@dataclass(frozen=True, eq=False)
class Sorted:
    """pool: (n_cells,), −1 for a cell that is left out. left_out: how many, by the reason.

    groups, replicates, places: for each pool, the names of its group and replicate, and its bin.
    """

    columns: Columns
    bins: Bins | None
    pool: np.ndarray
    groups: list[str]
    replicates: list[str]
    places: np.ndarray
    left_out: dict[str, int]

    @property
    def names(self) -> list[str]:
        return [f"{g}_{r}" for g, r in zip(self.groups, self.replicates, strict=True)]

    @property
    def parts(self) -> Counter[str]:
        return Counter(self.groups)

    @property
    def sizes(self) -> np.ndarray:
        return np.bincount(self.pool[self.pool >= 0])


def choose_columns(
    cells: Cells, time: str, is_pseudotime: bool, options: ReadOptions
) -> tuple[Columns, list[str]]:
    """Return the columns but for the unit, and the units that may serve."""
    units, are_named = obs_columns.unit_columns(cells, options)
    conditions = obs_columns.condition_columns(cells, options)
    if conditions is None:
        likely = obs_columns.likely_conditions(cells.obs, is_pseudotime)
        likely = [name for name in likely if name not in (time, *units)]
        conditions = [] if is_pseudotime else likely
        if is_pseudotime and likely:
            raise Question(
                f"The cells differ in {listing(likely)}. One pseudotime for all would mix "
                "courses that may part.",
                [{"condition_column": name} for name in (*likely, "none")],
            )
    if time in conditions or (are_named and {*units} & {time, *conditions}):
        raise InputError(
            "One column of .obs can't be two of the time, the conditions and the replicates. "
            "Give each flag its own."
        )
    units = [name for name in units if name not in (time, *conditions)]
    unit = units[0] if are_named and units else None
    return Columns(time, is_pseudotime, tuple(conditions), unit), [] if are_named else units


def sort_cells(
    cells: Cells,
    columns: Columns,
    units: Sequence[str],
    weights: np.ndarray,
    bins: int | Pooling | None,
) -> Sorted:
    """units: the first of these that gives replicates is used. bins: a number, or as before."""
    obs = cells.obs
    order = np.zeros(len(obs))
    if columns.is_pseudotime:
        order = obs_columns.read_pseudotime(cells, columns.time)
    keys = {columns.time: np.isfinite(order) - 1 if columns.is_pseudotime else None}
    keys |= dict.fromkeys(columns.conditions)
    known = {name: codes(obs[name]) if key is None else key for name, key in keys.items()}
    left_out, usable = {}, np.ones(len(obs), dtype=bool)
    for name, key in known.items():
        left_out[f"with no {name}"] = int(np.sum(usable & (key < 0)))
        usable &= key >= 0
    _require_cells(usable, cells.source, left_out)
    condition = pools.crossed(usable - 1, *(known[name] for name in columns.conditions))

    for unit in [columns.unit] if columns.unit else [*units, None]:
        member = None if unit is None else codes(obs[unit])
        cuts, place = None, known[columns.time]
        if columns.is_pseudotime:
            cuts = _bins(order, weights, condition, member, bins)
            place = cuts.of(order)
        group = pools.crossed(condition, place)
        if member is None or columns.unit or pools.gives_replicates(group, member):
            break

    if member is not None:
        left_out[f"with no {unit}"] = int(np.sum(usable & (member < 0)))
    pool = pools.without_small(group if member is None else pools.crossed(group, member))
    left_out[TOO_SMALL] = int(np.sum(pool < 0)) - sum(left_out.values())
    _require_cells(pool >= 0, cells.source, left_out)
    columns = replace(columns, unit=unit)
    if member is None:
        names = _group_names(obs, columns, cuts, place, pools.first_cells(pool))
        member = pools.deal(pool, _parts(pool, weights, names, bins), order)
        pool = pools.crossed(pool, member)
    first = pools.first_cells(pool)
    labels = member[first] + 1 if unit is None else obs[unit].iloc[first]
    return Sorted(
        columns,
        cuts,
        pool,
        _group_names(obs, columns, cuts, place, first),
        [as_text(label) for label in labels],
        place[first],
        {reason: count for reason, count in left_out.items() if count},
    )


def _bins(
    pseudotime: np.ndarray,
    weights: np.ndarray,
    condition: np.ndarray,
    member: np.ndarray | None,
    bins: int | Pooling | None,
) -> Bins:
    if isinstance(bins, Pooling):
        assert bins.bins is not None
        return bins.bins
    used, n_conditions = condition >= 0, condition.max() + 1
    if np.ptp(pseudotime[used]) == 0:
        raise InputError("The cells that have a condition share one pseudotime. Check the columns.")
    n_series = n_conditions * pools.USUAL_PARTS
    if member is not None:
        n_series = max(pools.crossed(condition, member).max() + 1, 1)
    count = bins or binning.default_count(used.sum(), n_conditions, n_series)
    return binning.cut(pseudotime[used], weights[used], count)


def _parts(
    group: np.ndarray, weights: np.ndarray, names: list[str], before: int | Pooling | None
) -> np.ndarray:
    parts = pools.count_parts(group, weights)
    stored = {}
    if isinstance(before, Pooling):
        stored = dict(zip(before.groups, before.parts, strict=True))
    return np.array([stored.get(name, own) for name, own in zip(names, parts, strict=True)])


def _group_names(
    obs: pd.DataFrame, columns: Columns, bins: Bins | None, place: np.ndarray, first: np.ndarray
) -> list[str]:
    """As in "myeloid_bin07" or "treated_2d". first: a cell of each group."""
    words = [map(as_text, obs[name].iloc[first]) for name in columns.conditions]
    if bins is None:
        times = [as_text(time) for time in obs[columns.time].iloc[first]]
        times = [columns.time * is_number(time) + time for time in times]
    else:
        times = [f"bin{index + 1:0{len(str(len(bins.times)))}}" for index in place[first]]
    return ["_".join(name) for name in zip(*words, times, strict=True)]


def _require_cells(usable: np.ndarray, source: str, left_out: dict[str, int]) -> None:
    if not usable.any():
        why = listing(f"{count:,} {reason}" for reason, count in left_out.items() if count)
        raise InputError(
            f"No cell of {source} is left to pool: {why}. A pool needs {MIN_CELLS} cells. Give "
            "fewer --bins, or check the columns of conditions and replicates."
        )

"""Which pool each cell goes into. A group is one bin or time of one condition."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from chronomix.data.pooling import Bins, Columns, Pooling
from chronomix.errors import InputError
from chronomix.io.cells.columns import MIN_CELLS, codes, read_pseudotime
from chronomix.io.formats.anndata import Cells
from chronomix.io.text.numbers import as_text, is_number
from chronomix.messages import listing

TOO_SMALL = "in pools too small to use"
# An average group is split into this many parts, and none into more than the second number.
USUAL_PARTS, MOST_PARTS = 3, 8
# A pool with less than this share of the usual one's cells would be far noisier than the rest.
LEAST_SHARE = 0.05
FEWEST_BINS, MOST_BINS = 3, 20
# The cells that a pool should have, on average.
CELLS_PER_POOL = 25
# Donors multiply the samples, and a fit slows with their number.
MOST_POOLS = 400
# No bin is to have less than this share of an average one's size.
LEAST_BIN_SHARE = 1 / 3


@dataclass(frozen=True, eq=False)
class Pools:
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


def sort_cells(
    cells: Cells,
    columns: Columns,
    units: Sequence[str],
    weights: np.ndarray,
    bins: int | Pooling | None,
) -> Pools:
    """units: the first of these that gives replicates is used. bins: a number, or as before."""
    obs = cells.obs
    order = np.zeros(len(obs))
    if columns.is_pseudotime:
        order = read_pseudotime(cells, columns.time)
    keys = {columns.time: np.isfinite(order) - 1 if columns.is_pseudotime else None}
    keys |= dict.fromkeys(columns.conditions)
    known = {name: codes(obs[name]) if key is None else key for name, key in keys.items()}
    left_out, usable = {}, np.ones(len(obs), dtype=bool)
    for name, key in known.items():
        left_out[f"with no {name}"] = int(np.sum(usable & (key < 0)))
        usable &= key >= 0
    _require_cells(usable, cells.source, left_out)
    condition = _crossed(usable - 1, *(known[name] for name in columns.conditions))

    for unit in [columns.unit] if columns.unit else [*units, None]:
        member = None if unit is None else codes(obs[unit])
        cuts, place = None, known[columns.time]
        if columns.is_pseudotime:
            cuts = _bins(order, weights, condition, member, bins)
            place = cuts.of(order)
        group = _crossed(condition, place)
        if member is None or columns.unit or _gives_replicates(group, member):
            break

    if member is not None:
        left_out[f"with no {unit}"] = int(np.sum(usable & (member < 0)))
    pool = _without_small(group if member is None else _crossed(group, member))
    left_out[TOO_SMALL] = int(np.sum(pool < 0)) - sum(left_out.values())
    _require_cells(pool >= 0, cells.source, left_out)
    columns = replace(columns, unit=unit)
    if member is None:
        names = _group_names(obs, columns, cuts, place, first_cells(pool))
        member = _deal(pool, _parts(pool, weights, names, bins), order)
        pool = _crossed(pool, member)
    first = first_cells(pool)
    labels = member[first] + 1 if unit is None else obs[unit].iloc[first]
    return Pools(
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
    n_series = n_conditions * USUAL_PARTS
    if member is not None:
        n_series = max(_crossed(condition, member).max() + 1, 1)
    count = bins or _default_bins(used.sum(), n_conditions, n_series)
    return cut(pseudotime[used], weights[used], count)


def _parts(
    group: np.ndarray, weights: np.ndarray, names: list[str], before: int | Pooling | None
) -> np.ndarray:
    parts = _count_parts(group, weights)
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


def _crossed(*keys: np.ndarray) -> np.ndarray:
    """Return a code from 0 for each combination of codes, in order; −1 where any is −1."""
    known = np.all([key >= 0 for key in keys], axis=0)
    found = np.zeros(known.sum(), dtype=np.intp)
    for key in keys:
        found = np.unique(found * (key.max() + 1) + key[known], return_inverse=True)[1]
    result = np.full(len(known), -1)
    result[known] = found
    return result


def first_cells(codes: np.ndarray) -> np.ndarray:
    """Return the position of a cell with each code from 0."""
    present, first = np.unique(codes, return_index=True)
    return first[present >= 0]


def _without_small(pool: np.ndarray) -> np.ndarray:
    """Return the codes with −1 for the cells of pools that are too small."""
    sizes = np.bincount(pool[pool >= 0], minlength=1)
    is_large = sizes >= max(MIN_CELLS, LEAST_SHARE * np.median(sizes))
    return _crossed(np.where(is_large[pool], pool, -1))


def _gives_replicates(group: np.ndarray, unit: np.ndarray) -> bool:
    """Whether the units give a replicate for every four groups, and so can measure the noise."""
    pools = first_cells(_without_small(_crossed(group, unit)))
    n_groups = len(np.unique(group[pools]))
    return len(pools) - n_groups >= max(n_groups / 4, 1)


def _count_parts(group: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(n_groups,): more parts for a deeper group, so that all pools have about the same noise."""
    used = group >= 0
    depths, sizes = np.bincount(group[used], weights[used]), np.bincount(group[used])
    wanted = np.clip(np.rint(USUAL_PARTS * depths / depths.mean()), 2, MOST_PARTS)
    return np.minimum(wanted, np.maximum(sizes // MIN_CELLS, 2)).astype(int)


def _deal(group: np.ndarray, parts: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Return each cell's part. A group's cells are dealt out in `order`, so its parts are alike."""
    ranked = np.lexsort((order, group))
    turn = np.empty(len(group), dtype=np.intp)
    turn[ranked] = np.arange(len(group)) - np.searchsorted(group[ranked], group[ranked])
    return np.where(group >= 0, turn % parts[group], -1)


def _default_bins(n_cells: int, n_conditions: int, n_series: int) -> int:
    """Return the number of bins. n_series: the pools that one bin is divided into.

    The cube root of the cells balances a histogram's bias against its noise.
    """
    wanted = min(
        round((n_cells / n_conditions) ** (1 / 3)),
        n_cells // (CELLS_PER_POOL * n_series),
        max(MOST_POOLS // n_series, 2 * FEWEST_BINS),
    )
    return int(np.clip(wanted, FEWEST_BINS, MOST_BINS))


def cut(pseudotime: np.ndarray, weights: np.ndarray, count: int) -> Bins:
    """Return `count` bins, or fewer where cells tie. weights: what each cell adds to a pool.

    Bins of one width leave a thin stretch too few cells, and bins of one size blur it. These
    lie halfway between, or as much nearer to one size as the thinnest needs.
    """
    places, place = np.unique(pseudotime, return_inverse=True)
    # A few deep cells are as poor a measure as many shallow ones.
    weight = np.bincount(place, weights / weights.sum() + 1 / len(weights)) / 2
    by_size = np.cumsum(weight) - weight / 2
    by_width = (places - places[0]) / np.ptp(places)
    labels = np.arange(len(places))
    for share in np.linspace(0.5, 0, 6) if len(places) > count else ():
        position = share * by_width + (1 - share) * by_size
        labels = np.minimum(position * count, count - 1).astype(int)
        if np.bincount(labels, weight, count).min() >= LEAST_BIN_SHARE / count:
            break
    starts = np.flatnonzero(np.diff(labels)) + 1
    members = np.searchsorted(starts, place, side="right")
    means = np.bincount(members, pseudotime) / np.bincount(members)
    return Bins(places[starts], _rounded(means))


def _rounded(times: np.ndarray) -> np.ndarray:
    """To a quarter of the shortest gap, or finer."""
    gap = np.diff(times).min() if len(times) > 1 else 1
    return np.round(times, -int(np.floor(np.log10(gap / 4))))

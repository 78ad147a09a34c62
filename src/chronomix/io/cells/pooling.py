"""From an AnnData of single cells to a `TimeCourse` of their pools."""

from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from chronomix.data.pooling import N_CELLS, PSEUDOTIME, Columns, Pooling
from chronomix.data.time_course import TimeCourse
from chronomix.errors import InputError, warn
from chronomix.io.cells.blocks import pool_sums
from chronomix.io.cells.columns import choose_columns
from chronomix.io.cells.measures import LOGS, Measure, find_measure
from chronomix.io.cells.pools import TOO_SMALL, Pools, first_cells, sort_cells
from chronomix.io.cells.recognising import are_cells
from chronomix.io.design.resolve import resolve_design
from chronomix.io.formats.anndata import (
    Cells,
    file_checksum,
    is_anndata,
    is_stored_anndata,
    matrix_name,
    open_cells,
)
from chronomix.io.options import ReadOptions
from chronomix.io.tables.expression_table import ExpressionTable, array_checksum
from chronomix.io.tables.rows import check_gene_ids
from chronomix.io.tables.selection import apply_choices
from chronomix.io.tables.table import as_text_frame
from chronomix.io.text.column_names import REPLICATE, SUBJECT
from chronomix.io.text.times import Time
from chronomix.limits import MAX_SAMPLES, check_cells, check_pools
from chronomix.messages import listing

# The mean of logged values is far from normal unless a pool has about this many that aren't zero.
DETECTED_PER_POOL = 2
# To lose more of the cells than this to small pools deserves a warning.
_MANY = 0.1


def pool_cells(
    parts: list[Any], pseudotime: str | None, bins: Any, options: ReadOptions
) -> TimeCourse | None:
    """Return the pools, or None if the source is not of single cells.

    bins: a number; or the `Pooling` of a fit, to pool in the same way.
    """
    _check_request(pseudotime, bins, options)
    source, is_asked = parts[0], pseudotime is not None or isinstance(bins, Pooling)
    if len(parts) > 1 or not (is_anndata(source) or is_stored_anndata(source)):
        if pseudotime is None and options.layout != "cells":
            return None
        raise InputError(
            "--pseudotime and `--layout cells` need one AnnData or .h5ad file that exists. Put the "
            "cells in one, as in anndata.AnnData(counts, obs=cells)."
        )
    if not (is_asked or are_cells(source, options)):
        return None
    with open_cells(source) as cells:
        check_cells(len(cells.obs), len(cells.var), cells.source)
        asked = _as_fitted(bins, pseudotime, options) if isinstance(bins, Pooling) else None
        columns, units = choose_columns(cells, *(asked or (pseudotime, options)))
        measure = find_measure(cells, options.layer)
        logged = measure.kind == LOGS
        if isinstance(bins, Pooling) and logged != bins.logged:
            raise InputError(
                f"The model was fitted to {'logged values' if bins.logged else 'counts'}, but "
                f"{cells.source} has {measure.kind}. Give values on the same scale, with --layer."
            )
        weights = np.ones(len(cells.obs)) if logged else measure.totals + 1e-9
        pools = sort_cells(cells, columns, units, weights, bins)
        check_pools(len(cells.genes_of(measure.path)), len(pools.groups), cells.source)
        table = _pooled_table(cells, measure, pools)
    table = apply_choices(table, options.with_all_samples())
    course = _with_design(table, cells.obs, pools, options)
    pooling = Pooling(
        pools.columns,
        pools.bins,
        measure.path,
        logged,
        tuple(pools.parts),
        tuple(pools.parts.values()),
        int(pools.sizes.sum()),
        array_checksum(pools.pool),
        _method(measure, pools),
        _cautions(pools.columns),
    )
    said = (pooling.method, *_note_on_left_out(pools), *pooling.cautions)
    is_file = not is_anndata(source)
    return replace(
        course,
        notes=(*said, *check_gene_ids(table.genes)),
        source=(str(source),) * is_file,
        checksum=file_checksum(source) if is_file else array_checksum(table.values),
        pooling=pooling,
    )


def _check_request(pseudotime: Any, bins: Any, options: ReadOptions) -> None:
    if not isinstance(pseudotime, str | None):
        raise InputError("`pseudotime` must be the name of a column of .obs. Put the values there.")
    if not (bins is None or isinstance(bins, Pooling)):
        if pseudotime is None:
            raise InputError("--bins divides a pseudotime. Name its column with --pseudotime.")
        if not isinstance(bins, Integral) or not 2 <= int(bins) <= MAX_SAMPLES:
            raise InputError(
                f"--bins can't be {bins!r}. Give a whole number from 2 to {MAX_SAMPLES:,}."
            )
    has_times = options.time_column or options.stages or options.times is not None
    if pseudotime is not None and has_times:
        raise InputError(
            "--pseudotime orders the cells, and so do --time-column, --times and --stages. "
            "Give only one."
        )


def _as_fitted(
    fitted: Pooling, pseudotime: str | None, options: ReadOptions
) -> tuple[str | None, ReadOptions]:
    """Return the pseudotime and the options, with the fit's columns where none are named."""
    columns = fitted.columns
    if pseudotime is not None and not columns.is_pseudotime:
        raise InputError("The model was fitted to times of collection. Leave out --pseudotime.")
    return pseudotime or (columns.time if columns.is_pseudotime else None), ReadOptions(
        time_column=options.time_column or columns.time,
        condition_columns=options.condition_columns or columns.conditions or ("none",),
        replicate_column=options.replicate_column
        or options.subject_column
        or columns.unit
        or "none",
        stages=options.stages,
    )


def _pooled_table(cells: Cells, measure: Measure, pools: Pools) -> ExpressionTable:
    """Return the sums of counts, or the means of logged values."""
    values = pool_sums(cells.matrices[measure.path], pools.pool, len(pools.groups))
    genes, excluded = cells.genes_of(measure.path), None
    if measure.detected is not None:
        values /= pools.sizes
        is_rare = measure.detected < DETECTED_PER_POOL * len(pools.groups)
        excluded = np.where(is_rare, "low expression", "") if is_rare.any() else None
    return ExpressionTable(
        cells.source,
        values,
        np.array([str(name) for name in genes.index], dtype=object),
        pools.names,
        as_text_frame(genes),
        pd.DataFrame(index=range(len(pools.groups))),
        has_names=False,
        value_kind="logs" if measure.kind == LOGS else "counts",
        excluded=excluded,
    )


def _with_design(
    table: ExpressionTable, obs: pd.DataFrame, pools: Pools, options: ReadOptions
) -> TimeCourse:
    """Read the pools' design as that of a sample sheet, so that units and stages mean the same."""
    columns, first = pools.columns, first_cells(pools.pool)
    facts = as_text_frame(obs[[columns.time, *columns.conditions]].iloc[first])
    if pools.bins is not None:
        facts[columns.time] = [Time(float(time), None) for time in pools.bins.times[pools.places]]
    facts["(replicate)"] = pools.replicates
    subjects = _subjects(facts, pools, options)
    facts = facts if subjects is None else facts.assign(**{"(subject)": subjects})
    # Columns that are only named like conditions may yet repeat the time, or each other.
    is_open = columns.conditions and not (options.condition_columns or columns.is_pseudotime)
    stated = replace(
        options.with_all_samples(),
        time_column=columns.time,
        condition_columns=() if is_open else columns.conditions or ("none",),
        replicate_column="(replicate)",
        subject_column="none" if subjects is None else "(subject)",
        technical_column="none",
        times=None,
        conditions=None,
        corrections=None,
    )
    course = resolve_design(replace(table, sample_facts=facts), None, stated)
    covariates = _shared_facts(obs.drop(columns=[columns.time, *columns.conditions]), pools)
    return replace(
        course,
        time_unit=PSEUDOTIME if columns.is_pseudotime else course.time_unit,
        covariates=covariates.set_axis(course.values.columns),
    )


def _subjects(facts: pd.DataFrame, pools: Pools, options: ReadOptions) -> list[str] | None:
    """Along a pseudotime one sample gives cells to many bins, as a donor gives to many times."""
    columns = pools.columns
    if columns.unit is None or options.subject_column == "none":
        return None
    if options.subject_column is not None or columns.unit in SUBJECT:
        return pools.replicates if len({*pools.replicates}) < len(pools.replicates) else None
    if not columns.is_pseudotime:
        return None
    # "Replicate 1" of one treatment is not that of another.
    within = columns.conditions if columns.unit in REPLICATE else ()
    return list(facts[[*within, "(replicate)"]].agg("_".join, axis=1))


def _shared_facts(obs: pd.DataFrame, pools: Pools) -> pd.DataFrame:
    """Return each pool's number of cells, and the columns in which a pool's cells all agree."""
    first, used = first_cells(pools.pool), pools.pool >= 0
    shared = []
    for name in obs:
        labels = pd.factorize(obs[name])[0]
        if np.ptp(labels[first]) and np.array_equal(labels[first][pools.pool[used]], labels[used]):
            shared.append(name)
    sizes = [str(size) for size in pools.sizes]
    return as_text_frame(obs[shared].iloc[first]).assign(**{N_CELLS: sizes})


def _method(measure: Measure, pools: Pools) -> str:
    columns, sizes = pools.columns, pools.sizes
    keys = [*columns.conditions, *filter(None, [columns.unit])]
    if pools.bins is None:
        way = f"by {listing([columns.time, *keys])}"
    else:
        way = f"in {len(set(pools.places))} bins along {columns.time!r}"
        way += f", by {' and '.join(keys)}" * bool(keys)
    verb = "averaged" if measure.kind == LOGS else "summed"
    return (
        f"The {measure.kind} of {sizes.sum():,} cells ({matrix_name(measure.path)}) were {verb} "
        f"{way}: {len(sizes)} pools of {sizes.min():,} to {sizes.max():,} cells."
        + f" The replicates come from {columns.unit!r}."
        * (columns.unit is not None)
    )


def _cautions(columns: Columns) -> tuple[str, ...]:
    split = (
        "With no donors or samples as replicates (--replicate-column), each "
        f"{'bin' if columns.is_pseudotime else 'time'}'s cells were split to measure the noise. "
        "So the p-values hold for these cells, and are too small for a claim about other "
        "individuals."
    )
    circular = "A pseudotime that was computed from the same genes flatters their p-values."
    return (split,) * (columns.unit is None) + (circular,) * columns.is_pseudotime


def _note_on_left_out(pools: Pools) -> list[str]:
    """Return a note on the cells that are in no pool, or warn if the pooling lost many."""
    if not pools.left_out:
        return []
    counts = ", ".join(f"{count:,} {reason}" for reason, count in pools.left_out.items())
    note = f"Left out {sum(pools.left_out.values()):,} of {len(pools.pool):,} cells: {counts}."
    if pools.left_out.get(TOO_SMALL, 0) <= _MANY * len(pools.pool):
        return [note]
    fewer = "Fewer --bins" if pools.bins else "Fewer conditions or replicates"
    warn(f"{note} {fewer} would keep more.")
    return []

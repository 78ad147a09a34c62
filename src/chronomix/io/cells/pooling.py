"""From an AnnData of single cells to a `TimeCourse` of their pools."""

from __future__ import annotations

import hashlib
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from chronomix.data.pooling import N_CELLS, PSEUDOTIME, Columns, Pooling
from chronomix.data.time_course import TimeCourse
from chronomix.errors import InputError, Question
from chronomix.io.cells import columns as obs_columns
from chronomix.io.cells import sentences
from chronomix.io.cells.blocks import pool_sums
from chronomix.io.cells.measures import LOGS, Measure, find_measure
from chronomix.io.cells.pools import first_cells
from chronomix.io.cells.recognising import are_cells
from chronomix.io.cells.sorting import Sorted, choose_columns, sort_cells
from chronomix.io.design.resolve import resolve_design
from chronomix.io.formats.anndata import (
    Cells,
    file_checksum,
    is_anndata,
    is_stored_anndata,
    open_cells,
)
from chronomix.io.options import ReadOptions
from chronomix.io.tables.expression_table import ExpressionTable
from chronomix.io.tables.rows import check_gene_ids
from chronomix.io.tables.selection import apply_choices
from chronomix.io.tables.table import as_text_frame
from chronomix.io.text.column_names import REPLICATE, SUBJECT
from chronomix.io.text.times import Time
from chronomix.limits import MAX_SAMPLES, check_cells, check_pools
from chronomix.messages import either

# The mean of logged values is far from normal unless a pool has about this many that aren't zero.
DETECTED_PER_POOL = 2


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
        columns, units = _columns(cells, pseudotime, bins, options)
        measure = find_measure(cells, options.layer)
        logged = measure.kind == LOGS
        if isinstance(bins, Pooling) and logged != bins.logged:
            raise InputError(
                f"The model was fitted to {'logged values' if bins.logged else 'counts'}, but "
                f"{cells.source} has {measure.kind}. Give values on the same scale, with --layer."
            )
        weights = np.ones(len(cells.obs)) if logged else measure.totals + 1e-9
        found = sort_cells(cells, columns, units, weights, bins)
        check_pools(len(cells.genes_of(measure.path)), len(found.groups), cells.source)
        table = _pooled_table(cells, measure, found)
    table = apply_choices(table, options.with_all_samples())
    course = _with_design(table, cells.obs, found, options)
    pooling = Pooling(
        found.columns,
        found.bins,
        measure.path,
        logged,
        tuple(found.parts),
        tuple(found.parts.values()),
        int(found.sizes.sum()),
        _checksum(found.pool),
        sentences.method(measure, found),
        sentences.cautions(found.columns),
    )
    said = (pooling.method, *sentences.left_out(found), *pooling.cautions)
    is_file = not is_anndata(source)
    return replace(
        course,
        notes=(*said, *check_gene_ids(table.genes)),
        source=(str(source),) * is_file,
        checksum=file_checksum(source) if is_file else _checksum(table.values),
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


def _columns(
    cells: Cells, pseudotime: str | None, bins: Any, options: ReadOptions
) -> tuple[Columns, list[str]]:
    if isinstance(bins, Pooling):
        fitted = bins.columns
        if pseudotime is not None and not fitted.is_pseudotime:
            raise InputError("The model was fitted to times of collection. Leave out --pseudotime.")
        pseudotime = pseudotime or (fitted.time if fitted.is_pseudotime else None)
        unit = options.replicate_column or options.subject_column or fitted.unit
        options = replace(
            options,
            time_column=options.time_column or fitted.time,
            condition_columns=options.condition_columns or fitted.conditions or ("none",),
            replicate_column=unit or "none",
            subject_column=None,
        )
    if pseudotime is not None:
        column = obs_columns.named_column(cells, pseudotime, "--pseudotime")
        return choose_columns(cells, column, True, options)
    times = obs_columns.time_columns(cells, options, options.stages)
    if len(times) > 1:
        raise Question(
            f"In {cells.source}, the cells' times could be {' or '.join(times)}. Choose with "
            "--time-column.",
            [{"time_column": name} for name in times],
        )
    if not times:
        orders = obs_columns.pseudotime_columns(cells.obs)
        raise Question(
            f"{cells.source} has {len(cells.obs):,} cells, and no column of times that many of "
            "them share. Name one with --time-column, or order the cells with "
            f"{either('--pseudotime', orders)}.",
            [{"pseudotime": name} for name in orders],
        )
    return choose_columns(cells, times[0], False, options)


def _pooled_table(cells: Cells, measure: Measure, found: Sorted) -> ExpressionTable:
    """Return the sums of counts, or the means of logged values."""
    values = pool_sums(cells.matrices[measure.path], found.pool, len(found.groups))
    genes, excluded = cells.genes_of(measure.path), None
    if measure.detected is not None:
        values /= found.sizes
        is_rare = measure.detected < DETECTED_PER_POOL * len(found.groups)
        excluded = np.where(is_rare, "low expression", "") if is_rare.any() else None
    return ExpressionTable(
        cells.source,
        values,
        np.array([str(name) for name in genes.index], dtype=object),
        found.names,
        as_text_frame(genes),
        pd.DataFrame(index=range(len(found.groups))),
        has_names=False,
        value_kind="logs" if measure.kind == LOGS else "counts",
        excluded=excluded,
    )


def _with_design(
    table: ExpressionTable, obs: pd.DataFrame, found: Sorted, options: ReadOptions
) -> TimeCourse:
    """Read the pools' design as that of a sample sheet, so that units and stages mean the same."""
    columns, first = found.columns, first_cells(found.pool)
    facts = as_text_frame(obs[[columns.time, *columns.conditions]].iloc[first])
    if found.bins is not None:
        facts[columns.time] = [Time(float(time), None) for time in found.bins.times[found.places]]
    facts["(replicate)"] = found.replicates
    subjects = _subjects(facts, found, options)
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
        corrections=None,
    )
    course = resolve_design(replace(table, sample_facts=facts), None, stated)
    covariates = _shared_facts(obs.drop(columns=[columns.time, *columns.conditions]), found)
    return replace(
        course,
        time_unit=PSEUDOTIME if columns.is_pseudotime else course.time_unit,
        covariates=covariates.set_axis(course.values.columns),
    )


def _subjects(facts: pd.DataFrame, found: Sorted, options: ReadOptions) -> list[str] | None:
    """Along a pseudotime one sample gives cells to many bins, as a donor gives to many times."""
    columns = found.columns
    if columns.unit is None or options.subject_column == "none":
        return None
    if options.subject_column is not None or columns.unit in SUBJECT:
        return found.replicates if len({*found.replicates}) < len(found.replicates) else None
    if not columns.is_pseudotime:
        return None
    # "Replicate 1" of one treatment is not that of another.
    within = columns.conditions if columns.unit in REPLICATE else ()
    return list(facts[[*within, "(replicate)"]].agg("_".join, axis=1))


def _shared_facts(obs: pd.DataFrame, found: Sorted) -> pd.DataFrame:
    """Return each pool's number of cells, and the columns in which a pool's cells all agree."""
    first, used = first_cells(found.pool), found.pool >= 0
    shared = []
    for name in obs:
        labels = pd.factorize(obs[name])[0]
        if np.ptp(labels[first]) and np.array_equal(labels[first][found.pool[used]], labels[used]):
            shared.append(name)
    sizes = [str(size) for size in found.sizes]
    return as_text_frame(obs[shared].iloc[first]).assign(**{N_CELLS: sizes})


def _checksum(values: np.ndarray) -> str:
    return hashlib.sha256(np.ascontiguousarray(values).tobytes()).hexdigest()

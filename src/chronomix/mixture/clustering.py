"""The estimator that `cluster()`'s arguments describe, with any matrices matched to the samples."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import effective_n_jobs
from numpy.typing import NDArray

from chronomix.data.pooling import PSEUDOTIME
from chronomix.data.rows import NOT_SELECTED, tally
from chronomix.data.samples import as_numbers, sample_column
from chronomix.data.time_course import TimeCourse
from chronomix.errors import InputError, warn
from chronomix.io.design.given import by_name
from chronomix.io.tables.parsing import read_text_table
from chronomix.limits import check_fit_memory
from chronomix.messages import listing
from chronomix.mixture.estimator import TimeCourseMixture, unfitted
from chronomix.mixture.model.specification import ModelSpec
from chronomix.mixture.profiles.record import Profiles
from chronomix.mixture.search.mean_choice import SHORT_SERIES
from chronomix.mixture.search.options import MEANS
from chronomix.mixture.search.problem import AUTO_CLUSTERS
from chronomix.numerics.arrays import Array, indicators

LOADINGS = ("times", "samples", "ones")


def build_model(
    course: TimeCourse,
    profiles: Profiles,
    asked: TimeCourseMixture,
    start_from: str | None = None,
    period: float | None = None,
) -> TimeCourseMixture | None:
    """Return the unfitted estimator; None, with a warning, if too few genes were selected.

    asked: with the options as given. period: that of the experiment's rhythm, if it has one.
    """
    samples, columns = profiles.samples, profiles.columns
    if not _has_enough_genes(asked, profiles):
        return None
    model = unfitted(
        asked,
        times=samples.times,
        conditions=samples.conditions,
        mean=_matrix(asked.mean, "--mean", MEANS, course, columns),
        init=_start(asked.init, start_from, course, profiles.rows.kept),
    )
    if isinstance(model.model, ModelSpec):
        model.model = _resolve_spec(model.model, course, columns)
    return unfitted(model, **_implied_curves(model, profiles, period))


def may_condense(model: TimeCourseMixture) -> bool:
    """Whether a cohort may be reduced to windows and pools: nothing asked for needs each sample."""
    is_smooth = isinstance(model.mean, str) and model.mean in ("auto", "spline", "polynomial")
    has_one_period = model.period is None or np.size(model.period) == 1
    has_one_wave = has_one_period and model.period_grid is None and model.harmonics == 1
    is_default = model.model == "auto" and model.period_search == "profile"
    return is_default and is_smooth and has_one_wave


def _implied_curves(
    model: TimeCourseMixture, profiles: Profiles, period: float | None
) -> dict[str, Any]:
    """Return what the question implies of the clusters' curves, where nothing was said of them."""
    samples, is_open = profiles.samples, isinstance(model.mean, str) and model.mean == "auto"
    periodic = model.period is not None or model.period_grid is not None or model.harmonics != 1
    if not is_open or periodic or model.period_search != "profile":
        return {}
    # Rhythmic genes are clustered as waves, which orders the clusters by phase.
    if profiles.selection == "rhythm":
        return {"period": period}
    # Splines are in the order of the times, in which a smooth course of scattered visits has steps.
    if samples.has_scattered_times and period is None and model.model == "auto":
        return {"mean": "polynomial"}
    # A pseudotime has no period, which the choice of curves would look for in a long series.
    longest = max(len(np.unique(samples.groups[samples.in_arm(arm)])) for arm in samples.arms)
    return {"mean": "spline"} if samples.time_unit == PSEUDOTIME and longest >= SHORT_SERIES else {}


def _resolve_spec(spec: ModelSpec, course: TimeCourse, columns: np.ndarray) -> ModelSpec:
    groups = by_name(spec.noise_groups, course.values.columns, "noise_groups")
    if isinstance(groups, str):
        groups = sample_column(course, groups)
    return replace(
        spec,
        z1=_matrix(spec.z1, "--z1", LOADINGS, course, columns),
        z2=_matrix(spec.z2, "--z2", LOADINGS, course, columns),
        noise_groups=_of_samples(groups, course, columns),
    )


def _start(init: Any, start_from: str | None, course: TimeCourse, kept: np.ndarray) -> Any:
    if start_from is None:
        init = by_name(init, course.values.index, "init")
        return np.asarray(init)[kept] if np.shape(init) == kept.shape else init
    if not isinstance(init, str):
        raise InputError("Give either --start-from or init=, not both.")
    classes = course.annotations[start_from].to_numpy()[kept].astype(str)
    # As numbers where they are, so that class 10 comes after class 9.
    numbers = as_numbers(classes)
    return numbers if np.isfinite(numbers[classes != ""]).all() else classes


def _has_enough_genes(model: TimeCourseMixture, profiles: Profiles) -> bool:
    rows, wanted = profiles.rows, np.ravel(model.n_clusters)
    n_genes, is_given = int(rows.kept.sum()), wanted.dtype.kind == "i" and len(wanted) > 0
    needed = max(int(wanted.min()), 2) if is_given else 2
    if n_genes < needed and not rows.kept.all():
        left = (
            f"{n_genes:,} of {len(rows.kept):,} genes are left ({tally(rows.status)}), and at "
            f"least {needed} are needed."
        )
        if NOT_SELECTED not in rows.status:
            raise InputError(
                f"Only {left} See what happens to them with `chronomix inspect`; try another "
                "--transform, --keep-flat or fewer --clusters."
            )
        warn(
            f"Nothing was clustered: {left} Every gene still has its tests. For clusters, try a "
            "greater --fdr, a smaller --min-change, a longer --gene-list, or none of them."
        )
        return False
    most = int(wanted.max()) if is_given else AUTO_CLUSTERS
    check_fit_memory(n_genes, len(profiles.columns), min(most, n_genes), effective_n_jobs(None))
    return True


def _matrix(
    given: Any, flag: str, words: tuple[str, ...], course: TimeCourse, columns: NDArray[np.intp]
) -> Any:
    """`given` for the samples at the positions `columns`, unless it is one of the `words`.

    A file, or a DataFrame with names for an index, is matched by name. An array goes by position.
    """
    if given is None or (isinstance(given, str) and given in words):
        return given
    if isinstance(given, str | os.PathLike):
        if not Path(given).exists():
            raise InputError(
                f"{flag} {os.fspath(given)!r} is no file, and none of: {', '.join(words)}."
            )
        table = read_text_table(given)
        given = table.iloc[:, 1:].set_axis(table.iloc[:, 0])
    if isinstance(given, pd.DataFrame) and not isinstance(given.index, pd.RangeIndex):
        distinct, source = np.unique(columns, return_inverse=True)
        names = [str(name) for name in course.values.columns[distinct]]
        return _numeric(_in_order(given, names, flag), flag)[source]
    return _of_samples(given, course, columns)


def _of_samples(entries: Any, course: TimeCourse, columns: NDArray[np.intp]) -> Any:
    """Entries for all of the table's samples, less those of the samples that were left out."""
    n_samples = course.values.shape[1]
    if not np.array_equal(columns, range(n_samples)) and np.shape(entries)[:1] == (n_samples,):
        return np.asarray(entries)[columns]
    return entries


def _in_order(table: pd.DataFrame, names: list[str], flag: str) -> pd.DataFrame:
    table = table.set_axis([str(name).strip() for name in table.index])
    if absent := [name for name in names if name not in table.index]:
        raise InputError(
            f"The matrix of {flag} has no row for {listing(absent)}. Its rows are named "
            f"{listing(table.index)}. Its first column must hold the samples' names."
        )
    if table.index.has_duplicates or len(set(names)) < len(names):
        raise InputError(
            f"The matrix of {flag} can't be matched to the samples, since names repeat. "
            "Give each sample a name of its own, and one row."
        )
    return table.loc[names]


def _numeric(table: pd.DataFrame, flag: str) -> Array:
    """Columns of numbers as they are; a column of names as the 0/1 columns that add something."""
    numbers: list[Array] = []
    factors: list[Array] = []
    for name, column in table.items():
        entries = column.astype(object).where(column.notna(), "").to_numpy().astype(str)
        parsed = as_numbers(entries)
        if np.isfinite(parsed).all():
            numbers.append(parsed)
        elif np.isfinite(parsed).any() or "" in entries:
            row = np.argmax(entries == "" if "" in entries else ~np.isfinite(parsed))
            raise InputError(
                f"The matrix of {flag} has {str(entries[row])!r} in row {table.index[row]!r}, "
                f"column {name!r}. Fill each column wholly with numbers, or wholly with names."
            )
        else:
            factors.extend(indicators(entries).T)
    matrix = np.reshape(numbers, (len(numbers), len(table))).T
    for column in factors:
        wider = np.column_stack([matrix, column])
        if matrix.size == 0 or np.linalg.matrix_rank(wider) > np.linalg.matrix_rank(matrix):
            matrix = wider
    return matrix

"""What `cluster()`'s arguments describe: the table, the question, and the estimator."""

from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np
from joblib import cpu_count

from chronomix.io.design.alignment import by_name
from chronomix.io.reading import read
from chronomix.data.time_course import TimeCourse
from chronomix.errors import InputError
from chronomix.mixture.estimator import TimeCourseMixture
from chronomix.io.gene_list import listed_rows
from chronomix.limits import check_fit_memory
from chronomix.mixture.model.specification import ModelSpec
from chronomix.mixture.design_matrices import of_samples, resolve_matrix
from chronomix.mixture.profiles.building import tally
from chronomix.mixture.profiles.question import Question
from chronomix.mixture.profiles.record import Prepared
from chronomix.data.rows import NOT_SELECTED
from chronomix.data.samples import as_numbers, sample_column
from chronomix.mixture.search.options import MEANS
from chronomix.mixture.search.problem import AUTO_CLUSTERS

LOADINGS = ("times", "samples", "ones")
CURVE_OPTIONS = {"mean", "period", "period_grid", "period_search"}


def read_course(source: Any, conditions: Any, **reading: Any) -> TimeCourse:
    """`read`, with `conditions`. Where there are no times, they name groups of replicates."""
    course = read(source, **reading)
    if conditions is None:
        return course
    if isinstance(source, np.ndarray) and reading.get("times") is None:
        course = replace(course, times=None)
    course = replace(course, conditions=by_name(conditions, course.values.columns, "conditions"))
    return replace(course, question=None) if len(set(course.conditions)) > 1 else course


def build_question(
    course: TimeCourse, fitting: dict[str, Any], gene_list: Any = None, **asked: Any
) -> Question:
    """asked: the fields of `Question`. Periods that the fit would refuse are left for it to."""
    if gene_list is not None:
        asked["listed"] = listed_rows(gene_list, course.values.index, course.annotations)
    periods, grid = (_positive(fitting.get(name)) for name in ("period", "period_grid"))
    if len(periods) == 1 and fitting.get("period_search") != "simplex":
        asked["period"] = float(periods[0])
    elif len(grid) > 1:
        asked["period_range"] = float(grid[0]), float(grid[-1])
    return Question(**asked)


def _positive(numbers: Any) -> np.ndarray:
    distinct = np.unique(as_numbers(np.array(numbers, dtype=object).ravel().astype(str)))
    return distinct[np.isfinite(distinct) & (distinct > 0)]


def build_model(
    course: TimeCourse,
    prepared: Prepared,
    n_clusters: Any,
    start_from: str | None,
    options: dict[str, Any],
) -> TimeCourseMixture:
    samples, columns = prepared.recipe.fitted_samples, prepared.columns
    rhythm, selected = prepared.recipe.tests.rhythm, prepared.recipe.selection
    # Rhythmic genes are clustered as waves, which orders the clusters by phase.
    if selected == "rhythm" and rhythm is not None and CURVE_OPTIONS.isdisjoint(options):
        options = options | {"period": rhythm.period}
    model = TimeCourseMixture(
        n_clusters, times=samples.times, conditions=samples.conditions, **options
    )
    _check_size(model, prepared)
    model.set_params(
        mean=resolve_matrix(model.mean, "--mean", MEANS, course, columns),
        init=_start(model.init, start_from, course, prepared.rows.kept),
    )
    if isinstance(model.model, ModelSpec):
        model.set_params(model=_resolve_spec(model.model, course, columns))
    return model


def _resolve_spec(spec: ModelSpec, course: TimeCourse, columns: np.ndarray) -> ModelSpec:
    groups = by_name(spec.noise_groups, course.values.columns, "noise_groups")
    if isinstance(groups, str):
        groups = sample_column(course, groups)
    return replace(
        spec,
        z1=resolve_matrix(spec.z1, "--z1", LOADINGS, course, columns),
        z2=resolve_matrix(spec.z2, "--z2", LOADINGS, course, columns),
        noise_groups=of_samples(groups, course, columns),
    )


def _start(init: Any, start_from: str | None, course: TimeCourse, kept: np.ndarray) -> Any:
    if start_from is None:
        init = by_name(init, course.values.index, "init")
        return np.asarray(init)[kept] if np.shape(init) == kept.shape else init
    if not isinstance(init, str):
        raise InputError("Give either start_from or init, not both.")
    classes = course.annotations[start_from].to_numpy()[kept].astype(str)
    # As numbers where they are, so that class 10 comes after class 9.
    numbers = as_numbers(classes)
    return numbers if np.isfinite(numbers[classes != ""]).all() else classes


def _check_size(model: TimeCourseMixture, prepared: Prepared) -> None:
    rows = prepared.rows
    n_genes, wanted = int(rows.kept.sum()), model.n_clusters
    needed = max(int(wanted), 2) if isinstance(wanted, Integral) else 2
    if n_genes < needed and not rows.kept.all():
        remedy = "another --transform, --keep-flat or fewer --clusters"
        if NOT_SELECTED in rows.status:
            remedy = (
                "a greater --fdr, a smaller --min-change, a longer --gene-list, or none of them"
            )
        raise InputError(
            f"Only {n_genes:,} of {len(rows.kept):,} genes are left to cluster "
            f"({tally(rows.status)}), and at least {needed} are needed. See what happens to them "
            f"with `chronomix inspect`; try {remedy}."
        )
    listed = np.ravel(wanted)
    most = int(listed.max(initial=1)) if listed.dtype.kind == "i" else AUTO_CLUSTERS
    n_jobs = model.n_jobs if isinstance(model.n_jobs, int) else 1
    check_fit_memory(
        n_genes, len(prepared.columns), min(most, n_genes), cpu_count() if n_jobs < 0 else n_jobs
    )

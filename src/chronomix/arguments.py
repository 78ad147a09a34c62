"""The estimator that `cluster()`'s arguments describe, for the rows and samples that are left."""

from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np
from joblib import cpu_count

from chronomix.design.alignment import by_name
from chronomix.design.reading import read
from chronomix.design.time_course import TimeCourse
from chronomix.errors import InputError
from chronomix.estimator import TimeCourseMixture
from chronomix.limits import check_fit_memory
from chronomix.model.specification import ModelSpec
from chronomix.preprocessing.design_matrices import of_samples, resolve_matrix
from chronomix.preprocessing.prepare import Prepared, tally
from chronomix.preprocessing.samples import as_numbers, sample_column
from chronomix.search.options import MEANS
from chronomix.search.problem import AUTO_CLUSTERS

LOADINGS = ("times", "samples", "ones")


def read_course(source: Any, conditions: Any, **reading: Any) -> TimeCourse:
    """`read`, with `conditions`. Where there are no times, they name groups of replicates."""
    course = read(source, **reading)
    if conditions is None:
        return course
    if isinstance(source, np.ndarray) and reading.get("times") is None:
        course = replace(course, times=None)
    course = replace(course, conditions=by_name(conditions, course.values.columns, "conditions"))
    return replace(course, question=None) if len(set(course.conditions)) > 1 else course


def build_model(
    course: TimeCourse,
    prepared: Prepared,
    n_clusters: Any,
    start_from: str | None,
    options: dict[str, Any],
) -> TimeCourseMixture:
    samples, columns = prepared.recipe.samples, prepared.columns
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
        raise InputError(
            f"Only {n_genes:,} of {len(rows.kept):,} genes are left to cluster "
            f"({tally(rows.status)}), and at least {needed} are needed. See what happens to them "
            "with `chronomix inspect`; try another --transform, --keep-flat or fewer --clusters."
        )
    listed = np.ravel(wanted)
    most = int(listed.max(initial=1)) if listed.dtype.kind == "i" else AUTO_CLUSTERS
    n_jobs = model.n_jobs if isinstance(model.n_jobs, int) else 1
    check_fit_memory(
        n_genes, len(prepared.columns), min(most, n_genes), cpu_count() if n_jobs < 0 else n_jobs
    )

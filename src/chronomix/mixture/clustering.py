"""The estimator that `cluster()`'s arguments describe, for the rows that were prepared."""

from dataclasses import replace
from typing import Any

import numpy as np
from joblib import effective_n_jobs

from chronomix.data.pooling import PSEUDOTIME
from chronomix.data.rows import NOT_SELECTED, tally
from chronomix.data.samples import as_numbers, sample_column
from chronomix.data.time_course import TimeCourse
from chronomix.errors import InputError, warn
from chronomix.io.design.given import by_name
from chronomix.limits import check_fit_memory
from chronomix.mixture.design_matrices import of_samples, resolve_matrix
from chronomix.mixture.estimator import TimeCourseMixture, unfitted
from chronomix.mixture.model.specification import ModelSpec
from chronomix.mixture.profiles.record import Profiles
from chronomix.mixture.search.mean_choice import SHORT_SERIES
from chronomix.mixture.search.options import MEANS
from chronomix.mixture.search.problem import AUTO_CLUSTERS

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
    model = unfitted(asked, times=samples.times, conditions=samples.conditions)
    if not _has_enough_genes(model, profiles):
        return None
    model = unfitted(
        model,
        mean=resolve_matrix(model.mean, "--mean", MEANS, course, columns),
        init=_start(model.init, start_from, course, profiles.rows.kept),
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
    if samples.pliancy is not None and period is None and model.model == "auto":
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
        z1=resolve_matrix(spec.z1, "--z1", LOADINGS, course, columns),
        z2=resolve_matrix(spec.z2, "--z2", LOADINGS, course, columns),
        noise_groups=of_samples(groups, course, columns),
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

"""The result tables of the mixture: the genes' assignments, and each cluster's estimates."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from chronomix.data.rows import Rows
from chronomix.data.time_course import TimeCourse
from chronomix.mixture.estimator import TimeCourseMixture
from chronomix.mixture.model.means import Fourier
from chronomix.mixture.summaries.curves import Curves, Estimate, peak_and_amplitude
from chronomix.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class Membership:
    """One entry per input row. labels: from 0, or −1. posteriors: NaN for a row with no values."""

    labels: NDArray[np.intp]
    status: NDArray[np.object_]
    posteriors: Array


def membership(model: TimeCourseMixture | None, rows: Rows) -> Membership:
    """A flat gene gets probabilities too, for those who need every gene placed, but no cluster."""
    labels, status = np.full(len(rows.values), -1), rows.status.copy()
    if model is None:
        status[rows.kept] = "too few selected"
        return Membership(labels, status, np.empty((len(labels), 0)))
    posteriors = np.full((len(labels), model.n_clusters_), np.nan)
    has_values = np.isfinite(rows.values).any(axis=1)
    if (flat := has_values & ~rows.kept).any():
        posteriors[flat] = model.fitted_.assign(rows.values[flat]).posteriors
    if (kept := rows.kept).any():
        assigned = model.fitted_.assign(rows.values[kept])
        posteriors[kept], labels[kept] = assigned.posteriors, assigned.labels
        status[kept] = np.asarray(assigned.status).tolist()
    return Membership(labels, status, posteriors)


def assignment_table(course: TimeCourse, members: Membership) -> pd.DataFrame:
    unassigned = members.labels < 0
    table = pd.DataFrame(
        {
            "gene": course.values.index.to_numpy(),
            "cluster": pd.arrays.IntegerArray(members.labels.astype(np.int64) + 1, unassigned),
            "probability": np.where(unassigned, np.nan, members.posteriors.max(axis=1, initial=0)),
            "status": members.status,
        }
    )
    for name, column in course.annotations.items():
        while name in table.columns:
            name = f"input_{name}"
        table[name] = column.to_numpy()
    return table


def posterior_table(course: TimeCourse, members: Membership) -> pd.DataFrame:
    names = [f"cluster_{k}" for k in range(1, members.posteriors.shape[1] + 1)]
    table = pd.DataFrame(members.posteriors, columns=names)
    table.insert(0, "gene", course.values.index.to_numpy())
    return table


def cluster_overview(
    model: TimeCourseMixture | None,
    members: Membership,
    curves: Curves | None,
    stability: pd.DataFrame | None,
) -> pd.DataFrame:
    """Sizes and stability first, then the curve's estimates, then the variances."""
    if model is None or curves is None:
        return pd.DataFrame(columns=["cluster", "size", "weight"])
    estimates = cluster_table(curves)
    table = estimates[["cluster"]].assign(
        size=np.bincount(members.labels[members.labels >= 0], minlength=model.n_clusters_),
        weight=model.weights_,
    )
    if stability is not None:
        table = table.merge(stability, on="cluster")
    variances = [_variance_columns(model, name) for name in ("theta2", "rho", "sigma2", "d2")]
    return pd.concat([table, estimates.drop(columns="cluster"), *variances], axis="columns")


def _variance_columns(model: TimeCourseMixture, name: str) -> pd.DataFrame:
    """Several variances of a kind are numbered. Of a full covariance, the diagonal is given."""
    values = getattr(model, f"{name}_")
    if values.ndim == 1:
        return pd.DataFrame({name: values})
    values = np.diagonal(values, axis1=1, axis2=2) if values.ndim == 3 else values
    return pd.DataFrame(values, columns=[f"{name}_{i + 1}" for i in range(values.shape[1])])


def cluster_table(curves: Curves) -> pd.DataFrame:
    """One row per cluster. With several conditions, a column's name ends in `.condition`."""
    n_clusters, n_parameters = curves.parameters.shape
    identity = np.broadcast_to(np.eye(n_parameters), (n_clusters, n_parameters, n_parameters))
    parameters = curves.around(curves.parameters, identity)
    each = [Estimate(*(part[:, i] for part in parameters)) for i in range(n_parameters)]

    columns: dict[str, np.ndarray] = {"cluster": np.arange(1, n_clusters + 1)}
    if curves.fitted.free_periods:
        columns |= _columns("period", each.pop())
    elif curves.fitted.periods is not None:
        columns["period"] = curves.fitted.periods
    if curves.fitted.layout.has_time_axis:
        for condition in curves.conditions:
            peak, amplitude = peak_and_amplitude(curves, condition)
            columns |= _columns("peak_time", peak, _suffix(curves, condition))
            columns |= _columns("amplitude", amplitude, _suffix(curves, condition))
    for (name, suffix), estimate in zip(_coefficient_names(curves), each, strict=True):
        columns |= _columns(name, estimate, suffix)
    return pd.DataFrame(columns)


def profile_table(curves: Curves | None) -> pd.DataFrame:
    """One row per cluster, condition and time. `profile` is `curve` plus the shared effect."""
    if curves is None:
        return pd.DataFrame(columns=["cluster", "condition", "time", "curve", "profile"])
    layout = curves.fitted.layout
    curve = curves.estimate(curves.group_gradient())
    n_clusters, n_groups = curve.value.shape
    times = layout.group_times if layout.has_time_axis else np.full(n_groups, np.nan)
    return pd.DataFrame(
        {
            "cluster": np.repeat(np.arange(1, n_clusters + 1), n_groups),
            "condition": np.tile(layout.group_conditions, n_clusters),
            "time": np.tile(times, n_clusters),
            **_columns("curve", Estimate(*(part.ravel() for part in curve))),
            "profile": (curves.fitted.means @ layout.averager).ravel(),
        }
    )


def _columns(name: str, estimate: Estimate, suffix: str = "") -> dict[str, np.ndarray]:
    endings = ("", "_se", "_low", "_high")
    return {f"{name}{ending}{suffix}": part for ending, part in zip(endings, estimate, strict=True)}


def _suffix(curves: Curves, condition: str) -> str:
    return f".{condition}" if len(curves.conditions) > 1 else ""


def _coefficient_names(curves: Curves) -> list[tuple[str, str]]:
    """Fourier coefficients have names of their own; others are counted, in the order of coef_."""
    n_coef, mean = curves.fitted.coef.shape[1], curves.fitted.model.mean
    if not isinstance(mean, Fourier):
        return [(f"coef{i}", "") for i in range(1, n_coef + 1)]
    names = [f"{kind}{order}" for kind in "ab" for order in range(1, mean.order + 1)]
    if n_coef > len(names) * len(curves.conditions):
        names.insert(0, "a0")
    return [(name, _suffix(curves, each)) for each in curves.conditions for name in names]

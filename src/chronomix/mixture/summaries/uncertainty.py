"""Tables of each cluster's curve, peak and coefficients, with standard errors and 95% intervals."""

import numpy as np
import pandas as pd

from chronomix.mixture.model.means import Fourier
from chronomix.mixture.summaries.curves import Curves, Estimate
from chronomix.mixture.summaries.peaks import peak_and_amplitude


def cluster_table(curves: Curves) -> pd.DataFrame:
    """One row per cluster. With several conditions, a column's name ends in `.condition`."""
    n_clusters, n_parameters = curves.parameters.shape
    identity = np.broadcast_to(np.eye(n_parameters), (n_clusters, n_parameters, n_parameters))
    parameters = curves.around(curves.parameters, identity)
    each = [Estimate(*(part[:, i] for part in parameters)) for i in range(n_parameters)]

    columns: dict[str, np.ndarray] = {"cluster": np.arange(1, n_clusters + 1)}
    if curves.period_is_free:
        columns |= _columns("period", each.pop())
    elif curves.fitted.periods is not None:
        columns["period"] = curves.fitted.periods
    if curves.has_time_axis:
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
    times = layout.group_times if curves.has_time_axis else np.full(n_groups, np.nan)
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

"""The report's panels of clusters and modules, as SVG shapes.

They are not Matplotlib's, so that each can flow with the page and take a searched gene on top.
"""

from typing import Any

import numpy as np

from chronomix.plot.cluster_view import ClusterView, Look
from chronomix.plot.groups import Group, groups_of, strongest_modules
from chronomix.plot.style import GREY, plain, round_numbers
from chronomix.plot.time_axis import TimeAxis
from chronomix.plot.view import Series, View

Limits = tuple[float, float]

# The plotting area, in the units of a panel's viewBox.
WIDTH, HEIGHT = 256, 160

# Peaks and amplitudes of more conditions than this are left to clusters.tsv.
_MOST_CONDITIONS = 6
_FIRST_MODULES = 4
_ENDINGS = ("", "_low", "_high")


def frame(axis: TimeAxis) -> dict[str, Any]:
    """What all panels share: their size, and the axis of time."""
    positions, names = axis.ticks(room=34)
    rotated = axis.rotated
    return {
        "width": WIDTH,
        "height": HEIGHT,
        "below": 28 + 7 * max(map(len, names)) if rotated else 36,
        "rotated": rotated,
        "x_label": axis.label,
        "x_ticks": list(zip(across(axis, positions).tolist(), names, strict=True)),
    }


def change_label(view: View) -> str:
    """A saved picture has no text around it to say that it shows differences from a reference."""
    if (reference := view.result.prepared.reference) is None:
        return view.change_label
    return view.change_label.replace("Change", f"Against {plain(reference, 16)}")


def blank_panel() -> dict[str, Any]:
    """A panel with nothing on it, for the page's scripts to draw on."""
    return {"title": "", "series": [], **_vertical("", (-1, 1))}


def panels(view: ClusterView) -> list[dict[str, Any]]:
    stability = view.result.clusters.get("stability")
    modules = view.result.modules.query("size > 0")
    return [
        {
            "title": f"Cluster {cluster + 1}",
            "number": cluster + 1,
            "size": view.count(len(rows)),
            "description": view.result.cluster_descriptions["description"].iloc[cluster],
            "name": view.result.name_of("cluster", cluster + 1),
            "modules": modules["module"][modules["cluster"] == cluster + 1].tolist(),
            **_vertical(view.value_label, view.limits),
            "series": [_shapes(view, cluster, series) for series in view.series],
            "rhythm": _rhythm(view, cluster),
            "stability": None if stability is None else stability.iloc[cluster],
            "unstable": view.is_unstable(cluster),
        }
        for cluster, rows in enumerate(view.members)
    ]


def module_panels(view: View) -> list[dict[str, Any]]:
    """The strongest modules, each on its own scale."""
    return [
        {
            "title": group.title,
            "number": group.number,
            "size": view.count(len(group.rows)),
            "description": group.description,
            "name": group.name,
            "regulators": view.result.modules.iloc[group.number - 1].get("regulators", ""),
            "kin": _kin(view, group.number),
            "strongest": view.names[group.strongest(3)].tolist(),
            **_vertical(change_label(view), group.limits),
            "series": [_changes(group, series) for series in view.series],
        }
        for group in strongest_modules(view, _FIRST_MODULES)
    ]


def module_rows(view: View) -> list[dict[str, Any]]:
    """The rows of modules.tsv, family by family, each with a small picture of its mean."""
    records = view.result.modules.to_dict("records")
    rows = []
    for group in groups_of(view, "module"):
        low, high = np.nanmin(group.mean), np.nanmax(group.mean)
        limits = (low, high) if high > low else (low - 1, high + 1)
        lines = [(s.pen, _line(view, s.lines(group.mean)[0], limits, 0)) for s in view.series]
        rows.append(
            records[group.number - 1]
            | {"lines": lines[:_MOST_CONDITIONS], "kin": _kin(view, group.number)}
        )
    places = {number: i for i, number in enumerate(view.result.modules_to_show["module"])}
    return sorted(rows, key=lambda row: places.get(row["family"], len(records)))


def _kin(view: View, number: int) -> list[int]:
    modules = view.result.modules
    kin = (modules["family"] == number) & (modules["module"] != number) & (modules["size"] > 0)
    return modules["module"][kin].tolist()


def across(axis: TimeAxis, x: np.ndarray) -> np.ndarray:
    return np.round(WIDTH * axis.fraction(x), 1)


def _down(y: np.ndarray, limits: Limits) -> np.ndarray:
    low, high = limits
    return np.round(HEIGHT * (high - y) / (high - low), 1)


def _vertical(label: str, limits: Limits) -> dict[str, Any]:
    levels = round_numbers(*limits, most=6)
    return {
        "y_label": label,
        "y_ticks": [(_down(y, limits), f"{y:g}".replace("-", "−")) for y in levels],
    }


def _line(view: View, points: np.ndarray, limits: Limits, decimals: int = 1) -> str:
    """points: (n, 2), as the attribute of a polyline."""
    places = np.column_stack([across(view.axis, points[:, 0]), _down(points[:, 1], limits)])
    return " ".join(f"{left:g},{top:g}" for left, top in places.round(decimals).tolist())


def _shapes(view: ClusterView, cluster: int, series: Series) -> dict[str, Any]:
    def line(x: np.ndarray, y: np.ndarray) -> str:
        return _line(view, np.column_stack([x, y]), view.limits)

    (x, curve, profiles), band = view.courses[series], ""
    if view.curves.error is not None:
        band = f"{line(x, curve.low[cluster])} {line(x[::-1], curve.high[cluster][::-1])}"
    profile = line(series.x, profiles[cluster])
    return {
        "pen": series.pen,
        "look": view.look(cluster, series),
        "genes": [line(*points.T) for points in view.lines(view.drawn[cluster], series)],
        "band": band,
        "band_opacity": view.band_opacity,
        "curve": line(x, curve.value[cluster]),
        # Round-capped strokes of no length: unlike circles, they stay round when rescaled.
        "dots": "".join(f"M{dot}h0" for dot in profile.split()),
        "dot_size": 4 if len(series.x) <= 24 else 2.5,
        "profile": profile,
    }


def _changes(group: Group, series: Series) -> dict[str, Any]:
    view = group.view
    colour = series.pen.colour if len(view.series) > 1 else GREY
    return {
        "pen": series.pen,
        "look": Look(colour, 0.3, colour),
        "genes": [_line(view, points, group.limits) for points in series.lines(group.drawn)],
        "curve": _line(view, series.lines(group.mean)[0], group.limits),
        "band": "",
        "profile": "",
    }


def _rhythm(view: ClusterView, cluster: int) -> dict[str, Any] | None:
    """A periodic cluster's period, and its peak time and amplitude in each condition."""
    if view.model.periods_ is None or not view.layout.has_time_axis:
        return None
    row = view.result.clusters.iloc[cluster]
    period, span = row["period"], view.limits[1] - view.limits[0]
    conditions = []
    for series in view.series[:_MOST_CONDITIONS]:
        peak, amplitude = (
            np.array([view.column(name + end, series)[cluster] for end in _ENDINGS])
            for name in ("peak_time", "amplitude")
        )
        peak_text = _in_words(peak, period, view.unit)
        if view.has_no_clear_peak(series)[cluster]:
            peak_text = (peak_text[0], "not clear")
        conditions.append((series.name, peak_text, _in_words(amplitude, span, "")))
    periods = np.array([row.get(f"period{end}", np.nan) for end in _ENDINGS])
    return {"period": _in_words(periods, period, view.unit), "conditions": conditions}


def _in_words(estimate: np.ndarray, scale: float, unit: str) -> tuple[str, str]:
    """A value and its interval, to about a hundredth of `scale`."""
    decimals = max(0, 2 - int(np.floor(np.log10(scale))))
    value, low, high = (f"{x:z.{decimals}f}".replace("-", "−") for x in estimate)
    return value + unit, "" if np.isnan(estimate[2]) else f"{low} to {high}"

"""The report's cluster panels, as SVG shapes.

They are not Matplotlib's, so that each can flow with the page and take a searched gene on top.
"""

from typing import Any

import numpy as np

from chronomix.plot.style import round_numbers
from chronomix.plot.view import Series, View, genes

# The plotting area, in the units of a panel's viewBox.
WIDTH, HEIGHT = 256, 160

# Peaks and amplitudes of more conditions than this are left to clusters.tsv.
_MOST_CONDITIONS = 6
_ENDINGS = ("", "_low", "_high")


def frame(view: View) -> dict[str, Any]:
    """What all panels share: their size, ticks and labels."""
    positions, names = view.axis.ticks(room=34)
    levels = round_numbers(*view.limits, most=6)
    rotated = view.axis.rotated
    return {
        "width": WIDTH,
        "height": HEIGHT,
        "below": 28 + 7 * max(map(len, names)) if rotated else 36,
        "rotated": rotated,
        "band_opacity": view.band_opacity,
        "x_label": view.axis.label,
        "y_label": view.value_label,
        "x_ticks": list(zip(across(view, positions).tolist(), names, strict=True)),
        "y_ticks": [(_down(view, y), f"{y:g}".replace("-", "−")) for y in levels],
    }


def panels(view: View) -> list[dict[str, Any]]:
    stability = view.result.stability
    return [
        {
            "number": cluster + 1,
            "size": genes(len(rows)),
            "series": [_shapes(view, cluster, series) for series in view.series],
            "rhythm": _rhythm(view, cluster),
            "stability": None if stability is None else stability["stability"].iloc[cluster],
            "unstable": view.is_unstable(cluster),
        }
        for cluster, rows in enumerate(view.members)
    ]


def across(view: View, x: np.ndarray) -> np.ndarray:
    return np.round(WIDTH * view.axis.fraction(x), 1)


def _down(view: View, y: np.ndarray) -> np.ndarray:
    low, high = view.limits
    return np.round(HEIGHT * (high - y) / (high - low), 1)


def _points(view: View, x: np.ndarray, y: np.ndarray) -> list[str]:
    pairs = zip(across(view, x).tolist(), _down(view, y).tolist(), strict=True)
    return [f"{left:g},{top:g}" for left, top in pairs]


def _shapes(view: View, cluster: int, series: Series) -> dict[str, Any]:
    rows, x, curve = view.drawn[cluster], series.curve_x, series.curve
    band = []
    if view.curves.error is not None:
        band = _points(view, x, curve.low[cluster]) + _points(view, x, curve.high[cluster])[::-1]
    dots = _points(view, series.x, series.profile[cluster])
    return {
        "pen": series.pen,
        "look": view.look(cluster, series),
        "genes": [" ".join(_points(view, *line.T)) for line in view.lines(rows, series)],
        "band": " ".join(band),
        "curve": " ".join(_points(view, x, curve.value[cluster])),
        # Round-capped strokes of no length: unlike circles, they stay round when rescaled.
        "dots": "".join(f"M{dot}h0" for dot in dots),
        "dot_size": 4 if len(dots) <= 24 else 2.5,
        "profile": " ".join(dots),
    }


def _rhythm(view: View, cluster: int) -> dict[str, Any] | None:
    """A periodic cluster's period, and its peak time and amplitude in each condition."""
    if view.result.model.periods_ is None or not view.curves.has_time_axis:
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

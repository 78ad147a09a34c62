"""The samples by their first two principal components, joined in order of time."""

from itertools import count
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from chronomix.numerics.regression import group_means
from chronomix.plot import style
from chronomix.plot.view import View


def draw_samples(view: View, canvas: style.Canvas) -> Axes:
    ax = style.single(canvas, 4.8, 3.9)
    table, samples = view.result.sample_quality, view.result.expression.samples
    points, flagged = table[["pc1", "pc2"]].to_numpy(), table["flagged"].to_numpy()
    x, y = points.T
    pens = {series.name: series.pen for series in view.series}
    spare = count(len(pens) if samples.times is not None else 0)
    entries: dict[str, Any] = {}
    small: dict = {"size": style.FONT_SIZE - 2, "parse_math": False}
    labelled, room = list(points[flagged]), np.ptp(points, axis=0) * [0.08, 0.05]
    visits = view.as_normalised.result.prepared.samples.times
    for arm in samples.arms:
        own, pen = samples.in_arm(arm), pens.get(arm) or style.pen(next(spare))
        ax.scatter(x[own], y[own], 16, pen.colour, marker=pen.marker, alpha=0.7, linewidths=0)
        if len(samples.arms) > 1:
            entries[arm] = style.key_line(pen)
        if visits is None:
            continue
        times, path = np.unique(visits[own]), group_means(points[own].T, visits[own])
        ax.plot(*path, linewidth=0.9, alpha=0.7, **pen.line)
        for time, place in zip(times, path.T, strict=True):
            if not any((np.abs(place - other) <= room).all() for other in labelled):
                name = style.plain(samples.time_name(time).split("time ")[-1], 14)
                ax.annotate(
                    name, place, (3, 3), textcoords="offset points", color=pen.colour, **small
                )
                labelled.append(place)
    if flagged.any():
        ring = ax.scatter(x[flagged], y[flagged], 70, "none", edgecolors=style.INK, linewidths=1)
        entries["Flagged"] = ring
        for name, place in list(zip(table["sample"][flagged], points[flagged], strict=True))[:8]:
            ax.annotate(style.plain(name, 20), place, (6, -8), textcoords="offset points", **small)
    if entries:
        style.legend(ax, list(entries.values()), entries)
    shares = view.result.summary.get("sample_components")
    notes = [f" ({share:.0%} of the variance)" for share in shares] if shares else ["", ""]
    style.finish(ax, *(f"Component {i}{note}" for i, note in enumerate(notes, 1)))
    return ax

"""Axes whose ticks are laid out once, for a figure that is only to be saved.

Matplotlib makes five artists for each tick, and places and measures them all several times for
each file. That took longer than all the rest of the drawing.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axis import Axis, Tick
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox


class _FixedAxis(Artist):
    """Draws an axis with a single tick, which it moves from place to place."""

    def __init__(self, axis: Axis, places: np.ndarray, names: list[str]) -> None:
        super().__init__()
        self._axis, self._marks = axis, list(zip(places, names, strict=True))
        self.set(zorder=axis.get_zorder(), clip_on=False)
        ax, label = axis.axes, axis.label
        boxes = [t.label1.get_window_extent() for t in self._ticks() if t.label1.get_visible()]
        if label.get_text():
            tick, points = axis.majorTicks[0], ax.figure.dpi / 72
            marked = ax.bbox.padded(tick.get_tick_padding() * points)
            corner = Bbox.union([marked, *boxes]).p0 - axis.labelpad * points
            left, low = ax.transAxes.inverted().transform(corner)
            axis.set_label_coords(*((0.5, low) if axis is ax.xaxis else (left, 0.5)))
            boxes.append(label.get_window_extent())
        self._extent = Bbox.union([ax.bbox, *boxes]).transformed(ax.transAxes.inverted())

    def get_window_extent(self, renderer: Any = None) -> Bbox:
        return self._extent.transformed(self._axis.axes.transAxes)

    def draw(self, renderer: Any) -> None:
        renderer.open_group("axis")
        for tick in self._ticks():
            tick.draw(renderer)
        self._axis.label.draw(renderer)
        renderer.close_group("axis")

    def _ticks(self) -> Iterator[Tick]:
        tick = self._axis.majorTicks[0]
        for place, name in self._marks:
            tick.update_position(place)
            tick.label1.set_text(name)
            yield tick


def fix_axes(figure: Figure) -> None:
    """Fix each plain axis along the left or the bottom. Its limits must not change afterwards."""
    for ax in figure.axes:
        # A colour bar finds its place only as it is drawn.
        if ax.name != "rectilinear" or not ax.axison or ax.get_axes_locator() is not None:
            continue
        for axis in (ax.xaxis, ax.yaxis):
            places, formatter = np.asarray(axis.get_majorticklocs()), axis.get_major_formatter()
            names = formatter.format_ticks(list(places))
            is_plain = axis.get_label_position() in ("left", "bottom")
            is_plain &= not axis.majorTicks[0].label2.get_visible()
            if not is_plain or formatter.get_offset() or len(axis.get_minorticklocs()):
                continue
            low, high = sorted(axis.get_view_interval())
            slack = 1e-10 * (high - low)
            shown = np.flatnonzero((places >= low - slack) & (places <= high + slack))
            ax.add_artist(_FixedAxis(axis, places[shown], [names[i] for i in shown]))
            axis.set_visible(False)
        # To be measured, they would make the ticks after all.
        ax.spines[:].set_in_layout(False)

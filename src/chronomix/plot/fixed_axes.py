"""Axes whose ticks are laid out once, for a figure that is only to be saved.

Matplotlib makes five artists for each tick, and places and measures them all several times for
each file. That took longer than all the rest of the drawing.
"""

from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axis import Axis
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.transforms import Bbox


class _FixedAxis(Artist):
    """Draws an axis with the parts of a single tick, whose label goes from place to place."""

    def __init__(
        self, axis: Axis, places: np.ndarray, names: list[str], renderer: RendererBase
    ) -> None:
        super().__init__()
        self._axis, self._marks = axis, list(zip(places, names, strict=True))
        self.set(zorder=axis.get_zorder(), clip_on=False)
        ax, label, tick = axis.axes, axis.label, axis.majorTicks[0]
        for edge, line in enumerate((tick.tick1line, tick.tick2line)):
            line.set_data(*[places, np.full(len(places), edge)][:: 1 if axis is ax.xaxis else -1])
        boxes = [name.get_window_extent(renderer) for name in self._names()]
        if label.get_text():
            points = ax.figure.dpi / 72
            marked = ax.bbox.padded(tick.get_tick_padding() * points)
            corner = Bbox.union([marked, *boxes]).p0 - axis.labelpad * points
            left, low = ax.transAxes.inverted().transform(corner)
            axis.set_label_coords(*((0.5, low) if axis is ax.xaxis else (left, 0.5)))
            boxes.append(label.get_window_extent(renderer))
        self._extent = Bbox.union([ax.bbox, *boxes]).transformed(ax.transAxes.inverted())

    def get_window_extent(self, renderer: Any = None) -> Bbox:
        return self._extent.transformed(self._axis.axes.transAxes)

    def draw(self, renderer: Any) -> None:
        tick = self._axis.majorTicks[0]
        renderer.open_group("axis")
        for part in chain((tick.tick1line, tick.tick2line), self._names(), (self._axis.label,)):
            part.draw(renderer)
        renderer.close_group("axis")

    def _names(self) -> Iterator[Text]:
        text = self._axis.majorTicks[0].label1
        move = text.set_x if self._axis is self._axis.axes.xaxis else text.set_y
        for place, name in self._marks if text.get_visible() else ():
            move(place)
            text.set_text(name)
            yield text


def fix_axes(figure: Figure, renderer: RendererBase) -> None:
    """Fix each plain axis along the left or the bottom. Its limits must not change afterwards."""
    for ax in figure.axes:
        # A colour bar finds its place only as it is drawn.
        if ax.name != "rectilinear" or not ax.axison or ax.get_axes_locator() is not None:
            continue
        for axis in (ax.xaxis, ax.yaxis):
            places, formatter = np.asarray(axis.get_majorticklocs()), axis.get_major_formatter()
            names = formatter.format_ticks(list(places))
            is_plain = axis.get_label_position() in ("left", "bottom")
            tick = axis.majorTicks[0]
            is_plain &= not (tick.label2.get_visible() or tick.gridline.get_visible())
            if not is_plain or formatter.get_offset() or len(axis.get_minorticklocs()):
                continue
            low, high = sorted(axis.get_view_interval())
            slack = 1e-10 * (high - low)
            shown = np.flatnonzero((places >= low - slack) & (places <= high + slack))
            ax.add_artist(_FixedAxis(axis, places[shown], [names[i] for i in shown], renderer))
            axis.set_visible(False)
        # To be measured, they would make the ticks after all.
        ax.spines[:].set_in_layout(False)

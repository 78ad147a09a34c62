"""A cluster or a module as its genes' changes, on the log2 scale; and the modules' panels."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from chronomix.annotation.enrichment import top_terms
from chronomix.annotation.group_names import short_names
from chronomix.numerics.transforms import mean_profile
from chronomix.plot import style
from chronomix.plot.panels import (
    at_edges,
    conditions_key,
    fixed_grid,
    key_above,
    room_above,
    set_title,
)
from chronomix.plot.view import View, evenly_spread

_MOST_LINES, _MOST_PANELS = 60, 12
# In inches: the width that each module's panel takes, and the height of its axes.
_PANEL_INCHES, _HEIGHT = 2.2, 1.25


@dataclass(frozen=True, eq=False)
class Group:
    """kind: "cluster" or "module". number: from 1. rows: its genes."""

    view: View
    kind: str
    number: int
    rows: np.ndarray
    description: str
    name: str = ""

    @property
    def title(self) -> str:
        return f"{self.kind.capitalize()} {self.number}"

    @cached_property
    def changes(self) -> np.ndarray:
        """(len(rows), n_groups), each gene's from its own start, or else from the group's."""
        values = self.view.result.prepared.log2_changes(self.rows)
        starts = mean_profile(values[:, self.view.origin].T)
        return self.view.averaged(values - np.nan_to_num(starts, nan=self._start)[:, None])

    @cached_property
    def mean(self) -> np.ndarray:
        """(1, n_groups): the course that the group's description is about."""
        return self.view.averaged(self._mean[None] - self._start)

    @cached_property
    def _mean(self) -> np.ndarray:
        return mean_profile(self.view.result.prepared.log2_changes(self.rows))

    @cached_property
    def _start(self) -> float:
        return float(np.nan_to_num(mean_profile(self._mean[self.view.origin, None]))[0])

    @cached_property
    def drawn(self) -> np.ndarray:
        """The changes of all the genes, or of some spread evenly over the table."""
        return evenly_spread(self.changes, max(_MOST_LINES // len(self.view.series), 5))

    @cached_property
    def limits(self) -> tuple[float, float]:
        spans = np.append(np.nanquantile(self.drawn, [0.01, 0.99]), [*self.mean[0], 0])
        low, high = np.nanmin(spans), np.nanmax(spans)
        margin = 0.06 * (high - low) or 1.0
        return low - margin, high + margin

    def terms(self, count: int) -> list[str]:
        result = self.view.result
        table = result.enrichment if self.kind == "cluster" else result.module_enrichment
        if table is None:
            return []
        terms = short_names(top_terms(table[table[self.kind] == self.number], count))
        return list(dict.fromkeys([self.name] * bool(self.name) + terms))[:count]

    def strongest(self, count: int) -> np.ndarray:
        return self.view.result.leaders(self.rows)[:count]


def groups_of(view: View, kind: str) -> list[Group]:
    """Those that have genes, in order."""
    result = view.result
    table = result.cluster_descriptions if kind == "cluster" else result.modules
    labels = view.labels if kind == "cluster" else result.module_labels
    return [
        Group(view, kind, row[kind], rows, row["description"], result.name_of(kind, row[kind]))
        for row in table.to_dict("records")
        if len(rows := np.flatnonzero(labels == row[kind] - 1))
    ]


def strongest_modules(view: View, count: int) -> list[Group]:
    """One of each family, and then the others."""
    groups = {group.number: group for group in groups_of(view, "module")}
    return [groups[number] for number in view.result.modules_to_show["module"][:count]]


def draw_group(
    group: Group, ax: Axes, *, genes: bool = True, font: float = style.FONT_SIZE
) -> None:
    """Thin lines for the genes, and a thick one for their mean."""
    view = group.view
    ax.axhline(0, color=style.PALE, linewidth=0.6, zorder=0)
    for series in view.series:
        colour = series.pen.colour if len(view.series) > 1 else style.GREY
        if genes:
            faint: dict = {"colors": colour, "alpha": 0.25, "linewidths": 0.5}
            ax.add_collection(LineCollection(series.lines(group.drawn), **faint), autolim=False)
        ax.plot(*series.lines(group.mean)[0].T, linewidth=1.6, zorder=3, **series.pen.line)
    view.axis.apply(ax, room=int(style.width_inches(ax) * 115 / font))
    if genes:
        ax.set_ylim(group.limits)
    ax.locator_params("y", nbins=4, steps=[1, 2, 5, 10])
    ax.yaxis.set_major_formatter("{x:g}")
    style.finish(ax)


def draw_modules(view: View, canvas: style.GridCanvas) -> np.ndarray:
    """A panel for each of the leading modules, on its own vertical scale."""
    most = _MOST_PANELS if isinstance(canvas, Figure) else np.array(canvas).size
    groups, key = strongest_modules(view, most), conditions_key(view)
    count, lines = len(groups), max(_title(group).count("\n") + 1 for group in groups)
    columns, below = 2 if count == 4 else min(count, 3), 0.5 + view.axis.name_inches
    between, width = below + style.LINE * lines, _PANEL_INCHES * columns
    top = room_above(key, width - 0.3, lines)
    height = top + (_HEIGHT + between) * math.ceil(count / columns) - between + below
    gaps = {"wspace": 0.25, "hspace": between / _HEIGHT}
    axes = fixed_grid(canvas, count, columns, (width + 0.5, height), (0.6, below, top), **gaps)
    for group, ax in zip(groups, axes, strict=True):
        draw_group(group, ax)
        set_title(ax, _title(group))
        is_lowest, is_first = at_edges(ax, axes)
        style.finish(ax, view.axis.label * is_lowest, view.change_label * is_first)
    key_above(axes[0], key, width - 0.3, lines)
    return axes


def _title(group: Group) -> str:
    name = f"\n{style.wrapped(group.name, 26, 3)}" * bool(group.name)
    return f"{group.title}: {group.view.count(len(group.rows))}{name}"

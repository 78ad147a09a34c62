"""A panel for each of the leading modules."""

import numpy as np
from matplotlib.figure import Figure

from chronomix.plot import style
from chronomix.plot.groups import Group, draw_group, strongest_modules
from chronomix.plot.panels import conditions_key, fixed_grid, key_above, room_above, set_title
from chronomix.plot.view import View

MOST_PANELS, _COLUMNS = 12, 3
# In inches: the width that each panel takes, and the height of its axes.
_PANEL_INCHES, _HEIGHT = 2.2, 1.25


def module_grid(view: View, figure: Figure) -> np.ndarray:
    groups = strongest_modules(view, MOST_PANELS)
    count, lines = len(groups), _title_lines(groups)
    columns = 2 if count == 4 else min(count, _COLUMNS)
    rows, below = -(-count // columns), 0.5 + view.axis.name_inches
    between, width = below + style.LINE * lines, _PANEL_INCHES * columns + 0.5
    top = room_above(conditions_key(view), _key_width(count), lines)
    height = top + (_HEIGHT + between) * rows - between + below
    gaps = {"wspace": 0.25, "hspace": between / _HEIGHT}
    return fixed_grid(figure, count, columns, (width, height), (0.6, below, top), **gaps)


def draw_modules(view: View, axes: np.ndarray) -> None:
    """Each on its own vertical scale."""
    groups = strongest_modules(view, len(axes))
    for group, ax in zip(groups, axes, strict=True):
        draw_group(group, ax)
        set_title(ax, _title(group))
        box, others = ax.get_position(), [other.get_position() for other in axes]
        is_lowest = not any(o.x0 == box.x0 and o.y0 < box.y0 for o in others)
        is_first = not any(o.y0 == box.y0 and o.x0 < box.x0 for o in others)
        style.finish(ax, view.axis.label * is_lowest, view.change_label * is_first)
    key_above(axes[0], conditions_key(view), _key_width(len(groups)), _title_lines(groups))


def _title(group: Group) -> str:
    name = f"\n{style.wrapped(group.name, 26, 3)}" * bool(group.name)
    return f"{group.title}: {group.view.count(len(group.rows))}{name}"


def _title_lines(groups: list[Group]) -> int:
    return max(_title(group).count("\n") + 1 for group in groups)


def _key_width(count: int) -> float:
    return _PANEL_INCHES * (2 if count == 4 else min(count, _COLUMNS)) - 0.3

"""A panel for each of the strongest modules."""

import numpy as np
from matplotlib.figure import Figure

from chronomix.plot import style
from chronomix.plot.groups import draw_group, strongest_modules
from chronomix.plot.panels import conditions_key, key_above
from chronomix.plot.view import View

MOST_PANELS, _COLUMNS = 12, 3


def module_grid(view: View, figure: Figure) -> np.ndarray:
    count = len(strongest_modules(view, MOST_PANELS))
    columns = 2 if count == 4 else min(count, _COLUMNS)
    named = 0.12 * any(group.name for group in strongest_modules(view, MOST_PANELS))
    rows, below = -(-count // columns), 0.65 + view.axis.name_inches + named
    width, height = 2.2 * columns + 0.5, (1.25 + below) * rows + 0.5
    figure.set_layout_engine(None)
    figure.set_size_inches(width, height)
    edges: dict = {
        "left": 0.6 / width,
        "bottom": below / height,
        "top": 1 - (0.55 + named) / height,
    }
    grid = figure.add_gridspec(rows, columns, right=0.98, wspace=0.25, hspace=below / 1.2, **edges)
    return np.array([figure.add_subplot(grid[divmod(i, columns)]) for i in range(count)])


def draw_modules(view: View, axes: np.ndarray) -> None:
    """Each on its own vertical scale."""
    for group, ax in zip(strongest_modules(view, len(axes)), axes, strict=True):
        draw_group(group, ax)
        title = f"{group.title}: {view.count(len(group.rows))}"
        title += f"\n{style.wrapped(group.name, 30, 1)}" * bool(group.name)
        ax.set_title(title, parse_math=False, loc="left", fontsize=style.FONT_SIZE, y=1, pad=4)
        box, others = ax.get_position(), [other.get_position() for other in axes]
        is_lowest = not any(o.x0 == box.x0 and o.y0 < box.y0 for o in others)
        is_first = not any(o.y0 == box.y0 and o.x0 < box.x0 for o in others)
        style.finish(ax, view.axis.label * is_lowest, view.change_label * is_first)
    key_above(axes[0], conditions_key(view), inches=4.4)

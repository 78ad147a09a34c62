"""The genes that lists share, as an UpSet plot (Lex et al. 2014)."""

from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes

from chronomix.findings.gene_lists import overlap_table
from chronomix.plot import style
from chronomix.plot.view import View

MOST_BARS, _LONGEST = 16, 80
# The tallest bar is as high as this many lines of the matrix.
_BAR_LINES = 8


def draw_overlaps(view: View, canvas: style.Canvas, contrasts: Iterable[str] | None = None) -> Axes:
    """The bars stand on the matrix, in one pair of axes."""
    table = overlap_table(view.result, contrasts)
    lists = table.columns[:-2]
    room = style.names_room(canvas, 0.07 * min(max(map(len, lists)) + 8, _LONGEST))
    width = 0.6 + 0.34 * np.clip(len(table), 8, MOST_BARS)
    ax = style.single(canvas, width + room, 0.8 + 0.24 * (len(lists) + _BAR_LINES))
    calls, sizes = table.iloc[:, :-2].to_numpy(), table.iloc[:, -2].to_numpy()
    totals, shown = sizes @ (calls != 0), calls[:MOST_BARS]
    heights = _BAR_LINES * sizes[:MOST_BARS] / sizes.max(initial=1)
    bars = ax.bar(range(len(shown)), heights, 0.7, color=style.GREY)
    labels = [f"{size:,}" for size in sizes[:MOST_BARS]]
    ax.bar_label(bars, labels, padding=2, fontsize=style.FONT_SIZE - 2)
    lines = -0.8 - np.arange(calls.shape[1])
    for place, pattern in enumerate(shown):
        ax.plot([place] * 2, lines[pattern != 0][[0, -1]], color=style.INK, linewidth=0.8)
    handles = []
    for sign, marker, colour in (
        (0, "o", style.PALE),
        (1, "^", style.VERMILION),
        (-1, "v", style.BLUE),
    ):
        places, rows = np.nonzero(shown == sign)
        dots = ax.scatter(
            places, lines[rows], 48 if sign else 22, colour, marker=marker, zorder=1 + 2 * abs(sign)
        )
        handles.append(dots)
    names = [
        f"{style.plain(name, _LONGEST - 8)} ({total:,})"
        for name, total in zip(lists, totals, strict=True)
    ]
    ax.set_yticks(lines, names, parse_math=False, fontsize=style.FONT_SIZE - 1)
    ax.set(xticks=[], xlim=(-0.6, max(len(shown), 8) - 0.4), ylim=(lines[-1] - 0.6, _BAR_LINES + 1))
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    style.legend(ax, handles[1:], ["up", f"down, at {view.result.cut_off}"])
    if rest := int(sizes[MOST_BARS:].sum()):
        ax.set_xlabel(f"{view.count(rest)} in smaller bars", fontsize=style.FONT_SIZE - 1)
    return ax

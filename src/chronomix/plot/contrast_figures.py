"""Fold changes: how many genes are up and down at each time, and the volcano of one contrast."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from chronomix.errors import InputError
from chronomix.genes.contrasts import ContrastTable
from chronomix.messages import listing
from chronomix.numerics.false_discoveries import FALSE_DISCOVERY_RATE
from chronomix.plot import style
from chronomix.plot.time_axis import spaced, time_name
from chronomix.plot.view import View

NAMED_GENES, MOST_VOLCANOES = 8, 9


def table_of(view: View) -> ContrastTable:
    assert view.result.contrast_arrays is not None
    return view.result.contrast_arrays


def find_contrast(
    view: View, time: float | str | None, condition: str | None, versus: str | None
) -> int:
    """Return the index of the strongest contrast that matches. None matches any."""
    table, samples = table_of(view), view.result.expression.samples
    if samples.stages and time in samples.stages:
        time = samples.stages.index(str(time))
    matches = [
        index
        for index, each in enumerate(table.contrasts)
        if condition in (None, each.condition)
        and versus in (None, each.versus_condition)
        and (time is None or (not isinstance(time, str) and np.isclose(time, each.time)))
    ]
    if not matches:
        known = listing(table.names, 12)
        raise InputError(f"There is no such contrast. Choose from: {known}.")
    return table.strongest(matches)


def draw_counts(view: View, canvas: style.Canvas) -> Axes:
    table, samples = table_of(view), view.result.expression.samples
    shown = table.foremost()
    inches = float(np.clip(2.2 + 0.3 * len(shown), 4.2, 7.5))
    ax = style.single(canvas, inches, 3.2)
    families = {pair: own for pair, own in table.families.items() if own[0] in shown}
    has_times = samples.times is not None
    times = np.unique([table.contrasts[index].time for index in shown])
    width, entries = 0.8 / (len(families) if has_times else 1), []
    for place, ((arm, versus), own) in enumerate(families.items()):
        x = np.array([place])
        if has_times:
            x = np.searchsorted(times, [table.contrasts[index].time for index in own])
            x = x + (place + 0.5) * width - 0.4
        colour = style.pen(samples.arms.index(arm)).colour
        ax.bar(x, table.counts[own, 0], 0.92 * width, color=colour)
        ax.bar(x, -table.counts[own, 1], 0.92 * width, color=colour, alpha=0.55)
        first = table.contrasts[own[0]].versus_time
        name = f"{arm} against {versus if arm != versus else samples.time_name(first)}"
        entries.append((Patch(color=colour), name if samples.arms[1:] else name[len(arm) + 1 :]))
    ax.axhline(0, color=style.INK, linewidth=0.8)
    if has_times:
        names = [samples.time_name(t) if samples.stages else time_name(t) for t in times]
        widths = np.array([len(name) + 1.2 for name in names]) / (12 * inches)
        kept = spaced(np.arange(len(times)) / len(times), widths)
        ax.set_xticks(kept, [style.plain(names[i], 22) for i in kept], parse_math=False)
        handles, labels = zip(*entries, strict=True)
        style.legend(ax, handles, labels, inches=inches - 0.8)
    else:
        names = [style.wrapped(name, 40, 3) for _, name in entries]
        ax.set_xticks(range(len(names)), names, parse_math=False, rotation=30, ha="right")
    most = 1.05 * max(table.counts[shown].max(), 4)
    ticks = style.round_numbers(-most, most, 6)
    ax.set_yticks(ticks, [f"{abs(tick):,.0f}" for tick in ticks])
    ax.set_ylim(-most, most)
    label = view.named(f"Genes at {view.result.cut_off}") + "\n← down          up →"
    style.finish(ax, view.axis.quantity * has_times, label)
    return ax


def draw_volcano(view: View, index: int, rows: Sequence[int], canvas: style.Canvas) -> Axes:
    """index: among all the lists. rows: the genes to name; with none, the most significant."""
    table, ax = view.result.all_lists, style.single(canvas, 4.4, 3.8)
    x, y = table.change[index], -np.log10(np.maximum(table.p[index], 1e-300))
    calls = table.calls[index]
    dots: dict = {"markersize": 3.5, "markeredgewidth": 0, "rasterized": True}
    handles = [
        ax.plot(x[calls == sign], y[calls == sign], ".", color=colour, **dots)[0]
        for sign, colour in ((0, style.PALE), (-1, style.BLUE), (1, style.VERMILION))
    ]
    ax.set_ylim(0, 1.08 * np.nanmax(y, initial=3))
    dashed: dict = {"color": style.GREY, "linewidth": 0.6, "linestyle": (0, (4, 2))}
    if (is_significant := table.q[index] < FALSE_DISCOVERY_RATE).any():
        ax.axhline(y[is_significant].min(), **dashed)
    for side in (-1, 1) if table.least else ():
        ax.axvline(side * table.least, **dashed)
    called = np.flatnonzero(calls)
    named = np.array(rows, dtype=int) if len(rows) else called[np.argsort(-y[called])][:NAMED_GENES]
    named = named[np.isfinite(x + y)[named]]
    # The names get a margin on their side, in which no point lies.
    width, margins = style.width_inches(ax), []
    for side in (-1, 1):
        own = named[(x[named] < 0) == (side < 0)]
        names = [style.plain(name, 22) for name in view.names[own]]
        inches = max((0.15 + 0.95 * style.text_inches(name) for name in names), default=0)
        margins.append(min(inches / width, 0.36))
        _name_points(ax, np.column_stack([x[own], y[own]]), names, side)
    reach = 1.05 * np.nanmax(np.abs(x), initial=1)
    left, right = 2 * reach * np.array(margins) / (1 - sum(margins))
    ax.set_xlim(-reach - left, reach + right)
    up, down = table.counts[index]
    # A threshold takes too many words for the legend.
    beside, below = (
        ("", f"\nColoured: {view.result.cut_off}") if table.least else (", at q < 0.05", "")
    )
    style.legend(ax, handles[1:], [f"{down:,} down", f"{up:,} up{beside}"], markerscale=2.5)
    title = style.wrapped(table.names[index], max(int(width / 0.08), 20), 3)
    ax.set_title(title, loc="left", fontsize=style.FONT_SIZE + 1, y=1, pad=20, parse_math=False)
    is_outcome = index >= len(table.names) - len(view.result.questions["outcomes"])
    style.finish(ax, view.change_label + " across its range" * is_outcome + below, "−log10 p")
    return ax


def draw_own_volcanoes(view: View, figure: Figure) -> None:
    """The user's own lists are the last of all the lists."""
    n_own = len(view.result.own_lists.names)
    axes = style.grid(figure, min(n_own, MOST_VOLCANOES), 3, (4.4, 4.3), hspace=0.5, wspace=0.25)
    for index, ax in enumerate(axes, len(view.result.all_lists.names) - n_own):
        draw_volcano(view, index, (), ax)


def _name_points(ax: Axes, points: np.ndarray, names: list[str], side: int) -> None:
    """Write the names along one edge, each as near its point's height as the others let it."""
    order = np.argsort(points[:, 1])
    # Many names get smaller letters, so that each has a line of its own.
    points_high = 72 * ax.bbox.height / ax.figure.dpi
    gap = min(11 / points_high, 0.95 / max(len(order), 1))
    size = min(style.FONT_SIZE - 2, 0.75 * gap * points_high)
    steps = gap * np.arange(len(order))
    heights = np.maximum.accumulate(np.maximum(points[order, 1] / ax.get_ylim()[1], 0.03) - steps)
    heights = np.minimum(heights, 0.98 - gap * (len(order) - 1)) + steps
    for point, name, height in zip(points[order], np.array(names)[order], heights, strict=True):
        ax.plot(
            *point, "o", markersize=4, color="none", markeredgecolor=style.INK, markeredgewidth=0.6
        )
        ax.annotate(
            name,
            point,
            (0.5 + 0.49 * side, height),
            textcoords="axes fraction",
            ha="left" if side < 0 else "right",
            va="center",
            fontsize=size,
            parse_math=False,
            arrowprops={"arrowstyle": "-", "color": style.GREY, "linewidth": 0.4, "shrinkA": 0}
            | {"relpos": (float(side < 0), 0.5)},
        )

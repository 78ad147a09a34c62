"""The clearest pathways or regulators by time, as a heat map."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from chronomix.annotation.activities import strongest
from chronomix.annotation.group_names import short_names
from chronomix.numerics.false_discoveries import FALSE_DISCOVERY_RATE
from chronomix.plot import style
from chronomix.plot.time_axis import spaced, time_name
from chronomix.plot.view import View

MOST_ROWS, _LONGEST = 20, 64
_FONT = style.FONT_SIZE - 1


def draw_activities(view: View, table: pd.DataFrame, canvas: style.Canvas) -> Axes:
    """Rows are in the order of their strongest times, and a dot marks q < 0.05."""
    key, score = table.columns[0], "score" if "score" in table else "activity"
    shown = strongest(table, MOST_ROWS)
    shown = shown.assign(falls=shown[score] < 0).sort_values(["falls", "time"], kind="stable")
    names = short_names(shown) if "name" in shown else shown["regulator"]
    labels = [style.wrapped(name, _LONGEST, 1) for name in names]
    # Every set has the same contrasts, so those of the first stand for all.
    columns = table[table[key].isin(table[key].iloc[:1])].reset_index(drop=True)
    width = float(np.clip(0.26 * len(columns), 2.2, 5.2))
    beside = style.names_room(canvas, 0.07 * max(map(len, labels), default=0))
    letters = (table["condition"].str.len() + table["versus_condition"].str.len()).max()
    above = style.names_room(canvas, 0.01 * np.nan_to_num(letters))
    ax = style.single(canvas, 1.2 + width + beside, 1.3 + above + 0.21 * len(shown))
    if shown.empty:
        kind = "pathway" if key == "term" else key
        ax.text(0.5, 0.5, f"No {kind} changes at q < 0.05.", ha="center", size=style.FONT_SIZE)
        ax.set_axis_off()
        return ax
    own = table[table[key].isin(shown[key])]
    order = pd.Index(own[key].unique()).get_indexer(shown[key])
    scores, q = (own[name].to_numpy().reshape(len(shown), -1)[order] for name in (score, "q_value"))
    reach = np.abs(scores).max()
    mesh = ax.pcolormesh(scores, cmap="RdBu_r", vmin=-reach, vmax=reach, edgecolors="w", lw=0.3)
    rows, places = np.nonzero(q < FALSE_DISCOVERY_RATE)
    inks = np.where(np.abs(scores[rows, places]) > 0.6 * reach, "white", style.INK)
    ax.scatter(places + 0.5, rows + 0.5, s=4, c=inks, linewidths=0)
    ax.set_ylim(len(shown), 0)
    ax.set_yticks(np.arange(len(shown)) + 0.5, labels, parse_math=False)
    _label_columns(view, columns, ax, width)
    ax.spines[:].set_visible(False)
    ax.tick_params(labelsize=_FONT, length=0)
    bar = ax.figure.colorbar(mesh, ax=ax, shrink=min(1, 9 / len(shown)), aspect=14, pad=0.03)
    bar.set_label(f"{score.capitalize()} (t); dot: q < 0.05", size=_FONT)
    bar.ax.tick_params(labelsize=_FONT, length=2)
    return ax


def _label_columns(view: View, columns: pd.DataFrame, ax: Axes, most_inches: float) -> None:
    samples = view.result.expression.samples
    if samples.times is None:
        pairs = columns["condition"] + " against " + columns["versus_condition"]
        ax.set_xticks(
            columns.index + 0.5, map(style.plain, pairs), rotation=30, ha="right", parse_math=False
        )
        return
    names = [samples.time_name(t) if samples.stages else time_name(t) for t in columns["time"]]
    inches = min(style.width_inches(ax), most_inches)
    widths = np.array([len(name) + 0.6 for name in names]) / (14 * inches)
    kept = spaced(np.arange(len(names)) / len(names), widths)
    ax.set_xticks(np.add(kept, 0.5), [style.plain(names[i], 22) for i in kept], parse_math=False)
    ax.set_xlabel(view.axis.quantity, size=_FONT, parse_math=False)
    for (arm, versus), own in columns.groupby(["condition", "versus_condition"], sort=False):
        start = samples.time_name(own["versus_time"].iloc[0])
        room = max(int(12 * inches * len(own) / len(columns)), 8)
        lines = [arm] * (len(samples.arms) > 1) + [f"against {start if arm == versus else versus}"]
        text = "\n".join(style.wrapped(line, room, 5) for line in lines)
        ax.annotate(
            text,
            (np.mean(own.index) + 0.5, 0),
            (0, 3),
            textcoords="offset points",
            annotation_clip=False,
            ha="center",
            va="bottom",
            size=_FONT,
            parse_math=False,
        )
        if own.index[0]:
            ax.axvline(own.index[0], color="white", linewidth=4)

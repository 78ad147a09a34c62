"""The clearest pathways or regulators by time, as a heat map."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from chronomix.annotation.activities import strongest
from chronomix.annotation.group_names import short_names
from chronomix.numerics.false_discoveries import FALSE_DISCOVERY_RATE
from chronomix.plot import style
from chronomix.plot.time_axis import spaced, time_name
from chronomix.plot.view import View

MOST_ROWS, _LONGEST = 20, 64
_FONT = style.FONT_SIZE - 1


def activity_axes(table: pd.DataFrame, figure: Figure) -> Axes:
    shown = strongest(table, MOST_ROWS)
    width = 1.2 + float(np.clip(0.26 * len(_columns(table)), 2.2, 5.2))
    names = style.names_room(figure, 0.07 * max(map(len, _labels(shown)), default=0))
    letters = (table["condition"].str.len() + table["versus_condition"].str.len()).max()
    heads = style.names_room(figure, 0.01 * np.nan_to_num(letters))
    return style.single(figure, width + names, 1.3 + heads + 0.21 * len(shown))


def draw_activities(view: View, table: pd.DataFrame, ax: Axes) -> None:
    """Rows are in the order of their strongest times, and a dot marks q < 0.05."""
    key, score = table.columns[0], "score" if "score" in table else "activity"
    shown = strongest(table, MOST_ROWS)
    if shown.empty:
        kind = "pathway" if key == "term" else key
        ax.text(0.5, 0.5, f"No {kind} changes at q < 0.05.", ha="center", size=style.FONT_SIZE)
        ax.set_axis_off()
        return
    shown = shown.assign(falls=shown[score] < 0).sort_values(["falls", "time"], kind="stable")
    own = table[table[key].isin(shown[key])]
    order = pd.Index(own[key].unique()).get_indexer(shown[key])
    scores, q = (own[name].to_numpy().reshape(len(shown), -1)[order] for name in (score, "q_value"))
    reach = np.abs(scores).max()
    mesh = ax.pcolormesh(scores, cmap="RdBu_r", vmin=-reach, vmax=reach, edgecolors="w", lw=0.3)
    rows, places = np.nonzero(q < FALSE_DISCOVERY_RATE)
    inks = np.where(np.abs(scores[rows, places]) > 0.6 * reach, "white", style.INK)
    ax.scatter(places + 0.5, rows + 0.5, s=4, c=inks, linewidths=0)
    ax.set_ylim(len(shown), 0)
    ax.set_yticks(np.arange(len(shown)) + 0.5, _labels(shown), parse_math=False)
    _label_columns(view, _columns(table), ax)
    ax.spines[:].set_visible(False)
    ax.tick_params(labelsize=_FONT, length=0)
    bar = ax.figure.colorbar(mesh, ax=ax, shrink=min(1, 9 / len(shown)), aspect=14, pad=0.03)
    bar.set_label(f"{score.capitalize()} (t); dot: q < 0.05", size=_FONT)
    bar.ax.tick_params(labelsize=_FONT, length=2)


def _columns(table: pd.DataFrame) -> pd.DataFrame:
    return table[table.iloc[:, 0].isin(table.iloc[:1, 0])].reset_index(drop=True)


def _labels(shown: pd.DataFrame) -> list[str]:
    names = short_names(shown) if "name" in shown else shown["regulator"]
    return [style.wrapped(name, _LONGEST, 1) for name in names]


def _label_columns(view: View, columns: pd.DataFrame, ax: Axes) -> None:
    samples = view.result.expression.samples
    if samples.times is None:
        pairs = columns["condition"] + " against " + columns["versus_condition"]
        ax.set_xticks(
            columns.index + 0.5, map(style.plain, pairs), rotation=30, ha="right", parse_math=False
        )
        return
    names = [samples.time_name(t) if samples.stages else time_name(t) for t in columns["time"]]
    inches = ax.get_position().width * ax.figure.get_figwidth()  # type: ignore[union-attr]
    inches = min(inches, float(np.clip(0.26 * len(columns), 2.2, 5.2)))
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

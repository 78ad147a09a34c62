"""The modules in order of half-time, with their intervals."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from chronomix.plot import style
from chronomix.plot.time_axis import TimeAxis
from chronomix.plot.view import View


def draw_timeline(view: View, canvas: style.Canvas) -> Axes:
    """A triangle points the way of the change, and is hollow if the change is transient."""
    table, axis = view.result.events, _axis(view)
    places = {number: place for place, number in enumerate(table["module"].unique())}
    labels = [_label(view, number) for number in places]
    room = style.names_room(canvas, max(map(style.text_inches, labels)))
    row = 0.15 + 0.07 * min(table["condition"].nunique(), 5)
    row = max(row, 0.32 * any("\n" in label for label in labels))
    ax = style.single(canvas, 4.8 + room, 1.3 + row * len(labels))
    arms = [arm for arm in view.result.expression.samples.arms if arm in set(table["condition"])]
    known = list(dict.fromkeys([*(series.name for series in view.series), *arms]))
    colours = {arm: style.pen(known.index(arm)).colour for arm in arms}
    arm_of = table["condition"].map(arms.index)
    table = table.assign(y=table["module"].map(places) + 0.7 * ((arm_of + 0.5) / len(arms) - 0.5))
    for (arm, is_open), own in table.groupby(["condition", np.isinf(table["half_time_high"])]):
        high = axis.limits[1] if is_open else own["half_time_high"]
        look: dict = {"color": colours[arm], "linestyle": ":" if is_open else "-", "lw": 1.2}
        ends = "butt" if is_open else "projecting"
        ax.hlines(own["y"], own["half_time_low"], high, capstyle=ends, **look)
    for (arm, direction, pattern), own in table.groupby(["condition", "direction", "pattern"]):
        face = colours[arm] if pattern == "lasting" else "white"
        marker = "^" if direction == "up" else "v"
        ax.plot(own["half_time"], own["y"], marker, color=colours[arm], mfc=face, ms=5, mew=0.9)
    axis.apply(ax, room=44)
    ax.set_yticks(range(len(places)), labels, parse_math=False)
    ax.set_ylim(len(places) - 0.5, -0.5)
    ax.hlines(np.arange(1, len(places)) - 0.5, *axis.limits, color=style.PALE, linewidth=0.4)
    label = f"Half-time, with its 95% interval. {axis.label}"
    if controls := sorted(set(table["versus"]) - {""}):
        note = f"Where {' or '.join(controls)} changes too, the difference from it is timed."
        label += f"\n{style.wrapped(note, 56, 3)}"
    style.finish(ax, label)
    ax.tick_params("y", length=0)
    key = {"up": ("^", style.INK), "down": ("v", style.INK), "transient": ("^", "white")}
    handles = [Line2D([], [], marker=m, ls="", color=style.INK, mfc=f) for m, f in key.values()]
    named = arms if len(view.result.expression.samples.arms) > 1 else []
    handles += [Line2D([], [], color=colours[arm]) for arm in named]
    style.legend(ax, handles, [*key, *named])
    return ax


def _axis(view: View) -> TimeAxis:
    """Of all the study's times, which the rows that were clustered may not have."""
    course, times = view.result.course, np.asarray(view.result.expression.samples.times)
    start = course.baseline if course.stages is None else 0
    times = times if start is None else np.append(times, start)
    return TimeAxis.of_times(times, course.time_unit, course.stages)


def _label(view: View, module: int) -> str:
    name = style.wrapped(view.result.name_of("module", module), 38, 2)
    return f"{name} ({module})" if name else f"Module {module}"

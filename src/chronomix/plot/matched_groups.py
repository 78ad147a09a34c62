"""The matched groups of two results, drawn over each other."""

import numpy as np
from matplotlib.figure import Figure

from chronomix.findings.comparison import SideBySide
from chronomix.plot import style
from chronomix.plot.time_axis import TimeAxis

MOST_PANELS, _COLUMNS = 12, 3


def common_axis(found: SideBySide) -> TimeAxis:
    times = np.concatenate([each.times for pair in found.gene_courses for each in pair])
    return TimeAxis.of_times(times, found.time_unit, found.a.course.stages)


def draw_matched(found: SideBySide, figure: Figure) -> None:
    """A panel for each of A's strongest groups, in the pair of conditions where it moves most."""
    shown, axis = found.groups.drop_duplicates("group_a").head(MOST_PANELS), common_axis(found)
    columns, rows = min(len(shown), _COLUMNS), -(-len(shown) // _COLUMNS)
    figure.set_size_inches(2.9 * columns + 0.4, (2.35 + axis.name_inches) * rows + 0.4)
    figure.set_layout_engine("constrained")
    for place, (index, row) in enumerate(zip(shown.index, shown.to_dict("records"), strict=True)):
        ax = figure.add_subplot(rows, columns, place + 1)
        pair = int(np.argmax([np.nanstd(one.means[index]) for one, _ in found.courses]))
        for side, each in enumerate(found.courses[pair]):
            seen = np.isfinite(each.means[index])
            change = each.means[index, seen] - each.means[index, seen][:1]
            pen, top = style.pen(side), np.abs(change).max(initial=1e-12)
            ax.plot(each.times[seen], change / top, marker=pen.marker, ms=3, **pen.line)
        ax.axhline(0, color=style.PALE, linewidth=0.6, zorder=0)
        axis.apply(ax, room=28)
        facts = [f"r = {row['correlation']:.2f}"]
        if np.isfinite(row["lag"]):
            facts.append(f"lag {'−' * (row['lag'] < 0)}{found.span_name(row['lag'])}")
        facts += [style.plain(list(found.conditions)[pair], 14)] * (len(found.conditions) > 1)
        sides = zip(found.names, (row["group_a"], row["group_b"]), strict=True)
        lines = [f"{style.plain(name, 26)}: {group}" for name, group in sides]
        title = "\n".join([*lines, ", ".join(facts)])
        ax.set_title(title, loc="left", size=style.FONT_SIZE, parse_math=False)
        is_lowest, is_first = place + columns >= len(shown), place % columns == 0
        style.finish(ax, axis.label * is_lowest, "Share of the greatest change" * is_first)
    handles = [style.key_line(style.pen(side)) for side in (0, 1)]
    key = figure.legend(handles, ["A", "B"], loc="outside upper left", ncols=columns, frameon=False)
    for text, name in zip(key.get_texts(), found.names, strict=True):
        text.set(text=style.plain(name, 34), parse_math=False)

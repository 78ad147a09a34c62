"""How genes, modules and pathways follow an outcome."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from chronomix.errors import InputError
from chronomix.findings.questions import module_levels, pathway_levels, stored_sets
from chronomix.genes.outcomes import Outcome
from chronomix.messages import listing
from chronomix.numerics.arrays import Array
from chronomix.plot import style
from chronomix.plot.view import View

ACROSS, MOST_OUTCOMES = 4, 6


class Panel(NamedTuple):
    """values: in the samples that have the outcome. tests: its row of either table of outcomes."""

    title: str
    values: Array
    tests: pd.Series


def draw_outcomes(
    view: View, figure: Figure, name: str | None = None, rows: Sequence[int] = ()
) -> np.ndarray:
    """A line of panels for each outcome, or for one. rows: genes, in place of the clearest."""
    result, pairs, asked = view.result, [], view.result.questions["outcomes"]
    if not (named := [each for each in asked if name in (None, each["name"], each["column"])]):
        known = listing(each["name"] for each in asked)
        raise InputError(f"The outcome {name!r} was not tested. Choose from: {known}.")
    for each in named[:MOST_OUTCOMES]:
        outcome = Outcome.of(each["given"], result.expression, result.gene_design)
        pairs += [(outcome, panel) for panel in _panels(view, outcome, rows)]
    room = {} if figure.get_layout_engine() else {"hspace": 0.75, "wspace": 0.4}
    axes = style.grid(figure, len(pairs), ACROSS, (2.9, 3.1), **room)
    for (outcome, panel), ax in zip(pairs, axes, strict=True):
        has_shape = bool(np.isfinite(panel.tests["q_shape"]))
        (_draw_courses if has_shape else _draw_slope)(view, outcome, panel, ax)
        evidence = f"q = {panel.tests['q_value']:.1g}"
        evidence += f"; shape, q = {panel.tests['q_shape']:.1g}" * has_shape
        title = f"{style.wrapped(panel.title, 32, 2)}\n{evidence}"
        ax.set_title(title, loc="left", fontsize=style.FONT_SIZE, parse_math=False)
    return axes


def _panels(view: View, outcome: Outcome, rows: Sequence[int]) -> list[Panel]:
    result, groups = view.result, []
    assert result.outcomes is not None
    if result.group_outcomes is not None and not len(rows):
        own = result.group_outcomes[result.group_outcomes["outcome"] == outcome.name]
        for kind, table in own.groupby("group"):
            groups += [_group_panel(view, outcome, kind, table, i) for i in _clearest(table)[:1]]
    genes = result.outcomes[result.outcomes["outcome"] == outcome.name]
    log2 = result.expression.rows.log2[:, outcome.kept]
    chosen = rows if len(rows) else _clearest(genes)[: ACROSS - len(groups)]
    return [Panel(view.names[row], log2[row], genes.iloc[row]) for row in chosen] + groups


def _group_panel(
    view: View, outcome: Outcome, kind: object, table: pd.DataFrame, place: int
) -> Panel:
    tests = table.iloc[place]
    if kind == "module":
        levels = module_levels(view.result, outcome)[int(tests["term"])]
        return Panel(f"Module {tests['term']}", levels, tests)
    pathways = stored_sets(view.result)
    assert pathways is not None
    return Panel(tests["name"], pathway_levels(view.result, outcome, pathways)[place], tests)


def _clearest(table: pd.DataFrame) -> list[int]:
    p = np.fmin(table["p_value"], table["p_shape"]).to_numpy()
    return np.argsort(p, kind="stable")[: np.isfinite(p).sum()].tolist()


def _draw_slope(view: View, outcome: Outcome, panel: Panel, ax: Axes) -> None:
    x, y = outcome.adjusted(outcome.values), outcome.adjusted(panel.values)
    ax.scatter(x, y, 12, style.BLUE, alpha=0.7, linewidths=0)
    ends = np.array([x.min(), x.max()])
    ax.plot(ends, panel.tests["slope"] * ends, color=style.INK, linewidth=1.2)
    how = "within subjects" if outcome.is_within else "adjusted"
    style.finish(ax, style.wrapped(f"{outcome.name}, {how}", 34, 3), view.change_label)


def _draw_courses(view: View, outcome: Outcome, panel: Panel, ax: Axes) -> None:
    """The subjects above and below the middle of the outcome, or those of its two levels."""
    samples, values = outcome.design.samples, outcome.values
    middle, times = np.median(values), np.asarray(samples.times)
    is_high = values > middle if values.max() > middle else values == middle
    names = outcome.column.levels or (f"up to {values[~is_high].max():.3g}", "higher")
    for place, members in enumerate((~is_high, is_high)):
        own, pen = members & np.isfinite(panel.values), style.pen(place)
        ax.scatter(
            times[own], panel.values[own], 9, pen.colour, marker=pen.marker, alpha=0.5, linewidths=0
        )
        points = pd.DataFrame({"time": times[own], "value": panel.values[own]})
        windows = points["time"]
        if samples.pliancy is not None:
            windows = windows.rank() * 5 // (len(points) + 1)
        means = points.groupby(windows.to_numpy()).mean()
        ax.plot(means["time"], means["value"], linewidth=1.4, **pen.line)
    if samples.stages:
        ax.set_xticks(range(len(samples.stages)), samples.stages, parse_math=False, rotation=45)
    keys = [style.key_line(style.pen(place)) for place in range(2)]
    labels = [f"{outcome.name}: {name}" for name in names]
    style.legend(ax, keys, labels, inches=2.2, loc="best", bbox_to_anchor=None, fontsize=7)
    style.finish(ax, view.axis.quantity, f"Expression ({view.scale})")

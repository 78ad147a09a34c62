"""The three pictures of a plan: the change that could be seen, the calls to come, and the times."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator, PercentFormatter, StrMethodFormatter

from chronomix.planning.plan import Sequel
from chronomix.plot import style
from chronomix.plot.time_axis import TimeAxis

TESTS = {"time": "Over time", "condition": "Between conditions", "interaction": "In shape"}
_FOLDS = (1, 1.2, 1.5, 2, 3, 5, 10, 30, 100, 1000)


def plan_figures(plan: Sequel) -> dict[str, Figure]:
    """By name, those that the plan has the numbers for."""
    shown = plan.detectable[np.isfinite(plan.detectable["detectable_fold"].to_numpy(float))]
    drawings: dict[str, tuple[bool, Callable[[Sequel, Figure], None]]] = {
        "detectable": (bool((shown["test"].value_counts() > 2).any()), _detectable),
        "calls": (not plan.power.empty, _calls),
        "times": (len(plan.time_losses) > 1, _times),
    }
    figures: dict[str, Figure] = {}
    for name, (can_be_drawn, draw) in drawings.items():
        if can_be_drawn:
            draw(plan, figures.setdefault(name, Figure((5.4, 2.9), layout="constrained")))
    return figures


def _detectable(plan: Sequel, figure: Figure) -> None:
    ax, pens = figure.add_subplot(), {}
    for test, own in plan.detectable.groupby("test", sort=False):
        pens[TESTS[str(test)]] = pen = _pen(str(test))
        level = 2 ** own["level"] if plan.are_counts else own["level"]
        ax.plot(level, own["detectable_fold"], marker=pen.marker, markersize=4, **pen.line)
    if plan.are_counts:
        ax.set_xscale("log")
        ax.xaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))
    ax.set_yscale("log")
    top = ax.get_ylim()[1]
    folds = [fold for fold in _FOLDS if fold <= top and not 1 < fold < top**0.1]
    ax.set_yticks(folds, [f"{fold:g}" for fold in folds])
    ax.yaxis.set_minor_locator(NullLocator())
    ax.set_ylim(1, top)
    level_name = "Mean reads" if plan.are_counts else "Mean level (log2)"
    style.finish(ax, level_name, "Fold change found with 80% power")
    style.legend(ax, [style.key_line(pen) for pen in pens.values()], pens)


def _calls(plan: Sequel, figure: Figure) -> None:
    found = plan.false_calls.set_index("test")["calls"]
    tests = plan.power.groupby("test", sort=False)
    figure.set_size_inches(max(2.5 * len(tests), 5.4), 2.9)
    for place, (test, own) in enumerate(tests):
        ax, pen = figure.add_subplot(1, len(tests), place + 1), _pen(str(test))
        sizes, calls, low, high = own[["replicates", "expected_calls", "low", "high"]].to_numpy().T
        ax.errorbar(sizes, calls, (calls - low, high - calls), marker=pen.marker, ms=4, **pen.line)
        ax.plot(plan.n_replicates, found[test], "x", color=style.INK, clip_on=False, zorder=3)
        ax.set_title(TESTS[str(test)], loc="left", size=style.FONT_SIZE)
        ax.set_ylim(0, max(ax.get_ylim()[1], 5))
        _whole_numbers(ax)
        ax.yaxis.set_major_locator(MaxNLocator(5, integer=True))
        ax.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
        counted = f"{plan.row_kind.capitalize()}s at q < 0.05" * (place == 0)
        style.finish(ax, f"Number of {style.plain(plan.units, 20)}", counted)


def _times(plan: Sequel, figure: Figure) -> None:
    figure.set_size_inches(7.5, 2.9)
    left, right = figure.subplots(1, 2, width_ratios=(3, 2))
    gaps, samples = plan.half_ways, plan.samples
    times = np.append(gaps["start"], gaps["end"].iloc[-1])
    axis = TimeAxis.of_times(times, samples.time_unit, samples.stages)
    widths = gaps["end"] - gaps["start"]
    left.bar(gaps["start"], gaps["share"], widths, align="edge", color=style.PALE, ec="white")
    chosen = left.plot(plan.times, np.zeros(len(plan.times)), "^", color=style.BLUE, clip_on=False)
    axis.apply(left, room=40)
    style.finish(left, axis.label, "Responses that pass half-way")
    style.legend(left, chosen, [f"The best {len(plan.times)} times"])

    losses, pens = plan.time_losses, {"Best": style.pen(0), "Evenly spread": style.pen(1)}
    for column, pen in zip(("loss", "loss_if_even"), pens.values(), strict=True):
        right.plot(losses["n_times"], losses[column], marker=pen.marker, markersize=3, **pen.line)
    right.set_ylim(0)
    _whole_numbers(right)
    style.finish(right, "Number of times", "Variance that is missed")
    style.legend(right, [style.key_line(pen) for pen in pens.values()], pens)
    for ax in (left, right):
        ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))


def _pen(test: str) -> style.Pen:
    return style.pen(list(TESTS).index(test))


def _whole_numbers(ax: Axes) -> None:
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))

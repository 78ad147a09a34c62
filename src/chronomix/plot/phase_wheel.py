"""The phase wheel: when in the cycle each rhythmic group peaks, and how strongly."""

from typing import NamedTuple, cast

import numpy as np
from matplotlib.projections.polar import PolarAxes
from matplotlib.ticker import MaxNLocator

from chronomix.plot import style
from chronomix.plot.cluster_view import ClusterView
from chronomix.plot.time_axis import time_name

_MOST_GROUPS = 24
_ENDINGS = ("", "_low", "_high")


class Peaks(NamedTuple):
    """One condition's points. times: (3, n), with the limits. clear: whether a peak is known."""

    name: str
    pen: style.Pen
    labels: list[str]
    times: np.ndarray
    periods: np.ndarray
    amplitudes: np.ndarray
    clear: np.ndarray


def has_periodic_curves(view: ClusterView) -> bool:
    return view.model.periods_ is not None and view.layout.has_time_axis


def has_rhythmic_groups(view: ClusterView) -> bool:
    return view.result.rhythms is not None and bool(view.result.rhythms["rhythmic"].any())


def draw_phases(view: ClusterView, canvas: style.Canvas) -> PolarAxes:
    """The clusters' fitted waves; or, if the curves are no waves, the groups found rhythmic."""
    if not has_periodic_curves(view):
        return draw_rhythms(view, canvas)
    periods, labels = np.asarray(view.model.periods_), range(1, view.n_clusters + 1)
    each = [
        Peaks(
            series.name,
            series.pen,
            list(map(str, labels)),
            np.array([view.column(f"peak_time{ending}", series) for ending in _ENDINGS]),
            periods,
            view.column("amplitude", series),
            ~view.has_no_clear_peak(series),
        )
        for series in view.series
    ]
    return _draw_wheel(view, canvas, each, "amplitude")


def draw_rhythms(view: ClusterView, canvas: style.Canvas) -> PolarAxes:
    """The rhythmic clusters, and the modules with the strongest rhythms."""
    table, period = view.result.rhythms, view.result.summary["evidence"]["period"]
    assert table is not None
    table = table[table["rhythmic"]]
    table = table.assign(label=table["group"].str[0].str.upper() + table["number"].astype(str))
    order = table.sort_values(["group", "amplitude"], ascending=[True, False])["label"].unique()
    arms, each = view.result.expression.samples.arms, []
    shown = table[table["label"].isin(order[: max(_MOST_GROUPS // len(arms), 8)])]
    pens = {series.name: series.pen for series in view.series}
    for arm, own in shown.groupby("condition", sort=False):
        times = own[[f"peak_time{ending}" for ending in _ENDINGS]].to_numpy(dtype=float).T
        pen, sizes = pens.get(arm, style.pen(len(pens))), own["amplitude"].to_numpy(dtype=float)
        periods, clear = np.full(len(own), period), times[2] - times[1] < 0.99 * period
        each.append(Peaks(str(arm), pen, own["label"].tolist(), times, periods, sizes, clear))
    kinds = ", ".join(f"{kind[0].upper()}: {kind}" for kind in shown["group"].unique())
    return _draw_wheel(view, canvas, each, f"amplitude ({view.scale})\n{kinds}", len(arms) > 1)


def _draw_wheel(
    view: ClusterView, canvas: style.Canvas, each: list[Peaks], radial: str, is_named: bool = False
) -> PolarAxes:
    """radial: what the distance from the centre shows. is_named: even one condition has a key."""
    side = float(np.clip(np.sqrt(view.n_clusters * len(view.series)), 4.6, 8))
    ax = cast(PolarAxes, style.single(canvas, side, side, projection="polar"))
    rim = 1.2 * max(peaks.amplitudes.max() for peaks in each) or 1.0
    tips = []
    for peaks in each:
        angle, low, high = 2 * np.pi * peaks.times / peaks.periods
        radius, clear, colour = peaks.amplitudes, peaks.clear, peaks.pen.colour
        ax.vlines(angle[clear], 0, radius[clear], linewidth=0.8, alpha=0.5, **peaks.pen.line)
        arcs = np.linspace(low[clear], high[clear], 40)
        radii = np.broadcast_to(radius[clear], arcs.shape)
        ax.plot(arcs, radii, color=colour, linewidth=3.5, alpha=0.25, solid_capstyle="butt")
        fills = np.where(clear, colour, "white")
        ax.scatter(angle, radius, 24, fills, marker=peaks.pen.marker, edgecolors=colour, zorder=3)
        tips.append(radius / rim * np.exp(1j * angle))
    labels = [label for peaks in each for label in peaks.labels]
    size = (0.34 + 0.06 * max(map(len, labels))) * ax.figure.dpi / min(ax.bbox.size)
    for label, (tip, place) in zip(labels, _label_places(np.concatenate(tips), size), strict=True):
        if abs(place - tip) > 1.15 * size:
            ends = np.array([tip, tip + 0.7 * (place - tip)])
            ax.plot(np.angle(ends), rim * np.abs(ends), color=style.GREY, linewidth=0.4)
        look: dict = {"ha": "center", "va": "center", "size": style.FONT_SIZE, "weight": "bold"}
        ax.text(np.angle(place), rim * abs(place), label, **look)
    if not all(peaks.clear.all() for peaks in each):
        radial += "\nOpen points: no clear peak"
    _dial(view, ax, each[0].periods, rim, np.angle(np.concatenate(tips)), radial)
    if is_named or len(each) > 1:
        handles, names = [style.key_line(p.pen) for p in each], [p.name for p in each]
        style.legend(ax, handles, names, loc="lower center", bbox_to_anchor=(0.5, 1.08))
    return ax


def _dial(
    view: ClusterView,
    ax: PolarAxes,
    periods: np.ndarray,
    rim: float,
    peaks: np.ndarray,
    radial: str,
) -> None:
    ax.set_theta_zero_location("N")
    ax.set_theta_direction(-1)
    if np.allclose(periods, periods[0]):
        times = np.array(MaxNLocator(9, steps=[1, 2, 3, 5, 10]).tick_values(0, periods[0]))
        turns = times[times < 0.96 * periods[0]] / periods[0]
        names = [time_name(turn * periods[0]) for turn in turns]
        angle = f"peak time, in a cycle of {time_name(periods[0], 4)}{view.unit}"
    else:
        turns, names = np.arange(4) / 4, ["0", "¼", "½", "¾"]
        angle = "peak time, as a share of each cluster's own period"
    ax.set_xticks(2 * np.pi * turns, names)
    ax.set_ylim(0, rim)
    ax.set_yticks(style.round_numbers(0, 0.95 * rim, 4)[1:])
    peaks = np.sort(peaks)
    gaps = np.diff(peaks, append=peaks[0] + 2 * np.pi)
    ax.set_rlabel_position(np.degrees(peaks[gaps.argmax()] + gaps.max() / 2))
    ax.tick_params(labelsize=style.FONT_SIZE, pad=1, grid_color=style.PALE)
    ax.tick_params(axis="y", labelsize=style.FONT_SIZE - 1, labelcolor=style.GREY)
    label = f"Angle: {angle}\nDistance from the centre: {radial}"
    ax.set_xlabel(label, fontsize=style.FONT_SIZE, parse_math=False)


def _label_places(tips: np.ndarray, size: float) -> list[tuple[complex, complex]]:
    """For each point of the unit disc, the nearest free place for a label, outwards if possible."""
    turns = np.exp(1j * np.pi / 6 * np.array([0, 1, -1, 2, -2, 3, -3, 4, -4, 5, -5, 6]))
    offsets = size * np.outer([0.8, 1.1, 1.5, 2, 2.6, 3.3], turns).ravel()
    places: list[complex] = []
    for tip in tips:
        options = tip + offsets * np.exp(1j * np.angle(tip))
        room = np.abs(options[:, None] - tips).min(axis=1) / (0.7 * size)
        if places:
            room = np.minimum(room, np.abs(options[:, None] - places).min(axis=1) / size)
        room[np.abs(options) > 0.96] = 0
        places.append(options[np.minimum(room, 1).argmax()])
    return list(zip(tips, places, strict=True))

"""The phase wheel: when in the cycle each periodic cluster peaks, and how strongly."""

import numpy as np
from matplotlib.projections.polar import PolarAxes
from matplotlib.ticker import MaxNLocator

from chronomix.plot import style
from chronomix.plot.time_axis import time_name
from chronomix.plot.view import View


def wheel_inches(view: View) -> tuple[float, float]:
    side = float(np.clip(np.sqrt(view.n_clusters * len(view.series)), 4.6, 8))
    return side, side


def draw_phases(view: View, ax: PolarAxes) -> None:
    periods = np.asarray(view.result.model.periods_)
    rim = 1.2 * max(view.column("amplitude", series).max() for series in view.series) or 1.0
    tips = []
    for series in view.series:
        angle, low, high = (
            2 * np.pi * view.column(f"peak_time{ending}", series) / periods
            for ending in ("", "_low", "_high")
        )
        radius, colour = view.column("amplitude", series), series.pen.colour
        clear = ~view.has_no_clear_peak(series)
        ax.vlines(angle[clear], 0, radius[clear], linewidth=0.8, alpha=0.5, **series.pen.line)
        arcs = np.linspace(low[clear], high[clear], 40)
        radii = np.broadcast_to(radius[clear], arcs.shape)
        ax.plot(arcs, radii, color=colour, linewidth=3.5, alpha=0.25, solid_capstyle="butt")
        fills = np.where(clear, colour, "white")
        ax.scatter(angle, radius, 24, fills, marker=series.pen.marker, edgecolors=colour, zorder=3)
        tips.append(radius / rim * np.exp(1j * angle))
    label_size = 0.4 * ax.figure.dpi / min(ax.bbox.size)
    for index, (tip, place) in enumerate(_label_places(np.concatenate(tips), label_size)):
        if abs(place - tip) > 1.15 * label_size:
            ends = np.array([tip, tip + 0.7 * (place - tip)])
            ax.plot(np.angle(ends), rim * np.abs(ends), color=style.GREY, linewidth=0.4)
        number = str(index % view.n_clusters + 1)
        look: dict = {"ha": "center", "va": "center", "size": style.FONT_SIZE, "weight": "bold"}
        ax.text(np.angle(place), rim * abs(place), number, **look)
    _dial(view, ax, periods, rim, np.angle(np.concatenate(tips)))
    if len(view.series) > 1:
        handles = [style.key_line(series.pen) for series in view.series]
        names = [series.name for series in view.series]
        style.legend(ax, handles, names, loc="lower center", bbox_to_anchor=(0.5, 1.08))


def _dial(view: View, ax: PolarAxes, periods: np.ndarray, rim: float, peaks: np.ndarray) -> None:
    ax.set_theta_zero_location("N")
    ax.set_theta_direction(-1)
    if np.allclose(periods, periods[0]):
        times = np.array(MaxNLocator(9, steps=[1, 2, 3, 5, 10]).tick_values(0, periods[0]))
        turns = times[times < 0.96 * periods[0]] / periods[0]
        names = [time_name(turn * periods[0]) for turn in turns]
        angle = f"peak time, in a cycle of {time_name(periods[0], 6)}{view.unit}"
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
    label = f"Angle: {angle}\nDistance from the centre: amplitude"
    if any(view.has_no_clear_peak(series).any() for series in view.series):
        label += "\nOpen points: no clear peak"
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

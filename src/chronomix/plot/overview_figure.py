"""The figure for a paper: a row for each group, with its heat map, curve, terms and markers."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from chronomix.errors import InputError, warn
from chronomix.messages import listing
from chronomix.plot import style
from chronomix.plot.groups import draw_group, groups_of, strongest_modules
from chronomix.plot.heatmap_figure import colour_scale, label_samples, paint, shown_rows
from chronomix.plot.panels import conditions_key
from chronomix.plot.view import View

# In inches. 180 mm is the width of a page in most journals.
WIDTH, _LEFT, _TOP, _GAP = 7.08, 0.85, 0.42, 0.09
_FONT, _LINE = 7, 0.115
MOST_MODULES = 10


def draw_overview(
    view: View, figure: Figure, of: str = "clusters", markers: Sequence[int] = ()
) -> np.ndarray:
    """Return (n_groups, 2) axes: heat maps and curves. markers: rows, in place of the strongest."""
    if of not in ("clusters", "modules"):
        raise InputError(f"of= can't be {of!r}. Give 'clusters' or 'modules'.")
    groups = (
        groups_of(view, "cluster") if of == "clusters" else strongest_modules(view, MOST_MODULES)
    )
    if not groups:
        raise InputError(f"Can't draw this figure: there are no {of} to show.")
    if absent := np.setdiff1d(markers, np.concatenate([group.rows for group in groups])).tolist():
        warn(f"These are in none of the {of} shown: {listing(view.names[absent])}.")
    row_height = float(np.clip(7.6 / len(groups) - _GAP, 0.3, 0.62))
    n_lines = int(row_height / _LINE)
    terms = [group.terms(min(n_lines, 3)) for group in groups]
    # The lefts of the heat map, the curve, the words and the markers; then the first two's widths.
    lefts, widths = (_LEFT, 2.85, 4.25, 6.05), (1.6, 1.3)
    entries = conditions_key(view)
    key_top = max(0.5, 0.1 + 0.8 * style.key_inches((n for _, n in entries), WIDTH - lefts[1]))
    bottom = key_top + 0.45 + view.axis.name_inches
    height = _TOP + bottom + len(groups) * (row_height + _GAP) - _GAP
    figure.set_layout_engine(None)
    figure.set_size_inches(WIDTH, height)

    def place(left: float, low: float, width: float, tall: float) -> Axes:
        return figure.add_axes((left / WIDTH, low / height, width / WIDTH, tall / height))

    def write(text: str, left: float, y: float, **look: object) -> None:
        look = {"size": _FONT, "va": "center", "parse_math": False} | look
        figure.text(left / WIDTH, y / height, text, **look)  # type: ignore[arg-type]

    images = [shown_rows(view, group.rows, 60) for group in groups]
    scale, axes = colour_scale(np.vstack(images)), []
    for index, group in enumerate(groups):
        low = bottom + (len(groups) - 1 - index) * (row_height + _GAP)
        heat, curve = (place(x, low, w, row_height) for x, w in zip(lefts, widths, strict=False))
        picture = paint(images[index], heat, scale)
        label_samples(view, heat, font=_FONT, conditions=False)
        if index == 0 and entries:
            _head_conditions(view, heat, widths[0])
        heat.set_yticks([])
        heat.spines[:].set_visible(False)
        draw_group(group, curve, genes=False, font=_FONT)
        curve.locator_params("y", nbins=3)
        is_last = index == len(groups) - 1
        for ax, label in ((heat, view.axis.quantity), (curve, view.axis.label)):
            ax.tick_params(labelsize=_FONT, length=2, pad=1.5, labelbottom=is_last)
            ax.tick_params(bottom=is_last or ax is curve)
            ax.set_xlabel(label * is_last, size=_FONT, parse_math=False)
        middle = low + row_height / 2
        write(f"{group.title}\n{view.count(len(group.rows))}", 0.02, middle)
        if any(terms):
            write(_as_many_as_fit(terms[index], n_lines), lefts[2], middle)
        else:
            write(style.wrapped(group.description, 34, n_lines), lefts[2], middle)
        rows = [row for row in markers if row in group.rows]
        names = view.names[rows if len(markers) else group.strongest(min(n_lines, 3))]
        text = "\n".join(style.plain(name, 18) for name in names)
        if len(names) > n_lines:
            text = style.wrapped(", ".join(names), 18, n_lines)
        write(text, lefts[3], middle, style="italic")
        axes.append((heat, curve))

    last = view.named("Markers" if len(markers) else "Strongest genes")
    heads = f"Mean change ({view.scale})", "Top terms" if any(terms) else "Course", last
    for head, left in zip(heads, lefts[1:], strict=True):
        write(head, left, height - _TOP + 0.12, weight="bold")
    bar = figure.colorbar(
        picture, place(_LEFT, key_top - 0.14, widths[0], 0.07), orientation="horizontal"
    )
    bar.set_label(view.value_label, size=_FONT, labelpad=2)
    bar.ax.tick_params(labelsize=_FONT, length=2, pad=1.5)
    if entries:
        handles, labels = zip(*entries, strict=True)
        corner = {"bbox_to_anchor": (lefts[1] / WIDTH, key_top / height), "loc": "upper left"}
        where = corner | {"bbox_transform": figure.transFigure, "fontsize": _FONT}
        style.legend(axes[-1][1], handles, labels, WIDTH - lefts[1], **where)
    return np.array(axes)


def _head_conditions(view: View, ax: Axes, inches: float) -> None:
    """Draw each condition's line from the key over its columns, and its name if all of them fit."""
    edges = np.cumsum([0, *map(len, view.samples_in_order())], dtype=float)
    edges /= edges[-1]
    rooms = inches * np.diff(edges)
    names = [style.plain(series.name) for series in view.series]
    all_fit = all(0.8 * style.text_inches(n) < room for n, room in zip(names, rooms, strict=True))
    place: dict = {"transform": ax.transAxes, "clip_on": False}
    for series, name, left, right in zip(view.series, names, edges, edges[1:], strict=False):
        ax.add_artist(Line2D([left + 0.02, right - 0.02], [1.08] * 2, **series.pen.line, **place))
        if all_fit:
            look: dict = {"size": _FONT, "ha": "center", "va": "bottom", "parse_math": False}
            ax.text((left + right) / 2, 1.14, name, **look, **place)


def _as_many_as_fit(terms: list[str], n_lines: int) -> str:
    """The first terms, whole, in so many lines."""
    texts = [style.wrapped(term, 30, n_lines).replace("\n", "\n  ") for term in terms]
    fits = np.cumsum([text.count("\n") + 1 for text in texts]) <= n_lines
    return "\n".join(texts[: fits.sum()])

"""The standard figures: each one's size, whether a result has it, and its files."""

from collections.abc import Callable, Collection, Iterator
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from chronomix.findings.gene_lists import default_lists, overlap_table
from chronomix.parallel.tasks import stream_tasks
from chronomix.plot import (
    activity_map,
    contrast_figures,
    evidence,
    files,
    heatmap_figure,
    module_panels,
    outcome_panels,
    overlap_figure,
    overview_figure,
    panels,
    phase_wheel,
    sample_map,
    term_shares,
    timeline_figure,
)
from chronomix.plot.cluster_view import ClusterView
from chronomix.plot.groups import strongest_modules
from chronomix.plot.style import names_room, single
from chronomix.plot.view import View

_DPI = 200
# Large figures are drawn at a lower resolution: their SVG is there for print.
_MOST_PIXELS = 6e6
# These set their own margins, and are saved at the size that they were drawn for.
_EXACT = ("overview", "modules")
OLD_FOLDER = (
    "its folder is from an earlier version of chronomix, which did not keep the values that this "
    "needs. Use the figures in that folder, or fit the table again"
)


class Chart(NamedTuple):
    """`lay_out` sizes an empty figure and returns its axes.

    checks: each returns why a result can't have this figure, or None.
    """

    lay_out: Callable[[Any, Figure], Any]
    draw: Callable[[Any, Any], None]
    checks: tuple[Callable[[Any], str | None], ...]


def _stacked(view: View, figure: Figure) -> np.ndarray:
    gap = 0.7 + view.axis.name_inches
    figure.set_size_inches(4.8, 4.1 + gap)
    room = {} if figure.get_layout_engine() else {"hspace": gap / 1.45}
    return figure.subplots(2, gridspec_kw=room)


def _enrichment_axes(table: pd.DataFrame, figure: Figure) -> Axes:
    width = 3.6 + names_room(figure, 3.9)
    return single(figure, width, 0.9 + 0.23 * len(evidence.terms_drawn(table)))


def _no_genes(view: View) -> str | None:
    return None if np.any(view.labels >= 0) else "no gene is in a cluster"


def _no_modules(view: View) -> str | None:
    return None if strongest_modules(view, 1) else "no module follows time or condition"


def _no_period(view: ClusterView) -> str | None:
    if phase_wheel.has_periodic_curves(view) or phase_wheel.has_rhythmic_groups(view):
        return None
    return "the clusters are not periodic. Fit with period= or mean='fourier'"


def _no_second_wheel(view: ClusterView) -> str | None:
    if phase_wheel.has_periodic_curves(view) and phase_wheel.has_rhythmic_groups(view):
        return None
    return "the wheel of phases shows all that is rhythmic"


def _wheel(view: ClusterView, figure: Figure) -> Axes:
    return single(figure, *phase_wheel.wheel_inches(view), projection="polar")


def _overview(view: View, figure: Figure) -> None:
    overview_figure.draw_overview(overview_figure.overview_groups(view, "clusters"), figure)


def _outcomes(view: View, figure: Figure) -> None:
    outcome_panels.draw_outcomes(view, figure, view.result.questions["outcomes"])


def _no_choice(view: ClusterView) -> str | None:
    if len(view.model.selection_) > 1:
        return None
    return "only one number of clusters was fitted. Fit with n_clusters='auto' or a range"


def _no_values(view: View) -> str | None:
    return None if view.result.has_values else OLD_FOLDER


def _no_model(view: View) -> str | None:
    return None if isinstance(view, ClusterView) else _no_values(view) or "nothing was clustered"


def _no_samples(view: View) -> str | None:
    return None if len(view.result.sample_quality) else OLD_FOLDER


def _no_terms(view: View) -> str | None:
    if view.result.enrichment is not None:
        return None
    return "no gene sets were tested. Give --gene-sets to the fit, or call result.with_gene_sets"


def _no_contrasts(view: View) -> str | None:
    if view.result.contrasts is None:
        return "it has no fold changes, which come from a fit by this version of chronomix"
    table = view.result.contrast_arrays
    return None if table and table.is_tested else "the design allows no test of a fold change"


def _no_outcomes(view: View) -> str | None:
    if view.result.outcomes is not None:
        return None
    return "no outcome was tested. Give --outcome to the fit, or call result.with_questions"


def _no_own_lists(view: View) -> str | None:
    return None if view.result.own_lists.is_tested else "no contrast of your own was tested"


def _no_overlaps(view: View) -> str | None:
    return None if len(default_lists(view.result)) > 1 else "it has only one list"


def _no_shares(view: View) -> str | None:
    if view.result.variance_shares is None:
        return "it has no shares of variance, which come from a fit by this version, with tests"
    return None


def _shares_axes(view: View, figure: Figure) -> Axes:
    width, height = term_shares.shares_inches(view)
    return single(figure, width + names_room(figure, 2.2), height)


def _no_timing(view: View) -> str | None:
    if view.result.timing is None:
        return "nothing was timed, which takes a fit by this version, with tests over three times"
    return None if len(view.result.timing) else "no gene has a response to time"


def _no_timed_modules(view: View) -> str | None:
    return None if len(view.result.events) else "no module was timed"


def _activity_chart(name: str, flag: str) -> Chart:
    def untested(view: View) -> str | None:
        if getattr(view.result, name) is not None:
            return None
        return f"no {name} were tested. Give --organism or {flag} to a fit"

    return Chart(
        lambda view, figure: activity_map.activity_axes(getattr(view.result, name), figure),
        lambda view, ax: activity_map.draw_activities(view, getattr(view.result, name), ax),
        (_no_contrasts, untested),
    )


_CLUSTERS = (_no_values, _no_model)
CHARTS = {
    "clusters": Chart(panels.panel_grid, panels.draw_clusters, _CLUSTERS),
    "heatmap": Chart(
        lambda view, figure: single(figure, *heatmap_figure.heatmap_inches(view)),
        heatmap_figure.draw_heatmap,
        (_no_values, _no_genes),
    ),
    "overview": Chart(lambda view, figure: figure, _overview, (_no_values, _no_genes)),
    "modules": Chart(
        module_panels.module_grid, module_panels.draw_modules, (_no_values, _no_modules)
    ),
    "timeline": Chart(
        timeline_figure.timeline_axes,
        timeline_figure.draw_timeline,
        (_no_values, _no_timing, _no_timed_modules),
    ),
    "heatmap_by_time": Chart(
        lambda view, figure: single(figure, heatmap_figure.heatmap_inches(view)[0], 5),
        heatmap_figure.draw_by_half_time,
        (_no_values, _no_timing),
    ),
    "contrasts": Chart(
        lambda view, figure: single(figure, *contrast_figures.counts_inches(view)),
        contrast_figures.draw_counts,
        (_no_contrasts,),
    ),
    "volcanoes": Chart(
        contrast_figures.volcano_grid, contrast_figures.draw_own_volcanoes, (_no_own_lists,)
    ),
    "overlaps": Chart(
        lambda view, figure: overlap_figure.overlap_axes(overlap_table(view.result), figure),
        lambda view, ax: overlap_figure.draw_overlaps(view, overlap_table(view.result), ax),
        (_no_contrasts, _no_overlaps),
    ),
    "outcomes": Chart(lambda view, figure: figure, _outcomes, (_no_outcomes,)),
    "phases": Chart(_wheel, phase_wheel.draw_phases, (_no_model, _no_period)),
    "rhythms": Chart(_wheel, phase_wheel.draw_rhythms, (_no_model, _no_second_wheel)),
    "samples": Chart(
        lambda view, figure: single(figure, 4.8, 3.9), sample_map.draw_samples, (_no_samples,)
    ),
    "selection": Chart(_stacked, evidence.draw_selection, (_no_model, _no_choice)),
    "variance": Chart(
        lambda view, figure: single(figure, 4.8, 0.9 + 0.21 * view.n_clusters),
        evidence.draw_variance,
        _CLUSTERS,
    ),
    "variance_shares": Chart(_shares_axes, term_shares.draw_shares, (_no_shares,)),
    "diagnostics": Chart(_stacked, evidence.draw_diagnostics, (_no_values, _no_genes)),
    "enrichment": Chart(
        lambda view, figure: _enrichment_axes(view.result.enrichment, figure),
        lambda view, ax: evidence.draw_enrichment(view.result.enrichment, ax),
        (_no_terms,),
    ),
    "pathways": _activity_chart("pathways", "--gene-sets"),
    "regulators": _activity_chart("regulators", "--regulons"),
}


# These change with the user's questions.
OF_QUESTIONS = ("contrasts", "volcanoes", "overlaps", "outcomes")
# These are drawn only when asked for.
_CHOSEN = {"genes": (_no_values,), "volcano": (_no_contrasts,)}


def lack(view: View, name: str) -> str | None:
    """Return why the result can't have the figure with this name, if so."""
    checks = CHARTS[name].checks if name in CHARTS else _CHOSEN[name]
    return next(filter(None, (check(view) for check in checks)), None)


@contextmanager
def writing_figures(
    view: View, folder: Path, first: Collection[str], kept: Collection[str] = ()
) -> Iterator[None]:
    """Write the `CHARTS` that the result has, as SVG and PNG, but for those that are `kept`.

    Those in `first` are there when the block begins. Workers draw the others while it runs.
    """
    names = [name for name in CHARTS if name not in kept and lack(view, name) is None]
    # Then the slowest, so that no worker is left with it at the end.
    names.sort(key=lambda name: (name not in first, name not in _EXACT))
    folder.mkdir(exist_ok=True)
    # A worker draws with the caller's settings.
    current: Any = matplotlib.rcParams
    settings = {key: current[key] for key in current if key != "backend"}
    with closing(stream_tasks(_chart_files, names, shared=(view, settings))) as figures:
        for contents in islice(figures, sum(name in first for name in names)):
            _write(contents, folder)
        yield
        for contents in figures:
            _write(contents, folder)


def write_enrichment_figure(table: pd.DataFrame, folder: Path) -> None:
    figure = Figure()
    evidence.draw_enrichment(table, _enrichment_axes(table, figure))
    folder.mkdir(exist_ok=True)
    _write(_files(figure, "enrichment"), folder)


def _chart_files(shared: tuple[View, dict], name: str) -> dict[str, bytes]:
    view, settings = shared
    with matplotlib.rc_context(settings):
        chart, figure = CHARTS[name], Figure()
        chart.draw(view, chart.lay_out(view, figure))
        return _files(figure, name)


def _files(figure: Figure, name: str) -> dict[str, bytes]:
    """Return the content of each of the figure's files, by name."""
    dpi = min(_DPI, int(np.sqrt(_MOST_PIXELS / figure.get_size_inches().prod())))
    kinds = ("svg", "png", "pdf") if name == "overview" else ("svg", "png")
    contents = files.rendered(figure, kinds, dpi, trim=name not in _EXACT)
    return {f"{name}.{kind}": content for kind, content in contents.items()}


def _write(contents: dict[str, bytes], folder: Path) -> None:
    for name, content in contents.items():
        (folder / name).write_bytes(content)

"""The standard figures: what each one needs of a result, and its files."""

from collections.abc import Callable, Collection, Iterator
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from chronomix.findings.gene_lists import default_lists
from chronomix.parallel.tasks import stream_tasks
from chronomix.plot import (
    activity_map,
    contrast_figures,
    evidence,
    files,
    groups,
    heatmap_figure,
    outcome_panels,
    overlap_figure,
    overview_figure,
    panels,
    phase_wheel,
    sample_map,
    timeline_figure,
)
from chronomix.plot.cluster_view import ClusterView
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


class Need(NamedTuple):
    """What a figure needs of a result's view, and what to say where that is lacking."""

    is_met: Callable[[Any], object]
    otherwise: str


class Chart(NamedTuple):
    """`draw` takes a view and a canvas, and returns the axes. The `needs` are checked in order."""

    draw: Callable[[Any, Any], Any]
    needs: list[Need]


def _table(name: str, otherwise: str) -> Need:
    return Need(lambda view: getattr(view.result, name) is not None, otherwise)


_VALUES = Need(lambda view: view.result.has_values, OLD_FOLDER)
_SAMPLES = Need(lambda view: len(view.result.sample_quality), OLD_FOLDER)
_GENES = Need(lambda view: np.any(view.labels >= 0), "no gene is in a cluster")
_MODULES = Need(
    lambda view: groups.strongest_modules(view, 1), "no module follows time or condition"
)
_TIMED_MODULES = Need(lambda view: len(view.result.events), "no module was timed")
_MODEL = [
    Need(lambda view: isinstance(view, ClusterView) or view.result.has_values, OLD_FOLDER),
    Need(lambda view: isinstance(view, ClusterView), "nothing was clustered"),
]
_SEVERAL_FITS = Need(
    lambda view: len(view.model.selection_) > 1,
    "only one number of clusters was fitted. Fit with n_clusters='auto' or a range",
)
_PERIOD = Need(
    lambda view: phase_wheel.has_periodic_curves(view) or phase_wheel.has_rhythmic_groups(view),
    "the clusters are not periodic. Fit with period= or mean='fourier'",
)
_SECOND_WHEEL = Need(
    lambda view: phase_wheel.has_periodic_curves(view) and phase_wheel.has_rhythmic_groups(view),
    "the wheel of phases shows all that is rhythmic",
)
_TIMING = [
    _table(
        "timing",
        "nothing was timed, which takes a fit by this version, with tests over three times",
    ),
    Need(lambda view: len(view.result.timing), "no gene has a response to time"),
]
_CONTRASTS = [
    _table(
        "contrasts", "it has no fold changes, which come from a fit by this version of chronomix"
    ),
    Need(
        lambda view: view.result.contrast_arrays and view.result.contrast_arrays.is_tested,
        "the design allows no test of a fold change",
    ),
]
_SEVERAL_LISTS = Need(lambda view: len(default_lists(view.result)) > 1, "it has only one list")
_OWN_LISTS = Need(
    lambda view: view.result.own_lists.is_tested, "no contrast of your own was tested"
)
_OUTCOMES = _table(
    "outcomes", "no outcome was tested. Give --outcome to the fit, or call result.with_questions"
)
_TERMS = _table(
    "enrichment",
    "no gene sets were tested. Give --gene-sets to the fit, or call result.with_gene_sets",
)
_SHARES = _table(
    "variance_shares",
    "it has no shares of variance, which come from a fit by this version, with tests",
)


def _activity_chart(name: str, flag: str) -> Chart:
    return Chart(
        lambda view, ax: activity_map.draw_activities(view, getattr(view.result, name), ax),
        [*_CONTRASTS, _table(name, f"no {name} were tested. Give --organism or {flag} to a fit")],
    )


CHARTS = {
    "clusters": Chart(panels.draw_clusters, [_VALUES, *_MODEL]),
    "heatmap": Chart(heatmap_figure.draw_heatmap, [_VALUES, _GENES]),
    "overview": Chart(overview_figure.draw_overview, [_VALUES, _GENES]),
    "modules": Chart(groups.draw_modules, [_VALUES, _MODULES]),
    "timeline": Chart(timeline_figure.draw_timeline, [_VALUES, *_TIMING, _TIMED_MODULES]),
    "heatmap_by_time": Chart(heatmap_figure.draw_by_half_time, [_VALUES, *_TIMING]),
    "contrasts": Chart(contrast_figures.draw_counts, _CONTRASTS),
    "volcanoes": Chart(contrast_figures.draw_own_volcanoes, [_OWN_LISTS]),
    "overlaps": Chart(overlap_figure.draw_overlaps, [*_CONTRASTS, _SEVERAL_LISTS]),
    "outcomes": Chart(outcome_panels.draw_outcomes, [_OUTCOMES]),
    "phases": Chart(phase_wheel.draw_phases, [*_MODEL, _PERIOD]),
    "rhythms": Chart(phase_wheel.draw_rhythms, [*_MODEL, _SECOND_WHEEL]),
    "samples": Chart(sample_map.draw_samples, [_SAMPLES]),
    "selection": Chart(evidence.draw_selection, [*_MODEL, _SEVERAL_FITS]),
    "variance": Chart(evidence.draw_variance, [_VALUES, *_MODEL]),
    "variance_shares": Chart(evidence.draw_term_shares, [_SHARES]),
    "diagnostics": Chart(evidence.draw_diagnostics, [_VALUES, _GENES]),
    "enrichment": Chart(
        lambda view, ax: evidence.draw_enrichment(view.result.enrichment, ax), [_TERMS]
    ),
    "pathways": _activity_chart("pathways", "--gene-sets"),
    "regulators": _activity_chart("regulators", "--regulons"),
}
# These change with the user's questions.
OF_QUESTIONS = ("contrasts", "volcanoes", "overlaps", "outcomes")
# These are drawn only when asked for.
_ON_REQUEST = {"genes": [_VALUES], "volcano": _CONTRASTS}


def lack(view: View, name: str) -> str | None:
    """Return why the result can't have the figure with this name, if so."""
    needs = CHARTS[name].needs if name in CHARTS else _ON_REQUEST[name]
    return next((need.otherwise for need in needs if not need.is_met(view)), None)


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
    evidence.draw_enrichment(table, figure)
    folder.mkdir(exist_ok=True)
    _write(_files(figure, "enrichment"), folder)


def _chart_files(shared: tuple[View, dict], name: str) -> dict[str, bytes]:
    view, settings = shared
    with matplotlib.rc_context(settings):
        figure = Figure()
        CHARTS[name].draw(view, figure)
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

"""The paper's two analyses of the yeast cell cycle data of Cho et al.: files, fits and figures."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pooch
from matplotlib.figure import Figure
from numpy.typing import NDArray

from chronomix.errors import InputError, warn
from chronomix.io.downloads import DownloadError, cache_folder, download
from chronomix.io.reading import read
from chronomix.mixture.estimator import TimeCourseMixture
from chronomix.numerics.transforms import zscore_columns, zscore_rows
from chronomix.paper.estimates import Estimates, estimates, published
from chronomix.plot import style

TIMES = np.arange(0.0, 161.0, 10.0)
PERIOD = 85
SOURCE = "http://faculty.washington.edu/kayee/cluster/"
CHECKSUMS = {
    "normcho_237_4class.txt": "e543549032acd08203b56037d5b870ee6cf5f3ffc2e4789375cacddb9b641501",
    "log_cellcycle_384_17.txt": "da0776b93460c1dedd8956bc3fd95cc258327ed5478422ef59a37e13aa4d7de7",
}


@dataclass(frozen=True)
class DataSet:
    """number: the paper's, which is also that of its figure. fits: those it reports, and ours."""

    number: int
    file: str
    classes: str
    standardise: bool
    fits: tuple[str, ...]

    @property
    def table(self) -> int:
        return self.number + 6


DATA_SETS = (
    DataSet(
        1, "normcho_237_4class.txt", "class", False, ("wire-ar1", "wire", "kim", "variational")
    ),
    DataSet(2, "log_cellcycle_384_17.txt", "Main Gp", True, ("wire-ar1", "kim", "variational")),
)


@dataclass(frozen=True)
class Analysis:
    data_set: DataSet
    values: NDArray[np.float64]
    models: dict[str, TimeCourseMixture]
    estimates: dict[str, Estimates]


def analyse(data_set: DataSet, folder: Path | None) -> Analysis:
    """Fit each model from the published classes, to convergence."""
    course = read(yeast_file(data_set.file, folder), times=TIMES, labels=data_set.classes)
    values = course.values.to_numpy()
    if data_set.standardise:
        values = zscore_rows(zscore_columns(values))
    truth = course.annotations[data_set.classes].to_numpy(str)
    models = {fit: _model(fit, truth).fit(values) for fit in data_set.fits}
    found = {fit: estimates(model, truth) for fit, model in models.items()}
    return Analysis(data_set, values, models, found)


def _model(fit: str, truth: NDArray[np.str_]) -> TimeCourseMixture:
    model, method = ("wire-ar1", fit) if fit == "variational" else (fit, "classic")
    return TimeCourseMixture(
        len(set(truth)),
        times=TIMES,
        period=PERIOD,
        intercept=False,
        model=model,
        method=method,
        init=truth,
    )


def yeast_file(name: str, folder: Path | None) -> Path:
    """The file `name` in or under `folder`. With no folder, it is downloaded once and cached."""
    return _download(name) if folder is None else _find(name, folder)


def _find(name: str, folder: Path) -> Path:
    path = folder / name if (folder / name).is_file() else min(folder.rglob(name), default=None)
    if path is None:
        raise InputError(f"There is no {name} in {folder}. Put {SOURCE}{name} there.")
    if pooch.file_hash(path) != CHECKSUMS[name]:
        warn(f"{path} differs from the published file, so its results may differ from the paper's.")
    return path


def _download(name: str) -> Path:
    def save(address: str, path: str, _pooch: object) -> None:
        Path(path).write_bytes(download(address))

    cache = cache_folder()
    try:
        return Path(pooch.retrieve(SOURCE + name, CHECKSUMS[name], name, cache, downloader=save))
    except DownloadError as error:
        cause = str(error)
    except ValueError:
        cause = "what came has the wrong checksum"
    raise InputError(
        f"Can't download {SOURCE}{name} ({cause}). Get the file another way and put it in "
        f"{cache}, or in a folder that you name with --data."
    )


def profile_figure(analysis: Analysis) -> Figure:
    """One panel per cluster of the classic fit, with its curve and the one the paper estimates."""
    model = analysis.models["wire-ar1"]
    n_rows = -(-model.n_clusters_ // 2)
    figure = Figure(figsize=(7.5, 0.4 + 2.3 * n_rows), layout="constrained")
    fine = np.linspace(TIMES[0], TIMES[-1], 200)
    waves = np.array([np.cos(2 * np.pi * fine / PERIOD), np.sin(2 * np.pi * fine / PERIOD)])
    for h in range(model.n_clusters_):
        ax = figure.add_subplot(n_rows, 2, h + 1, sharey=figure.axes[0] if h else None)
        members = analysis.values[model.labels_ == h]
        ax.plot(TIMES, members.T, color=style.GREY, alpha=0.35, linewidth=0.5)
        ax.plot(TIMES, model.means_[h], "o", color=style.INK, ms=3, label="with the shared effect")
        ax.plot(fine, model.coef_[h] @ waves, label="our curve", **style.pen(0).line)
        printed = (published(analysis.data_set.table, "wire-ar1", q, h + 1) for q in ("a1", "b1"))
        theirs = np.array([float(x.value) for x in printed if x]) @ waves
        ax.plot(fine, theirs, label="the paper's curve", **style.pen(1).line)
        ax.set_title(f"Cluster {h + 1}: {len(members)} genes", fontsize=style.FONT_SIZE, loc="left")
        style.finish(ax, "Time (min)", "" if h % 2 else "Expression (z-score)")
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(
        handles,
        labels,
        loc="outside upper center",
        ncols=3,
        frameon=False,
        fontsize=style.FONT_SIZE,
    )
    return figure

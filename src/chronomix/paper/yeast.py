"""The paper's two analyses of the yeast cell cycle data of Cho et al."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from chronomix.io.reading import read
from chronomix.mixture.estimator import TimeCourseMixture
from chronomix.numerics.transforms import zscore_columns, zscore_rows
from chronomix.paper.download import yeast_file

TIMES = np.arange(0.0, 161.0, 10.0)
PERIOD = 85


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
    truth: NDArray[np.str_]
    models: dict[str, TimeCourseMixture]


def analyse(data_set: DataSet, folder: Path | None) -> Analysis:
    """Fit each model from the published classes, to convergence."""
    course = read(yeast_file(data_set.file, folder), times=TIMES, labels=data_set.classes)
    values = course.values.to_numpy()
    if data_set.standardise:
        values = zscore_rows(zscore_columns(values))
    truth = course.annotations[data_set.classes].to_numpy(str)
    models = {fit: _model(fit, truth).fit(values) for fit in data_set.fits}
    return Analysis(data_set, values, truth, models)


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

"""The record of one run, from which the figures, the report and the files are made."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from chronomix.design.time_course import TimeCourse
from chronomix.estimator import TimeCourseMixture
from chronomix.preprocessing.prepare import Recipe


@dataclass(frozen=True, eq=False, repr=False)
class Findings:
    """The data of a `Result`, which describes the public fields.

    analysed: (n_genes,), the rows that the model was given.
    predicted: whether the model is an earlier fit's.
    """

    model: TimeCourseMixture
    course: TimeCourse
    values: pd.DataFrame
    analysed: np.ndarray
    assignments: pd.DataFrame
    posteriors: pd.DataFrame
    clusters: pd.DataFrame
    profiles: pd.DataFrame
    summary: dict[str, Any]
    recipe: Recipe
    enrichment: pd.DataFrame | None = None
    stability: pd.DataFrame | None = None
    predicted: bool = False

    @property
    def labels(self) -> np.ndarray:
        """Each row's cluster, from 0 as in scikit-learn; −1 if it is unassigned."""
        return self.assignments["cluster"].fillna(0).to_numpy(dtype=int) - 1

    @property
    def kind(self) -> str:
        return "predict" if self.predicted else "fit"

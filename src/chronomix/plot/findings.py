"""The record of one run, from which the figures, the report and the files are made."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from chronomix.modules.table import Modules
from chronomix.quality.samples import SampleQuality
from chronomix.data.time_course import TimeCourse
from chronomix.mixture.estimator import TimeCourseMixture
from chronomix.mixture.profiles.record import Prepared, Recipe


@dataclass(frozen=True, eq=False, repr=False)
class Findings:
    """The data of a `Result`, which describes the public fields.

    predicted: whether the model is an earlier fit's.
    """

    model: TimeCourseMixture
    course: TimeCourse
    values: pd.DataFrame
    assignments: pd.DataFrame
    posteriors: pd.DataFrame
    clusters: pd.DataFrame
    cluster_descriptions: pd.DataFrame
    profiles: pd.DataFrame
    summary: dict[str, Any]
    gene_statistics: pd.DataFrame
    modules: pd.DataFrame
    prepared: Prepared
    quality: SampleQuality
    fitted_modules: Modules | None = None
    module_enrichment: pd.DataFrame | None = None
    rhythms: pd.DataFrame | None = None
    enrichment: pd.DataFrame | None = None
    stability: pd.DataFrame | None = None
    predicted: bool = False

    @property
    def labels(self) -> np.ndarray:
        """Each row's cluster, from 0 as in scikit-learn; −1 if it is unassigned."""
        return self.assignments["cluster"].fillna(0).to_numpy(dtype=int) - 1

    @property
    def module_labels(self) -> np.ndarray:
        return self.gene_statistics["module"].fillna(0).to_numpy(dtype=int) - 1

    @property
    def sample_quality(self) -> pd.DataFrame:
        return self.quality.table

    @property
    def analysed(self) -> np.ndarray:
        """(n_genes,): the rows that the model was given."""
        return self.prepared.rows.kept

    @property
    def recipe(self) -> Recipe:
        return self.prepared.recipe

    @property
    def kind(self) -> str:
        return "predict" if self.predicted else "fit"

"""What `cluster()` returns."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from chronomix.output.folder import result_folder
from chronomix.output.model_file import write_model
from chronomix.output.writing import write_json, write_table

if TYPE_CHECKING:
    from chronomix.design.time_course import TimeCourse
    from chronomix.estimator import TimeCourseMixture
    from chronomix.preprocessing.prepare import Recipe


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The clusters of one table. Everything per gene has one row for each input row, in order.

    Attributes
    ----------
    assignments, posteriors, clusters, profiles : DataFrame
        As the files of the same names. Clusters are numbered from 1.
    enrichment : DataFrame or None
        As enrichment.tsv, if gene sets were given.
    summary : dict
        As summary.json.
    model : TimeCourseMixture
        The fitted model.
    course : TimeCourse
        The input, as it was read.
    values : DataFrame
        The transformed values, in the columns that were fitted.
    """

    model: "TimeCourseMixture"
    course: "TimeCourse"
    values: pd.DataFrame
    analysed: np.ndarray
    assignments: pd.DataFrame
    posteriors: pd.DataFrame
    clusters: pd.DataFrame
    profiles: pd.DataFrame
    summary: dict[str, Any]
    recipe: "Recipe"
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

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the tables, the model and the report, wholly or not at all."""
        with result_folder(folder, self.kind) as staged:
            write_result(self, staged)

    def __repr__(self) -> str:
        return (
            f"<chronomix.Result: {np.sum(self.labels >= 0):,} of {len(self.labels):,} genes "
            f"in {len(self.clusters)} cluster{'s' * (len(self.clusters) > 1)}>"
        )

    def _repr_html_(self) -> str:
        from chronomix.output.report import summary_html

        return summary_html(self)


def write_result(result: Result, folder: Path) -> None:
    from chronomix.output.report import write_report

    for name in ("assignments", "posteriors", "clusters", "profiles", "enrichment"):
        if (table := getattr(result, name)) is not None:
            write_table(table, folder / f"{name}.tsv")
    write_json(result.summary, folder / "summary.json")
    if not result.predicted:
        write_model(result.model, result.recipe, folder / "model.json")
    write_report(result, folder)

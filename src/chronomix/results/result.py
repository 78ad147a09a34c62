"""What `cluster()` returns."""

import os

import numpy as np

from chronomix.plot.findings import Findings
from chronomix.results.folder import result_folder


class Result(Findings):
    """The clusters of one table. Everything per gene has one row for each input row, in order.

    Attributes
    ----------
    assignments, posteriors, clusters, profiles : DataFrame
        As the files of the same names. Clusters are numbered from 1.
    cluster_descriptions, gene_statistics, modules, sample_quality : DataFrame
        As the files of the same names. Modules are numbered from 1, strongest first.
    enrichment, module_enrichment : DataFrame or None
        As the files of the same names, if gene sets were given.
    rhythms : DataFrame or None
        As rhythms.tsv, if a period was given or found.
    summary : dict
        As summary.json.
    model : TimeCourseMixture
        The fitted model.
    course : TimeCourse
        The input, as it was read.
    values : DataFrame
        The transformed values, in the columns that were fitted.
    """

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the tables, the model and the report, wholly or not at all."""
        from chronomix.results.result_files import write_result

        with result_folder(folder, self.kind) as staged:
            write_result(self, staged)

    def __repr__(self) -> str:
        return (
            f"<chronomix.Result: {np.sum(self.labels >= 0):,} of {len(self.labels):,} genes "
            f"in {len(self.clusters)} cluster{'s' * (len(self.clusters) > 1)}>"
        )

    def _repr_html_(self) -> str:
        from chronomix.report.page import summary_html

        return summary_html(self)

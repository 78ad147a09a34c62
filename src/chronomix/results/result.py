"""What `cluster`, `predict` and `load` return."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from chronomix.annotation.enrichment import ANALYSED
from chronomix.annotation.known import known_of
from chronomix.errors import InputError
from chronomix.findings.annotating import annotated
from chronomix.findings.calls import files_in, without_folders
from chronomix.findings.gene_lists import overlap_table
from chronomix.findings.questions import Questions, answered
from chronomix.findings.record import TABLES, Findings, file_name
from chronomix.genes.differential import GeneTests
from chronomix.genes.model.design import Design
from chronomix.genes.own_contrasts import one_or_several
from chronomix.genes.study import Study
from chronomix.parallel.progress import track
from chronomix.parallel.threads import meanwhile, one_thread
from chronomix.report.wording.story import story
from chronomix.results.folder import result_folder
from chronomix.results.migrations import with_parts
from chronomix.results.model_file import StoredFit, write_model
from chronomix.results.stored_records import write_json
from chronomix.results.tables import INPUT_FILE, SHEET_FILE, input_bytes, sheet_table, write_table

# A prediction's copy has a name of its own, since it is no fit to predict from.
MODEL_FILES = {"fit": "model.json", "predict": "applied_model.json"}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Findings):
    """All that a run found. Everything per gene has one row for each input row, in order.

    Attributes
    ----------
    assignments, posteriors, clusters, cluster_descriptions, profiles : DataFrame
        As the files of the same names. Clusters are numbered from 1.
    gene_statistics, modules, sample_quality, normalized : DataFrame
        As the files of the same names. Modules are numbered from 1, strongest first.
    enrichment, module_enrichment : DataFrame or None
        As the files of the same names, if gene sets were given.
    pathways, regulators : DataFrame or None
        As the files of the same names, if gene sets or regulons were given.
    contrasts, factor_tests : DataFrame or None
        As the files of the same names. A prediction has no contrasts, and one condition no factors.
    own_contrasts, outcomes, own_pathways, group_outcomes : DataFrame or None
        As the files of the same names, if contrasts or outcomes were asked for.
    timing, module_timing : DataFrame or None
        As the files of the same names, for a fit with tests over three times or more.
    variance_shares : DataFrame or None
        As variance_shares.tsv.gz, for a fit with tests.
    rhythms : DataFrame or None
        As rhythms.tsv, if a period was given or found.
    sample_sheet : DataFrame
        As sample_sheet.tsv.
    summary : dict
        As summary.json.
    model : TimeCourseMixture or None
        The fitted model, unless nothing was clustered.
    course : TimeCourse
        The input, as it was read.
    expression : Expression
        The normalised values, for any further step.
    values : DataFrame
        The transformed values, in the columns that were fitted.
    """

    stored: StoredFit | None
    # The files of a folder from an earlier version that can't be made again, by name.
    kept_files: dict[str, bytes] = field(default_factory=dict)
    # The real paths of the files that it was made from, which saving it must not replace.
    inputs: frozenset[str] = frozenset()

    @cached_property
    def gene_design(self) -> Design:
        if self.stored is None or not isinstance(self.stored.tests, GeneTests):
            return super().gene_design
        return self.stored.tests.design(self.expression.samples)

    @property
    def sample_sheet(self) -> pd.DataFrame:
        return sheet_table(self.expression)

    @property
    def kind(self) -> str:
        return "predict" if self.predicted else "fit"

    def with_gene_sets(
        self,
        gene_sets: Any = None,
        *,
        ontology: Any = None,
        organism: str | int | None = None,
        regulons: Any = None,
    ) -> Self:
        """Say what the genes are, without fitting again.

        Parameters
        ----------
        gene_sets, ontology, organism, regulons
            As in `cluster`.

        Returns
        -------
        Result
            A copy with the symbols, enrichment, names, pathways and regulators that these give,
            which its figures and report show.
        """
        given = {
            "gene_sets": gene_sets,
            "ontology": ontology,
            "organism": organism,
            "regulons": regulons,
        }
        if gene_sets is None and organism is None and regulons is None:
            raise InputError(
                "Say what is known of the genes: give --organism, --gene-sets or --regulons."
            )
        analysed = self.assignments["status"].isin(ANALYSED).to_numpy()
        result = annotated(
            self, known_of(self.expression.genes, self.course.annotations, analysed, given)
        )
        if result.has_values:
            result = result.with_summary(findings=[line.text for line in story(result)])
        result = replace(result, inputs=self.inputs | files_in(given.values()))
        return result.with_summary(**without_folders(result.summary, given.values()))

    @one_thread()
    def with_questions(
        self, contrast: Any = None, *, outcome: Any = None, min_fold: float | None = None
    ) -> Self:
        """Ask more of the genes' model, and leave the clusters and modules as they are.

        Parameters
        ----------
        contrast, outcome, min_fold
            As in `cluster`. Earlier questions stay, unless a new one has the same name.

        Returns
        -------
        Result
            A copy with the answers, which its figures and report show.
        """
        if not (one_or_several(contrast) or one_or_several(outcome) or min_fold is not None):
            raise InputError("Ask a question: give --contrast, --outcome or --min-fold.")
        if self.predicted or not self.has_values:
            raise InputError(
                "A prediction, or a folder from before version 0.3, has no fitted genes to ask. "
                "Give the same flags to `chronomix fit`."
            )
        questions = Questions.of(self.expression, self.gene_design, contrast, outcome, min_fold)
        result = answered(self, questions, self.gene_study)
        return result.with_summary(findings=[line.text for line in story(result)])

    def overlaps(self, contrasts: Iterable[str] | None = None) -> pd.DataFrame:
        """Say which genes are shared between lists.

        Parameters
        ----------
        contrasts : list of str, optional
            Your own contrasts and outcomes by name, or others as the report names them, such as
            "drug against mock at 6 h". By default your own, or else the times of one condition.

        Returns
        -------
        DataFrame
            A row for each bar of `plot.overlaps`, largest first: 1 (up), −1 (down) or 0 for each
            contrast, then `size` and the list of `genes`. No gene is in two rows.
        """
        return overlap_table(self, contrasts)

    def gene_study(self) -> Study:
        """The genes under the model that they were tested with, where the result holds it."""
        if self.stored is None or not isinstance(self.stored.tests, GeneTests):
            return Study.learn(self.expression)
        return self.stored.tests.study(self.expression)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the tables, the model, the figures and the report, wholly or not at all."""
        with result_folder(folder, self.kind, inputs=self.inputs) as staged:
            write_result(self, staged)

    def export(self, path: str | os.PathLike[str]) -> None:
        """Write the tables as one Excel workbook, with a sheet that explains the columns.

        `path` ends in .xlsx. Only a workbook that was exported and not edited is replaced.
        """
        from chronomix.results.workbook import write_workbook

        write_workbook(self, Path(path).expanduser())

    def __repr__(self) -> str:
        return (
            f"<chronomix.Result: {np.sum(self.labels >= 0):,} of {len(self.labels):,} genes "
            f"in {len(self.clusters)} cluster{'s' * (len(self.clusters) != 1)}>"
        )

    def _repr_html_(self) -> str | None:
        from chronomix.report.page import summary_html

        return summary_html(self) if self.has_values else None


def write_result(result: Result, folder: Path) -> None:
    """Write every file of the result into the empty `folder`."""
    for name, content in result.kept_files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(content)
    is_whole = result.has_values and result.stored is not None
    if "roles" in result.summary["input"]:
        write_table(result.sample_sheet, folder / SHEET_FILE)
    with writing_tables(result, folder, (*TABLES, "normalized") if is_whole else TABLES):
        write_pages(result, folder)
        if result.stored is not None and is_whole:
            (folder / INPUT_FILE).write_bytes(input_bytes(result.expression))
            write_model(result.stored, folder / MODEL_FILES[result.kind])


@contextmanager
def writing_tables(result: Result, folder: Path, names: Iterable[str]) -> Iterator[None]:
    """Write the summary and these of the result's tables, while the block runs."""
    tables = {folder / file_name(name): getattr(result, name) for name in names}
    paths = [path for path, table in tables.items() if table is not None]
    paths.sort(key=lambda path: -tables[path].size)
    write_json(result.summary, folder / "summary.json")
    with meanwhile(partial(write_table, tables[path], path) for path in paths):
        yield


def write_pages(result: Result, folder: Path) -> None:
    """Write the figures and the report, as far as the result has the values for them."""
    from chronomix.plot.figures import write_enrichment_figure
    from chronomix.report.page import enrichment_parts, write_report

    if result.has_values:
        with track("Drawing the figures", None):
            write_report(result, folder)
    elif result.enrichment is not None:
        write_enrichment_figure(result.enrichment, folder / "figures")
        if page := result.kept_files.get("report.html"):
            (folder / "report.html").write_bytes(with_parts(page, enrichment_parts(result)))

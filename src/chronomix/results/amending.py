"""Further questions and gene sets, added to a result that is already on disk."""

from pathlib import Path
from typing import Any

import pandas as pd

from chronomix.annotation.enrichment import ANALYSED, Enrichment, enrich_assignments, required_sets
from chronomix.annotation.known import known_of
from chronomix.errors import InputError, warn
from chronomix.findings.calls import files_in
from chronomix.parallel.progress import track
from chronomix.plot.figures import write_enrichment_figure
from chronomix.report.page import write_report
from chronomix.results.folder import check_folder, result_folder
from chronomix.results.loading import load
from chronomix.results.result import Result, write_pages, writing_tables
from chronomix.results.tables import read_assignments, read_modules, write_table

ANSWERS = ("own_contrasts", "own_pathways", "outcomes", "group_outcomes")


def ask_folder(folder: Path, given: dict[str, Any]) -> tuple[Result, Result]:
    """Add the answers to a result folder and its report. Return the result before and after."""
    before = load(folder)
    check_folder(folder, None)
    result = before.with_questions(**given)
    changed = tuple(name for name in ANSWERS if getattr(result, name) is not getattr(before, name))
    with (
        result_folder(folder, result.kind, add=True) as staged,
        writing_tables(result, staged, changed),
        track("Writing the report", None),
    ):
        write_report(result, staged, folder)
    return before, result


def enrich_folder(folder: Path, given: dict[str, Any]) -> Result | Enrichment:
    """Add what is `given` to a result folder, and bring its summary, figures and report into line.

    Of a folder that no longer loads, only the assignments are tested.
    """
    try:
        result = load(folder)
    except InputError as error:
        found = enrich_table(folder / "assignments.tsv", given, folder, add=True)
        warn(f"The enrichment was written, but the report is as it was. {error}")
        return found
    result = result.with_gene_sets(**given)
    changed = ["enrichment", "module_enrichment", "pathways", "regulators"]
    changed += ["pathway_rows", "regulator_rows", "own_pathways", "group_outcomes"]
    # The tables of an earlier version stay as that wrote them.
    changed += ["modules"] * result.has_values
    changed += ["gene_statistics"] * (result.has_values and "symbol" in result.gene_statistics)
    with (
        result_folder(folder, "enrich", add=True, inputs=result.inputs) as staged,
        writing_tables(result, staged, changed),
    ):
        write_pages(result, staged)
    return result


def enrich_table(path: Path, given: dict[str, Any], folder: Path, add: bool = False) -> Enrichment:
    """Test any table of genes and clusters, and write the tests and their figure to `folder`."""
    assignments = read_assignments(path)
    if given.get("regulons") is not None:
        raise InputError("--regulons needs the fit's own folder. Give that, and leave out -o.")
    analysed = assignments["status"].isin(ANALYSED).to_numpy()
    known = known_of(
        pd.Index(assignments["gene"]), assignments.drop(columns="gene"), analysed, given
    )
    found = enrich_assignments(assignments, required_sets(known), read_modules(path, assignments))
    inputs = files_in([path, *given.values()])
    with result_folder(folder, "enrich", add=add, inputs=inputs) as staged:
        write_table(found.table, staged / "enrichment.tsv")
        if found.modules is not None:
            write_table(found.modules, staged / "module_enrichment.tsv")
        write_enrichment_figure(found.table, staged / "figures")
    return found

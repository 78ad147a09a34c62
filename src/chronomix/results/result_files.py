"""The files of a result folder."""

from pathlib import Path

from chronomix.plot.findings import Findings
from chronomix.results.model_file import StoredFit, write_model
from chronomix.results.writing import write_json, write_table
from chronomix.parallel.progress import track
from chronomix.report.page import write_report

TABLES = (
    *("assignments", "posteriors", "clusters", "profiles", "enrichment"),
    "cluster_descriptions",
    *("gene_statistics", "modules", "module_enrichment", "rhythms", "sample_quality"),
)


def write_result(result: Findings, folder: Path, n_jobs: int | None = None) -> None:
    """Write the tables, the summary, the model, the figures and the report into `folder`."""
    for name in TABLES:
        if (table := getattr(result, name)) is not None:
            write_table(table, folder / f"{name}.tsv")
    write_json(result.summary, folder / "summary.json")
    if not result.predicted:
        write_model(
            StoredFit(result.model, result.recipe, result.fitted_modules), folder / "model.json"
        )
    with track("Drawing the figures", None):
        write_report(result, folder, n_jobs)

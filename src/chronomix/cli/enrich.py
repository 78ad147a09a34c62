"""`chronomix enrich`: say what the genes of a finished fit are."""

from pathlib import Path
from typing import Annotated

import typer

from chronomix.cli import flags

_TABLES = ("enrichment", "module_enrichment", "pathways", "regulators")


def enrich(
    results: Annotated[
        Path,
        typer.Argument(
            metavar="RESULTS",
            help="The folder of a fit, or a table with the columns gene and cluster.",
        ),
    ],
    organism: flags.Organism = None,
    gene_sets: flags.GeneSets = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="DIR",
            help="Where to write. By default the fit's own folder, whose report is updated.",
        ),
    ] = None,
    ontology: flags.Ontology = None,
    regulons: flags.Regulons = None,
    quiet: flags.Quiet = False,
) -> None:
    """Name the genes and groups of a fit, and test their terms, without fitting again."""
    from chronomix.cli.progress import show_progress
    from chronomix.report.wording.annotations import activity_findings, enrichment_lines
    from chronomix.results.amending import enrich_folder, enrich_table
    from chronomix.results.result import Result

    table = results / "assignments.tsv" if results.is_dir() else results
    folder = output or table.parent
    given = {
        "gene_sets": gene_sets,
        "ontology": ontology,
        "organism": organism,
        "regulons": regulons,
    }
    is_own = table.name == "assignments.tsv" and folder.resolve() == table.parent.resolve()
    with show_progress(quiet):
        found = enrich_folder(folder, given) if is_own else enrich_table(table, given, folder)
    if isinstance(found, Result):
        notes = found.summary.get("enrichment", {}).get("notes", ())
        lines = enrichment_lines(notes, found.enrichment, found.module_enrichment)
        lines += activity_findings(found)
        tables = [name for name in _TABLES if getattr(found, name) is not None]
    else:
        lines = enrichment_lines(found.notes, found.table, found.modules)
        tables = list(_TABLES[: 1 + (found.modules is not None)])
    lines.append(f"Wrote {folder / ', '.join(f'{name}.tsv' for name in tables)}")
    if not quiet:
        typer.echo("\n".join(lines))

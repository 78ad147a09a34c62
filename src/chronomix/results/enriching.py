"""Gene sets, tested on clusters that are already on disk."""

from pathlib import Path

from chronomix.annotation.enrichment import Enrichment, enrich_assignments
from chronomix.annotation.gene_sets.record import GeneSets
from chronomix.errors import InputError, warn
from chronomix.plot.figures import write_enrichment_figure
from chronomix.results.folder import result_folder
from chronomix.results.loading import load
from chronomix.results.result import write_pages, write_tables
from chronomix.results.tables import read_assignments, read_modules
from chronomix.results.writing import write_table


def enrich_folder(folder: Path, gene_sets: GeneSets) -> Enrichment:
    """Add the tests to a result folder, and bring its summary, figures and report into line."""
    try:
        result = load(folder)
    except InputError as error:
        found = enrich_table(folder / "assignments.tsv", gene_sets, folder, add=True)
        warn(f"The enrichment was written, but the report is as it was. {error}")
        return found
    result = result.with_gene_sets(gene_sets)
    with result_folder(folder, "enrich", add=True) as staged:
        write_tables(result, staged, ("enrichment", "module_enrichment"))
        write_pages(result, staged)
    notes = tuple(result.summary["enrichment"]["notes"])
    return Enrichment(result.enrichment, notes, gene_sets.source, result.module_enrichment)


def enrich_table(path: Path, gene_sets: GeneSets, folder: Path, add: bool = False) -> Enrichment:
    """Test any table of genes and clusters, and write the tests and their figure to `folder`."""
    assignments = read_assignments(path)
    found = enrich_assignments(assignments, gene_sets, read_modules(path, assignments))
    with result_folder(folder, "enrich", add=add) as staged:
        write_table(found.table, staged / "enrichment.tsv")
        if found.modules is not None:
            write_table(found.modules, staged / "module_enrichment.tsv")
        write_enrichment_figure(found.table, staged / "figures")
    return found

"""`chronomix enrich`: test finished clusters against gene sets."""

from pathlib import Path
from typing import Annotated

import typer


def enrich(
    results: Annotated[
        Path,
        typer.Argument(
            metavar="RESULTS",
            help="The folder of a fit, or a table with the columns gene and cluster.",
        ),
    ],
    gene_sets: Annotated[
        Path,
        typer.Option(
            "--gene-sets",
            metavar="FILE",
            help="GMT, GAF, SGD's GO slim, or a table of genes and terms.",
        ),
    ],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="DIR",
            help="Where to write. By default the fit's own folder, whose report is updated.",
        ),
    ] = None,
    quiet: Annotated[bool, typer.Option("--quiet", help="Print only warnings and errors.")] = False,
) -> None:
    """Find the gene sets that each cluster is enriched for, without fitting again."""
    from chronomix.analysis.enrichment import enrich_assignments, top_terms
    from chronomix.io.gene_sets.reading import read_gene_sets
    from chronomix.output.enrichment_files import read_assignments, write_enrichment

    table = results / "assignments.tsv" if results.is_dir() else results
    assignments = read_assignments(table)
    enrichment = enrich_assignments(assignments, read_gene_sets(gene_sets))
    folder = output or table.parent
    is_own = table.name == "assignments.tsv" and folder.resolve() == table.parent.resolve()
    write_enrichment(enrichment, folder, update_fit=is_own)
    if quiet:
        return
    for note in enrichment.notes:
        typer.echo(note)
    best = top_terms(enrichment.table, 3)
    for cluster, terms in best.groupby("cluster"):
        listed = (f"{row.name} (q = {row.q_value:.1g})" for row in terms.itertuples())
        typer.echo(f"Cluster {cluster}: {'; '.join(listed)}")
    if best.empty:
        typer.echo("No term is enriched in any cluster.")
    typer.echo(f"Wrote {folder / 'enrichment.tsv'}")

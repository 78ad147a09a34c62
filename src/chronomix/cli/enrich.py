"""`chronomix enrich`: test finished clusters against gene sets."""

from pathlib import Path
from typing import Annotated

import typer

from chronomix.cli import flags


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
    ontology: flags.Ontology = None,
    quiet: Annotated[bool, typer.Option("--quiet", help="Print only warnings and errors.")] = False,
) -> None:
    """Find the gene sets that each cluster and module is enriched for, without fitting again."""
    from chronomix.annotation.enrichment import top_terms
    from chronomix.annotation.gene_sets.reading import read_gene_sets
    from chronomix.results.enriching import enrich_folder, enrich_table

    table = results / "assignments.tsv" if results.is_dir() else results
    folder, sets = output or table.parent, read_gene_sets(gene_sets, ontology)
    is_own = table.name == "assignments.tsv" and folder.resolve() == table.parent.resolve()
    enrichment = enrich_folder(folder, sets) if is_own else enrich_table(table, sets, folder)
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
    if enrichment.modules is not None:
        for row in top_terms(enrichment.modules, 1).head(5).itertuples():
            typer.echo(f"Module {row.module}: {row.name} (q = {row.q_value:.1g})")
    also = " and module_enrichment.tsv" * (enrichment.modules is not None)
    typer.echo(f"Wrote {folder / 'enrichment.tsv'}{also}")

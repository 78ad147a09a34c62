"""`chronomix predict`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import chronomix
from chronomix.cli import flags
from chronomix.cli.saving import check_output, save


@flags.also_takes(flags.reading_flags)
def predict(
    context: typer.Context,
    model: Annotated[
        Path, typer.Argument(metavar="MODEL", help="A model.json, or the folder that holds it.")
    ],
    tables: flags.Tables,
    output: flags.Output,
    new_samples: Annotated[
        bool,
        typer.Option("--new-samples", help="These are not the fitted samples, though named so."),
    ] = False,
    fitted_samples: Annotated[
        bool,
        typer.Option("--fitted-samples", help="They are, though their depths look different."),
    ] = False,
    gene_sets: flags.GeneSets = None,
    ontology: flags.Ontology = None,
    jobs: flags.Jobs = None,
    quiet: flags.Quiet = False,
    **reading: Any,
) -> None:
    """Assign new genes to the clusters of an earlier fit, with its transforms."""
    from chronomix.cli.workers import command_workers

    whose = {"new_samples": new_samples, "fitted_samples": fitted_samples}
    options = flags.given(reading | whose | {"gene_sets": gene_sets, "ontology": ontology})
    with command_workers(jobs):
        check_output(output, "predict", context.params.values())
        result = chronomix.predict(model, flags.one_or_all(tables), verbose=not quiet, **options)
        save(result, output, flags.command_line(context), tables, quiet)

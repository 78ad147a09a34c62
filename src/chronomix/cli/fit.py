"""`chronomix fit`."""

from typing import Annotated, Any

import typer

from chronomix.cli import flags, model_flags
from chronomix.cli.preparing_flags import preparing_flags
from chronomix.cli.question_flags import question_flags
from chronomix.cli.saving import check_output, save


@flags.also_takes(
    model_flags.model_flags,
    flags.reading_flags,
    preparing_flags,
    question_flags,
    model_flags.general_flags,
    model_flags.fitting_flags,
)
def fit(
    context: typer.Context,
    tables: flags.Tables,
    output: flags.Output,
    gene_sets: flags.GeneSets = None,
    ontology: flags.Ontology = None,
    modules: Annotated[
        str | None,
        typer.Option(metavar="N", help="Small, tight groups: auto (default), none, or about N."),
    ] = None,
    stability: Annotated[
        int | None,
        typer.Option(metavar="N", min=0, help="Judge each cluster's stability by N resamples."),
    ] = None,
    quiet: flags.Quiet = False,
    **others: Any,
) -> None:
    """Cluster the genes of a table, and write the tables, the model and a report.

    `chronomix fit TABLE -o DIR` alone chooses the transforms, the curves and the number of
    clusters, and says what it chose.
    """
    scheduler = others.pop("scheduler")
    own = {"gene_sets": gene_sets, "ontology": ontology, "modules": modules, "stability": stability}
    options = flags.given(others | own)
    arguments = model_flags.as_arguments(options)
    check_output(output, "fit")

    from chronomix.parallel.tasks import workers_starting

    with workers_starting(arguments.get("n_jobs"), "chronomix.pipeline.calls"):
        from chronomix import cluster
        from chronomix.cli.progress import show_progress
        from chronomix.parallel.dask_cluster import connect

    with show_progress(quiet):
        with connect(scheduler):
            result = cluster(flags.one_or_all(tables), verbose=not quiet, **arguments)
        save(result, output, flags.command_line(context), tables, quiet)

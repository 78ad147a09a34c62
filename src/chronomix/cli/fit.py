"""`chronomix fit`."""

from functools import partial
from importlib import import_module
from typing import Any

import typer

from chronomix.cli import flags, model_flags
from chronomix.cli.saving import check_output, save
from chronomix.parallel.forks import run_errand, use_cores

_NEEDED_LATER = (
    "chronomix.pipeline.grouping",
    "scipy.optimize",
    "matplotlib",
    "matplotlib.text",
    "chronomix.report.page",
)


@flags.also_takes(
    flags.reading_flags,
    flags.question_flags,
    model_flags.model_flags,
    model_flags.general_flags,
    model_flags.fitting_flags,
)
def fit(
    context: typer.Context,
    tables: flags.Tables,
    output: flags.Output,
    organism: flags.Organism = None,
    gene_sets: flags.GeneSets = None,
    ontology: flags.Ontology = None,
    regulons: flags.Regulons = None,
    quiet: flags.Quiet = False,
    **others: Any,
) -> None:
    """Test the genes of a table, find their clusters and modules, and write a report.

    For most studies this is all that is needed. It says what it understood and chose:

        chronomix fit counts.tsv --samples samples.tsv -o results
    """
    scheduler = others.pop("scheduler")
    known = {
        "organism": organism,
        "gene_sets": gene_sets,
        "ontology": ontology,
        "regulons": regulons,
    }
    options = flags.given(others | known)
    arguments = model_flags.as_arguments(options)
    check_output(output, "fit")

    from chronomix.parallel.tasks import workers_starting

    # Dask's client has threads, among which a fork is not safe.
    if scheduler is None:
        use_cores(arguments.get("n_jobs"))
        for module in _NEEDED_LATER:
            run_errand(partial(import_module, module))
        run_errand(lambda: import_module("chronomix.report.page").get_ready())
    with workers_starting(arguments.get("n_jobs"), "chronomix.pipeline.gathering"):
        from chronomix import cluster
        from chronomix.cli.progress import show_progress
        from chronomix.parallel.dask_cluster import connect

    with show_progress(quiet):
        with connect(scheduler):
            result = cluster(flags.one_or_all(tables), verbose=not quiet, **arguments)
        save(result, output, flags.command_line(context), tables, quiet, arguments.get("n_jobs"))

"""The commands that analyse a table and write a result folder: `fit`, `predict` and `demo`."""

import shlex
from collections.abc import Iterable
from itertools import chain, count
from pathlib import Path
from typing import Annotated, Any

import typer

import chronomix
from chronomix.cli import flags, model_flags
from chronomix.cli.flags import output_flag, switch
from chronomix.cli.progress import show_progress
from chronomix.options import also_takes


@also_takes(
    flags.annotation_flags,
    flags.reading_flags,
    flags.question_flags,
    flags.own_question_flags,
    model_flags.model_flags,
    model_flags.general_flags,
    model_flags.fitting_flags,
)
def fit(
    context: typer.Context,
    tables: flags.Tables,
    output: flags.Output,
    quiet: flags.Quiet = False,
    **others: Any,
) -> None:
    """Test the genes of a table, find their clusters and modules, and write a report.

    For most studies this is all that is needed. It says what it understood and chose:

        chronomix fit counts.tsv --samples samples.tsv -o results
    """
    jobs, scheduler = others.pop("jobs"), others.pop("scheduler")
    arguments = model_flags.as_arguments(flags.given(others))

    from chronomix.cli.workers import command_workers

    with show_progress(quiet), command_workers(jobs, scheduler):
        _check_output(output, "fit", context.params.values())
        result = chronomix.cluster(flags.one_or_all(tables), verbose=not quiet, **arguments)
        _save(result, output, flags.command_line(context), tables, quiet)


@also_takes(flags.reading_flags)
def predict(
    context: typer.Context,
    model: Annotated[
        Path, typer.Argument(metavar="MODEL", help="A model.json, or the folder that holds it.")
    ],
    tables: flags.Tables,
    output: flags.Output,
    new_samples: Annotated[
        bool, switch("--new-samples", "These are not the fitted samples, though named so.")
    ] = False,
    fitted_samples: Annotated[
        bool, switch("--fitted-samples", "They are, though their depths look different.")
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
        _check_output(output, "predict", context.params.values())
        result = chronomix.predict(model, flags.one_or_all(tables), verbose=not quiet, **options)
        _save(result, output, flags.command_line(context), tables, quiet)


def demo(
    output: Annotated[Path | None, output_flag("DIR", "By default a new folder, here.")] = None,
    quiet: flags.Quiet = False,
) -> None:
    """Simulate a small RNA-seq experiment, cluster it, and write the report."""
    folder = output or _new_folder()
    _check_output(folder, "fit")

    from chronomix.cli.workers import command_workers
    from chronomix.datasets.treatment import write_demo_input
    from chronomix.findings.calls import without_folders

    counts, samples, gene_sets = write_demo_input(folder / "input")
    words = ["chronomix", "fit", str(counts), "-o", str(folder), "--samples", str(samples)]
    words += ["--gene-sets", str(gene_sets)]
    if not quiet:
        typer.echo("Simulated a treatment and its control. Now running:")
        typer.echo(f"\n  {shlex.join(words)}\n")
    with show_progress(quiet), command_workers():
        result = chronomix.cluster(counts, samples=samples, gene_sets=gene_sets, verbose=not quiet)
        command = shlex.join(without_folders(words, [folder]))
        _save(result, folder, command, [counts], quiet)


def _new_folder() -> Path:
    names = chain(["chronomix-demo"], (f"chronomix-demo-{number}" for number in count(2)))
    return next(path for path in map(Path, names) if not path.exists())


def _check_output(folder: Path, kind: str, arguments: Iterable[Any] = ()) -> None:
    """Before the work, so that nobody waits for a result that can't be saved."""
    from chronomix.findings.calls import files_in
    from chronomix.results.folder import check_folder

    tables = ["assignments", "posteriors", "clusters", "cluster_descriptions", "profiles"]
    tables += ["gene_statistics", "modules", "sample_quality"]
    others = ["summary.json", "normalized.tsv.gz", "report.html"]
    others += ["model.json", "contrasts.tsv.gz"] * (kind == "fit")
    check_folder(folder, kind, (*(f"{name}.tsv" for name in tables), *others), files_in(arguments))


def _save(
    result: "chronomix.Result", folder: Path, command: str, tables: list[Path], quiet: bool
) -> None:
    from chronomix.results.anndata_slots import write_annotated_copy
    from chronomix.results.folder import result_folder
    from chronomix.results.result import write_result

    result = result.with_summary(command=command)
    with result_folder(folder, result.kind, inputs=result.inputs) as staged:
        write_result(result, staged)
        if len(tables) == 1 and tables[0].suffix.lower() == ".h5ad":
            write_annotated_copy(tables[0], result, staged / "annotated.h5ad")
    if not quiet:
        point_to(folder)


def point_to(folder: Path) -> None:
    typer.echo(f"The results are in {folder}. Open the report: {folder / 'report.html'}")

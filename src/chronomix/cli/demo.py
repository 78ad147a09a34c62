"""`chronomix demo`."""

import shlex
from itertools import chain, count
from pathlib import Path
from typing import Annotated

import typer

from chronomix.cli import flags
from chronomix.cli.saving import check_output, save


def demo(
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="DIR", help="By default a new folder, here."),
    ] = None,
    quiet: flags.Quiet = False,
) -> None:
    """Simulate a small RNA-seq experiment, cluster it, and write the report."""
    folder = output or _new_folder()
    check_output(folder, "fit")

    from chronomix import cluster
    from chronomix.cli.progress import show_progress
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
        result = cluster(counts, samples=samples, gene_sets=gene_sets, verbose=not quiet)
        command = shlex.join(without_folders(words, [folder]))
        save(result, folder, command, [counts], quiet)


def _new_folder() -> Path:
    names = chain(["chronomix-demo"], (f"chronomix-demo-{number}" for number in count(2)))
    return next(path for path in map(Path, names) if not path.exists())
